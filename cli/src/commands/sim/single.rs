//! One run, and all that it prints and draws.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use aggd_chart::Coloring;
use aggd_core::did_you_mean;
use aggd_sim::{Animation, Device, Simulation};
use anyhow::{Context, bail};

use super::args::Args;
use super::error::Error;
use super::figures::Figures;
use super::files::Files;
use super::picture::Picture;
use super::running::{check_samples, describe, progress_bar};
use super::series::{self, RESULT, Sample, Series};
use super::spreadsheet::Spreadsheet;
use super::{json, summary};

/// A failure is reported at the end; in a run that takes longer than this, also at once.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) fn run(
    args: &Args,
    as_json: bool,
    mut simulation: Simulation,
    files: &Files,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    if args.chart.is_some() {
        check_samples(args, simulation.length().into())?;
    }
    if args.every.get() > simulation.length().max(1)
        && (args.csv.is_some() || args.chart.is_some() || args.animate.is_some())
    {
        eprintln!(
            "warning: --every {} is more than the {} rounds, so none is recorded\n",
            args.every,
            simulation.length()
        );
    }
    let [csv, plot, chart, page] =
        [&args.csv, &args.plot, &args.chart, &args.animate].map(|path| files.create(path.as_deref()));
    let (csv, plot, chart, page) = (csv?, plot?, chart?, page?);
    let mut animation =
        args.output.iter().fold(Animation::new(&args.title()), |it, output| it.showing(output));
    let sheet = csv.as_ref().map(|_| Spreadsheet::new()).transpose();
    let mut sheet = sheet.context("cannot make a temporary file for --csv")?;
    let (series, spent) = run_steps(args, &mut simulation, sheet.as_mut(), &mut animation, out)?;

    if let Some((file, sheet)) = csv.zip(sheet) {
        file.write(|out| sheet.finish(out))?;
    }
    if let Some(file) = chart {
        file.write_text(&series::chart(args.title(), &[(String::new(), vec![&series])]))?;
    }
    if let Some(file) = page {
        file.write_text(&animation.html())?;
    }
    let failure = simulation.stats().first_failure.as_ref();
    let output = args.output.as_deref();
    if let (Some(name), None) = (output, failure) {
        check_output(&simulation, name)?;
    }
    if let Some(file) = plot {
        let title = format!(
            "{} after {} rounds",
            args.title(),
            simulation.devices().fold(0, |most, each| each.rounds.max(most))
        );
        let dots = summary::dots(&simulation, output);
        file.write_text(&aggd_chart::network(
            simulation.walls(),
            &title,
            output.unwrap_or(RESULT),
            &dots,
            simulation.links(),
        ))?;
    }
    if !args.trace {
        let figures = Figures::of(&simulation, spent);
        if as_json {
            json::write_result(out, &simulation, &figures)?
        } else {
            show(out, &simulation, output, &figures)?
        }
    }
    let Some(first) = failure else { return Ok(()) };
    let stats = simulation.stats();
    bail!(Error::RoundsFailed {
        failed: stats.failed_rounds,
        rounds: stats.device_rounds,
        first: describe(&args.source(), first)
    })
}

/// Gives the samples for a chart, and the time that the rounds took.
fn run_steps(
    args: &Args,
    simulation: &mut Simulation,
    mut sheet: Option<&mut Spreadsheet>,
    animation: &mut Animation,
    out: &mut impl Write,
) -> anyhow::Result<(Series, Duration)> {
    let mut series = Series { step_seconds: simulation.step_seconds(), samples: Vec::new() };
    let (mut spent, is_observed) = (Duration::ZERO, args.trace || sheet.is_some());
    let mut record = |device: &Device<'_>, time: f64| -> io::Result<()> {
        if args.trace {
            json::write_firing(out, device)?;
        }
        let sheet = sheet.as_mut().filter(|_| device.rounds % args.every == 0);
        sheet.map_or(Ok(()), |sheet| sheet.add(device, time))
    };
    let bar = (!args.trace).then(|| progress_bar(simulation.length().into(), "rounds"));
    let mut has_told = false;
    for step in 1..=simulation.length() {
        let (start, mut writing, mut written) = (Instant::now(), Duration::ZERO, Ok(()));
        if is_observed {
            simulation.step_observed(|device, time| {
                let start = Instant::now();
                if written.is_ok() {
                    written = record(&device, time);
                }
                writing += start.elapsed();
            })?;
        } else {
            simulation.step()?;
        }
        spent += start.elapsed().saturating_sub(writing);
        written?;
        if args.chart.is_some() && step % args.every == 0 {
            series.samples.push(Sample::of(simulation));
        }
        if args.animate.is_some() && step % args.every == 0 {
            animation.record(simulation)?;
        }
        if let Some(failure) =
            simulation.stats().first_failure.as_ref().filter(|_| spent > PATIENCE && !has_told)
        {
            let tell = || {
                eprintln!("Going on, though a round has failed. It was {}", describe(&args.source(), failure))
            };
            bar.as_ref().map_or_else(tell, |bar| bar.suspend(tell));
            has_told = true;
        }
        bar.iter().for_each(|bar| bar.inc(1));
    }
    Ok((series, spent))
}

fn check_output(simulation: &Simulation, name: &str) -> anyhow::Result<()> {
    let names = summary::output_names(simulation);
    if names.iter().any(|known| *known == name) {
        return Ok(());
    }
    let hint = did_you_mean(name, names.iter().map(|known| known.as_str()));
    bail!(Error::NoSuchOutput { name: name.to_owned(), hint })
}

fn show(
    out: &mut impl Write,
    simulation: &Simulation,
    output: Option<&str>,
    figures: &Figures,
) -> io::Result<()> {
    let dots = summary::dots(simulation, output);
    let coloring = Coloring::new(dots.iter().map(|dot| dot.mark));
    let color = io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    Picture::new(&dots, &coloring, color).write(out)?;
    writeln!(out)?;
    summary::write(out, simulation, figures)
}
