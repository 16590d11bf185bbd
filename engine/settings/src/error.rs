//! What is wrong with a setting, and where. No error holds a line of the file: it may have a secret.

use std::fmt::Display;

use aggd_core::{Diagnostic, Span, Text};
use serde::de::{self, Expected, Unexpected};

/// Where a setting is. The items of a list have the list's key.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The names from the top, with dots between them.
    pub key: Text,
    /// The last of those names.
    pub name: Text,
    /// Where the name is written.
    pub name_span: Span,
    /// Where the value is written.
    pub span: Span,
}

impl Place {
    /// The place of the entry `name` of the table that is here.
    pub fn entry(&self, name: &str) -> Place {
        let key = if self.key.is_empty() { name.into() } else { format!("{}.{name}", self.key).into() };
        Place { key, name: name.into(), ..*self }
    }
}

/// A setting that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {problem}", place.key)]
pub struct Error {
    /// Where it is.
    pub place: Place,
    /// What is wrong with it.
    pub problem: Problem,
}

/// What is wrong with a setting.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Problem {
    #[error("this is not valid TOML: {0}")]
    Syntax(String),
    #[error("unknown key; the keys here are {}", known.join(", "))]
    UnknownKey { known: &'static [&'static str] },
    #[error("has no `{0}`")]
    Missing(&'static str),
    #[error("expected a table")]
    NotATable,
    #[error("expected {0}")]
    Expected(String),
    #[error("expected {}", quoted(choices))]
    UnknownChoice { given: String, choices: &'static [&'static str] },
    #[error("{0}")]
    Other(String),
}

fn quoted(choices: &[&str]) -> String {
    format!("\"{}\"", choices.join("\" or \""))
}

impl Error {
    /// The error for a file whose lines may be shown.
    pub fn diagnostic(&self) -> Diagnostic {
        let Place { name, name_span, span, .. } = &self.place;
        let must_be = |wanted: &str| Diagnostic::error(*span, format!("`{name}` must be {wanted}"));
        match &self.problem {
            Problem::Syntax(message) | Problem::Other(message) => Diagnostic::error(*span, message),
            Problem::UnknownKey { known } => Diagnostic::error(*name_span, format!("unknown key `{name}`"))
                .hint(format!("the keys here are {}", known.join(", ")))
                .suggest(name, known.iter().copied()),
            Problem::Missing(_) => Diagnostic::error(*span, format!("this `{name}` {}", self.problem)),
            Problem::NotATable => must_be("a table"),
            Problem::Expected(wanted) => must_be(wanted),
            Problem::UnknownChoice { given, choices } => {
                must_be(&quoted(choices)).suggest(given, choices.iter().copied())
            }
        }
    }

    /// Gives `place` to an error that has none yet.
    pub(crate) fn or_at(self, place: &Place) -> Error {
        if self.place == Place::default() { Error { place: place.clone(), ..self } } else { self }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Error {
        Error { place: Place::default(), problem }
    }
}

impl de::Error for Error {
    fn custom<T: Display>(message: T) -> Error {
        Problem::Other(message.to_string()).into()
    }

    fn invalid_type(_: Unexpected<'_>, wanted: &dyn Expected) -> Error {
        Problem::Expected(wanted.to_string()).into()
    }

    fn invalid_value(found: Unexpected<'_>, wanted: &dyn Expected) -> Error {
        Error::invalid_type(found, wanted)
    }

    fn unknown_variant(given: &str, choices: &'static [&'static str]) -> Error {
        Problem::UnknownChoice { given: given.to_owned(), choices }.into()
    }

    fn missing_field(key: &'static str) -> Error {
        Problem::Missing(key).into()
    }
}
