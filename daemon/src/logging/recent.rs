//! The latest lines of the log, for `aggctl logs`.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use aggd_core::text::shortened;
use aggd_node::limits::PAGE_BYTES;
use aggd_proto::wire;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::layer::Context;

const LINES: usize = 1000;
const BYTES: usize = 256 * 1024;
const LINE_CHARACTERS: usize = 2000;

/// A process has one log.
static RECENT: Mutex<Lines> = Mutex::new(Lines { lines: VecDeque::new(), count: 0, bytes: 0 });

#[derive(Default)]
struct Lines {
    lines: VecDeque<(Instant, Level, Box<str>)>,
    /// Of all lines so far.
    count: u64,
    bytes: usize,
}

impl Lines {
    fn push(&mut self, level: Level, text: &str) {
        let text = Box::<str>::from(shortened(text, LINE_CHARACTERS));
        (self.count, self.bytes) = (self.count + 1, self.bytes + text.len());
        self.lines.push_back((Instant::now(), level, text));
        while self.lines.len() > LINES || self.bytes > BYTES {
            self.bytes -= self.lines.pop_front().map_or(0, |line| line.2.len());
        }
    }

    fn page(&self, after: u64) -> wire::LogPage {
        let (mut page, mut size) = (wire::LogPage::default(), 0);
        let numbered = (self.count + 1 - self.lines.len() as u64..).zip(&self.lines);
        for (number, (at, level, text)) in numbered.filter(|line| line.0 > after) {
            page.has_more = size >= PAGE_BYTES;
            if page.has_more {
                break;
            }
            size += text.len() + 24;
            let (age_micros, level) = (at.elapsed().as_micros() as u64, level.as_str().to_lowercase());
            page.lines.push(wire::LogLine { number, age_micros, level, text: text.to_string() });
        }
        page
    }
}

/// The lines after the one with this number.
pub(crate) fn page(after: u64) -> wire::LogPage {
    RECENT.lock().unwrap_or_else(PoisonError::into_inner).page(after)
}

pub(super) struct Recorder;

impl<S: Subscriber> Layer<S> for Recorder {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            let _ = write_field(&mut Writer::new(&mut text), field, value);
        });
        RECENT.lock().unwrap_or_else(PoisonError::into_inner).push(*event.metadata().level(), &text);
    }
}

/// The peer, program and version are fields so that a JSON log can be filtered; the message names them too.
pub(super) fn write_field(line: &mut Writer<'_>, field: &Field, value: &dyn fmt::Debug) -> fmt::Result {
    match field.name() {
        "message" => write!(line, "{value:?}"),
        "peer" | "program" | "version" => Ok(()),
        name => write!(line, " {name}={value:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_lines_go_and_the_rest_come_in_pages() {
        let mut log = Lines::default();
        (0..3000).for_each(|_| log.push(Level::INFO, &"x".repeat(5000)));
        let (first, mut numbers) = (log.page(0), Vec::new());
        assert!(log.bytes <= BYTES && first.has_more);
        while let lines @ [_, ..] = &log.page(numbers.last().copied().unwrap_or(0)).lines[..] {
            numbers.extend(lines.iter().map(|line| line.number));
        }
        assert_eq!(numbers, Vec::from_iter(first.lines[0].number..=3000));
    }
}
