//! `aggctl logs`

use std::process::ExitCode;
use std::time::Duration;

use aggd_client::{LogLine, LogReader};
use serde_json::json;

use crate::options::Options;
use crate::{clock, output};

const PAUSE: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The node's name or id
    #[arg(value_name = "NODE")]
    target: String,
    /// Keep printing new lines until Ctrl-C, also over a restart of the node
    #[arg(long, short)]
    follow: bool,
    /// Start with only the last N lines
    #[arg(long, short = 'n', value_name = "N")]
    lines: Option<usize>,
}

fn as_json(line: &LogLine) -> serde_json::Value {
    json!({ "time": clock::exact(line.time), "level": line.level, "text": line.text })
}

/// Says whether anyone still reads it.
fn print(line: &LogLine, json: bool) -> anyhow::Result<bool> {
    if line.missed > 0 {
        output::note(format_args!(
            "({} left the node's buffer unread)",
            output::counted(line.missed as usize, "line")
        ));
    }
    let start = format!("{} {:>5}", clock::local(line.time), line.level.to_uppercase());
    output::print(if json { as_json(line).to_string() } else { output::said_by(&[&start], &line.text) })
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let (mut client, mut reader) = (options.connect().await?, LogReader::new(&args.target));
    let mut lines = reader.read(&mut client).await?;
    lines.drain(..lines.len().saturating_sub(args.lines.unwrap_or(usize::MAX)));
    if options.json && !args.follow {
        output::print(json!({ "name": args.target, "lines": Vec::from_iter(lines.iter().map(as_json)) }))?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut is_failing = false;
    loop {
        for line in lines.drain(..) {
            if !print(&line, options.json)? {
                return Ok(ExitCode::SUCCESS);
            }
        }
        if !args.follow {
            return Ok(ExitCode::SUCCESS);
        }
        tokio::time::sleep(PAUSE).await;
        match reader.read(&mut client).await {
            Ok(new) => (lines, is_failing) = (new, false),
            Err(_) if is_failing => {}
            Err(error) => {
                output::note(format_args!("{error}\nStill trying."));
                is_failing = true;
            }
        }
    }
}
