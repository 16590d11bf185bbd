//! `aggctl raise`

use std::process::ExitCode;

use aggd_core::Value;
use serde_json::json;

use crate::options::{self, Options};
use crate::{misread, output};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The node's name or id
    #[arg(value_name = "NODE")]
    target: String,
    /// An uncontrollable event that a program on that node declares
    event: String,
    /// The event's arguments: JSON, else text
    #[arg(value_name = "VALUE", allow_negative_numbers = true)]
    values: Vec<String>,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let values = Vec::from_iter(args.values.iter().map(|text| argument(text)));
    let node = options.connect().await?.raise(&args.target, &args.event, &values).await?;
    if options.json {
        output::print(json!({ "name": node.name, "id": node.id, "event": args.event, "values": values }))?;
    } else {
        output::print(output::said_by(&[&node.name], &format!("{} is raised", args.event)))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// C3L picks a handler by type, so `3` is an integer and `3.0` is not.
fn argument(text: &str) -> Value {
    text.parse().map(Value::Int).unwrap_or_else(|_| {
        misread::warn(text);
        options::value(text)
    })
}
