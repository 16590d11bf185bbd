//! An actuator's life: it follows an output, and falls back to its safe value.

use std::cell::RefCell;
use std::sync::Arc;

use aggd_core::{Text, Value};
use tokio::sync::watch;

use super::encoding::Encoding;
use crate::board::{Board, Change, Reporter};
use crate::fault::Fault;

#[derive(Clone, Debug)]
pub(crate) struct Actuator {
    pub(crate) name: Text,
    pub(crate) output: Text,
    pub(crate) program: Option<Text>,
    pub(crate) encoding: Encoding,
    /// Already encoded.
    pub(crate) safe: Option<String>,
}

/// What the programs ask of an actuator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    Nothing,
    Value(Value),
    /// These two programs both have the output.
    Contested(Text, Text),
    /// No program has had the output, but one has another with this similar name.
    Misspelled(Text),
}

pub(super) struct Health<'a> {
    name: &'a Text,
    faults: RefCell<Faults>,
}

struct Faults {
    reporter: Reporter,
    of_value: Option<Fault>,
    of_target: Option<Fault>,
}

impl<'a> Health<'a> {
    pub(super) fn new(name: &'a Text, board: Arc<Board>) -> Health<'a> {
        Health {
            name,
            faults: Faults { reporter: Reporter::new(board), of_value: None, of_target: None }.into(),
        }
    }

    pub(super) fn set_target_fault(&self, fault: Option<Fault>) {
        self.update(|faults| faults.of_target = fault);
    }

    fn update(&self, change: impl FnOnce(&mut Faults)) {
        let faults = &mut *self.faults.borrow_mut();
        change(faults);
        let problem = faults.of_target.as_ref().or(faults.of_value.as_ref()).map(Fault::to_string);
        faults.reporter.report(Change::Actuator { name: self.name.clone(), problem });
    }
}

/// What a target is to write. A slow target skips to the newest.
pub(super) struct Payloads<'a> {
    pub(super) actuator: &'a Actuator,
    pub(super) health: &'a Health<'a>,
    pub(super) demands: watch::Receiver<Demand>,
    pub(super) given: Option<String>,
}

impl Payloads<'_> {
    /// Waits for a payload that differs from the last one; none once the node has stopped.
    pub(super) async fn next(&mut self) -> Option<String> {
        loop {
            let payload = self.current();
            if payload.is_some() && payload != self.given {
                self.given.clone_from(&payload);
                return payload;
            }
            self.demands.changed().await.ok()?;
        }
    }

    fn current(&mut self) -> Option<String> {
        let (demand, output) = (self.demands.borrow_and_update().clone(), self.actuator.output.clone());
        let payload = match demand {
            Demand::Nothing => Ok(None),
            Demand::Value(value) => self.actuator.encoding.encode(&value).map(Some),
            Demand::Misspelled(similar) => Err(Fault::Misspelled { output, similar }),
            Demand::Contested(first, second) => Err(Fault::Contested { output, first, second }),
        };
        let (payload, fault) = payload.map_or_else(|fault| (None, Some(fault)), |payload| (payload, None));
        self.health.update(|faults| faults.of_value = fault);
        payload.or_else(|| self.actuator.safe.clone())
    }

    /// After this the current payload is given again.
    pub(super) fn failed(&mut self, fault: Fault) {
        self.given = None;
        self.health.set_target_fault(Some(fault));
    }

    pub(super) async fn stopped(&mut self) {
        while self.demands.changed().await.is_ok() {}
    }
}
