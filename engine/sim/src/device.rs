//! What one device keeps, and the one place where its rounds are run and counted.

use std::mem::{swap, take};
use std::sync::Arc;

use aggd_core::limits::SILENT_PERIODS;
use aggd_core::{
    BATCH, Event, Export, Input, Kept, NeighborList, Neighbors, Outcome, Program, Raised, RoundError, Runner,
    Sensors, State, Text, Value,
};

use crate::world::World;

/// Kept small: a million of these stream through the cache in every round.
pub(crate) struct Record {
    pub(crate) state: State,
    pub(crate) sensors: Arc<Sensors>,
    pub(crate) value: Value,
    pub(crate) extra: Option<Box<Extra>>,
    pub(crate) rounds: u32,
    pub(crate) up: bool,
    /// Whether a round has succeeded since it came up.
    pub(crate) has_export: bool,
}

/// What most devices of most programs never have.
#[derive(Default)]
pub(crate) struct Extra {
    pub(crate) outputs: Vec<(Text, Value)>,
    pub(crate) error: Option<Box<RoundError>>,
    pub(crate) inbox: Vec<Event>,
    kept: Kept,
    failures_in_a_row: u32,
}

impl Record {
    pub(crate) fn new(program: &dyn Program, sensors: Arc<Sensors>) -> Record {
        let state = program.start();
        Record { state, sensors, value: Value::Null, extra: None, rounds: 0, up: true, has_export: false }
    }

    /// As when the plug is pulled: all but its sensors, what it keeps and its count of rounds is lost.
    pub(crate) fn power_off(&mut self, program: &dyn Program) {
        let kept = self.extra.take().map(|extra| extra.kept).filter(|kept| kept != Kept::NONE);
        let extra = kept.map(|kept| Box::new(Extra { kept, ..Extra::default() }));
        let fresh = Record::new(program, take(&mut self.sensors));
        *self = Record { rounds: self.rounds, up: false, extra, ..fresh };
    }

    /// Whether its last round was good.
    pub(crate) fn has_fresh_export(&self) -> bool {
        self.has_export && self.extra.as_ref().is_none_or(|extra| extra.failures_in_a_row == 0)
    }

    /// Whether others count it, on a schedule where one round takes one period.
    pub(crate) fn is_audible(&self) -> bool {
        self.has_export && self.extra.as_ref().is_none_or(|extra| extra.failures_in_a_row < SILENT_PERIODS)
    }

    pub(crate) fn outputs(&self) -> &[(Text, Value)] {
        self.extra.as_ref().map_or(&[], |extra| &extra.outputs)
    }

    pub(crate) fn extra(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }
}

/// Sets sensors on many devices. Those that shared their sensors before share them after.
pub(crate) struct SensorUpdate<'a> {
    values: &'a Sensors,
    last: Option<(Arc<Sensors>, Arc<Sensors>)>,
}

impl<'a> SensorUpdate<'a> {
    pub(crate) fn new(values: &'a Sensors) -> SensorUpdate<'a> {
        SensorUpdate { values, last: None }
    }

    pub(crate) fn apply(&mut self, sensors: &mut Arc<Sensors>) {
        match &self.last {
            _ if self.values.is_empty() => {}
            Some((before, after)) if Arc::ptr_eq(before, sensors) => *sensors = Arc::clone(after),
            _ => {
                let shared = (Arc::strong_count(sensors) > 1).then(|| Arc::clone(sensors));
                self.values.iter().for_each(|(name, value)| set_sensor(sensors, name.clone(), value.clone()));
                if let Some(before) = shared {
                    self.last = Some((before, Arc::clone(sensors)));
                }
            }
        }
    }
}

pub(crate) fn set_sensor(sensors: &mut Arc<Sensors>, name: Text, value: Value) {
    let sensors = Arc::make_mut(sensors);
    match value {
        Value::Null => sensors.remove(&name),
        value => sensors.insert(name, value),
    };
}

/// What a schedule decides about one round.
pub(crate) struct Turn<'a> {
    pub(crate) index: usize,
    pub(crate) now: f64,
    pub(crate) dt: f64,
    pub(crate) previous: &'a Export,
    pub(crate) neighbors: Neighbors<'a>,
}

/// What some rounds came to.
#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) rounds: u64,
    pub(crate) failed: u64,
    pub(crate) rejected: u64,
    /// Whether any value or output differs from the one before.
    pub(crate) changed: bool,
    /// Whether any output is a tuple, as a velocity is.
    pub(crate) has_vectors: bool,
    /// The failure of the device with the lowest index, with that device's round.
    pub(crate) failure: Option<(usize, u32, RoundError)>,
    /// Of a kept value that had another type. The least is taken, whatever the threads.
    pub(crate) warning: Option<String>,
    /// By sender.
    pub(crate) raised: Vec<(usize, Raised)>,
}

impl Tally {
    pub(crate) fn absorb(&mut self, other: Tally) {
        self.rounds += other.rounds;
        self.failed += other.failed;
        self.rejected += other.rejected;
        self.changed |= other.changed;
        self.has_vectors |= other.has_vectors;
        self.failure = self.failure.take().into_iter().chain(other.failure).min_by_key(|failure| failure.0);
        self.warning = self.warning.take().into_iter().chain(other.warning).min();
        self.raised.extend(other.raised);
    }

    /// Counts a good round, and gives the device its outcome.
    #[inline(always)]
    pub(crate) fn conclude(&mut self, index: usize, device: &mut Record, outcome: &mut Outcome) {
        (device.rounds, device.has_export) = (device.rounds + 1, true);
        self.rounds += 1;
        self.rejected += u64::from(take(&mut outcome.rejected));
        if differs(&device.value, &outcome.value) {
            self.changed = true;
            swap(&mut device.value, &mut outcome.value);
        }
        if device.extra.is_some()
            || !(outcome.outputs.is_empty() && outcome.raised.is_empty() && outcome.kept.is_empty())
        {
            self.keep_extras(index, device.extra(), outcome);
        }
    }

    #[inline(always)]
    fn keep_extras(&mut self, index: usize, extra: &mut Extra, outcome: &mut Outcome) {
        self.changed |= extra.outputs.len() != outcome.outputs.len();
        for (position, (name, value)) in outcome.outputs.iter().enumerate() {
            self.has_vectors |= matches!(value, Value::Tuple(_));
            let is_new = |old: &(Text, Value)| old.0 != *name || differs(&old.1, value);
            self.changed = self.changed || extra.outputs.get(position).is_none_or(is_new);
        }
        swap(&mut extra.outputs, &mut outcome.outputs);
        if !outcome.raised.is_empty() {
            self.raised.extend(outcome.raised.drain(..).map(|event| (index, event)));
        }
        if !outcome.kept.is_empty() {
            extra.kept.update(outcome.kept.iter().map(|it| (&it.name, &it.value)));
            let warning = outcome.kept.drain(..).find_map(|kept| kept.warning());
            self.warning = self.warning.take().into_iter().chain(warning).min();
        }
        if extra.error.is_some() || !extra.inbox.is_empty() {
            (extra.error, extra.failures_in_a_row) = (None, 0);
            extra.inbox.clear();
        }
    }
}

/// One thread's working memory. The alignment keeps two of them off one cache line.
#[repr(align(128))]
pub(crate) struct Worker {
    pub(crate) runner: Box<dyn Runner>,
    /// A round on its own has the first.
    pub(crate) outcomes: [Outcome; BATCH],
    /// Always empty here.
    pub(crate) neighbors: NeighborList<'static>,
    pub(crate) tally: Tally,
}

impl Worker {
    pub(crate) fn new(program: &dyn Program) -> Worker {
        let (runner, outcomes) = (program.runner(), Default::default());
        Worker { runner, outcomes, neighbors: NeighborList::default(), tally: Tally::default() }
    }

    /// Runs a round and leaves in `export` the device's export: after a failure, the previous one.
    #[inline(always)]
    pub(crate) fn fire(&mut self, world: &World, turn: &Turn<'_>, device: &mut Record, export: &mut Export) {
        let site = &world.sites[turn.index];
        let input = Input {
            id: site.id,
            name: world.names.get(turn.index),
            position: site.position.as_ref(),
            now: turn.now,
            dt: turn.dt,
            radius: world.links.radius(),
            seed: world.random.at(site.id).at(u64::from(device.rounds) + 1).bits(),
            sensors: &device.sensors,
            kept: device.extra.as_ref().map_or(Kept::NONE, |extra| &extra.kept),
            previous: turn.previous,
            neighbors: turn.neighbors,
            events: device.extra.as_ref().map_or(&[], |extra| &extra.inbox),
            roster: world.rosters.of(turn.index),
        };
        if let Err(error) = self.runner.round(&input, &mut device.state, export, &mut self.outcomes[0]) {
            export.clone_from(turn.previous);
            return self.note_failure(turn.index, device, error);
        }
        self.tally.conclude(turn.index, device, &mut self.outcomes[0]);
    }

    #[cold]
    fn note_failure(&mut self, index: usize, device: &mut Record, error: RoundError) {
        self.outcomes[0] = Outcome::default();
        device.rounds += 1;
        self.tally.rounds += 1;
        self.tally.failed += 1;
        if self.tally.failure.as_ref().is_none_or(|first| index < first.0) {
            self.tally.failure = Some((index, device.rounds, error.clone()));
        }
        device.extra().error = Some(Box::new(error));
        device.extra().failures_in_a_row += 1;
        device.extra().inbox.clear();
    }
}

/// `!=`, without a call for the commonest case.
#[inline]
fn differs(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Number(old), Value::Number(new)) if old.to_bits() == new.to_bits() => false,
        _ => old != new,
    }
}
