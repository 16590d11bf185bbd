//! `aggctl history`

mod chart;
mod past;
mod table;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use aggd_files::shown;
use aggd_proto::wire::{self, series_id::Kind};
use anyhow::{Context, bail};

use self::past::Past;
use crate::options::{self, Options, Usage};
use crate::readings::{self, Readings};
use crate::selector::Where;
use crate::{clock, output};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("series").args(["output", "sensor", "actuator", "failures"]))]
pub(crate) struct Args {
    /// The program [default: the only one]
    #[arg(value_parser = options::name)]
    name: Option<String>,
    /// Show this named output instead of the result
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// Show this sensor instead
    #[arg(long, value_name = "NAME", value_parser = options::name)]
    sensor: Option<String>,
    /// Show what was written to this actuator instead
    #[arg(long, value_name = "NAME", value_parser = options::name)]
    actuator: Option<String>,
    /// Show why the program's rounds failed instead
    #[arg(long)]
    failures: bool,
    /// Where to start: a time ago, such as 2h, or a local time, such as 02:30 [default: all that is remembered]
    #[arg(long, value_name = "TIME", value_parser = clock::ago)]
    since: Option<Duration>,
    /// Where to end [default: now]
    #[arg(long, value_name = "TIME", value_parser = clock::End::parse)]
    until: Option<clock::End>,
    #[command(flatten)]
    filter: Where,
    /// List every change, in place of a line for each node
    #[arg(long)]
    list: bool,
    /// Write every change to this file; with -, to standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw a chart, as SVG
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
}

impl Args {
    /// The program is empty if the series needs none.
    fn series(&self, program: String) -> wire::SeriesId {
        let (kind, program, name) = match (&self.output, &self.sensor, &self.actuator) {
            (Some(name), ..) => (Kind::Output, program, name.clone()),
            (_, Some(name), _) => (Kind::Sensor, String::new(), name.clone()),
            (.., Some(name)) => (Kind::Actuator, String::new(), name.clone()),
            _ => (if self.failures { Kind::Failure } else { Kind::Result }, program, String::new()),
        };
        wire::SeriesId { kind: kind.into(), program, name }
    }
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let since = args.since.unwrap_or(Duration::MAX);
    let until = args.until.unwrap_or_default().after(since);
    let until = until.ok_or_else(|| Usage("--since must be earlier than --until".to_owned()))?;
    let mut client = options.connect().await?;
    let view = client.survey(wire::Survey { details: true, values: true, ..Default::default() }).await?;
    let program = match &args.name {
        // It may have been undeployed since.
        Some(name) => name.clone(),
        None if args.sensor.is_some() || args.actuator.is_some() => String::new(),
        None => view.pick_program(None)?,
    };
    let series = args.series(program.clone());
    let unknown = past::unknown(&view, &series);
    let view = client.narrow(view, &args.filter.selector());
    let past = Past::fetch(&mut client, &view, series, &program, since, until).await?;
    if let Some(error) = unknown.filter(|_| past.is_unheard_of()) {
        bail!(error);
    }
    if let Some(path) = &args.csv {
        let mut file = Readings::create(path)?;
        for (time, node, value) in past.changes() {
            file.add(time, (&node.name, node.id), &past.column(), value);
        }
        file.flush()?;
    }
    if let Some(path) = &args.chart {
        std::fs::write(path, chart::svg(&past)).with_context(|| format!("cannot write {}", shown(path)))?;
    }
    if !args.csv.as_deref().is_some_and(readings::is_stdout) {
        output::print(match options.json {
            true => past.to_json().to_string(),
            false if args.list || args.failures => table::changes(&past),
            false => table::summary(&past),
        })?;
    }
    output::unreachable(&past.unreachable).into_iter().for_each(output::note);
    output::grouped(past.without.iter().map(|(node, why)| (&**node, why.clone())))
        .into_iter()
        .for_each(output::note);
    Ok(output::exit_code(past.unreachable.is_empty() && past.without.is_empty()))
}
