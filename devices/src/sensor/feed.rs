//! A sensor's life: readings arrive, fail, and go stale.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Text, Value};
use tokio::sync::Notify;

use super::decoding::Decoding;
use crate::board::{Board, Change, Reporter};
use crate::fault::Fault;

#[derive(Clone, Debug)]
pub(crate) struct Sensor {
    pub(crate) name: Text,
    pub(crate) decoding: Decoding,
    pub(crate) stale_after: Option<Duration>,
    /// What programs read while there is no fresh reading.
    pub(crate) default: Option<Value>,
}

/// What a source tells its readings and its failures to.
pub(super) struct Feed<'a> {
    sensor: &'a Sensor,
    state: RefCell<State>,
    refreshed: Notify,
}

struct State {
    reporter: Reporter,
    reading: Option<Value>,
    failure: Option<Fault>,
    /// Set while the sensor is stale.
    stale_after: Option<Duration>,
}

impl<'a> Feed<'a> {
    pub(super) fn new(sensor: &'a Sensor, board: Arc<Board>) -> Feed<'a> {
        let state = State { reporter: Reporter::new(board), reading: None, failure: None, stale_after: None };
        let feed = Feed { sensor, state: RefCell::new(state), refreshed: Notify::new() };
        feed.update(|_| {});
        feed
    }

    pub(super) fn reading(&self, bytes: &[u8]) {
        match self.sensor.decoding.decode(bytes) {
            Ok(value) => {
                self.update(|state| {
                    (state.reading, state.failure, state.stale_after) = (Some(value), None, None)
                });
                self.refreshed.notify_one();
            }
            Err(problem) => self.failed(Fault::Garbled(problem)),
        }
    }

    /// The last good reading stays in use until it is stale.
    pub(super) fn failed(&self, fault: Fault) {
        self.update(|state| state.failure = Some(fault));
    }

    pub(super) fn recovered(&self) {
        self.update(|state| state.failure = None);
    }

    pub(super) async fn expire(&self) {
        let Some(limit) = self.sensor.stale_after else { return };
        loop {
            if tokio::time::timeout(limit, self.refreshed.notified()).await.is_err() {
                self.update(|state| (state.reading, state.stale_after) = (None, Some(limit)));
                self.refreshed.notified().await;
            }
        }
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let state = &mut *self.state.borrow_mut();
        change(state);
        let stale = state
            .stale_after
            .map(|limit| format!("stale: no reading for {}", humantime::format_duration(limit)));
        let problem = match (stale, state.failure.as_ref().map(Fault::to_string)) {
            (Some(stale), Some(failure)) => Some(format!("{stale}; {failure}")),
            (stale, failure) => stale.or(failure),
        };
        let value = state.reading.clone().or_else(|| self.sensor.default.clone());
        state.reporter.report(Change::Sensor { name: self.sensor.name.clone(), value, problem });
    }
}
