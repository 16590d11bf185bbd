//! `aggctl set`

use std::collections::BTreeMap;
use std::process::ExitCode;

use aggd_client::Receipt;
use aggd_core::Value;
use aggd_proto::wire::rule::Scope;
use serde_json::json;

use super::rules;
use crate::options::{self, Options, Usage};
use crate::output;
use crate::rollout::Wait;
use crate::selector::Target;

#[derive(clap::Args)]
#[command(override_usage = "aggctl set [OPTIONS] <NODE | --all | --where NAME=VALUE> <SENSOR=VALUE>...")]
#[command(after_help = "`set NODE` beats a rule, a later rule an earlier one, and a rule node.toml.")]
pub(crate) struct Args {
    /// The node's name or id, unless flags pick the nodes; then the values. A value is JSON, else text. It lasts
    /// over restarts; null removes it
    #[arg(value_name = "SENSOR=VALUE", required = true)]
    words: Vec<String>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    wait: Wait,
}

/// The last value of each sensor.
fn assignments(words: &[String]) -> Result<BTreeMap<String, Value>, Usage> {
    let read = |word: &String| {
        options::assignment("sensor", "source=true", word)
            .map_err(|why| Usage(format!("invalid value {word:?}: {why}")))
    };
    words.iter().map(read).collect()
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    match (args.target.selector(), &args.words[..]) {
        (Some(selector), words) => {
            rules::make(Scope::Sensor, &selector, &assignments(words)?, args.wait, options).await
        }
        (None, [node, words @ ..]) if !words.is_empty() => set_one(node, &assignments(words)?, options).await,
        (None, _) => {
            Err(Usage("expected a NODE, --all or --where NAME=VALUE, and then SENSOR=VALUE".to_owned())
                .into())
        }
    }
}

async fn set_one(
    node: &str,
    values: &BTreeMap<String, Value>,
    options: &Options,
) -> anyhow::Result<ExitCode> {
    let sensors = Vec::from_iter(values.iter().map(|(name, value)| (name.as_str(), value.clone())));
    let Receipt { name, id, unsaved, .. } = options.connect().await?.set(node, &sensors).await?;
    if options.json {
        output::print(json!({ "name": name, "id": id, "sensors": values, "saved": unsaved.is_none() }))?;
    } else {
        let each: Vec<String> = values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        output::print(output::said_by(&[&name], &each.join(", ")))?;
    }
    if let Some(why) = &unsaved {
        output::note(output::said_by(&[&name], &format!("it is in effect, but not saved: {why}")));
    }
    Ok(output::exit_code(unsaved.is_none()))
}
