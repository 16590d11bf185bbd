//! Many runs in parallel: every seed with every combination of the swept values.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use aggd_chart::short_number;
use aggd_core::Program;
use aggd_core::text::{printable, shortened};
use aggd_sim::{Scenario, Simulation};
use anyhow::{Context, bail};
use serde::Serialize;

use super::args::{Args, Setting};
use super::error::Error;
use super::figures::Figures;
use super::files::Files;
use super::json;
use super::running::{check_samples, describe, progress_bar};
use super::series::{self, Sample, Series, Spread};
use super::sweep::MOST_RUNS;
use crate::cells::{number_cell, text_cell};

/// Quantities in the table; `--json` has them all.
const MOST_COLUMNS: usize = 8;

pub(super) struct Batch<'a> {
    args: &'a Args,
    program: Arc<dyn Program>,
    base: Scenario,
    files: &'a Files,
    seeds: usize,
    /// The last `--sweep` varies fastest.
    combinations: Vec<Vec<&'a Setting>>,
}

struct Run {
    seed: u64,
    figures: Figures,
    last: Sample,
    series: Series,
    failure: Option<String>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(
        args: &'a Args,
        program: Arc<dyn Program>,
        bundle: &aggd_core::Bundle,
        base: Scenario,
        files: &'a Files,
    ) -> anyhow::Result<Batch<'a>> {
        let seeds = args.seeds.map_or(1, NonZeroU32::get) as usize;
        let runs = args.sweep.iter().fold(seeds, |runs, sweep| runs.saturating_mul(sweep.0.len()));
        if runs > MOST_RUNS {
            bail!(Error::TooManyRuns { runs, limit: MOST_RUNS });
        }
        let mut combinations = vec![Vec::new()];
        for sweep in &args.sweep {
            let extend =
                |start: Vec<&'a Setting>| sweep.0.iter().map(move |last| [&start[..], &[last]].concat());
            combinations = combinations.into_iter().flat_map(extend).collect();
        }
        let batch = Batch { args, program, base, files, seeds, combinations };
        let mut warnings = std::collections::BTreeSet::new();
        for combination in &batch.combinations {
            warnings.extend(batch.scenario(combination)?.warnings_for(bundle));
        }
        warnings.iter().for_each(|warning| eprintln!("{warning}\n"));
        Ok(batch)
    }

    fn scenario(&self, combination: &[&Setting]) -> anyhow::Result<Scenario> {
        let apply = |scenario, setting: &&Setting| setting.apply(scenario, "--sweep", self.files);
        combination.iter().try_fold(self.base.clone(), apply)
    }

    pub(super) fn run(&self, as_json: bool, out: &mut impl Write) -> anyhow::Result<()> {
        let csv = self.files.create(self.args.csv.as_deref())?;
        let chart = self.files.create(self.args.chart.as_deref())?;
        let runs = self.run_all()?;
        let groups: Vec<Group> =
            self.combinations.iter().map(Vec::as_slice).zip(runs.chunks(self.seeds)).collect();
        if let Some(file) = csv {
            file.write(|out| write_csv(out, &groups))?;
        }
        if let Some(file) = chart {
            let lines = groups
                .iter()
                .map(|(settings, runs)| (label(settings), runs.iter().map(|run| &run.series).collect()));
            file.write_text(&series::chart(self.args.title(), &lines.collect::<Vec<_>>()))?;
        }
        if as_json {
            write_json(out, &groups)?
        } else {
            write_table(out, &groups)?
        }

        let mut failures =
            runs.iter().enumerate().filter_map(|(number, run)| Some((number, run.failure.as_ref()?)));
        let Some((number, first)) = failures.next() else { return Ok(()) };
        let (failed, run) = (1 + failures.count(), self.name_of(number));
        bail!(Error::RunsFailed { failed, runs: runs.len(), run, first: first.clone() })
    }

    /// Each thread takes whole runs in turn, so no more are in memory than there are threads.
    fn run_all(&self) -> anyhow::Result<Vec<Run>> {
        let (total, next) = (self.combinations.len() * self.seeds, AtomicUsize::new(0));
        let bar = progress_bar(total as u64, "runs");
        let done = rayon::broadcast(|_| {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let runs = numbers.take_while(|&number| number < total).map(|number| {
                let run = self.run_one(number).inspect_err(|_| next.store(total, Ordering::Relaxed));
                bar.inc(1);
                (number, run)
            });
            runs.collect::<Vec<_>>()
        });
        let sorted: BTreeMap<_, _> = done.into_iter().flatten().collect();
        sorted
            .into_iter()
            .map(|(number, run)| run.with_context(|| format!("with {}", self.name_of(number))))
            .collect()
    }

    fn seed_of(&self, number: usize) -> u64 {
        self.base.current_seed().wrapping_add((number % self.seeds) as u64)
    }

    fn name_of(&self, number: usize) -> String {
        let name =
            format!("seed {} {}", self.seed_of(number), label(&self.combinations[number / self.seeds]));
        printable(name.trim_end()).into_owned()
    }

    fn run_one(&self, number: usize) -> anyhow::Result<Run> {
        let (args, seed) = (self.args, self.seed_of(number));
        let scenario = self.scenario(&self.combinations[number / self.seeds])?.seed(seed);
        let mut simulation = Simulation::new(Arc::clone(&self.program), &scenario)?;
        let is_recorded = args.csv.is_some() || args.chart.is_some();
        if is_recorded {
            check_samples(
                args,
                u64::from(simulation.length()) * (self.combinations.len() * self.seeds) as u64,
            )?;
        }
        let mut series = Series { step_seconds: simulation.step_seconds(), samples: Vec::new() };
        let mut spent = Duration::ZERO;
        for step in 1..=simulation.length() {
            let start = Instant::now();
            simulation.step()?;
            spent += start.elapsed();
            if is_recorded && step % args.every == 0 {
                series.samples.push(Sample::of(&simulation));
            }
        }
        let failure =
            simulation.stats().first_failure.as_ref().map(|failure| describe(&args.source(), failure));
        Ok(Run {
            seed,
            figures: Figures::of(&simulation, spent),
            last: Sample::of(&simulation),
            series,
            failure,
        })
    }
}

/// One combination, and its run for each seed.
type Group<'a> = (&'a [&'a Setting], &'a [Run]);

fn label(settings: &[&Setting]) -> String {
    settings.iter().map(|setting| format!("{}={}", setting.key, setting.value)).collect::<Vec<_>>().join(" ")
}

fn keys<'a>(groups: &[Group<'a>]) -> impl Iterator<Item = &'a str> {
    groups.iter().take(1).flat_map(|group| group.0).map(|setting| setting.key.as_str())
}

fn write_csv(out: &mut dyn Write, groups: &[Group<'_>]) -> io::Result<()> {
    const COLUMNS: [&str; 9] =
        ["seed", "round", "time", "output", "min", "mean", "max", "finite", "not_finite"];
    let mut out = csv::Writer::from_writer(out);
    out.write_record(keys(groups).chain(COLUMNS).map(|title| text_cell(title).into_owned()))?;
    for (settings, run) in groups.iter().flat_map(|group| group.1.iter().map(|run| (group.0, run))) {
        for sample in &run.series.samples {
            for (name, spread) in &sample.quantities {
                let mut row: Vec<String> =
                    settings.iter().map(|setting| text_cell(&setting.value).into()).collect();
                row.extend([
                    run.seed.to_string(),
                    sample.step.to_string(),
                    number_cell(run.series.time(sample.step)),
                ]);
                row.push(text_cell(name).into());
                let figure = |number| if spread.finite == 0 { String::new() } else { number_cell(number) };
                row.extend([spread.min, spread.mean, spread.max].map(figure));
                row.extend([spread.finite, spread.not_finite].map(|count| count.to_string()));
                out.write_record(row)?;
            }
        }
    }
    out.flush()
}

fn write_json(out: &mut impl Write, groups: &[Group<'_>]) -> io::Result<()> {
    #[derive(Serialize)]
    struct Entry<'a> {
        parameters: BTreeMap<&'a str, toml::Value>,
        seed: u64,
        last_round: &'a BTreeMap<String, Spread>,
        error: &'a Option<String>,
        stats: &'a Figures,
    }
    let entries = groups.iter().flat_map(|&(settings, runs)| {
        runs.iter().map(move |run| Entry {
            parameters: settings.iter().map(|setting| (setting.key.as_str(), setting.parsed())).collect(),
            seed: run.seed,
            last_round: &run.last.quantities,
            error: &run.failure,
            stats: &run.figures,
        })
    });
    json::write_line(out, &BTreeMap::from([("runs", entries.collect::<Vec<_>>())]))
}

fn write_table(out: &mut impl Write, groups: &[Group<'_>]) -> io::Result<()> {
    let mut names = series::quantities(groups.iter().flat_map(|group| group.1).map(|run| &run.last));
    let left_out = names.split_off(MOST_COLUMNS.min(names.len()));
    let cell = |text: &str| printable(&shortened(text, 40)).into_owned();
    let mut table = comfy_table::Table::new();
    table.load_preset(comfy_table::presets::NOTHING);
    let titles =
        keys(groups).chain(["settled", "at round"]).chain(names.iter().copied()).chain(["export bytes"]);
    table.set_header(titles.map(cell));
    for &(settings, runs) in groups {
        let over_seeds =
            |figure: &dyn Fn(&Run) -> Option<f64>| runs.iter().filter_map(figure).collect::<Spread>();
        let settled = over_seeds(&|run| run.figures.settled_at.map(f64::from));
        let mut row: Vec<String> = settings.iter().map(|setting| cell(&setting.value)).collect();
        row.extend([format!("{} of {}", settled.finite, runs.len()), with_deviation(settled)]);
        let mean_of = |&name: &&str| over_seeds(&|run| Some(run.last.quantities.get(name)?.mean));
        row.extend(names.iter().map(mean_of).map(with_deviation));
        row.push(with_deviation(over_seeds(&|run| Some(run.figures.mean_export_bytes))));
        table.add_row(row);
    }
    writeln!(out, "{}", table.trim_fmt())?;
    if let Some(first) = left_out.first() {
        writeln!(out, "\nNot shown: {} more, from `{}` on; --json has them.", left_out.len(), cell(first))?;
    }
    writeln!(out, "\nMean ± standard deviation over seeds. Values are means over devices in the last round.")
}

fn with_deviation(spread: Spread) -> String {
    match spread.finite {
        0 => "-".to_owned(),
        _ if spread.min == spread.max => short_number(spread.mean),
        _ => format!("{} ± {}", short_number(spread.mean), short_number(spread.deviation())),
    }
}
