//! Runs a scenario with faults beside the same without, and compares them once the faults are over.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use aggd_core::{DeviceId, Program, Text, Value};

use super::RESULT;
use super::compare::are_alike;
use super::faults::Plan;
use crate::random::{Purpose, Stream};
use crate::scenario::{Fault, Length};
use crate::{Cause, Device, Error, Scenario, Simulation};

/// How long the faults last that come after the scenario's last round.
const LATE_ROUNDS: u32 = 50;
/// The least time that a program gets to heal. A longer scenario gives it its own length.
const PATIENCE: u32 = 300;
/// It has healed if it then agrees for this long.
const STEADY_ROUNDS: u32 = 20;
/// Relative to the numbers. Averages only approach their limit.
const TOLERANCE: f64 = 1e-6;

/// One run with one kind of fault.
#[derive(Debug)]
pub struct Trial {
    /// The kind.
    pub fault: Fault,
    /// When the faults happened.
    pub rounds: RangeInclusive<u32>,
    /// The rounds after those in which it still differed from the run without faults, or else how it differs.
    pub healed: Result<u32, Difference>,
}

/// What a device gives with and without the faults. None is an output that it lacks.
#[derive(Debug)]
pub struct Difference {
    /// The round.
    pub round: u32,
    /// The device.
    pub id: DeviceId,
    /// Its name.
    pub name: String,
    /// None is the result.
    pub output: Option<Text>,
    /// After the faults.
    pub value: Option<Value>,
    /// Without them.
    pub expected: Option<Value>,
    /// Why its round failed, if it did.
    pub error: Option<String>,
}

/// Tries each kind of fault twice: while the scenario changes things, and after it has ended. None under
/// `order`, which leaves no rounds to heal in.
pub fn heal(program: &Arc<dyn Program>, scenario: &Scenario) -> Result<Option<Vec<Trial>>, Error> {
    if let Some(Length::Order(_)) = scenario.length {
        return Ok(None);
    }
    let start = || Simulation::new(Arc::clone(program), scenario);
    let (mut twin, length) = (start()?, scenario.steps());
    let kinds =
        scenario.healing.kinds.as_deref().unwrap_or(&[Fault::Loss, Fault::Restarts, Fault::Partitions]);
    let patience = scenario.healing.rounds.unwrap_or(PATIENCE.max(length));
    let mut runs = Vec::new();
    for &fault in kinds {
        let random = Stream::new(scenario.seed, Purpose::Faults).at(fault as u64);
        let early = 1 + (random.unit() * f64::from(length) / 3.0) as u32;
        for (rounds, share) in [(early..=length.max(1), 0.5), (length + 1..=length + LATE_ROUNDS, 1.0)] {
            let random = random.at((*rounds.start()).into());
            let (plan, simulation) = (Plan::new(fault, rounds, share, random, &twin), start()?);
            runs.push(Run { fault, plan, simulation, last: None });
        }
    }
    let (extra, mut names) = (LATE_ROUNDS + patience + STEADY_ROUNDS, BTreeSet::from([Text::from(RESULT)]));
    for round in 1..=length + extra {
        if round == length + 1 {
            runs.iter_mut()
                .map(|run| &mut run.simulation)
                .chain([&mut twin])
                .for_each(|it| it.prolong(extra));
        }
        twin.step()?;
        names.extend(twin.devices().flat_map(|device| device.outputs).map(|output| output.0.clone()));
        for run in runs.iter_mut().filter(|run| round <= run.plan.rounds.end() + patience + STEADY_ROUNDS) {
            run.plan.inflict(round, &mut run.simulation)?;
            run.simulation.step()?;
            if round > *run.plan.rounds.end() {
                let mut pairs = run.simulation.devices().zip(twin.devices());
                run.last = pairs.find_map(|(a, b)| difference(round, &a, &b, scenario)).or(run.last.take());
            }
        }
    }
    if let Some(unknown) = scenario.healing.ignore.iter().find(|name| !names.contains(&name.value)) {
        let (name, place) = (&unknown.value, unknown.place.unwrap_or_default());
        return Err(Error::explained(place, Cause::NoSuchOutput(name.clone()), &scenario.sources, |error| {
            error.suggest(name, names.iter().map(Text::as_str))
        }));
    }
    // Faults that made the devices steer elsewhere leave them with another question to answer.
    runs.retain(|run| run.simulation.devices().zip(twin.devices()).all(|(a, b)| a.position == b.position));
    Ok(Some(runs.into_iter().map(|run| run.conclude(patience)).collect()))
}

struct Run {
    fault: Fault,
    plan: Plan,
    simulation: Simulation,
    last: Option<Difference>,
}

impl Run {
    fn conclude(self, patience: u32) -> Trial {
        let taken = self.last.as_ref().map_or(0, |last| last.round - self.plan.rounds.end());
        let healed = self.last.filter(|_| taken > patience).map_or(Ok(taken), Err);
        Trial { fault: self.fault, rounds: self.plan.rounds, healed }
    }
}

fn difference(round: u32, tried: &Device<'_>, twin: &Device<'_>, scenario: &Scenario) -> Option<Difference> {
    let healing = &scenario.healing;
    let are_near = |a: f64, b: f64| (a - b).abs() <= healing.within + TOLERANCE * a.abs().max(1.0);
    let outputs = twin
        .outputs
        .iter()
        .chain(tried.outputs)
        .map(|it| (Some(&it.0), tried.output(&it.0), twin.output(&it.0)));
    let mut all = outputs.chain([(None, Some(tried.value), Some(twin.value))]);
    let found = all.find(|&(name, value, expected)| {
        let is_ignored =
            healing.ignore.iter().any(|ignored| ignored.value == name.map_or(RESULT, Text::as_str));
        !is_ignored && !value.zip(expected).is_some_and(|(a, b)| are_alike(a, b, &are_near))
    });
    let error = tried.error.filter(|_| twin.error.is_none()).map(|error| error.message.clone());
    let (output, value, expected) =
        found.or(error.as_ref().map(|_| (None, Some(tried.value), Some(twin.value))))?;
    let (id, name) = (tried.id, tried.name.to_owned());
    Some(Difference {
        round,
        id,
        name,
        output: output.cloned(),
        value: value.cloned(),
        expected: expected.cloned(),
        error,
    })
}
