//! Rounds of several devices in lockstep, which a [`Runner`](crate::Runner) may run side by side.
//!
//! A batch reads exports in *flat* form: the same number of floats for each, which only the runner
//! understands. An export that is missing or has no such form is all NaN, and a batch that meets one is
//! given up.

use crate::{Export, Sensors, Site, State};

/// The devices in a [`Batch`]. A float for each fills one line of the cache.
pub const BATCH: usize = 8;

/// What [`Input`](crate::Input) tells of devices in a row, and what their rounds write. Each has had a
/// good round before, and has no events to take.
pub struct Batch<'a> {
    /// The flat exports of all the network's devices in the previous round.
    pub sent: &'a [f64],
    /// The position of the batch's first device among those.
    pub first: usize,
    /// The seconds since the previous round, which is also the age of every export.
    pub dt: f64,
    /// Monotonic seconds.
    pub now: [f64; BATCH],
    /// Who and where the devices are.
    pub sites: &'a [Site; BATCH],
    /// Each one's sensors, and what it remembers.
    pub locals: [(&'a Sensors, &'a mut State); BATCH],
    /// Where each one's stretch of `neighbors` and `ranges` starts, and where the last one's ends.
    pub bounds: &'a [u32; BATCH + 1],
    /// Positions among the network's devices; for each device, in ascending id.
    pub neighbors: &'a [u32],
    /// The distance to each of those.
    pub ranges: &'a [f64],
    /// Where their next exports go.
    pub exports: &'a mut [Export; BATCH],
    /// Where those go in flat form.
    pub next: &'a mut [f64],
}

/// The value of each device of a batch.
pub enum BatchValues {
    /// All are numbers.
    Numbers([f64; BATCH]),
    /// All are booleans.
    Bools([bool; BATCH]),
}
