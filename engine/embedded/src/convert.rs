//! Between serde values and the values that exports hold.

use aggd_core::Value;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_value::Value as Serde;

/// A value that can be sent to neighbors: anything that serde can write and read back.
pub trait Data: Serialize + DeserializeOwned + Clone {}

impl<T: Serialize + DeserializeOwned + Clone> Data for T {}

/// `Some` of a value that would otherwise read as `None`.
const SOME: u32 = 0;
/// A map with keys other than text, as pairs.
const MAP: u32 = 1;
const BYTES: u32 = 2;
/// An integer above `i64::MAX`, as text.
const LARGE: u32 = 3;

pub(crate) fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Value, String> {
    let value = from_serde(serde_value::to_value(value).map_err(|error| error.to_string())?);
    if value.is_within_limits() { Ok(value) } else { Err("it is too large or too deeply nested".to_owned()) }
}

pub(crate) fn decode<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    to_serde(value).deserialize_into().map_err(|error| error.to_string())
}

fn from_serde(value: Serde) -> Value {
    match value {
        Serde::Unit | Serde::Option(None) => Value::Null,
        Serde::Bool(truth) => Value::Bool(truth),
        Serde::U8(integer) => Value::Int(integer.into()),
        Serde::U16(integer) => Value::Int(integer.into()),
        Serde::U32(integer) => Value::Int(integer.into()),
        Serde::U64(integer) => i64::try_from(integer)
            .map_or_else(|_| Value::Tagged(LARGE, vec![Value::text(integer.to_string())].into()), Value::Int),
        Serde::I8(integer) => Value::Int(integer.into()),
        Serde::I16(integer) => Value::Int(integer.into()),
        Serde::I32(integer) => Value::Int(integer.into()),
        Serde::I64(integer) => Value::Int(integer),
        Serde::F32(number) => Value::Number(number.into()),
        Serde::F64(number) => Value::Number(number),
        Serde::Char(character) => Value::text(character.to_string()),
        Serde::String(text) => Value::text(text),
        Serde::Newtype(inner) => from_serde(*inner),
        Serde::Option(Some(inner)) => match from_serde(*inner) {
            ambiguous @ (Value::Null | Value::Tagged(SOME, _)) => Value::Tagged(SOME, vec![ambiguous].into()),
            plain => plain,
        },
        Serde::Seq(items) => Value::tuple(items.into_iter().map(from_serde)),
        Serde::Bytes(bytes) => {
            Value::Tagged(BYTES, bytes.into_iter().map(|byte| Value::Int(byte.into())).collect())
        }
        Serde::Map(entries) => {
            let is_record = entries.keys().all(|key| matches!(key, Serde::String(_)));
            let pairs = entries.into_iter().map(|(key, value)| [from_serde(key), from_serde(value)]);
            if is_record {
                Value::Record(pairs.flatten().collect())
            } else {
                Value::Tagged(MAP, pairs.map(Value::tuple).collect())
            }
        }
    }
}

/// What has no meaning here becomes the unit, and so fails to read as the type that is wanted.
fn to_serde(value: &Value) -> Serde {
    let pair = |items: &[Value]| Some((to_serde(items.first()?), to_serde(items.get(1)?)));
    match value {
        Value::Bool(truth) => Serde::Bool(*truth),
        // Sensors are floats, and a whole one may be read as an integer. Floats read from integers too.
        Value::Number(number) if (*number as i64 as f64).to_bits() == number.to_bits() => {
            Serde::I64(*number as i64)
        }
        Value::Number(number) => Serde::F64(*number),
        Value::Int(integer) => Serde::I64(*integer),
        Value::Text(text) => Serde::String(text.to_string()),
        Value::Tuple(items) => Serde::Seq(items.iter().map(to_serde).collect()),
        Value::Record(items) => Serde::Map(items.chunks(2).filter_map(pair).collect()),
        Value::Tagged(SOME, items) => Serde::Option(items.first().map(|inner| Box::new(to_serde(inner)))),
        Value::Tagged(MAP, items) => {
            Serde::Map(items.iter().filter_map(|entry| pair(entry.items()?)).collect())
        }
        Value::Tagged(BYTES, items) => {
            Serde::Bytes(items.iter().filter_map(|byte| Some(byte.as_number()? as u8)).collect())
        }
        Value::Tagged(LARGE, items) => match items.first() {
            Some(Value::Text(digits)) => digits.parse().map_or(Serde::Unit, Serde::U64),
            _ => Serde::Unit,
        },
        _ => Serde::Unit,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::Deserialize;

    use super::*;

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    enum Shape {
        Point,
        Circle(f64),
        Pair(i8, char),
        Boxed { corners: Vec<(f32, f32)>, label: Option<String> },
    }

    #[test]
    fn values_come_back_as_they_went() {
        let boxed = Shape::Boxed { corners: vec![(0.5, -0.0)], label: Some("é".into()) };
        let shapes =
            vec![Shape::Point, Shape::Circle(f64::INFINITY), Shape::Circle(2.0), Shape::Pair(-1, 'x'), boxed];
        let options = [None, Some(None), Some(Some(())), None];
        let value = (shapes, options, BTreeMap::from([((1, 2), u64::MAX)]), 1e300, ());
        assert_eq!(decode(&encode(&value).unwrap()), Ok(value));
    }

    #[test]
    fn a_whole_sensor_reads_as_an_integer_and_a_fraction_does_not() {
        assert_eq!(decode(&Value::Number(3.0)), Ok(3u8));
        assert!(decode::<u8>(&Value::Number(3.5)).is_err());
    }
}
