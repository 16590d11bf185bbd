//! A node's figures in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aggd_core::Value;
use aggd_node::{Outputs, ProgramStats, Stats};
use prometheus_client::collector::Collector;
pub(super) use prometheus_client::encoding::prometheus_text::CONTENT_TYPE as MEDIA_TYPE;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, prometheus_text};
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

/// Upper bounds in seconds, from a small program on a PC to one that spends its budget on a Pi.
const BUCKETS: [f64; 11] = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0];
/// Prometheus 2 tells series apart by the spelling of `le`, so these bounds keep that of release 0.1.
const SPELLINGS: [(&str, &str); 2] = [("1e-05", "1e-5"), ("3e-05", "3e-5")];

/// How long each running program's rounds have taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct RoundTimes(Arc<Mutex<BTreeMap<String, Histogram>>>);

impl RoundTimes {
    pub(crate) fn record(&self, outputs: &Outputs) {
        let Some(took) = outputs.took else { return drop(self.lock().remove(&outputs.program)) };
        let new = || Histogram::new(BUCKETS);
        self.lock().entry(outputs.program.clone()).or_insert_with(new).observe(took.as_secs_f64());
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Histogram>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn render(stats: Stats, round_times: RoundTimes) -> String {
    let (mut registry, mut page) = (Registry::with_prefix("aggd"), String::new());
    registry.register_collector(Box::new(Figures { stats, round_times }));
    // Writing to a string cannot fail.
    let _ = prometheus_text::encode(&mut page, &registry);
    let label = |bound| format!(",le=\"{bound}\"}}");
    SPELLINGS.into_iter().fold(page, |page, (written, kept)| page.replace(&label(written), &label(kept)))
}

#[derive(Debug)]
struct Figures {
    stats: Stats,
    round_times: RoundTimes,
}

impl Collector for Figures {
    /// A counter's name gains `_total`.
    fn encode(&self, mut out: DescriptorEncoder<'_>) -> fmt::Result {
        let (out, stats) = (&mut out, &self.stats);
        let count = |figure: u64| [([], ConstCounter::new(figure))];
        let level = |figure: usize| [([], ConstGauge::new(figure as u64))];
        let release = [([("version", env!("CARGO_PKG_VERSION"))], ConstGauge::new(1i64))];
        family(out, "build_info", "The release of aggd.", release)?;
        family(out, "links", "Members that this node is linked to.", level(stats.links))?;
        family(out, "neighbors", "Linked members whose exports count.", level(stats.neighbors))?;
        family(out, "sent_bytes", "Bytes of messages sent, without QUIC's own.", count(stats.bytes_sent))?;
        family(out, "received_bytes", "Bytes of messages received.", count(stats.bytes_received))?;
        let help = "Messages that were malformed, outdated, refused or without a route.";
        family(out, "dropped_messages", help, count(stats.dropped))?;

        let programs = || stats.programs.iter().map(|each| ([("program", each.name.as_str())], each));
        let counts = |figure: fn(&ProgramStats) -> u64| {
            programs().map(move |(labels, each)| (labels, ConstCounter::new(figure(each))))
        };
        let versions = programs().map(|(labels, each)| (labels, ConstGauge::new(each.version)));
        family(out, "program_version", "The version that runs.", versions)?;
        family(out, "rounds", "Rounds run, failed ones included.", counts(|each| each.rounds))?;
        family(out, "round_errors", "Rounds that failed.", counts(|each| each.failures))?;
        let help = "Neighbors' entries and events that were refused.";
        family(out, "rejected_entries", help, counts(|each| each.rejected))?;
        let help = "Events that reached no recipient.";
        family(out, "undeliverable_events", help, counts(|each| each.undeliverable))?;

        let results = programs().filter_map(|(labels, each)| Some((labels, numeric(each.value.as_ref()?)?)));
        family(out, "result", "The result of the last good round, if it is a number or a boolean.", results)?;
        let outputs = programs().flat_map(|([program], each)| {
            let outputs = each.outputs.iter();
            outputs.filter_map(move |(name, value)| {
                Some(([program, ("output", name.as_str())], numeric(value)?))
            })
        });
        family(out, "output", "The numeric and boolean outputs of the last good round.", outputs)?;
        let times = self.round_times.lock();
        let times = times.iter().map(|(name, times)| ([("program", name.as_str())], times.clone()));
        family(out, "round_duration_seconds", "The time that a round takes.", times)
    }
}

/// Writes the series of one metric, each under its labels.
fn family<'a, M: EncodeMetric, const LABELS: usize>(
    out: &mut DescriptorEncoder<'_>,
    name: &str,
    help: &str,
    series: impl IntoIterator<Item = ([(&'a str, &'a str); LABELS], M)>,
) -> fmt::Result {
    let mut series = series.into_iter().peekable();
    let Some((_, first)) = series.peek() else { return Ok(()) };
    let mut family = out.encode_descriptor(name, help, None, first.metric_type())?;
    series.try_for_each(|(labels, metric)| metric.encode(family.encode_family(&labels)?))
}

fn numeric(value: &Value) -> Option<ConstGauge<f64>> {
    match value {
        Value::Bool(truth) => Some(ConstGauge::new(f64::from(*truth))),
        other => other.as_number().map(ConstGauge::new),
    }
}
