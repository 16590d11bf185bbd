//! `aggctl override`

use std::process::ExitCode;
use std::time::Duration;

use aggd_client::Receipt;
use aggd_core::Value;
use serde_json::json;

use crate::options::{self, Options, Usage};
use crate::{clock, output};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The node's name or id
    #[arg(value_name = "NODE")]
    target: String,
    /// A value is JSON, else text; null gives the actuator back to its program
    #[arg(value_name = "ACTUATOR=VALUE", value_parser = |text: &str| options::assignment("actuator", "fan=true", text))]
    assignment: (String, Value),
    /// How long it lasts, up to 30d
    #[arg(long = "for", value_name = "TIME", value_parser = options::long_time)]
    time: Option<Duration>,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let (actuator, value) = &args.assignment;
    let time = match args.time.filter(|time| !time.is_zero()) {
        _ if *value == Value::Null => Duration::ZERO,
        Some(time) => time,
        None => return Err(Usage("say how long to hold it, such as --for 1h".to_owned()).into()),
    };
    let Receipt { name, id, unsaved, .. } =
        options.connect().await?.hold(&args.target, actuator, value, time).await?;
    let (seconds, saved) = (time.as_secs_f64(), unsaved.is_none());
    output::print(match value {
        _ if options.json => json!({ "name": name, "id": id, "actuator": actuator, "value": value, "seconds": seconds, "saved": saved }).to_string(),
        Value::Null => output::said_by(&[&name], &format!("{actuator} follows its program again")),
        _ => output::said_by(&[&name], &format!("{actuator} is held at {value} for {}", clock::span(time))),
    })?;
    if let Some(why) = &unsaved {
        output::note(output::said_by(&[&name], &format!("it is in effect, but not saved: {why}")));
    }
    Ok(output::exit_code(saved))
}
