//! `aggctl set`

use std::collections::BTreeMap;
use std::process::ExitCode;

use aggd_core::Value;
use aggd_proto::wire::{self, command};
use serde_json::json;

use crate::fleet::{self, Client};
use crate::{Options, misread, output};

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
    Ok((fleet::name(name.trim()).map_err(|why| format!("the sensor's name: {why}"))?, fleet::value(value)))
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let values: BTreeMap<&str, &Value> =
        args.sensors.iter().map(|(name, value)| (name.as_str(), value)).collect();
    let sensors = values.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect();
    let command = command::Kind::Set(wire::SensorValues { sensors });
    let (node, warning) = Client::connect(options).await?.command(&args.target, command).await?;
    if options.json {
        let (name, id) = (node.name(), node.member.id());
        output::print(json!({ "name": name, "id": id, "sensors": values, "saved": warning.is_empty() }))?;
    } else {
        let each: Vec<String> = values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        output::print(output::said_by(&[node.name()], &each.join(", ")))?;
    }
    if !warning.is_empty() {
        output::note(output::said_by(&[node.name()], &format!("it is in effect, but not saved: {warning}")));
    }
    Ok(output::exit_code(warning.is_empty()))
}
