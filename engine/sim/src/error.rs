//! Why a scenario cannot run.

use aggd_core::{Diagnostic, Sources, Span, text};

/// A fault in a scenario. It prints with the file, line and column, where it has them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl AsRef<str>) -> Error {
        Error(text::printable(message.as_ref()).into_owned())
    }

    /// The caller says "error" itself, as for any other failure.
    pub(crate) fn shown(diagnostic: &Diagnostic, sources: &Sources) -> Error {
        let rendered = diagnostic.render(sources, false);
        Error(rendered.strip_prefix("error: ").unwrap_or(&rendered).to_owned())
    }

    /// What a builder method set has no place.
    pub(crate) fn at(place: Option<Span>, message: String, sources: &Sources) -> Error {
        match place {
            Some(span) => Error::shown(&Diagnostic::error(span, message), sources),
            None => Error::new(message),
        }
    }
}
