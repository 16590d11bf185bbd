//! What a node counts, for its metrics.

use aggd_core::{Text, Value};

/// A node's counters and gauges at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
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
