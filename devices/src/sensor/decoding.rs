//! From the bytes of one reading to a value.

use aggd_core::Value;
use aggd_core::text::{self, shortened};

use crate::limits::VALUE_BYTES;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    /// A number, a boolean or any JSON. Bare words are refused: most often they are error messages.
    Any,
    Number {
        scale: f64,
        offset: f64,
    },
    Bool,
    Text,
}

#[derive(Clone, Debug)]
pub(crate) struct Decoding {
    /// The part of a JSON reading to take: names and indexes, with dots between them.
    pub(crate) field: Option<String>,
    pub(crate) kind: Kind,
}

impl Decoding {
    pub(crate) fn decode(&self, bytes: &[u8]) -> Result<Value, String> {
        if bytes.len() > VALUE_BYTES {
            return Err(format!("the reading is longer than {VALUE_BYTES} bytes"));
        }
        let content = text::decode(bytes).map_err(|_| "the reading is not UTF-8 text")?;
        let content = content.trim_matches(|c: char| c.is_whitespace() || c == '\0');
        if content.is_empty() {
            return Err("the reading is empty".into());
        }
        let value = match (&self.field, self.kind) {
            (Some(field), _) => select(&parse(content)?, field)?,
            (None, Kind::Any) => parse(content)?,
            (None, Kind::Text) => {
                serde_json::from_str::<String>(content).as_deref().unwrap_or(content).into()
            }
            (None, Kind::Number { .. }) if is_one_wire(content) => one_wire(content)?,
            (None, _) => parse(content).unwrap_or_else(|_| content.into()),
        };
        self.kind.convert(value)
    }
}

impl Kind {
    fn convert(self, value: Value) -> Result<Value, String> {
        let refuse = |wanted| format!("{} is not {wanted}", shortened(&value.to_string(), 60));
        match (self, &value) {
            (_, Value::Null) => Err("the reading is null".into()),
            (Kind::Any, _) | (Kind::Bool, Value::Bool(_)) | (Kind::Text, Value::Text(_)) => Ok(value),
            (Kind::Text, other) => Ok(Value::text(other.to_string())),
            (Kind::Bool, Value::Number(number)) => Ok(Value::Bool(*number != 0.0)),
            (Kind::Bool, Value::Text(word)) => {
                truth(word).map(Value::Bool).ok_or_else(|| refuse("a boolean"))
            }
            (Kind::Bool, _) => Err(refuse("a boolean")),
            (Kind::Number { scale, offset }, other) => {
                let raw = if let Value::Text(digits) = other { number(digits) } else { other.as_number() };
                let result = raw.map(|raw| scaled(raw, scale) + offset).filter(|result| result.is_finite());
                result.map(Value::Number).ok_or_else(|| refuse("a number"))
            }
        }
    }
}

/// No float is exactly 0.001, so dividing by 1000 is what turns 48312 into 48.312.
fn scaled(raw: f64, scale: f64) -> f64 {
    let divisor = scale.recip();
    if divisor.fract() == 0.0 { raw / divisor } else { raw * scale }
}

fn number(digits: &str) -> Option<f64> {
    digits.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

fn truth(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "true" | "on" | "yes" | "high" | "1" => Some(true),
        "false" | "off" | "no" | "low" | "0" => Some(false),
        _ => None,
    }
}

fn parse(content: &str) -> Result<Value, String> {
    if let Some(number) = number(content) {
        return Ok(Value::Number(number));
    }
    let shown = shortened(content, 60);
    match serde_json::from_str(content) {
        Ok(value) => Ok(value),
        // As Python prints them.
        Err(_) if matches!(content, "True" | "False") => Ok(Value::Bool(content == "True")),
        Err(error) if content.starts_with(['{', '[', '"']) => Err(format!("{shown:?} is not JSON: {error}")),
        Err(_) if is_one_wire(content) => one_wire(content),
        Err(_) => {
            Err(format!("{shown:?} is not a number or JSON; for words, set type = \"text\" or \"bool\""))
        }
    }
}

fn is_one_wire(content: &str) -> bool {
    content.contains("crc=") || content.split_whitespace().any(|word| word.starts_with("t="))
}

/// A `w1_slave` file: the scratchpad's bytes with `crc=.. YES`, then again with `t=MILLIDEGREES`.
fn one_wire(content: &str) -> Result<Value, String> {
    let words: Vec<&str> = content.split_whitespace().collect();
    let scratchpad = words.get(..9).unwrap_or_default();
    match words.iter().find_map(|word| number(word.strip_prefix("t=")?)) {
        _ if words.contains(&"NO") => Err("the 1-Wire checksum is wrong; check the wiring".into()),
        // All zeros have a valid checksum.
        _ if scratchpad == ["00"; 9] => Err("the 1-Wire sensor does not answer; check the wiring".into()),
        // A DS18B20 that really measured 85 °C has 0x10 in this byte.
        Some(85_000.0) if scratchpad.get(6) == Some(&"0c") => {
            Err("the 1-Wire sensor gave its power-on value; check its supply".into())
        }
        Some(millidegrees) => Ok(Value::Number(millidegrees)),
        None => Err("the 1-Wire reading has no number after t=".into()),
    }
}

fn select(reading: &Value, field: &str) -> Result<Value, String> {
    fn part<'a>(value: &'a Value, key: &str) -> Option<&'a Value> {
        match value {
            Value::Tuple(items) => items.get(key.parse::<usize>().ok()?),
            other => other.entries().find(|(name, _)| name.as_str() == key).map(|(_, value)| value),
        }
    }
    // A name may itself hold a dot, as "pm2.5" does.
    let found = part(reading, field).or_else(|| field.split('.').try_fold(reading, part));
    found.cloned().ok_or_else(|| format!("{} has no field {field:?}", shortened(&reading.to_string(), 60)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLI: Kind = Kind::Number { scale: 0.001, offset: 0.0 };

    fn decode(kind: Kind, field: Option<&str>, bytes: impl AsRef<[u8]>) -> String {
        let decoded = Decoding { field: field.map(str::to_owned), kind }.decode(bytes.as_ref());
        decoded.map_or_else(|problem| format!("! {problem}"), |value| value.to_string())
    }

    fn w1_slave(scratchpad: &str, verdict: &str, millidegrees: i32) -> String {
        format!("{scratchpad} : crc=57 {verdict}\n{scratchpad} t={millidegrees}\n")
    }

    #[test]
    fn readings_become_values() {
        for (kind, reading, value) in [
            (MILLI, "48312\n", "48.312"),
            (MILLI, "\u{FEFF}-1500\r\n", "-1.5"),
            (MILLI, "\"2000\"", "2"),
            (Kind::Number { scale: 1.8, offset: 32.0 }, "100", "212"),
            (Kind::Any, " +007.50 \0", "7.5"),
            (Kind::Any, "True", "true"),
            (Kind::Any, r#"{"at": [1, 2], "note": "t=5"}"#, r#"{at: [1, 2], note: "t=5"}"#),
            (Kind::Bool, "1\n", "true"),
            (Kind::Bool, "OFF", "false"),
            (Kind::Text, "fermé\n", "\"fermé\""),
            (Kind::Text, "007", "\"007\""),
            (Kind::Text, "\"quoted\"", "\"quoted\""),
        ] {
            assert_eq!(decode(kind, None, reading), value, "{reading:?}");
        }
        assert_eq!(decode(Kind::Any, None, b"\xFF\xFE2\x001\x00\r\x00\n\x00"), "21");
    }

    #[test]
    fn a_field_is_a_path_or_a_name_with_a_dot() {
        let reading = r#"{"air": {"ppm": [400, 415]}, "pm2.5": 7000, "door": "ON"}"#;
        assert_eq!(decode(Kind::Any, Some("air.ppm.1"), reading), "415");
        assert_eq!(decode(MILLI, Some("pm2.5"), reading), "7");
        assert_eq!(decode(Kind::Bool, Some("door"), reading), "true");
        assert!(decode(Kind::Any, Some("air.co"), reading).ends_with("has no field \"air.co\""));
    }

    #[test]
    fn one_wire_gives_only_real_measurements() {
        let good = "72 01 4b 46 7f ff 0e 10 57";
        assert_eq!(decode(MILLI, None, w1_slave(good, "YES", -23125)), "-23.125");
        assert_eq!(decode(Kind::Any, None, w1_slave(good, "YES", 23125)), "23125");
        assert_eq!(decode(MILLI, None, w1_slave("50 05 4b 46 7f ff 10 10 bd", "YES", 85000)), "85");
        for (reading, cause) in [
            (w1_slave(good, "NO", 23125), "checksum"),
            (w1_slave("00 00 00 00 00 00 00 00 00", "YES", 0), "does not answer"),
            (w1_slave("50 05 4b 46 7f ff 0c 10 1c", "YES", 85000), "power-on"),
            (format!("{good} : crc=57 YES\n"), "no number"),
        ] {
            assert!(decode(MILLI, None, &reading).contains(cause), "{reading}");
        }
    }

    #[test]
    fn garbled_readings_are_refused_with_the_cause() {
        for (kind, reading, cause) in [
            (Kind::Any, "\n".into(), "empty"),
            (Kind::Any, "null".into(), "null"),
            (Kind::Any, "nan".into(), "not a number or JSON"),
            (Kind::Any, "i2c: timeout".into(), "type = \"text\""),
            (Kind::Any, "{\"a\": ".into(), "not JSON"),
            (Kind::Any, "[".repeat(5000), "not JSON"),
            (Kind::Any, "1".repeat(VALUE_BYTES + 1), "longer than 16384 bytes"),
            (MILLI, "21,5".into(), "\"21,5\" is not a number"),
            (MILLI, "1e999".into(), "not a number"),
            (Kind::Bool, "ajar".into(), "not a boolean"),
        ] {
            let result = decode(kind, None, &reading);
            assert!(result.starts_with('!') && result.contains(cause), "{result}");
        }
        assert_eq!(decode(Kind::Any, None, b"\xE9\x80"), "! the reading is not UTF-8 text");
    }
}
