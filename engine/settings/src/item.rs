//! Settings as they were written, before they are given a type.

use aggd_core::text::lookalike_hint;
use aggd_core::{FileId, Span, Text, Value};
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Place, Problem};

/// A value and its place.
#[derive(Clone)]
pub struct Item {
    /// Where it is.
    pub place: Place,
    /// What it holds.
    pub data: Data,
}

/// What an [`Item`] holds.
#[derive(Clone)]
pub enum Data {
    /// A boolean, an integer, a float, text or null.
    Single(Value),
    /// The text of an environment variable, which has commas where a list is wanted.
    Variable(Text),
    /// An array.
    List(Vec<Item>),
    /// Entries, in the order written.
    Table(Vec<Item>),
    /// A date, or a number over 64 bits.
    Unsupported,
}

impl Item {
    /// The table that `text`, in TOML, is.
    pub fn parse(file: FileId, text: &str) -> Result<Item, Error> {
        let table = DeTable::parse(text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let problem = Problem::Syntax(format!("{}{}", error.message(), lookalike_hint(text, span.start)));
            Error { place: Place { span: Span::new(file, span), ..Place::default() }, problem }
        })?;
        let top = Place { span: Span::new(file, 0..0), ..Place::default() };
        Ok(Item::from_toml(top, DeValue::Table(table.into_inner())))
    }

    fn from_toml(place: Place, value: DeValue<'_>) -> Item {
        let span = |range| Span::new(place.span.file, range);
        let inner = |place: Place, value: toml::Spanned<DeValue<'_>>| {
            Item::from_toml(Place { span: span(value.span()), ..place }, value.into_inner())
        };
        let data = match value {
            DeValue::Boolean(truth) => Data::Single(truth.into()),
            DeValue::String(text) => Data::Single(text.as_ref().into()),
            DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
                .map_or(Data::Unsupported, |integer| Data::Single(Value::Int(integer))),
            DeValue::Float(float) => {
                float.as_str().parse().map(Value::Number).map_or(Data::Unsupported, Data::Single)
            }
            DeValue::Datetime(_) => Data::Unsupported,
            DeValue::Array(items) => {
                Data::List(items.into_iter().map(|item| inner(place.clone(), item)).collect())
            }
            DeValue::Table(table) => {
                let mut entries = Vec::from_iter(table.into_iter().map(|(name, value)| {
                    inner(Place { name_span: span(name.span()), ..place.entry(name.get_ref()) }, value)
                }));
                entries.sort_by_key(|entry| entry.place.name_span);
                Data::Table(entries)
            }
        };
        Item { place, data }
    }

    /// The entries of a table; nothing for any other value.
    pub fn entries(&self) -> &[Item] {
        if let Data::Table(entries) = &self.data { entries } else { &[] }
    }

    /// The entry called `name`.
    pub fn get(&self, name: &str) -> Option<&Item> {
        self.entries().iter().find(|entry| entry.place.name == name)
    }
}
