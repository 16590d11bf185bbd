//! The figures of a node, or of a fleet, in Prometheus's text format.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use aggd_core::{Text, Value};
use aggd_node::{Outputs, Stats};
use aggd_proto::{unpack_value, wire};
use prometheus_client::collector::Collector;
pub use prometheus_client::encoding::prometheus_text::CONTENT_TYPE as METRICS_MEDIA_TYPE;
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
pub(crate) struct RoundTimes(Arc<Mutex<BTreeMap<Text, Histogram>>>);

impl RoundTimes {
    pub(crate) fn record(&self, outputs: &Outputs) {
        let Some(took) = outputs.took else { return drop(self.lock().remove(&outputs.program)) };
        let new = || Histogram::new(BUCKETS);
        self.lock().entry(outputs.program.clone()).or_insert_with(new).observe(took.as_secs_f64());
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<Text, Histogram>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn render(stats: Stats, round_times: RoundTimes) -> String {
    page(Figures { nodes: vec![(None, stats)], unreachable: None, round_times })
}

/// The metrics of the nodes that have sent these reports, each under the label `node`.
pub fn fleet_metrics<'a>(
    reports: impl Iterator<Item = (&'a str, &'a wire::Report)>,
    unreachable: Vec<String>,
) -> String {
    // Two hosts with one name would make the whole page invalid.
    let reports = BTreeMap::from_iter(reports);
    let unreachable =
        BTreeSet::from_iter(unreachable.into_iter().filter(|name| !reports.contains_key(name.as_str())));
    let nodes =
        reports.into_iter().map(|(name, report)| (Some(name.to_owned()), Stats::from(report))).collect();
    page(Figures { nodes, unreachable: Some(unreachable), round_times: RoundTimes::default() })
}

fn page(figures: Figures) -> String {
    let (mut registry, mut page) = (Registry::with_prefix("aggd"), String::new());
    registry.register_collector(Box::new(figures));
    // Writing to a string cannot fail.
    let _ = prometheus_text::encode(&mut page, &registry);
    let label = |bound| format!(",le=\"{bound}\"}}");
    SPELLINGS.into_iter().fold(page, |page, (written, kept)| page.replace(&label(written), &label(kept)))
}

type Labels<'a> = Vec<(&'a str, &'a str)>;

#[derive(Debug)]
struct Figures {
    /// With their names, in a fleet's page.
    nodes: Vec<(Option<String>, Stats)>,
    unreachable: Option<BTreeSet<String>>,
    round_times: RoundTimes,
}

impl Figures {
    fn nodes(&self) -> impl Iterator<Item = (Labels<'_>, &Stats)> + Clone {
        self.nodes
            .iter()
            .map(|(name, stats)| (Vec::from_iter(name.as_deref().map(|name| ("node", name))), stats))
    }

    /// The `items` of every node, each under `label`. Of two with one name, one is left out.
    fn each<'a, T: 'a>(
        &'a self,
        label: &'a str,
        items: fn(&Stats) -> &[T],
        name: fn(&T) -> &str,
    ) -> impl Iterator<Item = (Labels<'a>, &'a T)> + Clone {
        let all = self.nodes().flat_map(|(node, stats)| {
            items(stats).iter().map(move |item| ([&node[..], &[(label, name(item))]].concat(), item))
        });
        Vec::from_iter(BTreeMap::from_iter(all)).into_iter()
    }

    fn of_nodes(&self, out: &mut DescriptorEncoder<'_>) -> fmt::Result {
        if let Some(unreachable) = &self.unreachable {
            let down = unreachable.iter().map(|name| (vec![("node", name.as_str())], ConstGauge::new(0.0)));
            family(
                out,
                "up",
                "Whether the node has answered.",
                gauges(self.nodes(), |_| Some(1.0)).chain(down),
            )?;
        }
        let releases =
            self.nodes().map(|(node, it)| ([node, vec![("version", it.release.as_str())]].concat(), it));
        family(out, "build_info", "The release of aggd.", releases.map(|it| (it.0, ConstGauge::new(1i64))))?;
        let level = |figure: fn(&Stats) -> usize| {
            self.nodes().map(move |it| (it.0, ConstGauge::new(figure(it.1) as u64)))
        };
        family(out, "links", "Members that this node is linked to.", level(|it| it.links))?;

        family(out, "neighbors", "Linked members whose exports count.", level(|it| it.neighbors))?;
        family(
            out,
            "storage_healthy",
            "Whether the state directory takes writes.",
            level(|it| it.can_save.into()),
        )?;
        let count = |figure| counters(self.nodes(), figure);
        family(out, "sent_bytes", "Bytes of messages sent, without QUIC's own.", count(|it| it.bytes_sent))?;
        family(out, "received_bytes", "Bytes of messages received.", count(|it| it.bytes_received))?;
        let help = "Messages that were malformed, outdated, refused or without a route.";
        family(out, "dropped_messages", help, count(|it| it.dropped))?;

        let links = self.each("peer", |it| &it.link_reports, |link| &link.name);
        let help = "The share of a link's recent packets that were lost.";
        family(out, "link_loss_ratio", help, gauges(links.clone(), |link| Some(link.loss.into())))?;
        let times = gauges(links, |link| Some(link.round_trip_micros as f64 / 1e6));
        family(out, "link_round_trip_seconds", "The time from a packet to its acknowledgment.", times)
    }

    fn of_programs(&self, out: &mut DescriptorEncoder<'_>) -> fmt::Result {
        let programs = self.each("program", |it| &it.programs, |program| &program.name);
        let counts = |figure| counters(programs.clone(), figure);
        let versions = programs.clone().map(|(labels, each)| (labels, ConstGauge::new(each.version)));
        family(out, "program_version", "The version that runs.", versions)?;
        family(out, "rounds", "Rounds run, failed ones included.", counts(|each| each.rounds))?;
        family(out, "round_errors", "Rounds that failed.", counts(|each| each.failures))?;
        let help = "Neighbors' entries and events that were refused.";
        family(out, "rejected_entries", help, counts(|each| each.rejected))?;
        let help = "Events that reached no recipient.";
        family(out, "undeliverable_events", help, counts(|each| each.undeliverable))?;

        let results = gauges(programs.clone(), |each| numeric(each.value.as_ref()?));
        family(out, "result", "The result of the last good round, if it is a number or a boolean.", results)?;
        let outputs = programs.flat_map(|(labels, each)| {
            each.outputs
                .iter()
                .map(move |(name, value)| ([&labels[..], &[("output", name.as_str())]].concat(), value))
        });
        family(
            out,
            "output",
            "The numeric and boolean outputs of the last good round.",
            gauges(outputs, numeric),
        )?;
        let times = self.round_times.lock();
        let times = times.iter().map(|(name, times)| (vec![("program", name.as_str())], times.clone()));
        family(out, "round_duration_seconds", "The time that a round takes.", times)
    }

    fn of_devices(&self, out: &mut DescriptorEncoder<'_>) -> fmt::Result {
        let sensors = self.each("sensor", |it| &it.sensors, |sensor| &sensor.name);
        let of = |figure| gauges(sensors.clone(), figure);
        family(
            out,
            "sensor",
            "A sensor's value, if it is a number or a boolean.",
            of(|it| packed(&it.value)),
        )?;
        let ages = of(|it| Some(it.age_millis? as f64 / 1e3));
        family(out, "sensor_age_seconds", "The time since a sensor's last good reading.", ages)?;
        family(
            out,
            "sensor_healthy",
            "Whether a sensor has no problem.",
            of(|it| Some(it.problem.is_empty().into())),
        )?;

        let actuators = self.each("actuator", |it| &it.actuators, |actuator| &actuator.name);
        let of = |figure| gauges(actuators.clone(), figure);
        family(out, "actuator_wanted", "What an actuator is to show.", of(|it| packed(&it.wanted)))?;
        family(out, "actuator_written", "What an actuator has last taken.", of(|it| packed(&it.written)))?;
        family(
            out,
            "actuator_held",
            "Whether an operator holds it.",
            of(|it| Some(it.held_millis.is_some().into())),
        )?;
        let health = of(|it| Some(it.problem.is_empty().into()));
        family(out, "actuator_healthy", "Whether an actuator has no problem.", health)
    }
}

impl Collector for Figures {
    /// A counter's name gains `_total`.
    fn encode(&self, mut out: DescriptorEncoder<'_>) -> fmt::Result {
        self.of_nodes(&mut out)?;
        self.of_programs(&mut out)?;
        self.of_devices(&mut out)
    }
}

fn gauges<'a, T: 'a>(
    items: impl Iterator<Item = (Labels<'a>, &'a T)>,
    figure: fn(&T) -> Option<f64>,
) -> impl Iterator<Item = (Labels<'a>, ConstGauge<f64>)> {
    items.filter_map(move |(labels, item)| Some((labels, ConstGauge::new(figure(item)?))))
}

fn counters<'a, T: 'a>(
    items: impl Iterator<Item = (Labels<'a>, &'a T)>,
    figure: fn(&T) -> u64,
) -> impl Iterator<Item = (Labels<'a>, ConstCounter)> {
    items.map(move |(labels, item)| (labels, ConstCounter::new(figure(item))))
}

/// Writes the series of one metric, each under its labels.
fn family<'a, M: EncodeMetric>(
    out: &mut DescriptorEncoder<'_>,
    name: &str,
    help: &str,
    series: impl IntoIterator<Item = (Labels<'a>, M)>,
) -> fmt::Result {
    let mut series = series.into_iter().peekable();
    let Some((_, first)) = series.peek() else { return Ok(()) };
    let mut family = out.encode_descriptor(name, help, None, first.metric_type())?;
    series.try_for_each(|(labels, metric)| metric.encode(family.encode_family(&labels)?))
}

fn numeric(value: &Value) -> Option<f64> {
    if let Value::Bool(truth) = value { Some((*truth).into()) } else { value.as_number() }
}

fn packed(value: &Option<Vec<u8>>) -> Option<f64> {
    numeric(&unpack_value(value.as_deref()?).ok()?)
}
