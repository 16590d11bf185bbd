//! The keys of a sensor, of an actuator and of `[mqtt]`, and the values that each takes.
//!
//! A variable of the environment is text, so text may spell a number or a boolean.

use std::time::Duration;

use aggd_core::Value;
use aggd_settings::setting;
use gpiocdev::line::Bias;
use serde::Deserialize;

use crate::sensor::{Kind, Words};

#[derive(Deserialize)]
pub(super) struct SensorKeys {
    pub(super) file: Option<Name>,
    pub(super) command: Option<CommandLine>,
    pub(super) mqtt: Option<Name>,
    pub(super) gpio: Option<LineName>,
    pub(super) clock: Option<IsLocal>,
    pub(super) trust: Option<Flag>,
    pub(super) bias: Option<Pull>,
    pub(super) active_low: Option<Flag>,
    pub(super) debounce: Option<Debounce>,
    pub(super) every: Option<Time>,
    pub(super) field: Option<Name>,
    pub(super) r#type: Option<Type>,
    pub(super) scale: Option<Number>,
    pub(super) offset: Option<Number>,
    pub(super) min: Option<Number>,
    pub(super) max: Option<Number>,
    pub(super) on: Option<Payload>,
    pub(super) off: Option<Payload>,
    pub(super) unit: Option<Unit>,
    pub(super) stale_after: Option<TimeOrNever>,
    pub(super) default: Option<Value>,
    pub(super) value: Option<Value>,
}

setting!(pub(super) IsLocal(bool), "\"local\" or \"utc\"", |zone: String| {
    ["utc", "local"].iter().position(|known| zone.eq_ignore_ascii_case(known)).map(|index| index == 1)
});

/// A constant that may itself be a table.
#[derive(Deserialize)]
pub(super) struct ConstantKeys {
    pub(super) value: Value,
}

#[derive(Deserialize)]
pub(super) struct ActuatorKeys {
    pub(super) file: Option<Name>,
    pub(super) command: Option<CommandLine>,
    pub(super) mqtt: Option<Name>,
    pub(super) gpio: Option<LineName>,
    pub(super) bias: Option<Pull>,
    pub(super) active_low: Option<Flag>,
    pub(super) output: Option<Name>,
    pub(super) program: Option<Name>,
    pub(super) safe: Option<Value>,
    pub(super) on: Option<Payload>,
    pub(super) off: Option<Payload>,
    pub(super) scale: Option<Number>,
    pub(super) round: Option<Flag>,
    pub(super) retain: Option<Flag>,
    pub(super) min_on: Option<Time>,
    pub(super) min_off: Option<Time>,
    pub(super) refresh: Option<Time>,
}

/// The section `[mqtt]`.
#[derive(Default, Deserialize)]
pub struct MqttKeys {
    pub(super) broker: Option<Name>,
    pub(super) username: Option<Word>,
    pub(super) password: Option<Word>,
    pub(super) password_file: Option<Name>,
    pub(super) tls: Option<Flag>,
    pub(super) ca_file: Option<Name>,
    pub(super) cert_file: Option<Name>,
    pub(super) key_file: Option<Name>,
    pub(super) availability: Option<Availability>,
    pub(super) home_assistant: Option<Flag>,
}

pub(super) enum TopicOrFlag {
    Topic(String),
    Flag(bool),
}

const TIME: &str = "a duration such as \"500ms\" or \"2m\", from 10 ms to a year";
const SHELL_SYNTAX: [char; 7] = ['|', '&', ';', '<', '>', '$', '`'];

setting!(pub(super) Name(String), "text", |value: Value| text(&value).filter(|text| !text.is_empty()));
setting!(pub(super) LineName(String), "a line's name, such as \"GPIO17\"", |value: Value| {
    text(&value).filter(|name| !name.is_empty())
});
setting!(pub(super) Word(String), "text", |value: Value| word(&value));
setting!(pub(super) Time(Duration), TIME, time);
setting!(pub(super) TimeOrNever(Option<Duration>), TIME, |text: String| match text.as_str() {
    "never" => Some(None),
    _ => time(text).map(Some),
});
setting!(pub(super) Number(f64), "a number", |value: Value| {
    value.as_number().or_else(|| text(&value)?.parse().ok()).filter(|number| number.is_finite())
});
setting!(pub(super) Flag(bool), "true or false", |value: Value| match value {
    Value::Bool(truth) => Some(truth),
    other => text(&other)?.parse().ok(),
});
setting!(pub(super) Type(Kind), "\"number\", \"bool\" or \"text\"", |name: String| match name.as_str() {
    "number" => Some(Kind::NUMBER),
    "bool" | "boolean" => Some(Kind::Bool(Words::default())),
    "text" | "string" => Some(Kind::Text),
    _ => None,
});
setting!(pub(super) Payload(String), "a number or one line of text", |value: Value| match value {
    Value::Bool(truth) => Some(truth.to_string()),
    other => word(&other).filter(|word| !word.contains(['\n', '\r'])),
});
setting!(pub(super) Pull(Bias), r#""pull-up", "pull-down" or "disabled""#, |name: String| match name.as_str() {
    "pull-up" => Some(Bias::PullUp),
    "pull-down" => Some(Bias::PullDown),
    "disabled" => Some(Bias::Disabled),
    _ => None,
});
setting!(pub(super) Debounce(Duration), "a duration such as \"20ms\", up to 10 s", |text: String| {
    humantime::parse_duration(&text).ok().filter(|time| *time <= Duration::from_secs(10))
});
setting!(pub(super) Unit(String), "text of up to 32 characters, such as \"°C\"", |value: Value| {
    text(&value).filter(|unit| (1..=32).contains(&unit.chars().count()))
});
setting!(pub(super) Availability(TopicOrFlag), "a topic, true or false", |value: Value| match value {
    Value::Bool(truth) => Some(TopicOrFlag::Flag(truth)),
    other => text(&other).filter(|it| !it.is_empty()).map(|it| it.parse().map_or(TopicOrFlag::Topic(it), TopicOrFlag::Flag)),
});
// None for a line that needs a shell.
setting!(pub(super) CommandLine(Option<Vec<String>>), r#"a list of words such as ["python3", "read.py"]"#, |value| {
    let words: Vec<String> = match value {
        Value::Text(line) if line.contains(SHELL_SYNTAX) => return Some(None),
        Value::Text(line) => shlex::split(&line)?,
        Value::Tuple(words) => words.iter().map(word).collect::<Option<_>>()?,
        _ => return None,
    };
    words.first().is_some_and(|program| !program.is_empty()).then_some(Some(words))
});

fn text(value: &Value) -> Option<String> {
    if let Value::Text(text) = value { Some(text.to_string()) } else { None }
}

fn word(value: &Value) -> Option<String> {
    text(value).or_else(|| value.as_number().map(|_| value.to_string()))
}

fn time(text: String) -> Option<Duration> {
    let allowed = Duration::from_millis(10)..=Duration::from_secs(365 * 24 * 3600);
    humantime::parse_duration(&text).ok().filter(|time| allowed.contains(time))
}
