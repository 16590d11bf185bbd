//! Between bytes and the protocol's positions, which count UTF-16 units.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub(super) struct Position {
    line: usize,
    character: usize,
}

/// A position past the end of its line is that end.
pub(super) fn offset(text: &str, position: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(position.line).map(str::len).sum();
    let mut units = 0;
    let before = text[start..].lines().next().unwrap_or_default().chars().take_while(|character| {
        units += character.len_utf16();
        units <= position.character
    });
    start + before.map(char::len_utf8).sum::<usize>()
}

fn position(text: &str, offset: usize) -> Position {
    let before = (0..=offset.min(text.len())).rev().find_map(|end| text.get(..end)).unwrap_or_default();
    let line = before.rsplit('\n').next().unwrap_or_default();
    Position { line: before.matches('\n').count(), character: line.encode_utf16().count() }
}

pub(super) fn range(text: &str, bytes: Range<usize>) -> Value {
    json!({ "start": position(text, bytes.start), "end": position(text, bytes.end) })
}

pub(super) fn edit(text: &str, bytes: Range<usize>, new: &str) -> Value {
    json!({ "range": range(text, bytes), "newText": new })
}

/// The name that `offset` is in or just after. It may be empty.
pub(super) fn word_at(text: &str, offset: usize) -> Range<usize> {
    let is_in_name = |character: char| character.is_alphanumeric() || character == '_';
    text[..offset].trim_end_matches(is_in_name).len()
        ..text.len() - text[offset..].trim_start_matches(is_in_name).len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf_16_units_and_never_split_a_character() {
        let text = "a\r\n\"🔥\" + été";
        let at = |line, character| offset(text, Position { line, character });
        assert_eq!([at(0, 9), at(1, 2), at(1, 3), at(7, 0)], [1, 4, 8, text.len()]);
        assert_eq!(position(text, 12), Position { line: 1, character: 7 });
        assert_eq!(&text[word_at(text, at(1, 8))], "été");
    }
}
