//! The figures that sum up one run.

use std::time::Duration;

use aggd_sim::Simulation;
use serde::Serialize;

/// The `stats` of `--json`.
#[derive(Serialize)]
pub(super) struct Figures {
    pub(super) device_rounds: u64,
    /// Spent in the rounds alone.
    pub(super) seconds: f64,
    pub(super) mean_export_bytes: f64,
    pub(super) rounds: u32,
    /// The round after which nothing changed; none if the last round still changed something.
    pub(super) settled_at: Option<u32>,
    pub(super) failed_rounds: u64,
    pub(super) rejected: u64,
    pub(super) events_delivered: u64,
    pub(super) events_undelivered: u64,
}

impl Figures {
    pub(super) fn of(simulation: &Simulation, spent: Duration) -> Figures {
        let stats = simulation.stats();
        let sizes = simulation
            .devices()
            .filter_map(|device| Some(aggd_proto::encoded_export_len(device.export?, device.rounds.into())));
        let (bytes, exports) =
            sizes.fold((0u64, 0u32), |(bytes, count), size| (bytes + size as u64, count + 1));
        Figures {
            device_rounds: stats.device_rounds,
            seconds: spent.as_secs_f64(),
            mean_export_bytes: bytes as f64 / f64::from(exports.max(1)),
            rounds: stats.steps,
            settled_at: (1..stats.steps).contains(&stats.last_change).then_some(stats.last_change),
            failed_rounds: stats.failed_rounds,
            rejected: stats.rejected,
            events_delivered: stats.events_delivered,
            events_undelivered: stats.events_undelivered,
        }
    }
}
