//! An actuator's life: it follows an output, and falls back to its safe value.

mod binding;
mod encoding;
mod target;

use std::cell::RefCell;
use std::sync::Arc;

use aggd_core::{DeviceId, Text};
use tokio::sync::watch;

pub(crate) use self::binding::Binding;
use self::binding::Wish;
pub(crate) use self::encoding::Encoding;
pub(crate) use self::target::Target;
use crate::board::{Board, Change, Reporter};
use crate::mqtt;

#[derive(Clone, Debug)]
pub(crate) struct Actuator {
    pub(crate) name: Text,
    pub(crate) output: Text,
    pub(crate) program: Option<Text>,
    pub(crate) target: Target,
    pub(crate) encoding: Encoding,
    /// Already encoded.
    pub(crate) safe: Option<String>,
}

/// Ends once the binding is dropped and the safe value is written, or cannot be.
pub(crate) async fn run(
    actuator: Actuator,
    node: DeviceId,
    wishes: watch::Receiver<Wish>,
    board: Arc<Board>,
) {
    let problems = Problems { reporter: Reporter::new(board), of_value: None, of_target: None };
    let health = Health { name: &actuator.name, problems: RefCell::new(problems) };
    let mut orders = Orders { actuator: &actuator, health: &health, wishes, given: None };
    actuator.target.run(&mut orders, &mqtt::client_id(node, "actuator", &actuator.name)).await;
}

struct Health<'a> {
    name: &'a Text,
    problems: RefCell<Problems>,
}

struct Problems {
    reporter: Reporter,
    of_value: Option<String>,
    of_target: Option<String>,
}

impl Health<'_> {
    fn set_target_problem(&self, problem: Option<String>) {
        self.update(|problems| problems.of_target = problem);
    }

    fn update(&self, change: impl FnOnce(&mut Problems)) {
        let problems = &mut *self.problems.borrow_mut();
        change(problems);
        let problem = problems.of_target.clone().or_else(|| problems.of_value.clone());
        problems.reporter.report(Change::Actuator { name: self.name.clone(), problem });
    }
}

/// The payloads that a target is to write. A slow target skips to the newest.
struct Orders<'a> {
    actuator: &'a Actuator,
    health: &'a Health<'a>,
    wishes: watch::Receiver<Wish>,
    given: Option<String>,
}

impl Orders<'_> {
    /// Waits for a payload that differs from the last one; none once the node has stopped.
    async fn next(&mut self) -> Option<String> {
        loop {
            let payload = self.current();
            if payload.is_some() && payload != self.given {
                self.given.clone_from(&payload);
                return payload;
            }
            self.wishes.changed().await.ok()?;
        }
    }

    fn current(&mut self) -> Option<String> {
        let wish = self.wishes.borrow_and_update().clone();
        let payload = match wish {
            Wish::Nothing => Ok(None),
            Wish::Show(value) => self.actuator.encoding.encode(&value).map(Some),
            Wish::Misspelled(similar) => Err(format!(
                "no program has had the output {}; did you mean {similar}?",
                self.actuator.output
            )),
            Wish::Contested(first, second) => Err(format!(
                "the programs {first} and {second} both have the output {}; undeploy one, or set `program`",
                self.actuator.output
            )),
        };
        self.health.update(|problems| problems.of_value = payload.clone().err());
        payload.ok().flatten().or_else(|| self.actuator.safe.clone())
    }

    /// After this the current payload is given again.
    fn failed(&mut self, problem: String) {
        self.given = None;
        self.health.set_target_problem(Some(problem));
    }

    async fn stopped(&mut self) {
        while self.wishes.changed().await.is_ok() {}
    }
}
