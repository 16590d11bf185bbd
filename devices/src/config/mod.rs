//! The `[sensors]`, `[actuators]` and `[mqtt]` sections of `node.toml`.

mod endpoint;
mod table;

use std::path::Path;
use std::time::Duration;

use aggd_core::{Sensors, Text, Value};

use self::endpoint::Endpoints;
use self::table::{Result, Table, as_text};
use crate::actuator::{Actuator, Encoding, Target};
use crate::sensor::{Decoding, Kind, Sensor, Source};

/// Of sensors with a source, and of actuators. Each may take a thread, a process or a connection.
const MOST_DEVICES: usize = 64;
const FILE_EVERY: Duration = Duration::from_secs(1);
/// By default two reads in a row may fail.
const POLLS_UNTIL_STALE: u32 = 3;
const POLLED_STALE_AFTER: Duration = Duration::from_secs(10);
/// Commands and topics keep their own pace, which is often slower than a poll.
const PUSHED_STALE_AFTER: Duration = Duration::from_secs(60);

const SENSOR_KEYS: &[&str] = &["every", "field", "type", "scale", "offset", "stale_after", "default"];
const ACTUATOR_KEYS: &[&str] = &["output", "program", "safe", "on", "off", "scale", "round"];
const ENDPOINT_KEYS: &[&str] = &["file", "command", "mqtt"];

/// A key of the config that is wrong.
#[derive(Debug, thiserror::Error)]
#[error("{key}: {message}")]
pub struct ConfigError {
    /// Its dotted path.
    pub key: String,
    /// What is wrong.
    pub message: String,
}

/// What the rest of the config says about where the devices are.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    /// The node's name, which replaces `{node}` in topics.
    pub name: &'a str,
    /// Where relative paths start and commands run.
    pub directory: &'a Path,
}

/// A node's devices, checked.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// What programs read at the start: the constants, and the defaults of the other sensors.
    pub initial: Sensors,
    pub(crate) sensors: Vec<Sensor>,
    pub(crate) actuators: Vec<Actuator>,
}

impl Config {
    /// Reads the three sections; one that is absent is [`Value::Null`].
    pub fn parse(sensors: &Value, actuators: &Value, mqtt: &Value, host: Host<'_>) -> Result<Config> {
        let endpoints = Endpoints::new(&Table::new("mqtt".into(), mqtt)?, host)?;
        let mut config = Config::default();

        let section = Table::new("sensors".into(), sensors)?;
        for (name, entry) in sensors.entries() {
            config.add_sensor(name, entry, &endpoints)?;
        }
        check_count(&section, config.sensors.len())?;

        let section = Table::new("actuators".into(), actuators)?;
        for (name, entry) in actuators.entries() {
            let table = Table::new(format!("actuators.{name}"), entry)?;
            config.actuators.push(actuator(name, &table, &endpoints)?);
        }
        check_count(&section, config.actuators.len())?;
        Ok(config)
    }

    fn add_sensor(&mut self, name: &Text, entry: &Value, endpoints: &Endpoints<'_>) -> Result<()> {
        let initial = if let Value::Record(_) = entry {
            let table = Table::new(format!("sensors.{name}"), entry)?;
            table.allow(&[ENDPOINT_KEYS, SENSOR_KEYS, &["value"]])?;
            if table.one_of(&[ENDPOINT_KEYS, &["value"]].concat())? == "value" {
                table.allow(&[&["value"]])?;
                table.get("value")
            } else {
                self.sensors.push(sensor(name, &table, endpoints)?);
                table.get("default")
            }
        } else {
            Some(entry)
        };
        self.initial.extend(initial.map(|value| (name.clone(), value.clone())));
        Ok(())
    }
}

fn check_count(section: &Table<'_>, count: usize) -> Result<()> {
    match count {
        ..=MOST_DEVICES => Ok(()),
        _ => {
            Err(section.error(format!("has {count} files, commands and topics; the limit is {MOST_DEVICES}")))
        }
    }
}

fn sensor(name: &Text, table: &Table<'_>, endpoints: &Endpoints<'_>) -> Result<Sensor> {
    let never_stale = table.get("stale_after").and_then(as_text) == Some("never");
    let stale_after = if never_stale { None } else { table.duration("stale_after")? };
    let mut every = table.duration("every")?;
    let source = match table.one_of(ENDPOINT_KEYS)? {
        "file" => {
            let usual = stale_after.map_or(FILE_EVERY, |limit| FILE_EVERY.min(limit / POLLS_UNTIL_STALE));
            Source::File { path: endpoints.file(table)?, every: *every.get_or_insert(usual) }
        }
        "command" => Source::Command { command: endpoints.command(table)?, every },
        _ if every.is_some() => return Err(table.error_at("every", "a topic is not polled; remove this key")),
        _ => Source::Mqtt(endpoints.topic(table, rumqttc::valid_filter, "+ and # must be whole levels")?),
    };
    let usual = every.map_or(PUSHED_STALE_AFTER, |every| POLLED_STALE_AFTER.max(POLLS_UNTIL_STALE * every));
    let stale_after = stale_after.or((!never_stale).then_some(usual));
    if let (Some(every), Some(stale_after)) = (every, stale_after)
        && stale_after <= every
    {
        let every = humantime::format_duration(every);
        return Err(table.error_at("stale_after", format!("must be longer than `every`, which is {every}")));
    }
    let default = table.get("default").cloned();
    Ok(Sensor { name: name.clone(), source, decoding: decoding(table)?, stale_after, default })
}

fn decoding(table: &Table<'_>) -> Result<Decoding> {
    let (scale, offset) = (table.number("scale")?, table.number("offset")?);
    let number = Kind::Number { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) };
    let stated = table.read("type", "\"number\", \"bool\" or \"text\"", |value| match as_text(value)? {
        "number" => Some(number),
        "bool" | "boolean" => Some(Kind::Bool),
        "text" | "string" => Some(Kind::Text),
        _ => None,
    })?;
    let kind = match (stated, scale.or(offset)) {
        (Some(Kind::Bool | Kind::Text), Some(_)) => {
            return Err(table.error_at("type", "`scale` and `offset` apply only to numbers"));
        }
        (_, Some(_)) => number,
        (stated, None) => stated.unwrap_or(Kind::Any),
    };
    Ok(Decoding { field: table.text("field")?.map(str::to_owned), kind })
}

fn actuator(name: &Text, table: &Table<'_>, endpoints: &Endpoints<'_>) -> Result<Actuator> {
    table.allow(&[ENDPOINT_KEYS, ACTUATOR_KEYS, &["retain"]])?;
    let retain = table.flag("retain")?;
    let target = match table.one_of(ENDPOINT_KEYS)? {
        "mqtt" => Target::Mqtt {
            topic: endpoints.topic(table, rumqttc::valid_topic, "an actuator's topic cannot hold + or #")?,
            retain: retain.unwrap_or(true),
        },
        _ if retain.is_some() => return Err(table.error_at("retain", "applies only to an MQTT topic")),
        "file" => Target::File(endpoints.file(table)?),
        _ => Target::Command(endpoints.command(table)?),
    };
    let word = |key, usual: &str| {
        let given = table.read(key, "a number or one line of text", |value| match value {
            Value::Text(text) => (!text.contains(['\n', '\r'])).then(|| text.to_string()),
            Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
            _ => None,
        });
        given.map(|given| given.unwrap_or_else(|| usual.to_owned()))
    };
    let (on, off) = if matches!(target, Target::File(_)) { ("1", "0") } else { ("true", "false") };
    let encoding = Encoding {
        on: word("on", on)?,
        off: word("off", off)?,
        scale: table.number("scale")?.unwrap_or(1.0),
        round: table.flag("round")?.unwrap_or(false),
        quote_text: matches!(target, Target::Command(_)),
    };
    let safe = table.get("safe").map(|value| encoding.encode(value)).transpose();
    Ok(Actuator {
        name: name.clone(),
        output: table.text("output")?.map_or_else(|| name.clone(), Text::from),
        program: table.text("program")?.map(Text::from),
        safe: safe.map_err(|problem| table.error_at("safe", problem))?,
        target,
        encoding,
    })
}
