//! One TOML value read as the type that its key calls for, or an error at its place.

use std::ops::RangeInclusive;

use aggd_core::{DeviceId, Diagnostic, FileId, Position, Span, Text, Value};
use toml::Spanned;
use toml::de::DeValue;

use super::Placed;
use crate::limits;

pub(super) type Read<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    pub(super) key: &'a str,
    pub(super) key_span: Span,
    pub(super) span: Span,
    pub(super) value: &'a DeValue<'a>,
}

impl<'a> Field<'a> {
    pub(super) fn root(file: FileId, value: &'a DeValue<'a>) -> Field<'a> {
        let span = Span::new(file, 0..0);
        Field { key: "", key_span: span, span, value }
    }

    fn holding(self, value: &'a Spanned<DeValue<'a>>) -> Field<'a> {
        Field { span: Span::new(self.span.file, value.span()), value: value.get_ref(), ..self }
    }

    pub(super) fn placed<T>(self, value: T) -> Placed<T> {
        Placed { value, place: Some(self.span) }
    }

    pub(super) fn wrong(self, wanted: &str) -> Diagnostic {
        Diagnostic::error(self.span, format!("`{}` must be {wanted}", self.key))
    }

    pub(super) fn unknown(self, known: &[&str]) -> Diagnostic {
        Diagnostic::error(self.key_span, format!("unknown key `{}`", self.key))
            .hint(format!("the keys here are {}", known.join(", ")))
            .suggest(self.key, known.iter().copied())
    }

    /// The entries of a table, in the order written.
    pub(super) fn entries(self) -> Read<Vec<Field<'a>>> {
        let DeValue::Table(table) = self.value else { return Err(self.wrong("a table")) };
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, _)| Field {
            key: key.get_ref(),
            key_span: Span::new(self.span.file, key.span()),
            ..self.holding(value)
        };
        let mut entries: Vec<Field> = table.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.key_span);
        Ok(entries)
    }

    /// The items of an array, or nothing for any other value.
    pub(super) fn items(self) -> Option<Vec<Field<'a>>> {
        let DeValue::Array(array) = self.value else { return None };
        Some(array.iter().map(|item| self.holding(item)).collect())
    }

    /// The items of an array; a single value stands for an array of one.
    pub(super) fn each<T>(self, read: impl Fn(Field<'a>) -> Read<T>) -> Read<Vec<T>> {
        self.items().unwrap_or_else(|| vec![self]).into_iter().map(read).collect()
    }

    pub(super) fn as_text(self) -> Option<&'a str> {
        self.value.as_str()
    }

    fn as_integer(self) -> Option<i64> {
        let DeValue::Integer(integer) = self.value else { return None };
        i64::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    fn as_number(self) -> Option<f64> {
        match self.value {
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => self.as_integer().map(|integer| integer as f64),
        }
    }

    pub(super) fn text(self) -> Read<&'a str> {
        self.as_text().ok_or_else(|| self.wrong("text in quotes"))
    }

    pub(super) fn boolean(self) -> Read<bool> {
        self.value.as_bool().ok_or_else(|| self.wrong("true or false"))
    }

    pub(super) fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Read<T> {
        let given = self.as_text().unwrap_or("");
        choices.iter().find(|(name, _)| *name == given).map(|choice| choice.1).ok_or_else(|| {
            let names: Vec<String> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
            self.wrong(&names.join(" or ")).suggest(given, choices.iter().map(|choice| choice.0))
        })
    }

    pub(super) fn number(self, range: RangeInclusive<f64>, wanted: &str) -> Read<f64> {
        self.as_number().filter(|number| range.contains(number)).ok_or_else(|| self.wrong(wanted))
    }

    pub(super) fn whole(self, range: RangeInclusive<u64>) -> Read<u64> {
        let from_float = || self.as_number().filter(|number| number.fract() == 0.0).map(|whole| whole as i64);
        let whole = self.as_integer().or_else(from_float).and_then(|integer| u64::try_from(integer).ok());
        whole
            .filter(|whole| range.contains(whole))
            .ok_or_else(|| self.wrong(&format!("a whole number from {} to {}", range.start(), range.end())))
    }

    pub(super) fn id(self) -> Read<Placed<DeviceId>> {
        let id = self.whole(0..=limits::LAST_ID).map_err(|_| {
            Diagnostic::error(self.span, "a device's id must be a whole number, from 0 and below 2^53")
        })?;
        Ok(self.placed(id))
    }

    pub(super) fn distance(self) -> Read<f64> {
        self.number(0.0..=limits::DISTANCE, "a number from 0 to 1e15")
    }

    pub(super) fn positive_distance(self) -> Read<f64> {
        self.number(f64::MIN_POSITIVE..=limits::DISTANCE, "a number above 0, up to 1e15")
    }

    /// Seconds, or text with a unit.
    pub(super) fn duration(self) -> Read<f64> {
        const WANTED: &str = "a time, such as \"250ms\", or a number of seconds from 0";
        match self.as_text() {
            Some(text) => {
                humantime::parse_duration(text).map(|time| time.as_secs_f64()).map_err(|_| self.wrong(WANTED))
            }
            None => self.number(0.0..=u64::MAX as f64, WANTED),
        }
    }

    /// One value, or the least and the most.
    pub(super) fn interval(self, read: impl Fn(Field<'a>) -> Read<f64>) -> Read<Placed<[f64; 2]>> {
        match self.each(read)?[..] {
            [only] => Ok(self.placed([only, only])),
            [least, most] if least <= most => Ok(self.placed([least, most])),
            _ => Err(self.wrong("one value, or [least, most]")),
        }
    }

    pub(super) fn coordinates(self, least: f64, wanted: &str) -> Read<Position> {
        match self.each(|item| item.number(least..=limits::DISTANCE, wanted))?[..] {
            [x, y] => Ok([x, y, 0.0]),
            [x, y, z] => Ok([x, y, z]),
            _ => Err(self.wrong(wanted)),
        }
    }

    pub(super) fn position(self) -> Read<Position> {
        self.coordinates(-limits::DISTANCE, "[x, y] or [x, y, z], each a number within ±1e15")
    }

    /// A sensor's value, in which every number is a float.
    pub(super) fn sensor(self) -> Read<Value> {
        let value = match self.value {
            DeValue::Boolean(truth) => Value::Bool(*truth),
            DeValue::String(text) => Value::text(text.as_ref()),
            DeValue::Array(_) => Value::tuple(self.each(Field::sensor)?),
            DeValue::Table(_) => Value::record(self.sensors::<Vec<_>>()?),
            _ => self.as_number().map(Value::Number).ok_or_else(|| {
                self.wrong("a 64-bit number, a boolean, text in quotes, an array or a table")
            })?,
        };
        if value.is_within_limits() { Ok(value) } else { Err(self.wrong("smaller: it is over the limit")) }
    }

    pub(super) fn sensors<C: FromIterator<(Text, Value)>>(self) -> Read<C> {
        self.entries()?.into_iter().map(|entry| Ok((entry.key.into(), entry.sensor()?))).collect()
    }

    /// An event's argument, where integers and floats pick different handlers.
    pub(super) fn argument(self) -> Read<Value> {
        self.as_integer().map_or_else(|| self.sensor(), |integer| Ok(Value::Int(integer)))
    }
}
