//! Source files, and places in them.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::text;

/// A program with every file that it uses, library modules included. This is what is deployed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bundle {
    /// The name of the main file. Its extension picks the language.
    pub entry: String,
    /// The text of each file, by the name that it is imported under.
    pub files: BTreeMap<String, String>,
}

/// The position of a file in its [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file.
    pub file: FileId,
    /// The first byte.
    pub start: u32,
    /// The byte after the last.
    pub end: u32,
}

impl Span {
    /// The bytes `range` of `file`.
    pub fn new(file: FileId, range: Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end.max(self.start), ..self }
    }
}

/// A span as people read it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// The file's name.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// The source line: trimmed, shortened if long, and safe on a terminal.
    pub text: String,
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", text::printable(&self.file), self.line, self.column)
    }
}

/// The files of one compilation, in the order loaded.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<(String, crate::Text)>,
}

impl Sources {
    /// Adds a file.
    pub fn add(&mut self, name: impl Into<String>, content: impl Into<crate::Text>) -> FileId {
        self.files.push((name.into(), content.into()));
        FileId(self.files.len() as u32 - 1)
    }

    /// The file called `name`.
    pub fn find(&self, name: &str) -> Option<FileId> {
        self.files.iter().position(|file| file.0 == name).map(|index| FileId(index as u32))
    }

    /// Gives each file the name that `rename` makes of its own.
    pub fn rename(&mut self, rename: impl Fn(&str) -> String) {
        self.files.iter_mut().for_each(|file| file.0 = rename(&file.0));
    }

    /// A file's name.
    pub fn name(&self, file: FileId) -> &str {
        self.files.get(file.0 as usize).map_or("", |file| &file.0)
    }

    /// A file's text.
    pub fn text(&self, file: FileId) -> &str {
        self.files.get(file.0 as usize).map_or("", |file| &file.1)
    }

    /// Every file's name and text.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|(name, content)| (name.as_str(), content.as_str()))
    }

    /// The bytes of `span`, moved as needed to lie in the file and between characters.
    pub fn range(&self, span: Span) -> Range<usize> {
        let content = self.text(span.file);
        let boundary = |at: u32| {
            (0..=content.len().min(at as usize)).rev().find(|&at| content.is_char_boundary(at)).unwrap_or(0)
        };
        boundary(span.start)..boundary(span.end.max(span.start))
    }

    /// Where `span` starts.
    pub fn locate(&self, span: Span) -> Location {
        const SHOWN_CHARACTERS: usize = 160;
        let (content, start) = (self.text(span.file), self.range(span).start);
        let before = &content[..start];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = content[line_start..].lines().next().unwrap_or("").trim().replace('\t', " ");
        Location {
            file: self.name(span.file).to_owned(),
            line: before.matches('\n').count() as u32 + 1,
            column: before[line_start..].chars().count() as u32 + 1,
            text: text::printable(&text::shortened(&line, SHOWN_CHARACTERS)).into_owned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters() {
        let mut sources = Sources::default();
        let file = sources.add("a.fc", "1\r\n  \"é\" + x\r\n");
        let location = sources.locate(Span::new(file, 12..13));
        assert_eq!((location.to_string().as_str(), location.text.as_str()), ("a.fc:2:9", "\"é\" + x"));
    }
}
