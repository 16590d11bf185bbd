//! A compiler's errors and warnings, as data and as text.

use std::fmt;

use serde::Serialize;

/// The errors and warnings of one compilation: errors first, each group in source order.
#[derive(Clone, Debug)]
pub struct Diagnostics(pub(crate) aggd_lang::Report);

/// One error or warning. It serializes to an entry of `aggctl check --json`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// `"error"` or `"warning"`.
    pub severity: &'static str,
    /// The headline.
    pub message: String,
    /// The path of the file, or the name of a library module.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// What to do about it.
    pub hint: Option<String>,
}

impl Diagnostics {
    /// Each of them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Diagnostic> {
        self.0.diagnostics.iter().map(|each| {
            let aggd_core::Location { file, line, column, .. } = self.0.sources.locate(each.primary.span);
            let severity = if each.is_error() { "error" } else { "warning" };
            Diagnostic {
                severity,
                message: each.message.clone(),
                file,
                line,
                column,
                hint: each.hint.clone(),
            }
        })
    }

    /// The first few with their source lines, as `aggctl check` shows them. Safe on a terminal.
    pub fn render(&self, color: bool) -> String {
        self.0.render(color)
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
