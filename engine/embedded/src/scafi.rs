//! ScaFi's constructs, which have no fields: an expression is evaluated against each neighbor in turn.

use std::panic::Location;

use aggd_core::{DeviceId, Slot, Value};
use serde::de::DeserializeOwned;

use crate::{Data, Field, Round, scope};

/// A round, in the style of ScaFi.
///
/// A construct aligns by where it is written, and by how many came before it in the construct around it. So a
/// helper needs no annotation, and may be called twice or in a loop.
///
/// ```
/// use aggd_embedded::{Round, Scafi, program};
///
/// fn gradient(s: Scafi, source: bool) -> f64 {
///     s.rep(f64::INFINITY, |own| {
///         let nearest = s.foldhood_plus(f64::INFINITY, f64::min, || s.nbr(|| own) + s.nbrvar(Round::nbr_range));
///         if source { 0.0 } else { nearest }
///     })
/// }
///
/// let program = program(|round| gradient(round.scafi(), round.mid() == 0));
/// # let values = aggd_testkit::Network::line(program, 3, 1.5).run(5).unwrap();
/// # assert_eq!(values, [0.0.into(), 1.5.into(), 3.0.into()]);
/// ```
#[derive(Clone, Copy)]
pub struct Scafi<'r, 'a> {
    round: &'r Round<'a>,
}

/// Whom an expression is being evaluated against.
#[derive(Clone, Copy)]
pub(crate) enum Against {
    Itself,
    Neighbor(DeviceId),
    /// A neighbor that has turned out not to be aligned. The result will be dropped.
    Nobody,
}

impl<'a> Round<'a> {
    /// The same round, with ScaFi's constructs. The two styles mix freely.
    pub fn scafi(&self) -> Scafi<'_, 'a> {
        Scafi { round: self }
    }
}

impl<'r, 'a> Scafi<'r, 'a> {
    /// The same round, with fields, outputs and the rest.
    pub fn round(self) -> &'r Round<'a> {
        self.round
    }

    /// This device's id.
    pub fn mid(self) -> DeviceId {
        self.round.mid()
    }

    /// As [`Round::sense`].
    #[track_caller]
    pub fn sense<T: DeserializeOwned>(self, name: &str) -> Option<T> {
        self.round.sense(name)
    }

    /// Evolves a value in time: `update` gets its own previous result, or `init` in the first round.
    #[track_caller]
    pub fn rep<T: Clone + Send + Sync + 'static>(self, init: T, update: impl FnOnce(T) -> T) -> T {
        self.aggregate(|| self.against(Against::Itself, || self.round.evolve(init, update)).0)
    }

    /// Evaluates `expression` against each aligned neighbor and against the device itself, and folds the results in
    /// ascending id, its own last. A neighbor for which an [`nbr`](Self::nbr) in it has no value is left out.
    #[track_caller]
    pub fn foldhood<T>(self, init: T, mut fold: impl FnMut(T, T) -> T, expression: impl FnMut() -> T) -> T {
        let (others, own) = self.aggregate(|| self.evaluations(expression));
        let so_far = others.into_iter().fold(init, &mut fold);
        fold(so_far, own)
    }

    /// The same without the device's own result, as ScaFi's `foldhoodPlus`.
    #[track_caller]
    pub fn foldhood_plus<T>(self, init: T, fold: impl FnMut(T, T) -> T, expression: impl FnMut() -> T) -> T {
        self.aggregate(|| self.evaluations(expression)).0.into_iter().fold(init, fold)
    }

    /// Against the device itself, evaluates `expression` and sends the result. Against a neighbor, gives what that
    /// last sent from here.
    #[track_caller]
    pub fn nbr<T: Data>(self, expression: impl FnOnce() -> T) -> T {
        let (round, at) = (self.round, Location::caller());
        self.aggregate(|| {
            self.of_neighbor(|id| round.heard_from(id)).unwrap_or_else(|| {
                let (value, _) = self.against(Against::Itself, expression);
                round.send(Slot::Value(round.encode(at, &value)));
                value
            })
        })
    }

    /// What `sensor`, such as [`Round::nbr_range`], says of the device that this is evaluated against.
    pub fn nbrvar<T>(self, sensor: impl FnOnce(&Round<'a>) -> Field<T>) -> T {
        let Field { own, neighbors } = sensor(self.round);
        self.of_neighbor(|id| Some(neighbors.into_iter().find(|entry| entry.0 == id)?.1)).unwrap_or(own)
    }

    /// Runs `body` among the neighbors that run the same one here: ScaFi's `aggregate`, or `@@`. A function
    /// whose body is wrapped in this aligns by where it is defined.
    #[track_caller]
    pub fn aggregate<R>(self, body: impl FnOnce() -> R) -> R {
        self.enter(Value::Null, body)
    }

    /// Runs one of two closures, among the neighbors that ran the same one.
    #[track_caller]
    pub fn branch<R>(self, condition: bool, then: impl FnOnce() -> R, otherwise: impl FnOnce() -> R) -> R {
        self.enter(Value::Bool(condition), || if condition { then() } else { otherwise() })
    }

    #[track_caller]
    fn enter<R>(self, side: Value, body: impl FnOnce() -> R) -> R {
        let (at, position) = (Location::caller(), self.round.progress().current.next_position());
        let key = Value::tuple([scope::place(at), Value::Int(position), side]);
        self.round.enter(at, key.clone(), key, body)
    }

    /// The results against the neighbors, and against the device. Only the latter is sent and remembered.
    fn evaluations<T>(self, mut expression: impl FnMut() -> T) -> (Vec<T>, T) {
        let others = self.round.aligned_neighbors().into_iter().filter_map(|(neighbor, _)| {
            match self.round.aside(|| self.against(Against::Neighbor(neighbor.site.id), &mut expression)) {
                (_, Against::Nobody) => None,
                (result, _) => Some(result),
            }
        });
        (others.collect(), self.against(Against::Itself, expression).0)
    }

    /// Also gives whom `body` was against by its end.
    fn against<R>(self, whom: Against, body: impl FnOnce() -> R) -> (R, Against) {
        let outer = std::mem::replace(&mut self.round.progress().against, whom);
        let result = body();
        (result, std::mem::replace(&mut self.round.progress().against, outer))
    }

    /// None if this is against no neighbor, which it no longer is once `read` has found nothing.
    fn of_neighbor<T>(self, read: impl FnOnce(DeviceId) -> Option<T>) -> Option<T> {
        let Against::Neighbor(id) = self.round.progress().against else { return None };
        let found = read(id);
        if found.is_none() {
            self.round.progress().against = Against::Nobody;
        }
        found
    }
}
