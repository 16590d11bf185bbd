//! The errors and warnings of one compilation.

use std::fmt;

use aggd_core::{Diagnostic, Sources};

/// More than this only buries the first.
pub(crate) const MOST_SHOWN: usize = 20;
/// An error for a program, but not for a module.
pub(crate) const NO_MAIN_BLOCK: &str = "this file has no main block, so it cannot run";

/// Diagnostics, with the files that they point into.
#[derive(Clone, Debug)]
pub struct Report {
    /// The files.
    pub sources: Sources,
    /// Errors first, each group in source order.
    pub diagnostics: Vec<Diagnostic>,
}

impl Report {
    pub(crate) fn new(sources: Sources, mut diagnostics: Vec<Diagnostic>) -> Report {
        diagnostics.sort_by_key(|diagnostic| (!diagnostic.is_error(), diagnostic.primary.span));
        diagnostics.dedup();
        Report { sources, diagnostics }
    }

    /// Whether any of them is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The first diagnostics with their source lines, as paragraphs.
    pub fn render(&self, color: bool) -> String {
        let shown = self.diagnostics.iter().take(MOST_SHOWN);
        let mut paragraphs: Vec<String> = shown.map(|each| each.render(&self.sources, color)).collect();
        if self.diagnostics.len() > MOST_SHOWN {
            paragraphs.push(format!("and {} more", self.diagnostics.len() - MOST_SHOWN));
        }
        paragraphs.join("\n\n")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for Report {}

/// `number` with `noun`, in the plural if need be.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
