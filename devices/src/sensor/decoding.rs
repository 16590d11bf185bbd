//! From the bytes of one reading to a value.

use aggd_core::Value;
use aggd_core::text::{self, shortened};

use super::{json, one_wire};
use crate::garbled::Garbled;
use crate::limits::VALUE_BYTES;

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// A number, a boolean or any JSON. Bare words are refused: most often they are error messages.
    Any,
    /// The bounds apply after the scale and the offset.
    Number {
        scale: f64,
        offset: f64,
        min: f64,
        max: f64,
    },
    Bool(Words),
    Text,
}

/// A device's own words for true and false. With both, no other is taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct Words {
    pub(crate) on: Option<String>,
    pub(crate) off: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Decoding {
    /// The part of a JSON reading to take: names and indexes, with dots between them.
    pub(crate) field: Option<String>,
    pub(crate) kind: Kind,
}

impl Decoding {
    pub(crate) fn decode(&self, bytes: &[u8]) -> Result<Value, Garbled> {
        if bytes.len() > VALUE_BYTES {
            return Err(Garbled::TooLong);
        }
        let content = text::decode(bytes).map_err(|_| Garbled::NotText)?;
        let content = content.trim_matches(|c: char| c.is_whitespace() || c == '\0');
        if content.is_empty() {
            return Err(Garbled::Empty);
        }
        let value = match (&self.field, &self.kind) {
            (Some(field), _) => {
                let reading = parse(content)?;
                let missing = || Garbled::NoField { reading: shown(&reading), field: field.clone() };
                json::select(&reading, field).ok_or_else(missing)?.clone()
            }
            (None, Kind::Any) => parse(content)?,
            (None, Kind::Text) => {
                serde_json::from_str::<String>(content).as_deref().unwrap_or(content).into()
            }
            (None, Kind::Bool(words)) if words.own(content).is_some() => content.into(),
            (None, _) => match parse(content) {
                Err(Garbled::Words(_) | Garbled::NotJson { .. } | Garbled::DecimalComma(_)) => content.into(),
                parsed => parsed?,
            },
        };
        self.kind.convert(value)
    }
}

impl Kind {
    pub(crate) const NUMBER: Kind = Kind::Number { scale: 1.0, offset: 0.0, min: f64::MIN, max: f64::MAX };

    /// A value of this kind, if all of them have one type.
    pub(crate) fn sample(&self) -> Option<Value> {
        match self {
            Kind::Any => None,
            Kind::Number { .. } => Some(0.0.into()),
            Kind::Bool(_) => Some(false.into()),
            Kind::Text => Some("".into()),
        }
    }

    fn convert(&self, value: Value) -> Result<Value, Garbled> {
        match (self, &value) {
            (_, Value::Null) => Err(Garbled::Null),
            (Kind::Any, _) | (Kind::Text, Value::Text(_)) => Ok(value),
            (Kind::Text, other) => Ok(Value::text(other.to_string())),
            (_, Value::Record(_) | Value::Tuple(_)) => Err(Garbled::SeveralParts(shown(&value))),
            (Kind::Bool(words), _) => {
                words.truth(&value).map(Value::Bool).ok_or_else(|| Garbled::NotABoolean(shown(&value)))
            }
            (&Kind::Number { scale, offset, min, max }, other) => {
                let raw = if let Value::Text(digits) = other { number(digits) } else { other.as_number() };
                match raw.map(|raw| scaled(raw, scale) + offset).filter(|result| result.is_finite()) {
                    Some(value) if value < min => Err(Garbled::BelowMin { value, min }),
                    Some(value) if value > max => Err(Garbled::AboveMax { value, max }),
                    Some(value) => Ok(Value::Number(value)),
                    None if matches!(other, Value::Text(digits) if has_decimal_comma(digits)) => {
                        Err(Garbled::DecimalComma(shown(other)))
                    }
                    None => Err(Garbled::NotANumber(shown(other))),
                }
            }
        }
    }
}

impl Words {
    fn own(&self, word: &str) -> Option<bool> {
        let is = |own: &Option<String>| own.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(word.trim()));
        if is(&self.on) { Some(true) } else { is(&self.off).then_some(false) }
    }

    fn truth(&self, value: &Value) -> Option<bool> {
        let word = if let Value::Text(word) = value { word.to_string() } else { value.to_string() };
        let usual = || match word.to_ascii_lowercase().as_str() {
            _ if self.on.is_some() && self.off.is_some() => None,
            "true" | "on" | "yes" | "high" | "1" => Some(true),
            "false" | "off" | "no" | "low" | "0" => Some(false),
            _ => value.as_number().map(|number| number != 0.0),
        };
        self.own(&word).or_else(usual)
    }
}

fn shown(value: &Value) -> String {
    shortened(&value.to_string(), 60).into_owned()
}

/// No float is exactly 0.001, so dividing by 1000 is what turns 48312 into 48.312.
fn scaled(raw: f64, scale: f64) -> f64 {
    let divisor = scale.recip();
    if divisor.fract() == 0.0 { raw / divisor } else { raw * scale }
}

fn number(digits: &str) -> Option<f64> {
    digits.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

fn has_decimal_comma(digits: &str) -> bool {
    number(&digits.replacen(',', ".", 1)).is_some()
}

fn parse(content: &str) -> Result<Value, Garbled> {
    if let Some(number) = number(content) {
        return Ok(Value::Number(number));
    }
    let reading = || shown(&content.into());
    match json::parse(content) {
        Ok(value) => Ok(value),
        // As Python prints them.
        Err(_) if matches!(content, "True" | "False") => Ok(Value::Bool(content == "True")),
        Err(cause) if content.starts_with(['{', '[', '"']) => {
            Err(Garbled::NotJson { reading: reading(), cause })
        }
        Err(_) if has_decimal_comma(content) => Err(Garbled::DecimalComma(reading())),
        Err(_) => {
            one_wire::read(content).unwrap_or_else(|| Err(Garbled::Words(reading()))).map(Value::Number)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLI: Kind = Kind::Number { scale: 0.001, offset: 0.0, min: f64::MIN, max: f64::MAX };
    const BOOL: Kind = Kind::Bool(Words { on: None, off: None });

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
            (Kind::Number { scale: 1.8, offset: 32.0, min: 212.0, max: 212.0 }, "100", "212"),
            (Kind::Any, " +007.50 \0", "7.5"),
            (Kind::Any, "True", "true"),
            (Kind::Any, r#"{"at": [1, 2], "note": "t=5"}"#, r#"{at: [1, 2], note: "t=5"}"#),
            (BOOL, "1\n", "true"),
            (BOOL, "OFF", "false"),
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
        assert_eq!(decode(BOOL, Some("door"), reading), "true");
        assert_eq!(decode(Kind::Any, Some("Dust.PM2.5"), r#"{"Dust": {"PM2": 1, "PM2.5": 7}}"#), "7");
        assert!(decode(Kind::Any, Some("air.co"), reading).ends_with("has no field \"air.co\""));
    }

    #[test]
    fn a_part_that_is_not_a_number_spares_the_others() {
        let reading = r#"{"temp": 21.5, "hum": nan, "all": [NaN,-Infinity, 1], "a\\": "\", nan,", "z": inf}"#;
        assert_eq!(decode(Kind::Any, Some("temp"), reading), "21.5");
        assert_eq!(decode(Kind::Any, Some("all"), reading), "[null, null, 1]");
        assert_eq!(decode(Kind::Any, Some("a\\"), reading), r#""\", nan,""#);
        assert_eq!(decode(MILLI, Some("hum"), reading), "! the reading is null, or NaN");
    }

    #[test]
    fn a_device_has_its_own_words() {
        let words =
            |on: &str, off: Option<&str>| Kind::Bool(Words { on: Some(on.into()), off: off.map(Into::into) });
        assert_eq!(decode(words("open", Some("closed")), None, "OPEN\n"), "true");
        assert_eq!(decode(words("open", None), None, "off"), "false");
        assert_eq!(decode(words("0", Some("1")), Some("a"), r#"{"a": 0}"#), "true");
        assert_eq!(decode(words("false", Some("true")), Some("contact"), r#"{"contact": true}"#), "false");
        assert!(decode(words("open", Some("closed")), None, "1").starts_with("! 1 is not a boolean"));
    }

    #[test]
    fn one_wire_gives_only_real_measurements() {
        let good = "72 01 4b 46 7f ff 0e 10 57";
        assert_eq!(decode(MILLI, None, w1_slave(good, "YES", -23125)), "-23.125");
        assert_eq!(decode(Kind::Any, None, w1_slave(good, "YES", 23125)), "23125");
        assert_eq!(decode(MILLI, None, w1_slave("50 05 4b 46 7f ff 10 10 bd", "YES", 85000)), "85");
        assert_eq!(decode(MILLI, None, w1_slave("00 19 90 17 f0 ff ff ff 00", "YES", 400000)), "400");
        assert_eq!(decode(MILLI, None, format!("{good} t=23125")), "23.125");
        assert_eq!(decode(MILLI, None, "t=23125"), "23.125");
        assert_eq!(decode(MILLI, None, "crc=57 YES\nt=23125"), "23.125");
        for (reading, cause) in [
            (w1_slave(good, "NO", 23125), "checksum"),
            (w1_slave("00 00 00 00 00 00 00 00 00", "YES", 0), "does not answer"),
            (w1_slave("50 05 4b 46 7f ff 0c 10 1c", "YES", 85000), "power-on"),
            (format!("{good} : crc=57 YES\n"), "no number"),
            (
                w1_slave("ff 07 4b 46 7f ff 01 10 2f", "YES", 127937),
                "gave 127.937 °C, but it measures -55 to 125",
            ),
            (w1_slave(good, "YES", -62000), "gave -62 °C"),
            ("72 01 4b 46 7f ff 0e 10 58 t=23125".into(), "checksum"),
            ("t=5 rh=40".into(), "\"t=5 rh=40\" is not a number"),
            ("rh=40 t=5".into(), "is not a number"),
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
            (Kind::Any, "t=5 rh=40".into(), "\"t=5 rh=40\" is not a number or JSON"),
            (MILLI, r#"{"t": 5}"#.into(), "set `field`"),
            (
                Kind::Number { scale: 0.1, offset: 0.0, min: -30.0, max: 60.0 },
                "601".into(),
                "60.1 is above `max`",
            ),
            (
                Kind::Number { scale: 0.1, offset: 0.0, min: -30.0, max: 60.0 },
                "-999".into(),
                "-99.9 is below `min`",
            ),
            (MILLI, "1e999".into(), "not a number"),
            (BOOL, "ajar".into(), "not a boolean"),
        ] {
            let result = decode(kind, None, &reading);
            assert!(result.starts_with('!') && result.contains(cause), "{result}");
        }
        assert_eq!(decode(Kind::Any, None, b"\xE9\x80"), "! the reading is not UTF-8 text");
    }
}
