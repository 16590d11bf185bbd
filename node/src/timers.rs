//! Every timer of a node, in one table.

use crate::interface::Time;

/// A reason to wake. When one is due its part looks at all that it has, and sets the timer again if it must.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timer {
    /// A connection has had its time to greet.
    Greeting,
    /// A peer is to be asked whether it lives, or given up.
    Liveness,
    /// Links, neighbors and the map are to be brought in line with what has changed.
    Review,
    /// A neighbor without a link stops counting.
    Departure,
    /// The list of members is to be saved, or a clash logged.
    Members,
    /// A peer has had its time to deliver a record.
    Pull,
    /// A question from `aggctl` is to be repeated or ended.
    Requests,
    /// Events are to be repeated or given up.
    Events,
    /// A hold ends, or what is left of it is to be saved.
    Holds,
    /// Kept values are to be saved.
    Kept,
    /// A write that failed is to be tried again.
    Disk,
    /// A round is due or overdue, or a warm-up has had its time.
    Rounds,
    /// Changed exports have waited long enough for those of slower programs.
    Flush,
}

impl Timer {
    /// In the order in which they are served.
    pub(crate) const ALL: [Timer; 13] = [
        Timer::Greeting,
        Timer::Liveness,
        Timer::Review,
        Timer::Departure,
        Timer::Members,
        Timer::Pull,
        Timer::Requests,
        Timer::Events,
        Timer::Holds,
        Timer::Kept,
        Timer::Disk,
        Timer::Rounds,
        Timer::Flush,
    ];
}

#[derive(Default)]
pub(crate) struct Timers([Option<Time>; Timer::ALL.len()]);

impl Timers {
    /// Makes `timer` due at `at`, unless it is due sooner.
    pub(crate) fn set(&mut self, timer: Timer, at: Time) {
        let slot = &mut self.0[timer as usize];
        *slot = Some(slot.map_or(at, |earlier| earlier.min(at)));
    }

    /// Stops `timer` if it is due, and says whether it was.
    pub(crate) fn take_due(&mut self, timer: Timer, now: Time) -> bool {
        self.0[timer as usize].take_if(|at| *at <= now).is_some()
    }

    pub(crate) fn earliest(&self) -> Option<Time> {
        self.0.iter().flatten().min().copied()
    }
}
