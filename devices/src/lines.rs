//! Lines from a command, at a bounded cost however much it prints.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt};

use crate::limits::VALUE_BYTES;

/// With [`CHUNK_BYTES`], this holds a command to 800 KiB a second; a faster one waits on its pipe.
const CHUNK_GAP: Duration = Duration::from_millis(10);
const CHUNK_BYTES: usize = 8 * 1024;
/// Only the newest value counts, so of a burst only the last lines are looked at.
const LINES_PER_CHUNK: usize = 4;

/// Gives `take` the lines of `stream` that are not blank, until it ends, and returns a last one that
/// has no line ending, and so may be cut short.
/// An overlong line is given once, cut to one byte more than [`VALUE_BYTES`].
pub(crate) async fn read(mut stream: impl AsyncRead + Unpin, mut take: impl FnMut(&[u8])) -> Option<Vec<u8>> {
    let (mut splitter, mut chunk) = (Splitter::default(), Vec::with_capacity(CHUNK_BYTES));
    while let Ok(1..) = stream.read_buf(&mut chunk).await {
        splitter.split(&chunk).iter().for_each(|line| take(line));
        chunk.clear();
        tokio::time::sleep(CHUNK_GAP).await;
    }
    splitter.split(b"\n").pop_back()
}

#[derive(Default)]
struct Splitter {
    line: Vec<u8>,
    skipping: bool,
}

impl Splitter {
    fn split(&mut self, chunk: &[u8]) -> VecDeque<Vec<u8>> {
        let mut lines = VecDeque::new();
        for &byte in chunk {
            let ends_line = matches!(byte, b'\n' | b'\r');
            if !ends_line && !self.skipping {
                self.line.push(byte);
            }
            let overlong = self.line.len() > VALUE_BYTES;
            self.skipping = !ends_line && (self.skipping || overlong);
            if overlong || (ends_line && !self.line.trim_ascii().is_empty()) {
                let spare = if lines.len() == LINES_PER_CHUNK { lines.pop_front() } else { None };
                lines.push_back(std::mem::replace(&mut self.line, spare.unwrap_or_default()));
            }
            if ends_line || overlong {
                self.line.clear();
            }
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_span_chunks_and_end_in_any_way() {
        let mut splitter = Splitter::default();
        assert_eq!(splitter.split(b"1\r\n \n2\r3"), [b"1", b"2"]);
        assert_eq!(splitter.split(b"4\n"), [b"34"]);
    }

    #[test]
    fn a_burst_gives_its_last_lines() {
        assert_eq!(Splitter::default().split(b"1\n2\n3\n4\n5\n6\n"), [b"3", b"4", b"5", b"6"]);
    }

    #[test]
    fn an_overlong_line_is_given_once_and_its_tail_is_not_a_line() {
        let mut splitter = Splitter::default();
        let lengths: Vec<_> = splitter.split(&[b'7'; 3 * VALUE_BYTES]).iter().map(Vec::len).collect();
        assert_eq!(lengths, [VALUE_BYTES + 1]);
        assert_eq!(splitter.split(b"77\n5\n"), [b"5"]);
    }
}
