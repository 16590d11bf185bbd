//! The unit in which a node's life is judged.

use std::time::Duration;

use aggd_core::limits::SILENT_PERIODS;

/// Seven of these are a second: less would drop hosts that are merely busy.
const SHORTEST_UNIT: Duration = Duration::from_micros(1_000_000 / 7);

/// The unit for a node whose rounds are `period` apart.
pub(crate) fn unit(period: Duration) -> Duration {
    period.max(SHORTEST_UNIT)
}

/// How long an export counts once nothing renews it, unless `timeout` says.
pub(crate) fn export_life(period: Duration, timeout: Option<Duration>) -> Duration {
    timeout.unwrap_or(unit(period) * SILENT_PERIODS)
}
