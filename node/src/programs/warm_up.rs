//! Keeps a program's outputs from the actuators until it has taken in what its neighbors know.
//!
//! A first round knows nobody, and so finds that its node is the leader, the nearest and the only one.

use std::time::Duration;

use crate::interface::Time;

/// While a program warms up, its rounds are at most this far apart. That time is its step.
const LONGEST_STEP: Duration = Duration::from_secs(2);
/// News has stopped coming if there is none for this many steps.
const CALM_STEPS: u32 = 2;
/// What a program that never settles gets, beyond a step for each hop that news may have to cross.
const RESTLESS_STEPS: u32 = 6;
/// It ends after this many steps whatever happens, or after the time below if that is longer.
const MOST_STEPS: u32 = 15;
const SHORTEST_LIMIT: Duration = Duration::from_secs(8);

pub(super) struct WarmUp {
    step: Duration,
    deadline: Time,
    news_at: Time,
    informed_since: Option<Time>,
}

/// How far a program has come in hearing its neighbors.
#[derive(Clone, Copy)]
pub(crate) enum Hearing {
    /// A neighbor has not been heard, or may yet be found.
    Incomplete,
    Alone,
    /// The slowest neighbor has this `period`, and news may have to cross about this many `hops` to come.
    Complete {
        period: Duration,
        hops: usize,
    },
}

impl WarmUp {
    pub(super) fn new(period: Duration, now: Time) -> WarmUp {
        let step = period.min(LONGEST_STEP);
        WarmUp {
            step,
            deadline: now + (step * MOST_STEPS).max(SHORTEST_LIMIT),
            news_at: now,
            informed_since: None,
        }
    }

    pub(super) fn step(&self) -> Duration {
        self.step
    }

    pub(super) fn deadline(&self) -> Time {
        self.deadline
    }

    /// A neighbor's export has changed, or the program's own.
    pub(super) fn note_news(&mut self, now: Time) {
        self.news_at = now;
    }

    /// Whether a round that begins now may give its outputs.
    pub(super) fn is_over(&mut self, hearing: Hearing, now: Time) -> bool {
        match hearing {
            Hearing::Incomplete => {
                self.informed_since = None;
                false
            }
            Hearing::Alone => true,
            Hearing::Complete { period, hops } => {
                let step = self.step.max(period.min(LONGEST_STEP));
                let crossed_at =
                    *self.informed_since.get_or_insert(now) + step * hops.min(MOST_STEPS as usize) as u32;
                now >= crossed_at && now >= self.news_at + step * CALM_STEPS
                    || now >= crossed_at + step * RESTLESS_STEPS
            }
        }
    }
}
