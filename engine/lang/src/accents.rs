//! Explains accents that were saved apart from their letters, in any language.

use aggd_core::text::{LOOSE_ACCENT, loose_accent};
use aggd_core::{Diagnostic, FileId, Sources, Span};

/// Gives the cause to each error that starts at such an accent, and warns of each file's first in quoted text.
/// That text is most often a sensor's name, and would quietly match no sensor.
pub(crate) fn explain(sources: &Sources, diagnostics: &mut Vec<Diagnostic>) {
    for error in diagnostics.iter_mut().filter(|diagnostic| diagnostic.is_error()) {
        let span = error.primary.span;
        let (before, after) = sources.text(span.file).split_at(sources.range(span).start);
        let pair: String = before.chars().next_back().into_iter().chain(after.chars().next()).collect();
        if loose_accent(&pair).is_some() {
            error.hint = Some(format!("this is {LOOSE_ACCENT}"));
        }
    }
    for (file, (_, source)) in (0..).map(FileId).zip(sources.iter()) {
        // The double quotes of each line alone are near enough for a warning.
        let mut quoted = source.lines().flat_map(|line| line.split('"').skip(1).step_by(2));
        if let Some(rest) = quoted.find_map(|text| Some(&text[loose_accent(text)?..])) {
            let at = rest.as_ptr().addr() - source.as_ptr().addr();
            let span = Span::new(file, at..at + rest.chars().next().map_or(0, char::len_utf8));
            diagnostics.push(Diagnostic::warning(span, format!("this text has {LOOSE_ACCENT}")));
        }
    }
}
