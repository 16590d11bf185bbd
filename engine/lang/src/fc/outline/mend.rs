//! Makes a file that is being typed parse, by blanking what is broken. Every byte keeps its place.

use std::ops::Range;

use aggd_core::{Diagnostic, FileId, Sources};

use crate::fc::parser::parse;

/// Each takes a few parses.
pub(super) const MOST_MENDS: usize = 24;

/// `text` with one of its `errors` gone.
pub(super) fn once(text: &str, entry: FileId, errors: &[Diagnostic], sources: &Sources) -> Option<String> {
    let own = errors.iter().map(|error| error.primary.span).filter(|span| span.file == entry);
    let at = match own.min() {
        Some(span) => sources.range(span).start,
        // An imported file is broken.
        None => text.rfind("import ")?,
    };
    let line = line_at(text, at);
    let before = line_at(text, text[..line.start].trim_end().len());
    let fill = |range: &Range<usize>, with: &str| {
        let rest = range.len().checked_sub(with.len())?;
        Some(format!("{}{with}{}{}", &text[..range.start], " ".repeat(rest), &text[range.end..]))
    };
    let blanked = [&line, &before].into_iter().flat_map(|range| ["", "0"].map(|with| fill(range, with)));
    let is_at_end = text[at..].trim().is_empty();
    let ended = ["\n0", "\n}", "\n0}"].map(|end| is_at_end.then(|| format!("{text}{end}")));
    let candidates = ended.into_iter().chain(blanked).flatten().filter(|it| it != text);
    candidates.min_by_key(|candidate| {
        let mut errors = Vec::new();
        parse(entry, candidate, &mut errors);
        std::cmp::Reverse(errors.iter().map(|error| error.primary.span.start).min().unwrap_or(u32::MAX))
    })
}

fn line_at(text: &str, at: usize) -> Range<usize> {
    text[..at].rfind('\n').map_or(0, |end| end + 1)..text[at..].find('\n').map_or(text.len(), |end| at + end)
}
