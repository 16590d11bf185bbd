//! One table of the config, read key by key.

use std::time::Duration;

use aggd_core::text::{printable, shortened};
use aggd_core::{Value, closest};

use super::ConfigError;

const SHORTEST: Duration = Duration::from_millis(10);
const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);

pub(super) type Result<T> = std::result::Result<T, ConfigError>;

pub(super) struct Table<'a> {
    path: String,
    value: &'a Value,
}

impl<'a> Table<'a> {
    /// `path` names the table in messages. A table that is absent is empty.
    pub(super) fn new(path: String, value: &'a Value) -> Result<Table<'a>> {
        let table = Table { path, value };
        match value {
            Value::Record(_) | Value::Null => Ok(table),
            other => Err(table.error(format!("expected a table, found {}", other.kind()))),
        }
    }

    pub(super) fn error(&self, message: impl Into<String>) -> ConfigError {
        ConfigError { key: printable(&self.path).into_owned(), message: message.into() }
    }

    pub(super) fn error_at(&self, key: &str, message: impl Into<String>) -> ConfigError {
        ConfigError { key: printable(&format!("{}.{key}", self.path)).into_owned(), message: message.into() }
    }

    /// Refuses every key but the `known` ones. An earlier group is the likelier suggestion.
    pub(super) fn allow(&self, known: &[&[&str]]) -> Result<()> {
        let all = known.concat();
        let Some((key, _)) = self.value.entries().find(|(key, _)| !all.contains(&key.as_str())) else {
            return Ok(());
        };
        let is_unused = |candidate: &&str| self.get(candidate).is_none();
        let advice =
            match known.iter().find_map(|group| closest(key, group.iter().copied().filter(is_unused))) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("the keys here are {}", all.join(", ")),
            };
        Err(self.error_at(key, format!("unknown key; {advice}")))
    }

    /// The one of `choices` that the table has.
    pub(super) fn one_of(&self, choices: &[&'static str]) -> Result<&'static str> {
        let present: Vec<_> = choices.iter().filter(|key| self.get(key).is_some()).collect();
        match present[..] {
            [only] => Ok(only),
            _ => Err(self.error(format!("needs exactly one of these keys: {}", choices.join(", ")))),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&'a Value> {
        self.value.entries().find(|(name, _)| name.as_str() == key).map(|(_, value)| value)
    }

    /// The value at `key` as `convert` reads it, or an error that says what was `expected`.
    pub(super) fn read<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.get(key) else { return Ok(None) };
        convert(value).map(Some).ok_or_else(|| {
            self.error_at(key, format!("expected {expected}, found {}", shortened(&value.to_string(), 60)))
        })
    }

    pub(super) fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.read(key, "text", |value| as_text(value).filter(|text| !text.is_empty()))
    }

    pub(super) fn number(&self, key: &str) -> Result<Option<f64>> {
        self.read(key, "a number", |value| {
            let number = value.as_number().or_else(|| as_text(value)?.parse().ok());
            number.filter(|number| number.is_finite())
        })
    }

    pub(super) fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.read(key, "true or false", |value| match value {
            Value::Bool(truth) => Some(*truth),
            other => as_text(other)?.parse().ok(),
        })
    }

    pub(super) fn duration(&self, key: &str) -> Result<Option<Duration>> {
        self.read(key, "a duration such as \"500ms\" or \"2m\", from 10 ms to a year", |value| {
            humantime::parse_duration(as_text(value)?).ok().filter(|time| (SHORTEST..=LONGEST).contains(time))
        })
    }
}

/// Environment variables make every value text, so the readers above accept that too.
pub(super) fn as_text(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}
