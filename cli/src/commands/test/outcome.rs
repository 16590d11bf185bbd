//! What one test came to. This is also its JSON.

use std::collections::BTreeMap;

use aggd_client::Source;
use aggd_core::text::{printable, shortened};
use aggd_core::{DeviceId, Value};
use aggd_sim::testing::{Fault, Miss, Trial};
use serde::Serialize;

use crate::commands::sim::describe;

#[derive(Default, Serialize)]
pub(super) struct Outcome {
    pub(super) file: String,
    pub(super) program: Option<String>,
    pub(super) ok: bool,
    /// Why it cannot run.
    pub(super) error: Option<String>,
    pub(super) expectations: usize,
    pub(super) seeds: u32,
    pub(super) failed_seeds: u32,
    /// Of each expectation and kind of fault, the first.
    pub(super) failures: Vec<Failure>,
    /// For each kind, the most rounds that healing took, where it healed. None if none was tried.
    pub(super) faults: Option<BTreeMap<&'static str, u32>>,
}

#[derive(Default, Serialize)]
pub(super) struct Failure {
    kind: &'static str,
    pub(super) seed: u64,
    line: Option<u32>,
    fault: Option<&'static str>,
    round: u32,
    id: DeviceId,
    name: Option<String>,
    output: Option<String>,
    value: Option<Value>,
    expected: Option<Value>,
    pub(super) message: String,
}

/// A kind of fault, and the rounds that it took to heal.
pub(super) struct Healed(Fault, u32);

impl Healed {
    pub(super) fn of(trial: &Trial) -> Option<Healed> {
        Some(Healed(trial.fault, *trial.healed.as_ref().ok()?))
    }
}

impl Outcome {
    pub(super) fn new(file: String) -> Outcome {
        Outcome { file, ..Outcome::default() }
    }

    /// Adds one seed.
    pub(super) fn add(&mut self, failures: Vec<Failure>, healed: Option<Vec<Healed>>) {
        self.seeds += 1;
        self.failed_seeds += u32::from(!failures.is_empty());
        let topic = |it: &Failure| {
            (it.kind, it.line, it.fault, it.line.map(|_| (it.output.clone(), it.expected.clone())))
        };
        for failure in failures {
            if !self.failures.iter().any(|known| topic(known) == topic(&failure)) {
                self.failures.push(failure);
            }
        }
        let Some(healed) = healed else { return };
        let slowest = self.faults.get_or_insert_default();
        for Healed(fault, rounds) in healed {
            slowest.entry(fault.name()).and_modify(|most| *most = rounds.max(*most)).or_insert(rounds);
        }
        slowest.retain(|fault, _| self.failures.iter().all(|failure| failure.fault != Some(fault)));
    }
}

impl Failure {
    pub(super) fn of_miss(seed: u64, miss: Miss) -> Failure {
        Failure {
            kind: "expectation",
            seed,
            line: Some(miss.location.line),
            fault: None,
            round: miss.round,
            id: miss.id,
            name: Some(miss.name),
            output: miss.output.map(|name| name.to_string()),
            value: miss.value,
            expected: Some(miss.expected),
            message: miss.shown,
        }
    }

    pub(super) fn of_round(seed: u64, failure: &aggd_sim::Failure, source: &Source) -> Failure {
        let message = format!("error: the program failed in {}", describe(source, failure));
        Failure { kind: "round", seed, round: failure.round, id: failure.id, message, ..Failure::default() }
    }

    pub(super) fn of_trial(seed: u64, trial: &Trial) -> Option<Failure> {
        let (it, fault) = (trial.healed.as_ref().err()?, trial.fault.name());
        let worded = |value: &Option<Value>| match (value.as_ref().map(Value::to_string), &it.output) {
            (Some(value), None) => shortened(&value, 200).into_owned(),
            (Some(value), Some(output)) => format!("{output} = {}", shortened(&value, 200)),
            (None, output) => format!("no output `{}`", output.as_deref().unwrap_or("")),
        };
        let gave = it
            .error
            .as_ref()
            .map_or(format!("gave {}", worded(&it.value)), |error| format!("failed: {error}"));
        let device =
            if it.name == it.id.to_string() { it.name.clone() } else { format!("{} ({})", it.id, it.name) };
        let lines = [
            format!(
                "error: it does not heal after {fault} in rounds {} to {}",
                trial.rounds.start(),
                trial.rounds.end()
            ),
            format!("  in round {}, device {device} {gave}", it.round),
            format!("  without faults it gives {}", worded(&it.expected)),
        ];
        Some(Failure {
            kind: "fault",
            seed,
            line: None,
            fault: Some(fault),
            round: it.round,
            id: it.id,
            name: Some(it.name.clone()),
            output: it.output.as_ref().map(ToString::to_string),
            value: it.value.clone(),
            expected: it.expected.clone(),
            message: lines.map(|line| printable(&line).into_owned()).join("\n"),
        })
    }
}
