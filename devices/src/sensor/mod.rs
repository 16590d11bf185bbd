//! A sensor's life: readings arrive, fail, and go stale.

mod decoding;
mod source;

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{DeviceId, Text, Value};
use tokio::sync::Notify;

pub(crate) use self::decoding::{Decoding, Kind};
pub(crate) use self::source::Source;
use crate::board::{Board, Change, Reporter};
use crate::mqtt;

#[derive(Clone, Debug)]
pub(crate) struct Sensor {
    pub(crate) name: Text,
    pub(crate) source: Source,
    pub(crate) decoding: Decoding,
    pub(crate) stale_after: Option<Duration>,
    /// What programs read while there is no fresh reading.
    pub(crate) default: Option<Value>,
}

pub(crate) async fn run(sensor: Sensor, node: DeviceId, board: Arc<Board>) {
    let state = State { reporter: Reporter::new(board), reading: None, failure: None, stale_after: None };
    let feed = Feed { sensor: &sensor, state: RefCell::new(state), refreshed: Notify::new() };
    let client_id = mqtt::client_id(node, "sensor", &sensor.name);
    feed.update(|_| {});
    tokio::join!(sensor.source.run(&feed, &client_id), feed.expire());
}

/// What a source tells its readings and its failures to.
struct Feed<'a> {
    sensor: &'a Sensor,
    state: RefCell<State>,
    refreshed: Notify,
}

struct State {
    reporter: Reporter,
    reading: Option<Value>,
    failure: Option<String>,
    /// Set while the sensor is stale.
    stale_after: Option<Duration>,
}

impl Feed<'_> {
    fn reading(&self, bytes: &[u8]) {
        match self.sensor.decoding.decode(bytes) {
            Ok(value) => {
                self.update(|state| {
                    (state.reading, state.failure, state.stale_after) = (Some(value), None, None)
                });
                self.refreshed.notify_one();
            }
            Err(problem) => self.failed(format!("garbled: {problem}")),
        }
    }

    /// The last good reading stays in use until it is stale.
    fn failed(&self, problem: String) {
        self.update(|state| state.failure = Some(problem));
    }

    fn recovered(&self) {
        self.update(|state| state.failure = None);
    }

    async fn expire(&self) {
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
        let problem = match (stale, state.failure.clone()) {
            (Some(stale), Some(failure)) => Some(format!("{stale}; {failure}")),
            (stale, failure) => stale.or(failure),
        };
        let value = state.reading.clone().or_else(|| self.sensor.default.clone());
        state.reporter.report(Change::Sensor { name: self.sensor.name.clone(), value, problem });
    }
}
