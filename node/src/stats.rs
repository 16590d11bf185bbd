//! What a node counts, for its metrics.

use aggd_core::{Text, Value};
use aggd_proto::{unpack_value, wire};

/// A node's counters and gauges at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The release of aggd.
    pub release: String,
    /// Linked members.
    pub links: usize,
    /// Those whose exports count.
    pub neighbors: usize,
    /// Bytes of messages sent, without QUIC's own.
    pub bytes_sent: u64,
    /// Bytes of messages received.
    pub bytes_received: u64,
    /// Messages that were malformed, outdated, refused, without a route, or without room to be sent.
    pub dropped: u64,
    /// Each program.
    pub programs: Vec<ProgramStats>,
    /// Each sensor.
    pub sensors: Vec<wire::SensorReport>,
    /// Each actuator.
    pub actuators: Vec<wire::ActuatorReport>,
    /// Each link.
    pub link_reports: Vec<wire::LinkReport>,
    /// Whether the last write to the state directory worked.
    pub can_save: bool,
}

/// The counters of a program, since its version started.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProgramStats {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: u64,
    /// Rounds run, failed ones included.
    pub rounds: u64,
    /// Rounds that failed.
    pub failures: u64,
    /// Neighbors' entries and events that were refused.
    pub rejected: u64,
    /// Events that reached no recipient.
    pub undeliverable: u64,
    /// The result of the last good round.
    pub value: Option<Value>,
    /// The outputs of that round.
    pub outputs: Vec<(Text, Value)>,
}

/// From a report with details and values.
impl From<&wire::Report> for Stats {
    fn from(report: &wire::Report) -> Stats {
        let value = |packed: &[u8]| unpack_value(packed).unwrap_or_default();
        let program = |it: &wire::ProgramReport| ProgramStats {
            name: it.name.clone(),
            version: it.version,
            rounds: it.round,
            failures: it.failures,
            rejected: it.rejected,
            undeliverable: it.undeliverable,
            value: it.value.as_deref().map(value),
            outputs: it
                .outputs
                .iter()
                .map(|output| (Text::from(&output.name), value(&output.value)))
                .collect(),
        };
        Stats {
            release: report.release.clone(),
            links: report.links.len(),
            neighbors: report.links.iter().filter(|link| link.neighbor).count(),
            bytes_sent: report.bytes_sent,
            bytes_received: report.bytes_received,
            dropped: report.dropped,
            programs: report.programs.iter().map(program).collect(),
            sensors: report.sensors.clone(),
            actuators: report.actuators.clone(),
            link_reports: report.links.clone(),
            can_save: report.storage_error.is_empty(),
        }
    }
}
