//! `aggctl set`

use std::collections::BTreeMap;
use std::process::ExitCode;

use aggd_client::Receipt;
use aggd_core::Value;
use serde_json::json;

use crate::options::{self, Options};
use crate::{misread, output};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The node's name or id
    #[arg(value_name = "NODE")]
    target: String,
    /// A value is JSON, else text. It lasts over restarts; null gives the sensor back to node.toml
    #[arg(value_name = "SENSOR=VALUE", required = true, value_parser = assignment)]
    sensors: Vec<(String, Value)>,
}

fn assignment(text: &str) -> Result<(String, Value), String> {
    let (name, value) = text.split_once('=').ok_or("expected SENSOR=VALUE, such as source=true")?;
    misread::warn(value);
    Ok((
        options::name(name.trim()).map_err(|why| format!("the sensor's name: {why}"))?,
        options::value(value),
    ))
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let values: BTreeMap<&str, &Value> =
        args.sensors.iter().map(|(name, value)| (name.as_str(), value)).collect();
    let sensors = Vec::from_iter(values.iter().map(|(&name, &value)| (name, value.clone())));
    let Receipt { name, id, unsaved, .. } = options.connect().await?.set(&args.target, &sensors).await?;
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
