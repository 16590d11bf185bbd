//! The probes, and what they have seen.
//!
//! They write to their thread, not to the round's outcome, so that what they saw outlives a round that fails.

use std::cell::RefCell;
use std::collections::BTreeMap;

use aggd_core::{DeviceId, Route, Value, text};
use aggd_vm::{Context, Fault, Native};

use crate::fc;

/// Of one place, in one round.
const MOST_SIGHTINGS: usize = 4;
/// A heavier value is shown as the start of its text.
const HEAVIEST_VALUE: u32 = 200;
const LONGEST_TEXT: usize = 200;
/// After this much, values are left out.
const TOTAL_WEIGHT: u32 = 100_000;

pub(super) struct Sighting {
    pub(super) value: Value,
    pub(super) neighbors: Option<Vec<(DeviceId, Value)>>,
    pub(super) route: Option<Route>,
}

#[derive(Default)]
struct Record {
    seen: BTreeMap<usize, Vec<Sighting>>,
    /// The last route that was chosen since a library call ended.
    route: Option<Route>,
    weight: u32,
}

thread_local!(static RECORD: RefCell<Record> = RefCell::default());

/// The machine may need several attempts at a round, and only the last one counts.
pub(super) static BEGIN: Native = Native::new("explain", |_, _| {
    RECORD.take();
    Ok(Value::Null)
});

/// Gives back the first of a value, its layout and the probe's number.
pub(super) static VALUE: Native = Native::new("explain", |context, args| note(context, args, None));

/// The same, around a library call.
pub(super) static CALL: Native = Native::new("explain", |context, args| {
    note(context, args, RECORD.with_borrow_mut(|record| record.route.take()))
});

/// Gives back the first of a chosen route and its layout.
pub(super) static ROUTE: Native = Native::new("explain", |context, args| {
    let route = route(&fc::labeled(context, &args[0], &args[1]), context.input().id);
    RECORD.with_borrow_mut(|record| record.route = route);
    Ok(args[0].clone())
});

/// What the probes on this thread have seen, by their numbers.
pub(super) fn take() -> BTreeMap<usize, Vec<Sighting>> {
    RECORD.take().seen
}

fn note(context: &mut dyn Context, args: &[Value], route: Option<Route>) -> Result<Value, Fault> {
    let [value, layout, Value::Int(number)] = args else { return Err(Fault::new("a probe is malformed")) };
    let number = *number as usize;
    let (count, weight) = RECORD.with_borrow(|it| (it.seen.get(&number).map_or(0, Vec::len), it.weight));
    if count == MOST_SIGHTINGS {
        return Ok(value.clone());
    }
    let mut neighbors = match value {
        Value::Field(_) if weight < TOTAL_WEIGHT => Some(context.field_entries(value)?),
        _ => None,
    };
    let own = neighbors.as_mut().and_then(Vec::pop).map_or(value.clone(), |(_, own)| own);
    let mut show = |value: &Value| match weight < TOTAL_WEIGHT {
        true => shown(&fc::labeled(context, value, layout)),
        false => Value::text("…"),
    };
    neighbors.iter_mut().flatten().for_each(|(_, entry)| *entry = show(entry));
    let sighting = Sighting { value: show(&own), neighbors, route };
    RECORD.with_borrow_mut(|record| {
        let entries = sighting.neighbors.iter().flatten().map(|(_, entry)| entry);
        record.weight += entries.chain([&sighting.value]).map(Value::weight).sum::<u32>();
        record.seen.entry(number).or_default().push(sighting);
    });
    Ok(value.clone())
}

/// `value` as plain data of a readable size.
fn shown(value: &Value) -> Value {
    match value {
        _ if value.weight() > HEAVIEST_VALUE => {
            Value::text(text::shortened(&value.to_string(), LONGEST_TEXT))
        }
        Value::Function(..) | Value::Field(_) | Value::Cell(_) => Value::text(value.kind()),
        Value::Tuple(items) | Value::Tagged(_, items) => Value::tuple(items.iter().map(shown)),
        Value::Record(_) => Value::record(value.entries().map(|(label, part)| (label.clone(), shown(part)))),
        _ => value.clone(),
    }
}

/// From `{advert: {key, hops}, parent}`.
fn route(chosen: &Value, own_id: DeviceId) -> Option<Route> {
    let advert = part(chosen, "advert")?;
    Some(match part(chosen, "parent")?.as_number()? as DeviceId {
        neighbor if neighbor != own_id => {
            Route::Through { neighbor, hops: part(advert, "hops")?.as_number()? as u32 }
        }
        _ if is_infinite(part(advert, "key")?) => Route::Lost,
        _ => Route::Here,
    })
}

fn part<'v>(record: &'v Value, label: &str) -> Option<&'v Value> {
    record.entries().find(|entry| entry.0 == label).map(|entry| entry.1)
}

fn is_infinite(key: &Value) -> bool {
    key.as_number() == Some(f64::INFINITY) || key.items().is_some_and(|parts| parts.iter().any(is_infinite))
}
