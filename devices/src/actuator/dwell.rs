//! `min_on` and `min_off`: when an actuator may next be switched.

use std::time::{Duration, Instant};

#[derive(Clone, Debug, Default)]
pub(crate) struct Dwell {
    min_on: Duration,
    min_off: Duration,
    /// None while that is not known.
    is_on: Option<bool>,
    on_since: Option<Instant>,
    off_since: Option<Instant>,
}

impl Dwell {
    pub(crate) fn new(min_on: Duration, min_off: Duration) -> Dwell {
        Dwell { min_on, min_off, ..Dwell::default() }
    }

    /// The time until which a value that `is_on`, or is not, must wait.
    pub(super) fn holds_until(&self, is_on: bool, now: Instant) -> Option<Instant> {
        let (since, least) =
            if is_on { (self.off_since, self.min_off) } else { (self.on_since, self.min_on) };
        since.map(|since| since + least).filter(|&end| now < end)
    }

    pub(super) fn written(&mut self, is_on: bool, now: Instant) {
        if self.is_on.replace(is_on) != Some(is_on) {
            (self.on_since, self.off_since) = (is_on.then_some(now), (!is_on).then_some(now));
        }
    }

    /// Something else, such as a last will, may just have written a value that `is_on`, or is not.
    pub(super) fn maybe_written(&mut self, is_on: bool, now: Instant) {
        if self.is_on.is_some_and(|was_on| was_on != is_on) || (self.is_on.is_none() && self.has_history()) {
            self.is_on = None;
            *(if is_on { &mut self.on_since } else { &mut self.off_since }) = Some(now);
        }
    }

    fn has_history(&self) -> bool {
        self.on_since.or(self.off_since).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_state_lasts_its_least_time_from_the_switch() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut dwell = Dwell::new(Duration::from_secs(120), Duration::from_secs(30));
        assert_eq!(dwell.holds_until(true, at(0)), None);
        dwell.written(true, at(0));
        dwell.written(true, at(100));
        assert_eq!(dwell.holds_until(true, at(100)), None);
        assert_eq!(dwell.holds_until(false, at(100)), Some(at(120)));
        assert_eq!(dwell.holds_until(false, at(120)), None);
        dwell.written(false, at(125));
        dwell.maybe_written(false, at(126));
        assert_eq!(dwell.holds_until(true, at(126)), Some(at(155)));
        dwell.written(true, at(200));
        dwell.maybe_written(false, at(210));
        assert_eq!(
            [true, false].map(|is_on| dwell.holds_until(is_on, at(210))),
            [240, 320].map(at).map(Some)
        );
    }
}
