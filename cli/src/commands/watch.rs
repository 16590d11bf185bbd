//! `aggctl watch`

use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::time::Duration;

use tokio::time::MissedTickBehavior;

use super::query;
use crate::options::{self, Options};
use crate::output;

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
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let (before, after) = match (options.json, io::stdout().is_terminal()) {
        (true, _) => ("", ""),
        (false, true) => (CLEAR_SCREEN, ""),
        (false, false) => ("", "\n"),
    };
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
                let is_read =
                    output::print(format_args!("{before}{}{after}", query::render(&field, options.json)?))?;
                if is_last || !is_read {
                    return Ok(output::exit_code(field.unreachable.is_empty() || !is_read));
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
