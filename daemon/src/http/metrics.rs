//! A node's figures in Prometheus's text format.
//!
//! Written here because prometheus-client does not escape labels, and its OpenMetrics counters fail
//! `promtool check metrics`.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aggd_core::Value;
use aggd_node::{Outputs, ProgramStats, Stats};

pub(super) const MEDIA_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";
/// Upper bounds in seconds, from a small program on a PC to one that spends its budget on a Pi.
const BUCKETS: [f64; 12] = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, f64::INFINITY];

#[derive(Default)]
struct Histogram {
    /// The rounds at or under each bound.
    counts: [u64; BUCKETS.len()],
    seconds: f64,
}

/// How long each running program's rounds have taken.
#[derive(Clone, Default)]
pub(crate) struct RoundTimes(Arc<Mutex<BTreeMap<String, Histogram>>>);

impl RoundTimes {
    pub(crate) fn record(&self, outputs: &Outputs) {
        let mut histograms = self.lock();
        let Some(took) = outputs.took else {
            histograms.remove(&outputs.program);
            return;
        };
        let histogram = histograms.entry(outputs.program.clone()).or_default();
        histogram.seconds += took.as_secs_f64();
        for (count, bound) in histogram.counts.iter_mut().zip(BUCKETS) {
            *count += u64::from(took.as_secs_f64() <= bound);
        }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Histogram>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
struct Page {
    text: String,
    family: &'static str,
}

impl Page {
    fn family(&mut self, name: &'static str, help: &str) -> &mut Page {
        let kind = match name.rsplit('_').next() {
            Some("total") => "counter",
            Some("seconds") => "histogram",
            _ => "gauge",
        };
        self.text += &format!("# HELP aggd_{name} {help}\n# TYPE aggd_{name} {kind}\n");
        self.family = name;
        self
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: impl Display) {
        self.part("", labels, value);
    }

    fn part(&mut self, suffix: &str, labels: &[(&str, &str)], value: impl Display) {
        let escaped = |text: &str| text.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
        let pairs: Vec<_> =
            labels.iter().map(|(name, text)| format!("{name}=\"{}\"", escaped(text))).collect();
        let labels = if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) };
        self.text += &format!("aggd_{}{suffix}{labels} {value}\n", self.family);
    }

    fn per_program<T: Display>(&mut self, stats: &Stats, figure: fn(&ProgramStats) -> Option<T>) {
        for program in &stats.programs {
            if let Some(figure) = figure(program) {
                self.sample(&[("program", &program.name)], figure);
            }
        }
    }
}

fn float(number: f64) -> String {
    match number {
        f64::INFINITY => "+Inf".into(),
        f64::NEG_INFINITY => "-Inf".into(),
        _ => Value::Number(number).to_string(),
    }
}

fn numeric(value: &Value) -> Option<String> {
    match value {
        Value::Bool(truth) => Some(u8::from(*truth).to_string()),
        other => other.as_number().map(float),
    }
}

pub(super) fn render(stats: &Stats, round_times: &RoundTimes) -> String {
    let mut page = Page::default();
    page.family("build_info", "The release of aggd.").sample(&[("version", env!("CARGO_PKG_VERSION"))], 1);
    page.family("links", "Members that this node is linked to.").sample(&[], stats.links);
    page.family("neighbors", "Linked members whose exports count.").sample(&[], stats.neighbors);
    page.family("sent_bytes_total", "Bytes of messages sent, without QUIC's own.")
        .sample(&[], stats.bytes_sent);
    page.family("received_bytes_total", "Bytes of messages received.").sample(&[], stats.bytes_received);
    page.family(
        "dropped_messages_total",
        "Messages that were malformed, outdated, refused or without a route.",
    )
    .sample(&[], stats.dropped);

    page.family("program_version", "The version that runs.")
        .per_program(stats, |program| Some(program.version));
    page.family("rounds_total", "Rounds run, failed ones included.")
        .per_program(stats, |program| Some(program.rounds));
    page.family("round_errors_total", "Rounds that failed.")
        .per_program(stats, |program| Some(program.failures));
    page.family("rejected_entries_total", "Neighbors' entries and events that were refused.")
        .per_program(stats, |program| Some(program.rejected));
    page.family("undeliverable_events_total", "Events that reached no recipient.")
        .per_program(stats, |program| Some(program.undeliverable));
    page.family("result", "The result of the last good round, if it is a number or a boolean.")
        .per_program(stats, |program| numeric(program.value.as_ref()?));

    page.family("output", "The numeric and boolean outputs of the last good round.");
    for program in &stats.programs {
        for (name, number) in program.outputs.iter().filter_map(|(name, value)| Some((name, numeric(value)?)))
        {
            page.sample(&[("program", &program.name), ("output", name)], number);
        }
    }

    page.family("round_duration_seconds", "The time that a round takes.");
    for (program, Histogram { counts, seconds }) in round_times.lock().iter() {
        let program = ("program", program.as_str());
        for (count, bound) in counts.iter().zip(BUCKETS) {
            page.part("_bucket", &[program, ("le", &float(bound))], count);
        }
        page.part("_sum", &[program], seconds);
        page.part("_count", &[program], counts[BUCKETS.len() - 1]);
    }
    page.text
}
