//! From an output's value to the text that an actuator gets.

use aggd_core::Value;

use crate::fault::Fault;
use crate::limits::VALUE_BYTES;

#[derive(Clone, Debug)]
pub(crate) struct Encoding {
    pub(crate) on: String,
    pub(crate) off: String,
    pub(crate) scale: f64,
    pub(crate) round: bool,
    /// A command gets text as JSON, so that one value is always one line.
    pub(crate) quote_text: bool,
}

impl Encoding {
    pub(crate) fn encode(&self, value: &Value) -> Result<String, Fault> {
        let payload = match value {
            _ if value.weight() as usize > VALUE_BYTES => return Err(Fault::TooLong),
            Value::Bool(truth) => if *truth { &self.on } else { &self.off }.clone(),
            Value::Number(number) => self.number(*number),
            Value::Int(integer) if self.scale != 1.0 => self.number(*integer as f64),
            Value::Text(text) if !self.quote_text => text.to_string(),
            other => serde_json::to_string(other)?,
        };
        if payload.len() > VALUE_BYTES { Err(Fault::TooLong) } else { Ok(payload) }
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
        Encoding { on: "ON".into(), off: "OFF".into(), scale: 1.0, round: false, quote_text: false }
    }

    #[test]
    fn values_become_payloads() {
        let dimmer = Encoding { scale: 255.0, round: true, ..plain() };
        let command = Encoding { quote_text: true, ..plain() };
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
            assert_eq!(encoding.encode(&value).unwrap(), payload);
        }
    }

    #[test]
    fn an_overlong_value_is_refused() {
        let problem = plain().encode(&Value::text("x".repeat(VALUE_BYTES + 1))).unwrap_err();
        assert_eq!(problem.to_string(), "the value is longer than 16384 bytes");
    }
}
