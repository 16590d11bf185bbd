//! Rounds of several devices in lockstep, which a [`Runner`](crate::Runner) may run side by side.

use crate::{Export, Outcome, Sensors, Site, State};

/// The devices in a [`Batch`]. A float for each fills one line of the cache.
pub const BATCH: usize = 8;

/// What [`Input`](crate::Input) tells of devices in a row, and what their rounds write. Each has had a
/// good round before, and has no events to take.
pub struct Batch<'a> {
    /// The exports of all the network's devices in the previous round.
    pub sent: &'a [Export],
    /// Who and where those devices are.
    pub sites: &'a [Site],
    /// The position of the batch's first device among them.
    pub first: usize,
    /// The seconds since the previous round, which is also the age of every export.
    pub dt: f64,
    /// Monotonic seconds.
    pub now: [f64; BATCH],
    /// Each one's sensors, and what it remembers.
    pub locals: [(&'a Sensors, &'a mut State); BATCH],
    /// Each one's neighbors in ascending id, as their positions, and the distance to each.
    pub links: [(&'a [u32], &'a [f64]); BATCH],
    /// Where their next exports go.
    pub exports: &'a mut [Export; BATCH],
    /// Where their outcomes go.
    pub outcomes: &'a mut [Outcome; BATCH],
}
