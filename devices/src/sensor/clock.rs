//! The time of day, as a sensor. A host without a clock battery starts in the past, so it waits for NTP.

use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::feed::Feed;
use crate::fault::Fault;

/// systemd-timesyncd makes this file once it has set the clock.
const SYNCHRONIZED: &str = "/run/systemd/timesync/synchronized";
/// The kernel's estimate of the clock's error, in microseconds, until an NTP client gives it another.
const UNKNOWN_ERROR: i64 = 16_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub(crate) is_local: bool,
    /// The host has a clock that needs no NTP.
    pub(crate) is_trusted: bool,
}

impl Clock {
    pub(super) async fn run(self, feed: &Feed<'_>) {
        self.run_once_set(feed, is_set).await;
    }

    async fn run_once_set(self, feed: &Feed<'_>, is_set: impl Fn() -> bool) {
        // A clock that was set stays good enough for a schedule when the network goes.
        while !self.is_trusted && !is_set() {
            feed.failed(Fault::ClockUnset);
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        loop {
            let now = Timestamp::now();
            match if self.is_local { local_zone() } else { Ok(TimeZone::UTC) } {
                Ok(zone) => feed.reading(reading(now, zone).as_bytes()),
                Err(fault) => feed.failed(fault),
            }
            let into_second = Duration::from_nanos(now.subsec_nanosecond().unsigned_abs().into());
            tokio::time::sleep(Duration::from_secs(1) - into_second).await;
        }
    }
}

/// Without any setting, a host's local time is UTC. A setting that cannot be read must not pass for that.
fn local_zone() -> Result<TimeZone, Fault> {
    if std::env::var_os("TZ").is_none() && Path::new("/etc/localtime").symlink_metadata().is_err() {
        return Ok(TimeZone::UTC);
    }
    TimeZone::try_system().map_err(|_| Fault::NoTimeZone)
}

fn reading(now: Timestamp, zone: TimeZone) -> String {
    let time = now.to_zoned(zone);
    let (hour, minute, second) = (time.hour(), time.minute(), time.second());
    let weekday = time.weekday().to_monday_one_offset();
    serde_json::json!({ "hour": hour, "minute": minute, "second": second, "weekday": weekday }).to_string()
}

fn is_set() -> bool {
    Path::new(SYNCHRONIZED).exists() || kernel_error().is_some_and(|error| error < UNKNOWN_ERROR)
}

#[cfg(target_os = "linux")]
#[allow(
    unsafe_code,
    clippy::useless_conversion,
    reason = "no safe crate reads it; `long` has 32 bits on a Pi"
)]
fn kernel_error() -> Option<i64> {
    // SAFETY: `timex` holds only integers, and with no mode set the call only fills it in.
    unsafe {
        let mut state: libc::timex = std::mem::zeroed();
        (libc::adjtimex(&mut state) >= 0).then_some(state.maxerror.into())
    }
}

#[cfg(not(target_os = "linux"))]
fn kernel_error() -> Option<i64> {
    None
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::Arc;

    use super::*;
    use crate::board::{Board, Change};
    use crate::sensor::{Decoding, Kind, Sensor};

    #[tokio::test]
    async fn there_is_no_value_until_the_clock_is_set() {
        let (board, is_set) = (Arc::new(Board::new(None)), Cell::new(false));
        let decoding = Decoding { field: None, kind: Kind::Any };
        let sensor = Sensor { name: "time".into(), decoding, stale_after: None, default: None, unit: None };
        let feed = Feed::new(&sensor, None, board.clone());
        let next = async || match board.take().await.pop() {
            Some(Change::Sensor { value, problem, .. }) => (value.is_some(), problem),
            other => panic!("{other:?}"),
        };
        let watch = async {
            assert_eq!(next().await, (false, Some(Fault::ClockUnset.to_string())));
            is_set.set(true);
            assert_eq!(next().await, (true, None));
        };
        let clock = Clock { is_local: false, is_trusted: false };
        tokio::select! {
            biased;
            () = clock.run_once_set(&feed, || is_set.get()) => unreachable!("a sensor never ends"),
            () = watch => {}
        }
    }

    #[test]
    fn the_reading_follows_the_zone_and_its_summer_time() {
        let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let at = |time: &str| reading(time.parse().unwrap(), berlin.clone());
        assert_eq!(at("2026-01-04T23:30:05Z"), r#"{"hour":0,"minute":30,"second":5,"weekday":1}"#);
        assert_eq!(at("2026-07-05T10:00:00Z"), r#"{"hour":12,"minute":0,"second":0,"weekday":7}"#);
    }
}
