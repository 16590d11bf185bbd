//! The keys of a sensor, of an actuator and of `[mqtt]`, and the values that each takes.
//!
//! A variable of the environment is text, so text may spell a number or a boolean.

use std::time::Duration;

use aggd_core::Value;
use aggd_settings::setting;
use serde::Deserialize;

use crate::sensor::Kind;

#[derive(Deserialize)]
pub(super) struct SensorKeys {
    pub(super) file: Option<Name>,
    pub(super) command: Option<CommandLine>,
    pub(super) mqtt: Option<Name>,
    pub(super) every: Option<Time>,
    pub(super) field: Option<Name>,
    pub(super) r#type: Option<Type>,
    pub(super) scale: Option<Number>,
    pub(super) offset: Option<Number>,
    pub(super) stale_after: Option<TimeOrNever>,
    pub(super) default: Option<Value>,
    pub(super) value: Option<Value>,
}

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
    pub(super) output: Option<Name>,
    pub(super) program: Option<Name>,
    pub(super) safe: Option<Value>,
    pub(super) on: Option<Payload>,
    pub(super) off: Option<Payload>,
    pub(super) scale: Option<Number>,
    pub(super) round: Option<Flag>,
    pub(super) retain: Option<Flag>,
}

/// The section `[mqtt]`.
#[derive(Default, Deserialize)]
pub struct MqttKeys {
    pub(super) broker: Option<Name>,
    pub(super) username: Option<Word>,
    pub(super) password: Option<Word>,
    pub(super) password_file: Option<Name>,
}

const TIME: &str = "a duration such as \"500ms\" or \"2m\", from 10 ms to a year";
const SHELL_SYNTAX: [char; 7] = ['|', '&', ';', '<', '>', '$', '`'];

setting!(pub(super) Name(String), "text", |value: Value| text(&value).filter(|text| !text.is_empty()));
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
    "number" => Some(Kind::Number { scale: 1.0, offset: 0.0 }),
    "bool" | "boolean" => Some(Kind::Bool),
    "text" | "string" => Some(Kind::Text),
    _ => None,
});
setting!(pub(super) Payload(String), "a number or one line of text", |value: Value| match value {
    Value::Bool(truth) => Some(truth.to_string()),
    other => word(&other).filter(|word| !word.contains(['\n', '\r'])),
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
