//! `aggctl watch`

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use aggd_client::Field;
use serde::Serialize;
use tokio::time::MissedTickBehavior;

use super::query;
use crate::options::{self, Options};
use crate::readings::{self, Readings};
use crate::{clock, output};

const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);
const CLEAR_SCREEN: &str = "\x1b[H\x1b[J";

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    query: query::Args,
    /// The time between two looks
    #[arg(long, default_value = "1s", value_name = "TIME", value_parser = options::time)]
    interval: Duration,
    /// Stop after this many [default: go on until Ctrl-C]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Also write each value to this file; with -, only to standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

#[derive(Serialize)]
struct Look<'a> {
    time: String,
    #[serde(flatten)]
    field: &'a Field,
}

/// Says whether anyone still reads it.
fn print(field: &Field, time: SystemTime, json: bool) -> anyhow::Result<bool> {
    if json {
        return output::print(serde_json::to_string(&Look { time: clock::exact(time), field })?);
    }
    let (before, after) = if io::stdout().is_terminal() { (CLEAR_SCREEN, "") } else { ("", "\n") };
    let table = query::table(field).replacen('\n', &format!(", at {}\n", clock::local(time)), 1);
    output::print(format_args!("{before}{table}{after}"))
}

fn record(field: &Field, time: SystemTime, readings: &mut Readings) -> anyhow::Result<bool> {
    for node in &field.nodes {
        for (point, prefix) in
            [(node, "")].into_iter().chain(node.staged.as_deref().map(|it| (it, "staged ")))
        {
            let outputs = point
                .outputs
                .iter()
                .filter(|_| field.output.is_none())
                .map(|(name, value)| (name.as_str(), value));
            let result =
                point.value.as_ref().map(|value| (field.output.as_deref().unwrap_or("value"), value));
            for (series, value) in result.into_iter().chain(outputs).filter(|_| !point.stale) {
                readings.add(time, (&node.name, node.id), &format!("{prefix}{series}"), value);
            }
        }
    }
    readings.flush()
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let (mut file, is_only_csv) = (None, args.csv.as_deref().is_some_and(readings::is_stdout));
    let mut ticks = tokio::time::interval(args.interval.max(SHORTEST_INTERVAL));
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (mut client, mut looks, mut last_problem) = (None, 0, String::new());
    loop {
        ticks.tick().await;
        looks += 1;
        let is_last = args.count.is_some_and(|count| looks >= count);
        let look = async {
            let mut connected = match client.take() {
                Some(connected) => connected,
                None => options.connect().await?,
            };
            anyhow::Ok((args.query.field(&mut connected).await?, connected))
        };
        match look.await {
            Ok((field, connected)) => {
                (client, last_problem) = (Some(connected), String::new());
                if file.is_none() {
                    file = args.csv.as_deref().map(Readings::create).transpose()?;
                }
                let time = SystemTime::now();
                let is_read = file.as_mut().map_or(Ok(true), |file| record(&field, time, file))?
                    && (is_only_csv || print(&field, time, options.json)?);
                if is_last || !is_read {
                    return Ok(output::exit_code(query::is_whole(&field) || !is_read));
                }
            }
            Err(error) if looks == 1 || is_last => return Err(error),
            // Once it has worked, a node that restarts or a program that is replaced does not end it.
            Err(error) => {
                if std::mem::replace(&mut last_problem, format!("{error:#}")) != last_problem {
                    output::note(format_args!("{last_problem}\nStill trying."));
                }
            }
        }
    }
}
