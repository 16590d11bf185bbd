//! The past as a picture.

use std::time::SystemTime;

use aggd_chart::{Chart, Line, Panel, Point};

use super::past::{Past, Track, height};
use crate::clock;

/// With more nodes, colors tell nobody apart.
const MOST_IN_LEGEND: usize = 12;
const MOST_TICKS: f64 = 8.0;
/// The seconds between two ticks.
const STEPS: [i64; 18] =
    [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];

pub(super) fn svg(past: &Past) -> String {
    let lines = past
        .nodes
        .iter()
        .enumerate()
        .map(|(rank, node)| Line { color: Chart::color(rank), points: steps(node, past.to) });
    let legend = past.nodes.iter().enumerate().map(|(rank, node)| (node.name.clone(), Chart::color(rank)));
    let panel = Panel {
        x_label: format!("time ({})", clock::zoned(past.to).strftime("%Z")),
        y_label: past.column(),
        lines: lines.collect(),
        x_ticks: ticks(past),
        marks: past.marks.iter().map(|mark| (seconds(mark.time), mark.short.clone())).collect(),
        ..Panel::default()
    };
    Chart {
        title: past.title(),
        note: format!("{}, {}", crate::output::counted(past.nodes.len(), "node"), past.period()),
        legend: legend.filter(|_| past.nodes.len() <= MOST_IN_LEGEND).collect(),
        panels: vec![panel],
    }
    .to_svg()
}

fn seconds(time: SystemTime) -> f64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}

/// Each value holds until the next.
fn steps(node: &Track, end: SystemTime) -> Vec<Point> {
    let ends = node.samples.iter().skip(1).map(|sample| sample.0).chain([end]);
    let points = node.samples.iter().zip(ends).flat_map(|((start, value), end)| {
        let y = height(value).unwrap_or(f64::NAN);
        [*start, end].map(|time| Point { x: seconds(time), y, band: [y; 2] })
    });
    points.collect()
}

/// At round local times.
fn ticks(past: &Past) -> Vec<(f64, String)> {
    let (from, to) = (seconds(past.from), seconds(past.to));
    let least = (to - from) / MOST_TICKS;
    let step = STEPS
        .into_iter()
        .find(|&step| step as f64 >= least)
        .unwrap_or((least / 86_400.0).ceil() as i64 * 86_400);
    let format = match step {
        ..60 => "%H:%M:%S",
        60..21_600 => "%H:%M",
        _ => "%b %d %H:%M",
    };
    let (start, offset) = (from.ceil() as i64, i64::from(clock::zoned(past.from).offset().seconds()));
    let first = start + (-start - offset).rem_euclid(step);
    let tick =
        |at: i64| Some((at as f64, clock::zoned(clock::from_unix(at as u64)?).strftime(format).to_string()));
    (first..=to as i64).step_by(step as usize).filter_map(tick).collect()
}
