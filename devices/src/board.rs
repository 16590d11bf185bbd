//! Where devices leave their news for the node, and how their problems reach the log.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use aggd_core::text::printable;
use aggd_core::{Text, Value};
use tokio::sync::{Notify, watch};

use crate::home_assistant::Catalog;

/// A flapping device must not wear out an SD card with log lines.
const LOG_GAP: Duration = Duration::from_secs(60);

/// The new state of one device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Of a sensor.
    Sensor {
        /// Its name.
        name: Text,
        /// What programs read; none before the first reading and once that is stale.
        value: Option<Value>,
        /// Why it is dead, garbled or stale.
        problem: Option<String>,
    },
    /// Of an actuator.
    Actuator(ActuatorState),
    /// Of the node's own connection to the MQTT broker.
    Broker {
        /// Why the broker does not know of the node.
        problem: Option<String>,
    },
}

/// What an actuator follows, and how well.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ActuatorState {
    /// Its name.
    pub name: Text,
    /// The output that it follows.
    pub output: Text,
    /// The program that it follows, if not any.
    pub program: Option<Text>,
    /// The output, or else the safe value.
    pub wanted: Option<Value>,
    /// The last value that it has taken.
    pub written: Option<Value>,
    /// Why it does not show its output.
    pub problem: Option<String>,
}

impl Change {
    fn parts(&self) -> (&'static str, &str, Option<&str>) {
        match self {
            Change::Sensor { name, problem, .. } => ("sensor", name, problem.as_deref()),
            Change::Actuator(state) => ("actuator", &state.name, state.problem.as_deref()),
            Change::Broker { problem } => ("broker", "", problem.as_deref()),
        }
    }
}

/// The newest change of each device that the node has not yet taken.
pub struct Board {
    pending: Mutex<BTreeMap<(&'static str, Text), Change>>,
    posted: Notify,
    /// When each sensor last had a good reading. One that repeats its value is no change.
    read_at: Mutex<BTreeMap<Text, Instant>>,
    /// The same news for Home Assistant, if that is told.
    pub(crate) catalog: Option<watch::Sender<Catalog>>,
}

impl Board {
    pub(crate) fn new(catalog: Option<Catalog>) -> Board {
        Board {
            read_at: Mutex::default(),
            pending: Mutex::default(),
            posted: Notify::new(),
            catalog: catalog.map(watch::Sender::new),
        }
    }

    /// The time since a sensor's last good reading.
    pub fn age(&self, sensor: &str) -> Option<Duration> {
        self.read_at.lock().unwrap_or_else(PoisonError::into_inner).get(sensor).map(Instant::elapsed)
    }

    /// Waits for news of any device, and gives the latest of each. Safe to cancel.
    pub async fn take(&self) -> Vec<Change> {
        loop {
            let pending = std::mem::take(&mut *self.pending.lock().unwrap_or_else(PoisonError::into_inner));
            if !pending.is_empty() {
                return pending.into_values().collect();
            }
            self.posted.notified().await;
        }
    }
}

/// Posts and logs the changes of one device.
pub(crate) struct Reporter {
    board: Arc<Board>,
    last: Option<Change>,
    warned_at: Option<Instant>,
    warning_stands: bool,
}

impl Reporter {
    pub(crate) fn new(board: Arc<Board>) -> Reporter {
        Reporter { board, last: None, warned_at: None, warning_stands: false }
    }

    pub(crate) fn has_read(&self, sensor: &Text) {
        self.board
            .read_at
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(sensor.clone(), Instant::now());
    }

    pub(crate) fn report(&mut self, change: Change) {
        self.log(&change);
        self.post(change);
    }

    pub(crate) fn post(&mut self, change: Change) {
        if self.last.as_ref() == Some(&change) {
            return;
        }
        if let (Change::Sensor { name, value, .. }, Some(catalog)) = (&change, &self.board.catalog) {
            catalog.send_if_modified(|catalog| catalog.set_sensor(name, value.as_ref()));
        }
        let (kind, name, _) = change.parts();
        let mut pending = self.board.pending.lock().unwrap_or_else(PoisonError::into_inner);
        pending.insert((kind, name.into()), change.clone());
        self.board.posted.notify_one();
        self.last = Some(change);
    }

    pub(crate) fn log(&mut self, change: &Change) {
        let (kind, name, problem) = change.parts();
        let name = printable(name);
        let [sensor, actuator] = ["sensor", "actuator"].map(|field| (field == kind).then_some(&*name));
        match problem {
            Some(problem)
                if !self.warning_stands && self.warned_at.is_none_or(|at| at.elapsed() > LOG_GAP) =>
            {
                tracing::warn!(sensor, actuator, problem = &*printable(problem), "a device has a problem");
                (self.warned_at, self.warning_stands) = (Some(Instant::now()), true);
            }
            None if self.warning_stands => {
                tracing::info!(sensor, actuator, "a device works again");
                self.warning_stands = false;
            }
            _ => {}
        }
    }
}
