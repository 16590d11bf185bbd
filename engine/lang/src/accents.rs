//! Explains accents that were saved apart from their letters, in any language.

use aggd_core::text::{LOOSE_ACCENT, is_loose_accent};
use aggd_core::{Diagnostic, FileId, Sources, Span};

/// Gives the cause to each error that starts at such an accent, and warns of each file's first in quoted text.
/// That text is most often a sensor's name, and would quietly match no sensor.
pub(crate) fn explain(sources: &Sources, diagnostics: &mut Vec<Diagnostic>) {
    for error in diagnostics.iter_mut().filter(|diagnostic| diagnostic.is_error()) {
        let span = error.primary.span;
        if sources.text(span.file)[sources.range(span)].starts_with(is_loose_accent) {
            error.hint = Some(format!("this is {LOOSE_ACCENT}"));
        }
    }
    for (file, (_, source)) in (0..).map(FileId).zip(sources.iter()) {
        if let Some((at, accent)) = first_quoted_accent(source) {
            let span = Span::new(file, at..at + accent.len_utf8());
            diagnostics.push(Diagnostic::warning(span, format!("this text has {LOOSE_ACCENT}")));
        }
    }
}

/// It goes by the double quotes of each line alone, which is near enough for a warning.
fn first_quoted_accent(source: &str) -> Option<(usize, char)> {
    let mut is_quoted = false;
    source.char_indices().find(|&(_, c)| {
        is_quoted = c != '\n' && is_quoted != (c == '"');
        is_quoted && is_loose_accent(c)
    })
}
