//! Text as people save it, and text made safe to show.

use std::borrow::Cow;

use unicode_normalization::char::compose;

/// Why a file's bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// Most often a legacy code page, which cannot be told from another.
    #[error("line {line} is not UTF-8 (byte 0x{byte:02X}); save the file as UTF-8")]
    NotUtf8 {
        /// The line of the first bad byte.
        line: usize,
        /// That byte.
        byte: u8,
    },
    /// The file starts as UTF-16 or UTF-32 and does not go on that way.
    #[error("it starts as UTF-{0} but is cut off or damaged; save the file as UTF-8")]
    Damaged(usize),
}

/// Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Every line ending becomes `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let content = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let (good, bad) = bytes.split_at(error.valid_up_to());
            DecodeError::NotUtf8 {
                line: 1 + good.iter().filter(|&&byte| byte == b'\n').count(),
                byte: bad[0],
            }
        })?,
    };
    Ok(content.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// Reads the code page that spreadsheets save in on Western Windows. None for bytes that it cannot have
/// written, and for UTF-8 that is only damaged.
pub fn decode_windows_1252(bytes: &[u8]) -> Option<String> {
    /// From byte 0x80 on. The rest is Latin-1.
    const SIGNS: &str = "€\0‚ƒ„…†‡ˆ‰Š‹Œ\0Ž\0\0‘’“”•–—˜™š›œ\0žŸ";
    let sign = |byte: u8| SIGNS.chars().nth(byte.checked_sub(0x80)?.into());
    let content: String = bytes.iter().map(|&byte| sign(byte).unwrap_or(byte.into())).collect();
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    decode(content.as_bytes()).ok().filter(|_| !has_utf8 && !content.contains('\0'))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, rest) = bytes.as_chunks();
    let content: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    content.ok().filter(|_| rest.is_empty()).ok_or(DecodeError::Damaged(16))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, DecodeError> {
    let (quads, rest) = bytes.as_chunks();
    let content: Option<String> = quads.iter().map(|&quad| char::from_u32(unit(quad))).collect();
    content.filter(|_| rest.is_empty()).ok_or(DecodeError::Damaged(32))
}

/// What [`loose_accent`] finds, and the remedy.
pub const LOOSE_ACCENT: &str =
    "an accent saved apart from its letter (Unicode NFD), which does not match a typed one; type it again";

/// The byte at which `content` first has a character that a keyboard would have joined to the one before it.
/// File names from macOS and text from PDFs have these.
pub fn loose_accent(content: &str) -> Option<usize> {
    let mut pairs = content.chars().zip(content.char_indices().skip(1));
    pairs.find(|&(letter, (_, accent))| compose(letter, accent).is_some()).map(|(_, (at, _))| at)
}

/// What to add to a syntax error at byte `at`, if its line has a character that web pages and word
/// processors put in place of a plain one. Otherwise empty.
pub fn lookalike_hint(content: &str, at: usize) -> String {
    let (before, after) = content.split_at_checked(at).unwrap_or_default();
    let earlier = before.chars().rev().take_while(|&c| c != '\n');
    let hint = |c: char| match c {
        '“' | '”' | '‘' | '’' => Some("; use straight quotes".to_owned()),
        '`' if content.contains("```") => Some("; remove the ``` lines, which come from Markdown".to_owned()),
        _ if matches!(c, '\u{200B}' | '\u{2060}' | '\u{FEFF}') || (c.is_whitespace() && !c.is_ascii()) => {
            Some(format!(
                "; the line has a no-break or invisible space (U+{:04X}), so type it again",
                c as u32
            ))
        }
        _ => None,
    };
    after.chars().take_while(|&c| c != '\n').chain(earlier).find_map(hint).unwrap_or_default()
}

/// `content` on one line, with control and direction-changing characters written as escapes.
pub fn printable(content: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if !content.contains(is_unsafe) {
        return Cow::Borrowed(content);
    }
    content
        .chars()
        .map(|c| if is_unsafe(c) { c.escape_default().collect() } else { String::from(c) })
        .collect()
}

/// The first `characters` of `content`, with an ellipsis if there were more.
pub fn shortened(content: &str, characters: usize) -> Cow<'_, str> {
    match content.char_indices().nth(characters) {
        Some((end, _)) => Cow::Owned(format!("{}…", &content[..end])),
        None => Cow::Borrowed(content),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        for saved in ["a = \"é\"\r\nb\r", "\u{FEFF}a = \"é\"\nb\n"] {
            let encodings: [Vec<u8>; 5] = [
                saved.into(),
                saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                saved.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode(&bytes).unwrap(), "a = \"é\"\nb\n");
            }
        }
    }

    #[test]
    fn a_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"a\nb = \"\xE9\""), Err(DecodeError::NotUtf8 { line: 2, byte: 0xE9 }));
        assert_eq!(decode(b"\xFF\xFEa\0b"), Err(DecodeError::Damaged(16)));
    }

    #[test]
    fn windows_1252_is_told_from_damaged_utf8_and_from_binary() {
        assert_eq!(decode_windows_1252(b"K\xFCche \x80\x9F\r\n").unwrap(), "Küche €Ÿ\n");
        for other in [&b"K\xC3\xBCche \xFC"[..], b"PK\x03\x04\0\xFC", b"\x81"] {
            assert_eq!(decode_windows_1252(other), None);
        }
    }

    #[test]
    fn an_accent_is_loose_in_any_script_but_only_if_it_has_a_joined_form() {
        for (apart, at) in [("cafe\u{301}", 4), ("か\u{3099}", 3), ("\u{1112}\u{1161}", 3)] {
            assert_eq!(loose_accent(apart), Some(at), "{apart}");
        }
        for typed in ["café", "が", "하", "ẹ\u{301}", "हिंदी"] {
            assert_eq!(loose_accent(typed), None, "{typed}");
        }
    }

    #[test]
    fn control_characters_become_escapes() {
        assert_eq!(printable("é\n\u{1b}[0m\u{202E}"), "é\\n\\u{1b}[0m\\u{202e}");
    }
}
