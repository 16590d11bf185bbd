//! Where devices leave their news for the node, and how their problems reach the log.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use aggd_core::text::printable;
use aggd_core::{Text, Value};
use tokio::sync::Notify;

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
    Actuator {
        /// Its name.
        name: Text,
        /// Why it does not show its output.
        problem: Option<String>,
    },
}

impl Change {
    fn parts(&self) -> (&'static str, &Text, Option<&str>) {
        match self {
            Change::Sensor { name, problem, .. } => ("sensor", name, problem.as_deref()),
            Change::Actuator { name, problem } => ("actuator", name, problem.as_deref()),
        }
    }
}

/// The newest change of each device that the node has not yet taken.
#[derive(Default)]
pub struct Board {
    pending: Mutex<BTreeMap<(&'static str, Text), Change>>,
    posted: Notify,
}

impl Board {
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

    pub(crate) fn report(&mut self, change: Change) {
        let (kind, name, problem) = change.parts();
        self.log(kind, name, problem);
        if self.last.as_ref() != Some(&change) {
            let mut pending = self.board.pending.lock().unwrap_or_else(PoisonError::into_inner);
            pending.insert((kind, name.clone()), change.clone());
            self.board.posted.notify_one();
            self.last = Some(change);
        }
    }

    fn log(&mut self, kind: &str, name: &str, problem: Option<&str>) {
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
