//! The keys of a scenario file, and the values that each takes.

use std::collections::BTreeMap;

use aggd_core::{DeviceId, Diagnostic, Event, Position, Sensors, Text, Value};
use aggd_settings::{Item, OneOrMany, Placed, setting};
use serde::Deserialize;

use super::expect::{ExpectKeys, FaultKeys};
use super::parts::{Change, Group, Model, Node, Placement, Who};
use super::surroundings::{Curve, LinkKeys, WallKeys};
use crate::limits::{DEVICES, DISTANCE, LAST_ID, ROUNDS};

#[derive(Deserialize)]
pub(super) struct Keys {
    pub(super) program: Option<String>,
    pub(super) rounds: Option<Rounds>,
    pub(super) order: Option<OneOrMany<Placed<Id>>>,
    pub(super) seed: Option<Seed>,
    pub(super) schedule: Option<Schedule>,
    pub(super) period: Option<Period>,
    pub(super) jitter: Option<Placed<Fraction>>,
    pub(super) drift: Option<Placed<Drift>>,
    pub(super) loss: Option<Placed<Fraction>>,
    pub(super) loss_by_distance: Option<Placed<Curve>>,
    pub(super) burst: Option<Placed<Period>>,
    pub(super) retry: Option<Placed<Period>>,
    pub(super) delay: Option<Placed<Delay>>,
    pub(super) expiry: Option<Placed<Seconds>>,
    pub(super) radius: Option<Placed<Radius>>,
    pub(super) links: Option<Placed<OneOrMany<Link>>>,
    pub(super) grid: Option<Placed<Grid>>,
    pub(super) line: Option<Placed<Count>>,
    pub(super) random: Option<Placed<Count>>,
    pub(super) positions: Option<Placed<String>>,
    pub(super) spacing: Option<Distance>,
    pub(super) area: Option<Area>,
    #[serde(default)]
    pub(super) mobility: MobilityKeys,
    pub(super) sensors: SensorKeys,
    pub(super) fields: Option<BTreeMap<String, Placed<String>>>,
    pub(super) replay: Option<OneOrMany<Placed<String>>>,
    pub(super) node: Option<OneOrMany<NodeKeys>>,
    pub(super) change: Option<OneOrMany<ChangeKeys>>,
    pub(super) link: Option<OneOrMany<Placed<LinkKeys>>>,
    pub(super) wall: Option<OneOrMany<Placed<WallKeys>>>,
    pub(super) expect: Option<OneOrMany<Placed<ExpectKeys>>>,
    pub(super) faults: Option<FaultKeys>,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Schedule {
    Lockstep,
    Async,
}

#[derive(Default, Deserialize)]
pub(super) struct MobilityKeys {
    pub(super) model: Option<Placed<Model>>,
    pub(super) speed: Option<Placed<Speed>>,
    pub(super) pause: Option<Placed<Delay>>,
    pub(super) block: Option<Placed<Distance>>,
    pub(super) diffusion: Option<Placed<Pace>>,
    pub(super) flight: Option<Placed<Distance>>,
    pub(super) alpha: Option<Placed<Exponent>>,
    pub(super) output: Option<Placed<String>>,
}

type SensorKeys = Option<BTreeMap<String, Value>>;

#[derive(Deserialize)]
pub(super) struct NodeKeys {
    id: Placed<Id>,
    name: Option<Placed<String>>,
    position: Option<Point>,
    sensors: SensorKeys,
    up: Option<bool>,
    fixed: Option<bool>,
    period: Option<Placed<Period>>,
}

#[derive(Deserialize)]
pub(super) struct ChangeKeys {
    at: Placed<Round>,
    node: OneOrMany<Placed<Member>>,
    sensors: SensorKeys,
    position: Option<Point>,
    up: Option<bool>,
    raise: Option<OneOrMany<Placed<Raised>>>,
}

/// Integers and floats pick different handlers of an event.
#[derive(Deserialize)]
#[serde(untagged)]
enum Argument {
    Integer(i64),
    Other(Value),
}

const ID: &str = "a device's id: a whole number, from 0 and below 2^53";
const POINT: &str = "[x, y] or [x, y, z], each a number within ±1e15";
const AREA: &str = "[width, height], each from 0 to 1e15";
const INTERVAL: &str = "one value, or [least, most]";

setting!(pub(super) Rounds(u32), format!("a whole number from 0 to {ROUNDS}"), |count| round(0, count));
setting!(pub(super) Round(u32), format!("a whole number from 1 to {ROUNDS}"), |number| round(1, number));
setting!(pub(super) Seed(u64), format!("a whole number from 0 to {}", i64::MAX), |seed: u64| {
    i64::try_from(seed).is_ok().then_some(seed)
});
setting!(pub(super) Count(usize), format!("a number of devices from 1 to the limit of {DEVICES}"), |count: u64| {
    (1..=DEVICES as u64).contains(&count).then_some(count as usize)
});
setting!(pub(super) Id(DeviceId), ID, |id: u64| (id <= LAST_ID).then_some(id));
setting!(pub(super) Member(Option<Who>), format!("\"all\", a name or {ID}"), |value: Value| match value {
    Value::Text(word) => Some((word != "all").then_some(Who::Name(word))),
    other => whole(&other).filter(|&id| id <= LAST_ID).map(|id| Some(Who::Id(id))),
});
setting!(pub(super) Link([Placed<DeviceId>; 2]), "pairs of ids, such as [[0, 1], [1, 2]]", parts |ids: OneOrMany<Placed<Id>>| {
    ids.map(|id| id.map(Id::get)).try_into().ok()
});
setting!(pub(super) Grid(Placement), "[columns, rows], each from 1", |value| {
    let sides: Option<Vec<u64>> = match value {
        Value::Text(text) => text.split('x').map(|side| side.trim().parse().ok()).collect(),
        other => other.items()?.iter().map(whole).collect(),
    };
    let [columns @ (1..), rows @ (1..)] = sides?[..] else { return None };
    Some(Placement::Grid(columns.try_into().ok()?, rows.try_into().ok()?))
});

setting!(pub(super) Fraction(f64), "a fraction from 0 to 1", between(0.0, 1.0));
setting!(pub(super) Drift(f64), "a fraction from 0 to 0.9", between(0.0, 0.9));
setting!(pub(super) Radius(f64), "a number that is not negative", between(0.0, f64::INFINITY));
setting!(pub(super) Distance(f64), "a number above 0, up to 1e15", between(f64::MIN_POSITIVE, DISTANCE));
setting!(pub(super) Exponent(f64), "a number from 0.1 to 10", between(0.1, 10.0));
setting!(pub(super) Pace(f64), "a number from 0 to 1e15", between(0.0, DISTANCE));
setting!(pub(super) Speed([f64; 2]), INTERVAL, parts |ends: OneOrMany<Pace>| interval(&ends.map(Pace::get)));
setting!(Coordinate(f64), POINT, between(-DISTANCE, DISTANCE));
setting!(pub(super) Point(Position), POINT, parts |axes: OneOrMany<Coordinate>| point(&axes.map(Coordinate::get)));
setting!(Side(f64), AREA, between(0.0, DISTANCE));
setting!(pub(super) Area(Position), AREA, parts |sides: OneOrMany<Side>| point(&sides.map(Side::get)));

setting!(pub(super) Seconds(f64), "a time, such as \"250ms\", or a number of seconds from 0", |value| match value {
    Value::Text(text) => humantime::parse_duration(&text).ok().map(|time| time.as_secs_f64()),
    other => other.as_number().and_then(between(0.0, u64::MAX as f64)),
});
setting!(pub(super) Period(f64), "at least 1 ns", parts |Seconds(period)| (period >= 1e-9).then_some(period));
setting!(pub(super) Delay([f64; 2]), INTERVAL, parts |ends: OneOrMany<Seconds>| interval(&ends.map(Seconds::get)));

setting!(Raised(Event), "events, such as [\"Knock\", [\"Reading\", 21.5]]", parts |words: OneOrMany<Argument>| {
    let mut values = words.0.into_iter().map(|argument| match argument {
        Argument::Integer(integer) => Value::Int(integer),
        Argument::Other(value) => value,
    });
    let Value::Text(name) = values.next()? else { return None };
    Some(Event { name, values: values.collect(), sender: None })
});

fn between(least: f64, most: f64) -> impl Fn(f64) -> Option<f64> {
    move |number| (least..=most).contains(&number).then_some(number)
}

fn round(least: u32, number: u64) -> Option<u32> {
    u32::try_from(number).ok().filter(|number| (least..=ROUNDS).contains(number))
}

fn whole(value: &Value) -> Option<u64> {
    value.as_number().filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as u64)
}

fn interval(ends: &[f64]) -> Option<[f64; 2]> {
    Some([*ends.first()?, *ends.last()?]).filter(|[least, most]| ends.len() <= 2 && least <= most)
}

pub(super) fn point(axes: &[f64]) -> Option<Position> {
    if let [x, y] = *axes { Some([x, y, 0.0]) } else { axes.try_into().ok() }
}

pub(super) fn group(ids: OneOrMany<Placed<Member>>) -> Group {
    ids.0.into_iter().map(|id| Some(Placed { value: id.value.0?, place: id.place })).collect()
}

pub(super) fn sensors(keys: SensorKeys) -> Sensors {
    keys.into_iter().flatten().map(|(name, value)| (name.into(), value)).collect()
}

impl From<NodeKeys> for Node {
    fn from(keys: NodeKeys) -> Node {
        Node {
            id: keys.id.value.0,
            place: keys.id.place.unwrap_or_default(),
            name: keys.name.map(|name| name.map(Text::from)),
            position: keys.position.map(Point::get),
            sensors: sensors(keys.sensors),
            down: keys.up == Some(false),
            fixed: keys.fixed == Some(true),
            period: keys.period.map(|period| period.map(Period::get)),
        }
    }
}

impl From<ChangeKeys> for Change {
    fn from(keys: ChangeKeys) -> Change {
        Change {
            at: keys.at.value.0,
            at_place: keys.at.place.unwrap_or_default(),
            nodes: group(keys.node),
            sensors: sensors(keys.sensors),
            position: keys.position.map(Point::get),
            up: keys.up,
            raise: keys.raise.map_or(Vec::new(), |events| events.map(|event| event.map(Raised::get))),
        }
    }
}

/// Refuses two keys that place the devices, and warns of each key that another one overrides.
pub(super) fn rivals(file: &Item) -> Result<Vec<Diagnostic>, Diagnostic> {
    let places = file.entries().iter().map(|entry| &entry.place);
    let mut placements =
        places.filter(|place| ["grid", "line", "random", "positions"].contains(&&*place.name));
    if let (Some(first), Some(second)) = (placements.next(), placements.next()) {
        let message = format!("`{}` and `{}` both place the devices; keep one", first.name, second.name);
        return Err(Diagnostic::error(second.name_span, message).related(first.name_span, "the other"));
    }
    let overridden = [("order", "rounds"), ("links", "radius")].into_iter().filter_map(|(winner, loser)| {
        let span = file.get(winner).and(file.get(loser))?.place.name_span;
        Some(Diagnostic::warning(span, format!("`{loser}` has no effect beside `{winner}`")))
    });
    Ok(overridden.collect())
}
