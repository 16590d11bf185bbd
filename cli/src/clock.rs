//! Times as people and as scripts read them.

use std::time::{Duration, SystemTime};

use jiff::tz::TimeZone;
use jiff::{Timestamp, Zoned};

fn timestamp(time: SystemTime) -> Timestamp {
    Timestamp::try_from(time).unwrap_or(Timestamp::MAX)
}

/// In this machine's time zone.
pub(crate) fn zoned(time: SystemTime) -> Zoned {
    timestamp(time).to_zoned(TimeZone::system())
}

/// For scripts: RFC 3339, in UTC.
pub(crate) fn exact(time: SystemTime) -> String {
    format!("{:.3}", timestamp(time))
}

/// For people: local, to the second.
pub(crate) fn local(time: SystemTime) -> String {
    zoned(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// The time of a stamp, which another machine has written; none if it has none.
pub(crate) fn from_unix(seconds: u64) -> Option<SystemTime> {
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds)).filter(|_| seconds > 0)
}

/// Rounded up to the second.
pub(crate) fn span(time: Duration) -> String {
    humantime::format_duration(Duration::from_secs(time.as_millis().div_ceil(1000) as u64)).to_string()
}

/// Reads how long ago something was: `2h`, or a local time such as `03:00` or `2026-03-01 03:00`.
pub(crate) fn ago(text: &str) -> Result<Duration, &'static str> {
    ago_from(text, &zoned(SystemTime::now()))
        .ok_or("expected a time ago such as 90s or 2h, or a past time such as 03:00 or \"2026-03-01 03:00\"")
}

/// The end of a period, as it is typed.
#[derive(Clone, Copy, Default)]
pub(crate) struct End {
    ago: Duration,
    is_time_of_day: bool,
}

impl End {
    pub(crate) fn parse(text: &str) -> Result<End, &'static str> {
        Ok(End { ago: ago(text)?, is_time_of_day: time_of_day(text).is_some() })
    }

    /// How long ago a period ends that began `since` ago. At 03:00, one from 02:00 until 04:00 is still going on.
    pub(crate) fn after(self, since: Duration) -> Option<Duration> {
        (self.ago < since).then_some(self.ago).or(self.is_time_of_day.then_some(Duration::ZERO))
    }
}

fn time_of_day(text: &str) -> Option<jiff::civil::Time> {
    format!("{text:0>5}").parse().ok().filter(|_| text.contains(':') && !text.contains('-'))
}

fn ago_from(text: &str, now: &Zoned) -> Option<Duration> {
    if let Ok(time) = humantime::parse_duration(text) {
        return Some(time);
    }
    let in_zone =
        |time: jiff::civil::DateTime| Some(time.to_zoned(now.time_zone().clone()).ok()?.timestamp());
    let last_time_it_was = || {
        let time = time_of_day(text)?;
        let day = if time <= now.time() { now.date() } else { now.date().yesterday().ok()? };
        in_zone(day.to_datetime(time))
    };
    let then = text.parse().ok().or_else(|| in_zone(text.parse().ok()?)).or_else(last_time_it_was)?;
    now.timestamp().duration_since(then).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_of_day_is_the_last_one_that_has_passed() {
        let now = "2026-03-01T09:00:00Z"
            .parse::<Timestamp>()
            .unwrap()
            .to_zoned(TimeZone::fixed(jiff::tz::offset(1)));
        let hours = |text| ago_from(text, &now).map(|time| time.as_secs_f64() / 3600.0);
        assert_eq!(
            ["90min", "3:00", "23:00", "2026-02-28 10:00", "2026-03-01T08:00:00Z"].map(hours),
            [1.5, 7.0, 11.0, 24.0, 1.0].map(Some)
        );
        assert_eq!(["12", "25:00", "2026-03-02", ""].map(hours), [None; 4]);
    }

    #[test]
    fn a_period_that_ends_later_today_runs_until_now() {
        let hours = |count: u64| Duration::from_secs(3600 * count);
        let typed = |text| End { ago: hours(23), ..End::parse(text).unwrap() };
        assert_eq!(typed("4:00").after(hours(1)), Some(Duration::ZERO));
        assert_eq!(typed("4:00").after(hours(24)), Some(hours(23)));
        assert_eq!(["23h", "2020-01-01 04:00"].map(|text| typed(text).after(hours(1))), [None; 2]);
    }
}
