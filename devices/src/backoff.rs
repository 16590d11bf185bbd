//! Growing pauses between attempts.

use std::time::{Duration, Instant};

const FIRST: Duration = Duration::from_millis(250);

/// Doubles from a quarter of a second, and starts over after an attempt that lasted.
pub(crate) struct Backoff {
    next: Duration,
    longest: Duration,
    attempt_start: Instant,
}

impl Backoff {
    /// For commands: starting an interpreter on a Pi costs seconds of processor time.
    pub(crate) fn slow() -> Backoff {
        Backoff::up_to(Duration::from_secs(30))
    }

    /// For files and brokers, where an attempt is cheap.
    pub(crate) fn quick() -> Backoff {
        Backoff::up_to(Duration::from_secs(4))
    }

    fn up_to(longest: Duration) -> Backoff {
        Backoff { next: FIRST, longest, attempt_start: Instant::now() }
    }

    /// The pause after an attempt that ended at `now`.
    pub(crate) fn pause(&mut self, now: Instant) -> Duration {
        let lasted = now.saturating_duration_since(self.attempt_start) > self.longest;
        let pause = if lasted { FIRST } else { self.next };
        self.next = (pause * 2).min(self.longest);
        self.attempt_start = now + pause;
        pause
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_to_the_limit_and_start_over_after_a_long_attempt() {
        let (mut backoff, mut now) = (Backoff::quick(), Instant::now());
        let pauses = [0, 0, 0, 0, 0, 0, 60, 0].map(|attempt_seconds| {
            now += Duration::from_secs(attempt_seconds);
            let pause = backoff.pause(now);
            now += pause;
            pause.as_millis()
        });
        assert_eq!(pauses, [250, 500, 1000, 2000, 4000, 4000, 250, 500]);
    }
}
