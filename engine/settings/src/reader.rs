//! Gives an [`Item`] the type that serde asks for.

use std::cell::RefCell;

use aggd_core::{Span, Value};
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::error::{Error, Place, Problem};
use crate::item::{Data, Item};

impl Item {
    /// Reads this as a `T`. Each value must be of the kind that its key takes.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Error> {
        T::deserialize(Reader { item: self, doubts: None }).map_err(|error| error.or_at(&self.place))
    }

    /// Reads this as a `T`, and converts between text, numbers and booleans. Also gives each conversion whose
    /// meaning is not plain: `"5"` is a number and `"on"` a boolean, but `true` is a doubtful number.
    pub fn read_loosely<T: DeserializeOwned>(&self) -> Result<(T, Vec<Error>), Error> {
        let doubts = RefCell::default();
        let read = T::deserialize(Reader { item: self, doubts: Some(&doubts) });
        Ok((read.map_err(|error| error.or_at(&self.place))?, doubts.take()))
    }
}

/// The keys that `T` has in the table at `path`; none if that is no struct.
pub fn keys_of<T: DeserializeOwned>(path: &[&str]) -> &'static [&'static str] {
    let table = |data, name: &&str| Data::Table(vec![Item { place: Place::default().entry(name), data }]);
    let probe = path.iter().chain(&["no such key"]).rfold(Data::Unsupported, table);
    match (Item { place: Place::default(), data: probe }).read::<T>() {
        Err(Error { problem: Problem::UnknownKey { known }, .. }) => known,
        _ => &[],
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    item: &'a Item,
    /// None where nothing is converted.
    doubts: Option<&'a RefCell<Vec<Error>>>,
}

impl<'a> Reader<'a> {
    fn single(self) -> Option<Value> {
        match &self.item.data {
            Data::Single(value) => Some(value.clone()),
            Data::Variable(text) => Some(Value::Text(text.clone())),
            _ => None,
        }
    }

    fn convert<T>(self, wanted: &str, convert: fn(&Value) -> Option<Converted<T>>) -> Result<T, Error> {
        let error = || Error { place: self.item.place.clone(), problem: Problem::Expected(wanted.into()) };
        match (self.single().as_ref().and_then(convert), self.doubts) {
            (Some(Converted::Exact(value)), _) | (Some(Converted::Plain(value)), Some(_)) => Ok(value),
            (Some(Converted::Doubtful(value)), Some(doubts)) => {
                doubts.borrow_mut().push(error());
                Ok(value)
            }
            _ => Err(error()),
        }
    }

    fn made(self, value: Value) -> Item {
        Item { place: self.item.place.clone(), data: Data::Single(value) }
    }

    fn over<'b>(self, items: impl IntoIterator<Item = &'b Item>) -> Items<'b, impl Iterator<Item = &'b Item>>
    where
        'a: 'b,
    {
        Items { rest: items.into_iter(), current: self }
    }
}

enum Converted<T> {
    Exact(T),
    Plain(T),
    Doubtful(T),
}

fn boolean(value: &Value) -> Option<Converted<bool>> {
    match value {
        Value::Bool(truth) => Some(Converted::Exact(*truth)),
        Value::Text(word) => match word.to_lowercase().as_str() {
            "1" | "true" | "on" | "yes" => Some(Converted::Plain(true)),
            "0" | "false" | "off" | "no" => Some(Converted::Plain(false)),
            _ => None,
        },
        Value::Int(digit @ 0..=1) => Some(Converted::Plain(*digit == 1)),
        other => Some(Converted::Doubtful(other.as_number()? != 0.0)),
    }
}

fn number(value: &Value) -> Option<Converted<f64>> {
    let spelled = || if let Value::Text(digits) = value { digits.parse().ok() } else { None };
    value.as_number().map(Converted::Exact).or_else(|| spelled().map(Converted::Plain)).or_else(|| {
        let (Converted::Exact(truth) | Converted::Plain(truth) | Converted::Doubtful(truth)) =
            boolean(value)?;
        Some(Converted::Doubtful(truth.into()))
    })
}

fn whole(value: &Value) -> Option<Converted<u64>> {
    match value {
        Value::Int(integer) => u64::try_from(*integer).ok().map(Converted::Exact),
        Value::Number(number) if *number >= 0.0 && number.fract() == 0.0 => {
            Some(Converted::Exact(*number as u64))
        }
        Value::Text(digits) => digits.parse().ok().map(Converted::Plain),
        _ => None,
    }
}

fn text(value: &Value) -> Option<Converted<String>> {
    match value {
        Value::Text(text) => Some(Converted::Exact(text.to_string())),
        Value::Int(integer) => Some(Converted::Plain(integer.to_string())),
        // 1.10 would lose its last digit.
        Value::Number(number) => Some(Converted::Doubtful(number.to_string())),
        Value::Bool(truth) => Some(Converted::Doubtful(truth.to_string())),
        _ => None,
    }
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        const ANY: &str = "a 64-bit number, a boolean, text in quotes, an array or a table";
        match (&self.item.data, self.single()) {
            (Data::List(items), _) => visitor.visit_seq(self.over(items)),
            (Data::Table(entries), _) => visitor.visit_map(self.over(entries)),
            (_, Some(Value::Bool(truth))) => visitor.visit_bool(truth),
            (_, Some(Value::Int(integer))) => visitor.visit_i64(integer),
            (_, Some(Value::Number(number))) => visitor.visit_f64(number),
            (_, Some(Value::Text(text))) => visitor.visit_str(&text),
            (_, Some(_)) => visitor.visit_unit(),
            (_, None) => Err(Problem::Expected(ANY.into()).into()),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_bool(self.convert("true or false", boolean)?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_f64(self.convert("a number", number)?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_u64(self.convert("a whole number", whole)?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_string(self.convert("text in quotes", text)?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let Data::Variable(text) = &self.item.data else { return self.deserialize_any(visitor) };
        let text = text.trim();
        let items = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text).split(',');
        let items = items.map(|item| item.trim().trim_matches(['"', '\''])).filter(|item| !item.is_empty());
        visitor.visit_seq(self.over(&Vec::from_iter(items.map(|item| self.made(item.into())))))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let Data::Table(entries) = &self.item.data else { return Err(Problem::NotATable.into()) };
        visitor.visit_map(self.over(entries))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.item.entries().iter().find(|entry| !known.contains(&entry.place.name.as_str())) {
            Some(entry) => Err(Error { place: entry.place.clone(), problem: Problem::UnknownKey { known } }),
            None => self.deserialize_map(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        visitor.visit_enum(StrDeserializer::new(&self.convert("", text).unwrap_or_default()))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &str, visitor: V) -> Result<V::Value, Error> {
        if name != "OneOrMany" || matches!(self.item.data, Data::List(_)) {
            return visitor.visit_newtype_struct(self);
        }
        visitor.visit_newtype_struct(serde::de::value::SeqAccessDeserializer::new(self.over([self.item])))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        if name != "WithSpan" {
            return self.deserialize_seq(visitor);
        }
        let Span { file, start, end } = self.item.place.span;
        let span = [file.0, start, end].map(|number| self.made(Value::Int(number.into())));
        visitor.visit_seq(self.over(span.iter().chain([self.item])))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 char str bytes byte_buf unit unit_struct tuple identifier ignored_any
    }
}

/// The items of a list, or the entries of a table.
struct Items<'a, I> {
    rest: I,
    current: Reader<'a>,
}

impl<'de, 'a, I: Iterator<Item = &'a Item>> MapAccess<'de> for Items<'a, I> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        let Some(entry) = self.rest.next() else { return Ok(None) };
        self.current.item = entry;
        seed.deserialize(StrDeserializer::new(&entry.place.name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.current).map_err(|error| error.or_at(&self.current.item.place))
    }
}

impl<'de, 'a, I: Iterator<Item = &'a Item>> SeqAccess<'de> for Items<'a, I> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        let Some(item) = self.rest.next() else { return Ok(None) };
        self.current.item = item;
        self.next_value_seed(seed).map(Some)
    }
}
