//! Values as data: how they print, and how JSON and TOML read and write them.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Serialize, Serializer};

use crate::{Text, Value, limits, text};

/// The integer that `number` is, where a float holds it exactly.
fn whole(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() <= 2f64.powi(53)).then_some(number as i64)
}

fn non_finite_name(number: f64) -> Option<&'static str> {
    match number {
        f64::INFINITY => Some("Infinity"),
        f64::NEG_INFINITY => Some("-Infinity"),
        _ => number.is_nan().then_some("NaN"),
    }
}

/// Whole numbers have no point, non-finite ones are strings, and a tuple is an array.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Null => out.serialize_unit(),
            Value::Bool(truth) => out.serialize_bool(*truth),
            Value::Number(number) => match (whole(*number), non_finite_name(*number)) {
                (Some(integer), _) => out.serialize_i64(integer),
                (_, Some(name)) => out.serialize_str(name),
                _ => out.serialize_f64(*number),
            },
            Value::Int(integer) => out.serialize_i64(*integer),
            Value::Device(id) => out.serialize_u64(*id),
            Value::Text(text) => out.serialize_str(text),
            Value::Tuple(items) | Value::Tagged(_, items) => out.collect_seq(items.iter()),
            Value::Record(_) => out.collect_map(self.entries().map(|(name, value)| (name.as_str(), value))),
            Value::Function(..) | Value::Field(_) | Value::Cell(_) => out.collect_str(self),
        }
    }
}

/// For people: like JSON, with non-finite numbers bare. Safe to print on a terminal.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |index: usize| if index == 0 { "" } else { ", " };
        match self {
            Value::Null => out.write_str("null"),
            Value::Bool(truth) => write!(out, "{truth}"),
            Value::Number(number) => match (whole(*number), non_finite_name(*number)) {
                (Some(integer), _) => write!(out, "{integer}"),
                (_, Some(name)) => out.write_str(name),
                _ => write!(out, "{number:?}"),
            },
            Value::Int(integer) => write!(out, "{integer}"),
            Value::Device(id) => write!(out, "{id}"),
            Value::Text(content) => write!(out, "{:?}", content.as_str()),
            Value::Tuple(items) | Value::Tagged(_, items) => {
                out.write_str("[")?;
                items
                    .iter()
                    .enumerate()
                    .try_for_each(|(index, item)| write!(out, "{}{item}", comma(index)))?;
                out.write_str("]")
            }
            Value::Record(_) => {
                out.write_str("{")?;
                for (index, (name, value)) in self.entries().enumerate() {
                    write!(out, "{}{}: {value}", comma(index), text::printable(name))?;
                }
                out.write_str("}")
            }
            Value::Function(..) => out.write_str("<function>"),
            Value::Field(_) => out.write_str("<field>"),
            Value::Cell(_) => out.write_str("<variable>"),
        }
    }
}

/// Reads a sensor's value: every number becomes a float, an array a tuple, and a table a record.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Value, D::Error> {
        let value = input.deserialize_any(ValueVisitor)?;
        if value.is_within_limits() {
            return Ok(value);
        }
        Err(de::Error::custom(format_args!(
            "this value is too large: the limit is {} parts, {} deep",
            limits::VALUE_WEIGHT,
            limits::VALUE_DEPTH
        )))
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a number, a boolean, text, an array or a table")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(Value::Bool(truth))
    }

    fn visit_i64<E>(self, integer: i64) -> Result<Value, E> {
        Ok(Value::Number(integer as f64))
    }

    fn visit_u64<E>(self, integer: u64) -> Result<Value, E> {
        Ok(Value::Number(integer as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E>(self, content: &str) -> Result<Value, E> {
        Ok(Value::text(content))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut array: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| array.next_element().transpose()).collect::<Result<_, _>>().map(Value::Tuple)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Value, A::Error> {
        let mut entries = Vec::new();
        while let Some((name, value)) = table.next_entry::<String, Value>()? {
            entries.push((Text::from(name), value));
        }
        Ok(Value::record(entries))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_has_bare_integers_and_named_non_finite_numbers() {
        let value = Value::tuple([1.0, 0.5, f64::INFINITY, f64::NEG_INFINITY, f64::NAN].map(Value::from));
        assert_eq!(serde_json::to_string(&value).unwrap(), r#"[1,0.5,"Infinity","-Infinity","NaN"]"#);
    }

    #[test]
    fn json_reads_as_floats_tuples_and_records() {
        let value: Value = serde_json::from_str(r#"{"at": [1, 2.5], "on": true}"#).unwrap();
        assert_eq!(value.to_string(), "{at: [1, 2.5], on: true}");
    }

    #[test]
    fn display_keeps_escape_sequences_off_the_terminal() {
        assert_eq!(Value::from("é\u{1b}[2J").to_string(), r#""é\u{1b}[2J""#);
    }
}
