//! Makes a file that is being typed parse, by adding a token or blanking what is broken. Every byte keeps its place.

use std::ops::Range;

use aggd_core::{Diagnostic, FileId, Sources};

use crate::fc::lexer::tokenize;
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
        let rest = text.get(range.clone())?.len().checked_sub(with.len())?;
        Some(format!("{}{with}{}{}", &text[..range.start], " ".repeat(rest), &text[range.end..]))
    };
    // Of candidates that get equally far the first wins, so those that lose least come first.
    let is_at_end = text[at..].trim().is_empty();
    let ended =
        ["0", "", ";0"].map(|end| is_at_end.then(|| format!("{text}\n{end}{}", closers(text, entry))));
    let last = text[..at].trim_end().len();
    let added = ["0", ";", ")", "]", "}"].map(|token| fill(&(last..at.max(last + 1)), token));
    let dropped = fill(&(last.saturating_sub(1)..last), "");
    let blanked = [&line, &before].into_iter().flat_map(|range| ["", "0"].map(|with| fill(range, with)));
    let candidates =
        ended.into_iter().chain(added).chain([dropped]).chain(blanked).flatten().filter(|it| it != text);
    candidates.min_by_key(|candidate| {
        let mut errors = Vec::new();
        parse(entry, candidate, &mut errors);
        std::cmp::Reverse(errors.iter().map(|error| error.primary.span.start).min().unwrap_or(u32::MAX))
    })
}

/// What closes the brackets that `text` leaves open.
fn closers(text: &str, file: FileId) -> String {
    let mut open = Vec::new();
    for lexeme in tokenize(file, text).unwrap_or_default() {
        match lexeme.text {
            "(" => open.push(')'),
            "[" => open.push(']'),
            "{" => open.push('}'),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    open.iter().rev().collect()
}

fn line_at(text: &str, at: usize) -> Range<usize> {
    text[..at].rfind('\n').map_or(0, |end| end + 1)..text[at..].find('\n').map_or(text.len(), |end| at + end)
}
