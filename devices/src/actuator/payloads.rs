//! An actuator's life: it follows an output, as fast as its hardware allows, and falls back to its safe value.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use aggd_core::{Text, Value};
use tokio::sync::watch;
use tokio::time::timeout_at;

use super::dwell::Dwell;
use super::encoding::{Encoding, Payload};
use crate::board::{ActuatorState, Board, Change, Reporter};
use crate::fault::Fault;

#[derive(Clone, Debug)]
pub(crate) struct Actuator {
    pub(crate) name: Text,
    pub(crate) output: Text,
    pub(crate) program: Option<Text>,
    pub(crate) encoding: Encoding,
    pub(crate) safe: Option<Payload>,
    pub(crate) dwell: Dwell,
    pub(crate) refresh: Option<Duration>,
}

/// What the programs ask of an actuator.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Demand {
    /// None for the safe value.
    pub(crate) value: Option<Value>,
    pub(crate) doubt: Option<Doubt>,
    /// The node stops, so no other demand follows.
    pub(crate) is_last: bool,
}

/// Why no output is followed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// These two programs both have the output.
    Contested(Text, Text),
    /// No program has had the output, but one has another with this similar name.
    Misspelled(Text),
    Crashed,
}

pub(super) struct Health(RefCell<Status>);

struct Status {
    reporter: Reporter,
    state: ActuatorState,
    of_value: Option<Fault>,
    of_target: Option<Fault>,
}

impl Health {
    pub(super) fn new(actuator: &Actuator, board: Arc<Board>) -> Health {
        let Actuator { name, output, program, .. } = actuator.clone();
        let state = ActuatorState { name, output, program, wanted: None, written: None, problem: None };
        Health(Status { reporter: Reporter::new(board), state, of_value: None, of_target: None }.into())
    }

    pub(super) fn set_target_fault(&self, fault: Option<Fault>) {
        self.update(|status| status.of_target = fault);
    }

    fn update(&self, change: impl FnOnce(&mut Status)) {
        let status = &mut *self.0.borrow_mut();
        change(status);
        status.state.problem = status.of_target.as_ref().or(status.of_value.as_ref()).map(Fault::to_string);
        status.reporter.report(Change::Actuator(status.state.clone()));
    }
}

/// What a target is to write. A slow target skips to the newest.
pub(super) struct Payloads<'a> {
    pub(super) health: &'a Health,
    actuator: &'a Actuator,
    demands: watch::Receiver<Demand>,
    dwell: Dwell,
    /// What the target last took, and when.
    written: Option<(Payload, Instant)>,
    /// The target has failed since, so it may have lost that.
    is_in_doubt: bool,
}

impl<'a> Payloads<'a> {
    pub(super) fn new(actuator: &'a Actuator, health: &'a Health, demands: watch::Receiver<Demand>) -> Self {
        let dwell = actuator.dwell.clone();
        let mut payloads = Payloads { health, actuator, demands, dwell, written: None, is_in_doubt: false };
        payloads.wanted();
        payloads
    }

    /// Waits until there is something to write; none once the node has stopped. Safe to cancel.
    pub(super) async fn next(&mut self) -> Option<Payload> {
        loop {
            let (now, is_last) = (Instant::now(), self.is_last());
            let (wanted, held_until) = match self.wanted() {
                Wanted::Safe(safe) => (safe, None),
                Wanted::Output(payload) => match self.dwell.holds_until(payload.is_on, now) {
                    None => (Some(payload), None),
                    end => (self.written.clone().map(|(payload, _)| payload), end),
                },
            };
            let mut refresh_at = None;
            match (wanted, &self.written) {
                (Some(wanted), Some((written, at))) if wanted.text == written.text && !self.is_in_doubt => {
                    refresh_at = self.actuator.refresh.map(|pause| *at + pause);
                    if refresh_at.is_some_and(|time| time <= now) && !is_last {
                        return Some(wanted);
                    }
                    self.health.update(|status| status.state.written = Some(wanted.value));
                }
                (Some(wanted), _) => return Some(wanted),
                (None, _) => {}
            }
            if is_last {
                return None;
            }
            match refresh_at.into_iter().chain(held_until).min() {
                Some(time) => drop(timeout_at(time.into(), self.demands.changed()).await),
                None => self.demands.changed().await.ok()?,
            }
        }
    }

    fn wanted(&mut self) -> Wanted {
        let (demand, output) = (self.demands.borrow_and_update().clone(), self.actuator.output.clone());
        let doubt = demand.doubt.map(|doubt| match doubt {
            Doubt::Misspelled(similar) => Fault::Misspelled { output, similar },
            Doubt::Contested(first, second) => Fault::Contested { output, first, second },
            Doubt::Crashed => Fault::Crashed,
        });
        let (payload, fault) = match demand.value.map(|value| self.actuator.encoding.encode(&value)) {
            Some(Err(fault)) => (None, Some(fault)),
            encoded => (encoded.and_then(Result::ok), doubt),
        };
        let value = payload.as_ref().or(self.actuator.safe.as_ref()).map(|payload| payload.value.clone());
        self.health.update(|status| (status.state.wanted, status.of_value) = (value, fault));
        payload.map_or_else(|| Wanted::Safe(self.actuator.safe.clone()), Wanted::Output)
    }

    pub(super) fn written(&mut self, payload: Payload) {
        let now = Instant::now();
        self.dwell.written(payload.is_on, now);
        self.health.update(|status| status.state.written = Some(payload.value.clone()));
        (self.written, self.is_in_doubt) = (Some((payload, now)), false);
    }

    /// After this the current payload is given again.
    pub(super) fn failed(&mut self, fault: Fault) {
        self.is_in_doubt = true;
        self.health.set_target_fault(Some(fault));
    }

    /// The broker may have published the safe value while the connection was down.
    pub(super) fn reconnected(&mut self) {
        self.is_in_doubt = true;
        if let Some(safe) = &self.actuator.safe {
            self.dwell.maybe_written(safe.is_on, Instant::now());
            self.written = None;
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.is_in_doubt
    }

    pub(super) fn has_safe_value(&self) -> bool {
        self.actuator.safe.is_some()
    }

    pub(super) fn is_last(&self) -> bool {
        self.demands.borrow().is_last || self.demands.has_changed().is_err()
    }

    /// Waits until the programs want something else, or the node has stopped. Safe to cancel.
    pub(super) async fn changed(&mut self) {
        if !self.is_last() {
            let _ = self.demands.changed().await;
        }
        self.wanted();
    }

    pub(super) async fn stopped(&mut self) {
        while !self.is_last() {
            self.changed().await;
        }
    }
}

enum Wanted {
    Output(Payload),
    /// Never held back.
    Safe(Option<Payload>),
}
