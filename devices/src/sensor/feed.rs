//! A sensor's life: readings arrive, fail, and go stale.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aggd_core::{Text, Value};
use tokio::sync::Notify;

use super::decoding::{Decoding, Kind};
use crate::board::{Board, Change, Reporter};
use crate::fault::Fault;

/// By default two readings in a row may be missed.
pub(crate) const READINGS_UNTIL_STALE: u32 = 3;

#[derive(Clone, Debug)]
pub(crate) struct Sensor {
    pub(crate) name: Text,
    pub(crate) decoding: Decoding,
    pub(crate) stale_after: Option<Duration>,
    /// What programs read while there is no fresh reading.
    pub(crate) default: Option<Value>,
    /// For Home Assistant.
    pub(crate) unit: Option<String>,
}

/// What a source tells its readings and its failures to.
pub(super) struct Feed<'a> {
    sensor: &'a Sensor,
    /// Where the readings come from, if that is a topic.
    topic: Option<&'a str>,
    state: RefCell<State>,
    refreshed: Notify,
}

struct State {
    reporter: Reporter,
    reading: Option<Value>,
    failure: Option<Fault>,
    is_stale: bool,
    /// Of the last reading, unless something has failed since.
    read_at: Option<Instant>,
    /// Between the last two readings.
    interval: Option<Duration>,
}

impl<'a> Feed<'a> {
    pub(super) fn new(sensor: &'a Sensor, topic: Option<&'a str>, board: Arc<Board>) -> Feed<'a> {
        let reporter = Reporter::new(board);
        let state =
            State { reporter, reading: None, failure: None, is_stale: false, read_at: None, interval: None };
        let feed = Feed { sensor, topic, state: RefCell::new(state), refreshed: Notify::new() };
        feed.update(|_| {});
        feed
    }

    pub(super) fn reading(&self, bytes: &[u8]) {
        match self.sensor.decoding.decode(bytes) {
            Ok(value) => {
                self.update(|state| {
                    state.reporter.has_read(&self.sensor.name);
                    state.interval = state.read_at.replace(Instant::now()).map(|last| last.elapsed());
                    (state.reading, state.failure, state.is_stale) = (Some(value), None, false);
                });
                self.refreshed.notify_one();
            }
            Err(problem) => self.failed(Fault::Garbled(problem)),
        }
    }

    /// The last good reading stays in use until it is stale.
    pub(super) fn failed(&self, fault: Fault) {
        self.update(|state| (state.failure, state.read_at) = (Some(fault), None));
    }

    pub(super) fn recovered(&self) {
        self.update(|state| state.failure = None);
    }

    pub(super) async fn expire(&self) {
        let Some(limit) = self.sensor.stale_after else { return };
        loop {
            if tokio::time::timeout(limit, self.refreshed.notified()).await.is_err() {
                self.update(|state| (state.reading, state.is_stale) = (None, true));
                self.refreshed.notified().await;
            }
        }
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let state = &mut *self.state.borrow_mut();
        change(state);
        let stale = self.sensor.stale_after.filter(|_| state.is_stale);
        let stale = stale.map(|limit| format!("stale: no reading for {}", humantime::format_duration(limit)));
        let cause = state.failure.as_ref().map(Fault::to_string).or_else(|| self.advice(state));
        let problem = stale.into_iter().chain(cause).reduce(|stale, cause| format!("{stale}; {cause}"));
        let value = state.reading.clone().or_else(|| self.sensor.default.clone());
        let change = Change::Sensor { name: self.sensor.name.clone(), value, problem };
        // To wait for the first reading is no news for the log.
        if state.reading.is_some() || state.failure.is_some() || state.is_stale {
            state.reporter.log(&change);
        }
        state.reporter.post(change);
    }

    /// For a sensor whose source has not failed.
    fn advice(&self, state: &State) -> Option<String> {
        let is_too_long =
            |interval: &Duration| self.sensor.stale_after.is_some_and(|limit| *interval > limit);
        if let Some(interval) = state.interval.filter(is_too_long) {
            let seconds = interval.as_secs_f64().round().max(1.0);
            return Some(format!(
                "its last readings came about {seconds} s apart; if that is its pace, set stale_after = \"{}s\"",
                seconds * f64::from(READINGS_UNTIL_STALE)
            ));
        }
        match (&state.reading, self.topic) {
            (Some(text @ Value::Text(digits)), _)
                if matches!(self.sensor.decoding.kind, Kind::Any)
                    && digits.trim().parse().is_ok_and(f64::is_finite) =>
            {
                Some(format!(
                    "{text} is text; to read it as a number, set type = \"number\", else type = \"text\""
                ))
            }
            (Some(_), _) => None,
            (None, _) if state.read_at.is_some() => {
                Some("if it reports less often, raise `stale_after`".into())
            }
            (None, Some(topic)) => {
                Some(format!("waiting for a message on {topic}; a broker's ACL may withhold them in silence"))
            }
            (None, None) => Some("waiting for a reading".into()),
        }
    }
}
