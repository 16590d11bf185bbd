//! From an output's value to the text that an actuator gets.

use aggd_core::Value;
use aggd_core::text::shortened;

use crate::fault::Fault;
use crate::limits::VALUE_BYTES;

/// A value, and what is written for it.
#[derive(Clone, Debug)]
pub(crate) struct Payload {
    pub(crate) value: Value,
    pub(crate) text: String,
    /// All is on but the `off` word, zero, and "off".
    pub(crate) is_on: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Plain,
    /// A command gets text as JSON, so that one value is always one line.
    Line,
    /// Only on and off.
    Level,
}

#[derive(Clone, Debug)]
pub(crate) struct Encoding {
    pub(crate) on: String,
    pub(crate) off: String,
    pub(crate) scale: f64,
    pub(crate) round: bool,
    pub(crate) format: Format,
}

impl Encoding {
    pub(crate) fn encode(&self, value: &Value) -> Result<Payload, Fault> {
        let is_number = value.as_number().is_some_and(|number| !number.is_nan());
        let text = match value {
            _ if value.weight() as usize > VALUE_BYTES => return Err(Fault::TooLong),
            Value::Bool(truth) => if *truth { &self.on } else { &self.off }.clone(),
            _ if self.format == Format::Level && !is_number => {
                return Err(Fault::NotALevel(shortened(&value.to_string(), 60).into_owned()));
            }
            Value::Number(number) => self.number(*number),
            Value::Int(integer) if self.scale != 1.0 => self.number(*integer as f64),
            Value::Text(text) if self.format == Format::Plain => text.to_string(),
            other => serde_json::to_string(other)?,
        };
        if text.len() > VALUE_BYTES {
            return Err(Fault::TooLong);
        }
        // With inverted words, such as `on = 0`, a zero is on.
        let word = text.trim_matches('"');
        let is_on = word == self.on || !(word == self.off || word == "0" || word.eq_ignore_ascii_case("off"));
        Ok(Payload { value: value.clone(), text, is_on })
    }

    fn number(&self, number: f64) -> String {
        let scaled = number * self.scale;
        Value::Number(if self.round { scaled.round() } else { scaled }).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain() -> Encoding {
        Encoding { on: "ON".into(), off: "OFF".into(), scale: 1.0, round: false, format: Format::Plain }
    }

    #[test]
    fn values_become_payloads() {
        let dimmer = Encoding { scale: 255.0, round: true, ..plain() };
        let command = Encoding { format: Format::Line, ..plain() };
        for (encoding, value, payload) in [
            (&plain(), true.into(), "ON"),
            (&plain(), 3.0.into(), "3"),
            (&plain(), f64::INFINITY.into(), "Infinity"),
            (&plain(), "heartbeat".into(), "heartbeat"),
            (&plain(), Value::tuple([0.5.into(), "a".into()]), r#"[0.5,"a"]"#),
            (&dimmer, 0.5.into(), "128"),
            (&dimmer, (-0.001).into(), "0"),
            (&dimmer, Value::Int(1), "255"),
            (&command, "two\nlines".into(), r#""two\nlines""#),
        ] {
            assert_eq!(encoding.encode(&value).unwrap().text, payload);
        }
    }

    #[test]
    fn a_payload_is_on_or_off_by_what_is_written() {
        let inverted = Encoding { on: "0".into(), off: "1".into(), ..plain() };
        let level = Encoding { on: "1".into(), off: "0".into(), format: Format::Level, ..plain() };
        let is_on = |encoding: &Encoding, value: Value| encoding.encode(&value).ok().map(|it| it.is_on);
        assert_eq!([true, false].map(|truth| is_on(&inverted, truth.into())), [Some(true), Some(false)]);
        assert_eq!(["heat", "OFF"].map(|word| is_on(&plain(), word.into())), [Some(true), Some(false)]);
        assert_eq!([0.5, -0.0, f64::NAN].map(|x| is_on(&level, x.into())), [Some(true), Some(false), None]);
        assert_eq!(is_on(&level, "on".into()), None);
    }

    #[test]
    fn an_overlong_value_is_refused() {
        let problem = plain().encode(&Value::text("x".repeat(VALUE_BYTES + 1))).unwrap_err();
        assert_eq!(problem.to_string(), "the value is longer than 16384 bytes");
    }
}
