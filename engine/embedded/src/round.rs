//! The constructs of the field calculus, as methods of the round in progress.

use std::any::Any;
use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;
use std::mem::{replace, take};
use std::panic::Location;
use std::sync::Arc;

use aggd_core::{
    Addressed, DeviceId, Export, Input, Neighbor, Outcome, Position, RoundError, Slot, Text, Value, limits,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::convert::{self, Data};
use crate::field::Field;
use crate::scafi::Against;
use crate::scope::{self, Scope};

/// The values of `rep`, by the keys of the constructs around each.
pub(crate) type Memory = BTreeMap<Vec<Value>, Box<dyn Any + Send + Sync>>;

/// One round of one device.
///
/// A mistake, such as a sensor of the wrong type, does not stop the function: the round fails once the
/// function returns, and the device keeps its previous state and export.
pub struct Round<'a> {
    pub(crate) input: Input<'a>,
    pub(crate) remembered: &'a Memory,
    progress: RefCell<Progress<'a>>,
}

pub(crate) struct Progress<'a> {
    pub(crate) current: Scope<'a>,
    /// The scopes around it, outermost first.
    outer: Vec<Scope<'a>>,
    pub(crate) memory: Memory,
    pub(crate) outcome: Outcome,
    pub(crate) random: fastrand::Rng,
    pub(crate) against: Against,
    error: Option<RoundError>,
}

impl<'a> Round<'a> {
    /// This device's id.
    pub fn mid(&self) -> DeviceId {
        self.input.id
    }

    /// This device's name.
    pub fn name(&self) -> &str {
        self.input.name
    }

    /// Where this device is, if known.
    pub fn position(&self) -> Option<Position> {
        self.input.position.copied()
    }

    /// Seconds since the previous round; the period in the first.
    pub fn dt(&self) -> f64 {
        self.input.dt
    }

    /// Monotonic seconds.
    pub fn now(&self) -> f64 {
        self.input.now
    }

    /// Uniform in [0, 1). In the simulator it repeats from the seed.
    pub fn random(&self) -> f64 {
        self.progress().random.f64()
    }

    /// The sensor called `name`, while it has a value. One of another type fails the round.
    #[track_caller]
    pub fn sense<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let (at, read) = (Location::caller(), convert::decode(self.input.sensors.get(name)?));
        read.map_err(|cause| self.fail(at, &format!("cannot read the sensor {name:?}: {cause}"))).ok()
    }

    /// Publishes `value` under `name`, for queries and actuators.
    #[track_caller]
    pub fn output(&self, name: &str, value: impl Serialize) {
        self.publish(Location::caller(), name.into(), self.encode(Location::caller(), &value));
    }

    /// Evolves a value in time: `update` gets its own previous result, or `init` in the first round.
    #[track_caller]
    pub fn rep<T: Clone + Send + Sync + 'static>(&self, init: T, update: impl FnOnce(T) -> T) -> T {
        self.call(|| self.evolve(init, update))
    }

    /// Sends `value`, and gives the field of what the neighbors last sent here.
    #[track_caller]
    pub fn nbr<T: Data>(&self, value: T) -> Field<T> {
        let at = Location::caller();
        self.call(|| {
            self.send(Slot::Value(self.encode(at, &value)));
            self.gather(value)
        })
    }

    /// Sends the result of `update`, which gets the field of the neighbors' latest results. The own
    /// entry is this device's previous result, or `init`.
    #[track_caller]
    pub fn share<T: Data>(&self, init: T, update: impl FnOnce(Field<T>) -> T) -> T {
        let at = Location::caller();
        self.call(|| {
            let next = update(self.heard(init));
            self.send(Slot::Value(self.encode(at, &next)));
            next
        })
    }

    /// Like [`Round::share`], but `update` gives a result and a field to send: each neighbor gets its
    /// own entry, and a newcomer gets the sender's.
    #[track_caller]
    pub fn exchange<T: Data, R>(&self, init: T, update: impl FnOnce(Field<T>) -> (R, Field<T>)) -> R {
        let at = Location::caller();
        self.call(|| {
            let (result, sent) = update(self.heard(init));
            let entries =
                self.aligned_entries(&sent).map(|(id, entry)| (*id, self.encode(at, entry))).collect();
            self.send(Slot::Addressed(Arc::new(Addressed {
                fallback: Some(self.encode(at, &sent.own)),
                entries,
            })));
            result
        })
    }

    /// Runs one of two closures, among the neighbors that ran the same one. Use it instead of `if`
    /// around aggregate code.
    #[track_caller]
    pub fn branch<R>(&self, condition: bool, then: impl FnOnce() -> R, otherwise: impl FnOnce() -> R) -> R {
        let (at, place) = (Location::caller(), scope::place(Location::caller()));
        let key = Value::tuple([place.clone(), Value::Bool(condition)]);
        self.enter(at, place, key, || if condition { then() } else { otherwise() })
    }

    /// Runs `body` among the neighbors that are here with an equal key. In a loop, give each turn its own.
    #[track_caller]
    pub fn aligned<R>(&self, key: impl Serialize, body: impl FnOnce() -> R) -> R {
        let at = Location::caller();
        let key = Value::tuple([scope::place(at), self.encode(at, &key)]);
        self.enter(at, key.clone(), key, body)
    }

    /// Runs `body` as a construct of its own. A `#[track_caller]` helper that wraps its body in this can
    /// be called from any number of places.
    #[track_caller]
    pub fn call<R>(&self, body: impl FnOnce() -> R) -> R {
        let place = scope::place(Location::caller());
        self.enter(Location::caller(), place.clone(), place, body)
    }

    /// Folds the entries of the aligned neighbors, in ascending id. The own entry is left out: pass
    /// [`Field::own`] as `init` to count it.
    pub fn foldhood<T: Clone, A>(&self, field: &Field<T>, init: A, fold: impl FnMut(A, T) -> A) -> A {
        self.aligned_entries(field).map(|(_, entry)| entry.clone()).fold(init, fold)
    }

    /// The field of the aligned devices' ids.
    pub fn nbr_ids(&self) -> Field<DeviceId> {
        self.measure(self.input.id, |neighbor| neighbor.site.id)
    }

    /// The field of distances: 1 where a position is unknown, and 0 for this device.
    pub fn nbr_range(&self) -> Field<f64> {
        self.measure(0.0, |neighbor| neighbor.range)
    }

    /// The field of the exports' ages in seconds; [`Round::dt`] for this device.
    pub fn nbr_lag(&self) -> Field<f64> {
        self.measure(self.input.dt, |neighbor| neighbor.lag)
    }

    /// The field of the neighbors' positions minus this device's; zero where one is unknown.
    pub fn nbr_vector(&self) -> Field<Position> {
        self.measure([0.0; 3], |neighbor| match (neighbor.site.position, self.input.position) {
            (Some(theirs), Some(ours)) => std::array::from_fn(|axis| theirs[axis] - ours[axis]),
            _ => [0.0; 3],
        })
    }

    pub(crate) fn new(input: &Input<'a>, remembered: &'a Memory) -> Round<'a> {
        let progress = Progress {
            current: Scope::root(input),
            outer: Vec::new(),
            memory: Memory::new(),
            outcome: Outcome::default(),
            random: fastrand::Rng::with_seed(input.seed).fork(),
            against: Against::Itself,
            error: None,
        };
        Round { input: *input, remembered, progress: RefCell::new(progress) }
    }

    pub(crate) fn finish(self) -> Result<(Memory, Export, Outcome), RoundError> {
        let Progress { current, memory, outcome, error, .. } = self.progress.into_inner();
        error.map_or(Ok((memory, current.export, outcome)), Err)
    }

    pub(crate) fn progress(&self) -> RefMut<'_, Progress<'a>> {
        self.progress.borrow_mut()
    }

    /// `identity` is what must not be reached twice in the enclosing scope.
    pub(crate) fn enter<R>(
        &self,
        at: &Location<'_>,
        identity: Value,
        key: Value,
        body: impl FnOnce() -> R,
    ) -> R {
        let is_repeat = !self.progress().current.reached.insert(identity);
        if is_repeat {
            self.fail(at, REACHED_TWICE);
        } else if self.progress().outer.len() + 1 >= limits::EXPORT_DEPTH {
            self.fail(at, &format!("aggregate constructs nest {} deep here", limits::EXPORT_DEPTH));
        }
        {
            let progress = &mut *self.progress();
            let inner = if is_repeat { Scope::isolated(key) } else { progress.current.inner(key) };
            progress.outer.push(replace(&mut progress.current, inner));
        }
        let result = body();
        let progress = &mut *self.progress();
        if let Some(outer) = progress.outer.pop() {
            let inner = replace(&mut progress.current, outer);
            progress.current.absorb(inner);
        }
        result
    }

    /// Runs `body` at the start of the current scope, and forgets what it sent, kept and put out.
    pub(crate) fn aside<R>(&self, body: impl FnOnce() -> R) -> R {
        let (scope, memory, outputs) = {
            let Progress { current, memory, outcome, .. } = &mut *self.progress();
            (replace(current, current.restarted()), take(memory), take(&mut outcome.outputs))
        };
        let result = body();
        let progress = &mut *self.progress();
        (progress.current, progress.memory, progress.outcome.outputs) = (scope, memory, outputs);
        result
    }

    /// The state of the current scope, after `update`.
    pub(crate) fn evolve<T: Clone + Send + Sync + 'static>(&self, init: T, update: impl FnOnce(T) -> T) -> T {
        let path = self.path();
        let next =
            update(self.remembered.get(&path).and_then(|kept| kept.downcast_ref().cloned()).unwrap_or(init));
        self.progress().memory.insert(path, Box::new(next.clone()));
        next
    }

    pub(crate) fn publish(&self, at: &Location<'_>, name: Text, value: Value) {
        self.progress().outcome.outputs.retain(|output| output.0 != name);
        self.progress().outcome.outputs.push((name, value));
        if self.progress().outcome.outputs.len() > limits::OUTPUTS {
            self.fail(at, &format!("a round may have at most {} outputs", limits::OUTPUTS));
        }
    }

    pub(crate) fn path(&self) -> Vec<Value> {
        let progress = self.progress();
        progress.outer.iter().chain([&progress.current]).map(|scope| scope.key.clone()).collect()
    }

    pub(crate) fn aligned_neighbors(&self) -> Vec<(Neighbor<'a>, &'a Export)> {
        let current = &mut self.progress().current;
        current.is_observed = true;
        current.aligned.clone()
    }

    fn aligned_entries<'f, T>(&self, field: &'f Field<T>) -> impl Iterator<Item = &'f (DeviceId, T)> {
        let aligned: Vec<DeviceId> =
            self.aligned_neighbors().iter().map(|(neighbor, _)| neighbor.site.id).collect();
        field.neighbors.iter().filter(move |(id, _)| aligned.binary_search(id).is_ok())
    }

    fn measure<T>(&self, own: T, of: impl Fn(&Neighbor<'_>) -> T) -> Field<T> {
        Field {
            own,
            neighbors: self
                .aligned_neighbors()
                .iter()
                .map(|(neighbor, _)| (neighbor.site.id, of(neighbor)))
                .collect(),
        }
    }

    fn heard<T: Data>(&self, init: T) -> Field<T> {
        let previous = self.progress().current.previous.and_then(|tree| tree.slot(0).read_by(self.input.id));
        self.gather(previous.and_then(|value| convert::decode(value).ok()).unwrap_or(init))
    }

    fn gather<T: Data>(&self, own: T) -> Field<T> {
        let aligned = self.aligned_neighbors().into_iter();
        let entries = aligned.filter_map(|(neighbor, tree)| Some((neighbor.site.id, self.read(tree)?)));
        Field { own, neighbors: entries.collect() }
    }

    /// What one neighbor last sent from the current scope.
    pub(crate) fn heard_from<T: Data>(&self, id: DeviceId) -> Option<T> {
        let (_, tree) =
            *self.progress().current.aligned.iter().find(|(neighbor, _)| neighbor.site.id == id)?;
        self.read(tree)
    }

    /// An entry that is not a `T` is left out and counted.
    fn read<T: Data>(&self, tree: &Export) -> Option<T> {
        let entry = convert::decode(tree.slot(0).read_by(self.input.id)?).ok();
        self.progress().outcome.rejected += u32::from(entry.is_none());
        entry
    }

    pub(crate) fn send(&self, slot: Slot) {
        self.progress().current.export.slots = vec![slot];
    }

    pub(crate) fn encode(&self, at: &Location<'_>, value: &impl Serialize) -> Value {
        convert::encode(value)
            .map_err(|cause| self.fail(at, &format!("cannot send this value: {cause}")))
            .unwrap_or_default()
    }

    pub(crate) fn fail(&self, at: &Location<'_>, message: &str) {
        self.progress().error.get_or_insert_with(|| RoundError::new(format!("{at}: {message}")));
    }
}

const REACHED_TWICE: &str = "this round reached the same aggregate construct twice, so neighbors could not tell \
    the two apart; in a loop, wrap each turn in `round.aligned(key, || ...)` with a key of its own; in a helper, \
    add `#[track_caller]` and wrap its body in `round.call(|| ...)`";
