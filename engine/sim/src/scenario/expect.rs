//! What a scenario says that its program must do.

use aggd_core::{Diagnostic, Span, Text, Value};
use aggd_settings::{OneOrMany, Placed, setting};
use serde::Deserialize;

use super::keys::{Member, Radius, Round, group};
use super::parts::Group;

/// An `[[expect]]`.
#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    /// Of its header.
    pub(crate) place: Span,
    /// Of the key that says what the value must be.
    pub(crate) demand_place: Span,
    /// None is the last round.
    pub(crate) first: Option<Placed<u32>>,
    pub(crate) last: Option<Placed<u32>>,
    pub(crate) nodes: Group,
    pub(crate) output: Option<Placed<Text>>,
    /// Labels and indices, with dots between them.
    pub(crate) part: Option<String>,
    pub(crate) demand: Demand,
}

#[derive(Clone, Debug)]
pub(crate) enum Demand {
    Equals { value: Value, within: f64 },
    Between { min: f64, max: f64 },
}

/// A kind of trouble that a program should heal from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fault {
    /// Links drop out at random.
    Loss,
    /// Devices go away for some rounds, and come back without their state.
    Restarts,
    /// The network is cut in two.
    Partitions,
}

impl Fault {
    /// As a scenario spells it.
    pub fn name(self) -> &'static str {
        match self {
            Fault::Loss => "loss",
            Fault::Restarts => "restarts",
            Fault::Partitions => "partitions",
        }
    }
}

/// The table `[faults]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Healing {
    pub(crate) kinds: Option<Vec<Fault>>,
    pub(crate) rounds: Option<u32>,
    pub(crate) within: f64,
    pub(crate) ignore: Vec<Placed<Text>>,
}

#[derive(Deserialize)]
pub(super) struct ExpectKeys {
    at: Option<Placed<Round>>,
    from: Option<Placed<Round>>,
    to: Option<Placed<Round>>,
    node: Option<OneOrMany<Placed<Member>>>,
    output: Option<Placed<String>>,
    part: Option<String>,
    equals: Option<Placed<Value>>,
    within: Option<Placed<Radius>>,
    min: Option<Placed<Bound>>,
    max: Option<Placed<Bound>>,
}

#[derive(Deserialize)]
pub(super) struct FaultKeys {
    kinds: Option<OneOrMany<Fault>>,
    rounds: Option<Round>,
    within: Option<Radius>,
    ignore: Option<OneOrMany<Placed<String>>>,
}

setting!(Bound(f64), "a number", |bound: f64| (!bound.is_nan()).then_some(bound));

impl From<FaultKeys> for Healing {
    fn from(keys: FaultKeys) -> Healing {
        Healing {
            kinds: keys.kinds.map(|kinds| kinds.0),
            rounds: keys.rounds.map(Round::get),
            within: keys.within.map_or(0.0, Radius::get),
            ignore: keys.ignore.map_or(Vec::new(), |names| names.map(|name| name.map(Text::from))),
        }
    }
}

pub(super) fn expectation(
    Placed { value: keys, place }: Placed<ExpectKeys>,
) -> Result<Expectation, Diagnostic> {
    let refuse =
        |at: Option<Span>, message: &str| Err(Diagnostic::error(at.or(place).unwrap_or_default(), message));
    let [at, from, to] = [keys.at, keys.from, keys.to].map(|round| round.map(|round| round.map(Round::get)));
    let (first, last) = match (at, from, to) {
        (Some(at), None, None) => (Some(at.clone()), Some(at)),
        (Some(at), ..) => return refuse(at.place, "give either `at`, or `from` and `to`"),
        (None, Some(from), Some(to)) if to.value < from.value => {
            return refuse(to.place, "this can never be checked: `to` is before `from`");
        }
        (None, None, Some(to)) => (Some(Placed { value: 1, place: None }), Some(to)),
        (None, from, to) => (from, to),
    };
    let (demand_place, demand) = match (keys.equals, keys.within, keys.min, keys.max) {
        (None, None, None, None) => {
            return refuse(None, "this `expect` has nothing to check: give `equals`, `min` or `max`");
        }
        (None, Some(within), ..) => return refuse(within.place, "`within` needs `equals`"),
        (Some(equals), Some(within), None, None) if !has_number(&equals.value) => {
            return refuse(within.place, "`within` is for numbers, and `equals` has none");
        }
        (Some(Placed { value, place }), within, None, None) => {
            (place, Demand::Equals { value, within: within.map_or(0.0, |within| within.value.0) })
        }
        (Some(equals), ..) => return refuse(equals.place, "give either `equals`, or `min` and `max`"),
        (None, None, Some(min), Some(max)) if max.value.0 < min.value.0 => {
            return refuse(max.place, "this can never hold: `max` is below `min`");
        }
        (None, None, min, max) => {
            let place = min.as_ref().or(max.as_ref()).and_then(|bound| bound.place);
            let or = |bound: Option<Placed<Bound>>, default| bound.map_or(default, |bound| bound.value.get());
            (place, Demand::Between { min: or(min, f64::NEG_INFINITY), max: or(max, f64::INFINITY) })
        }
    };
    let nodes = keys.node.and_then(group);
    if nodes.as_ref().is_some_and(Vec::is_empty) {
        return refuse(None, "this can never be checked: `node` lists no device");
    }
    let (place, demand_place) = (place.unwrap_or_default(), demand_place.unwrap_or_default());
    let output = keys.output.map(|name| name.map(Text::from));
    Ok(Expectation { place, demand_place, first, last, nodes, output, part: keys.part, demand })
}

fn has_number(value: &Value) -> bool {
    value.as_number().is_some() || value.items().is_some_and(|items| items.iter().any(has_number))
}
