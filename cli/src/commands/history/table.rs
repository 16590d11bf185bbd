//! The past in a terminal.

use std::time::SystemTime;

use aggd_chart::short_number;
use aggd_core::Value;
use aggd_core::text::printable;

use super::past::{Past, Track, height};
use crate::{clock, output};

const WIDTH: usize = 40;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// A line for each node, on one scale, with the marks under them.
pub(super) fn summary(past: &Past) -> String {
    let heights = |node: &Track| Vec::from_iter(node.samples.iter().filter_map(|sample| height(&sample.1)));
    let range = extent(past.nodes.iter().flat_map(heights)).unwrap_or_default();
    let rows = past.nodes.iter().map(|node| {
        let is_numeric = node.samples.iter().any(|sample| sample.1.as_number().is_some());
        let ends = extent(heights(node)).filter(|_| is_numeric).map(|ends| ends.map(short_number));
        let [low, high] = ends.unwrap_or(["-", "-"].map(str::to_owned));
        let (changes, last) =
            (node.samples.len().saturating_sub(1), node.samples.last().map(|sample| &sample.1));
        let line = sparkline(&node.samples, |time| column(past, time), range);
        vec![node.name.clone(), line, low, high, changes.to_string(), output::cell(last)]
    });
    let mut carets = [' '; WIDTH];
    past.marks.iter().for_each(|mark| carets[column(past, mark.time)] = '^');
    let carets = (!past.marks.is_empty()).then(|| vec![String::new(), String::from_iter(carets)]);
    let table = output::table(&["NODE", "HISTORY", "MIN", "MAX", "CHANGES", "LAST"], rows.chain(carets));
    let marks =
        past.marks.iter().map(|mark| format!("^ {}  {}", clock::local(mark.time), printable(&mark.words)));
    Vec::from_iter([heading(past), table].into_iter().chain(marks).chain(thinning(past))).join("\n")
}

/// A line for each change and each mark.
pub(super) fn changes(past: &Past) -> String {
    let changes = past
        .changes()
        .into_iter()
        .map(|(time, node, value)| (time, node.name.clone(), output::cell(Some(value))));
    let mut rows = Vec::from_iter(
        past.marks.iter().map(|mark| (mark.time, "^".to_owned(), mark.words.clone())).chain(changes),
    );
    rows.sort_by_key(|row| row.0);
    let rows = rows.into_iter().map(|(time, node, value)| vec![clock::local(time), node, value]);
    Vec::from_iter(
        [heading(past), output::table(&["TIME", "NODE", "VALUE"], rows)].into_iter().chain(thinning(past)),
    )
    .join("\n")
}

fn heading(past: &Past) -> String {
    format!("{}, {}", printable(&past.title()), past.period())
}

fn thinning(past: &Past) -> Option<String> {
    let until = past.nodes.iter().filter_map(|node| node.thinned_until).max()?;
    Some(format!(
        "Before {}, only the extremes and the last value of each stretch are left.",
        clock::local(until)
    ))
}

fn extent(heights: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    heights.into_iter().map(|it| [it; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

fn column(past: &Past, time: SystemTime) -> usize {
    let seconds = |time: SystemTime| time.duration_since(past.from).unwrap_or_default().as_secs_f64();
    ((seconds(time) / seconds(past.to) * WIDTH as f64) as usize).min(WIDTH - 1)
}

/// Each column shows the value that is furthest from the column before, so that a spike survives. What has no
/// height is a dot, or a bar where it changes.
fn sparkline(
    samples: &[(SystemTime, Value)],
    column: impl Fn(SystemTime) -> usize,
    [low, high]: [f64; 2],
) -> String {
    let bar = |height: f64| {
        BARS[(((height / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0) * 7.0).round() as usize).min(7)]
    };
    let (mut samples, mut held) = (samples.iter().peekable(), &Value::Null);
    let line = (0..WIDTH).map(|index| {
        let before = held;
        let new = Vec::from_iter(
            std::iter::from_fn(|| samples.next_if(|it| column(it.0) <= index)).map(|it| &it.1),
        );
        held = new.last().unwrap_or(&before);
        let distance = |it: &f64| (it - height(before).unwrap_or(low)).abs();
        let furthest =
            new.iter().filter_map(|it| height(it)).max_by(|a, b| distance(a).total_cmp(&distance(b)));
        match furthest.or(height(held)) {
            Some(height) => bar(height),
            None if *held == Value::Null => ' ',
            None if new.is_empty() => '·',
            None => '|',
        }
    });
    line.collect()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn line(samples: &[(u64, Value)], range: [f64; 2]) -> String {
        let at = |millis| SystemTime::UNIX_EPOCH + Duration::from_millis(millis);
        let samples = Vec::from_iter(samples.iter().map(|(millis, value)| (at(*millis), value.clone())));
        let column = |time: SystemTime| time.duration_since(at(0)).unwrap().as_secs() as usize;
        sparkline(&samples, column, range).chars().take(6).collect()
    }

    #[test]
    fn a_spike_or_a_dip_within_one_column_shows() {
        let (on, off) = (Value::Bool(true), Value::Bool(false));
        assert_eq!(
            line(&[(1000, off.clone()), (3100, on.clone()), (3200, off.clone())], [0.0, 1.0]),
            " ▁▁█▁▁"
        );
        assert_eq!(line(&[(0, on.clone()), (3100, off), (3200, on)], [0.0, 1.0]), "███▁██");
    }

    #[test]
    fn text_shows_where_it_changes_and_a_lack_shows_as_a_gap() {
        assert_eq!(line(&[(0, "a".into()), (2000, "b".into()), (4000, Value::Null)], [0.0, 0.0]), "|·|·  ");
    }
}
