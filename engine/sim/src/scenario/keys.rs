//! The keys of a scenario file.

use aggd_core::text::lookalike_hint;
use aggd_core::{DeviceId, Diagnostic, Event, FileId, Sensors, Span};
use toml::de::{DeTable, DeValue};

use super::field::{Field, Read};
use super::{Change, Length, Mobility, Model, Node, Origin, Placed, Placement, Reach, Scenario};
use crate::limits;

const KEYS: &[&str] = &[
    "rounds",
    "order",
    "seed",
    "schedule",
    "period",
    "jitter",
    "drift",
    "loss",
    "delay",
    "expiry",
    "radius",
    "links",
    "grid",
    "line",
    "random",
    "positions",
    "spacing",
    "area",
    "mobility",
    "sensors",
    "node",
    "change",
];
const PLACEMENT_KEYS: &[&str] = &["grid", "line", "random", "positions"];
/// The first key of each pair replaces the second.
const ALTERNATIVES: [(&str, &str); 2] = [("order", "rounds"), ("links", "radius")];

/// Sets on `scenario` the keys that `text` has.
pub(super) fn read(scenario: &mut Scenario, file: FileId, text: &str) -> Read<()> {
    let table = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let hint = lookalike_hint(text, span.start);
        Diagnostic::error(Span::new(file, span), format!("{}{hint}", error.message()))
    })?;
    let root = DeValue::Table(table.into_inner());
    let mut fields = Field::root(file, &root).entries()?;

    let mut placements = fields.iter().filter(|field| PLACEMENT_KEYS.contains(&field.key));
    if let (Some(first), Some(second)) = (placements.next(), placements.next()) {
        let message = format!("`{}` and `{}` both place the devices; keep one", first.key, second.key);
        return Err(Diagnostic::error(second.key_span, message).related(first.key_span, "the other"));
    }
    for (winner, loser) in ALTERNATIVES {
        let find = |key| fields.iter().position(|field| field.key == key);
        if let (Some(_), Some(index)) = (find(winner), find(loser)) {
            let ignored = fields.remove(index);
            set(scenario, ignored)?;
            let message = format!("`{loser}` has no effect beside `{winner}`");
            scenario.warnings.push(Diagnostic::warning(ignored.key_span, message));
        }
    }
    fields.into_iter().try_for_each(|field| set(scenario, field))
}

fn set(scenario: &mut Scenario, field: Field<'_>) -> Read<()> {
    let timing = &mut scenario.timing;
    let fraction = |most: f64| {
        let fraction = field.number(0.0..=most, &format!("a fraction from 0 to {most}"))?;
        Ok(Some(field.placed(fraction)))
    };
    let pattern = |placement| Some(field.placed(Origin::Pattern(placement)));
    match field.key {
        "rounds" => scenario.length = Some(Length::Rounds(round(field, 0)?)),
        "order" => scenario.length = Some(Length::Order(field.each(Field::id)?)),
        "seed" => scenario.seed = field.whole(0..=i64::MAX as u64)?,
        "schedule" => timing.asynchronous = field.choice(&[("lockstep", false), ("async", true)])?,
        "period" => timing.period = Some(period(field)?),
        "jitter" => timing.jitter = fraction(1.0)?,
        "drift" => timing.drift = fraction(0.9)?,
        "loss" => timing.loss = fraction(1.0)?,
        "delay" => timing.delay = Some(field.interval(Field::duration)?),
        "expiry" => timing.expiry = Some(field.placed(field.duration()?)),
        "radius" => {
            let radius = field.number(0.0..=f64::INFINITY, "a number that is not negative")?;
            scenario.reach = Some(field.placed(Reach::Radius(radius)));
        }
        "links" => scenario.reach = Some(field.placed(Reach::Links(field.each(link)?))),
        "grid" => scenario.origin = pattern(grid(field)?),
        "line" => scenario.origin = pattern(Placement::Line(count(field)?)),
        "random" => scenario.origin = pattern(Placement::Random(count(field)?)),
        "positions" => scenario.origin = Some(field.placed(Origin::File(field.text()?.to_owned()))),
        "spacing" => scenario.spacing = Some(field.positive_distance()?),
        "area" => scenario.area = Some(field.coordinates(0.0, "[width, height], each from 0 to 1e15")?),
        "mobility" => mobility(&mut scenario.mobility, field)?,
        "sensors" => scenario.sensors.extend(field.sensors::<Sensors>()?),
        "node" => scenario.nodes = field.each(node)?,
        "change" => scenario.changes = field.each(change)?,
        _ => return Err(field.unknown(KEYS)),
    }
    Ok(())
}

fn round(field: Field<'_>, least: u64) -> Read<u32> {
    Ok(field.whole(least..=limits::ROUNDS.into())? as u32)
}

fn period(field: Field<'_>) -> Read<f64> {
    Some(field.duration()?).filter(|&period| period >= 1e-9).ok_or_else(|| field.wrong("at least 1 ns"))
}

fn count(field: Field<'_>) -> Read<usize> {
    let wanted = || field.wrong(&format!("a number of devices from 1 to the limit of {}", limits::DEVICES));
    Ok(field.whole(1..=limits::DEVICES as u64).map_err(|_| wanted())? as usize)
}

fn grid(field: Field<'_>) -> Read<Placement> {
    let sides = match field.as_text() {
        Some(text) => text.split('x').map(|side| side.trim().parse().unwrap_or(0)).collect(),
        None => field.each(count)?,
    };
    match sides[..] {
        [columns, rows] if columns > 0 && rows > 0 => Ok(Placement::Grid(columns, rows)),
        _ => Err(field.wrong("[columns, rows]")),
    }
}

fn link(field: Field<'_>) -> Read<[Placed<DeviceId>; 2]> {
    match field.items().as_deref() {
        Some(&[from, to]) => Ok([from.id()?, to.id()?]),
        _ => Err(field.wrong("pairs of ids, such as [[0, 1], [1, 2]]")),
    }
}

fn mobility(mobility: &mut Mobility, table: Field<'_>) -> Read<()> {
    const MODELS: &[(&str, Model)] = &[
        ("waypoint", Model::Waypoint),
        ("streets", Model::Streets),
        ("velocity", Model::Velocity),
        ("none", Model::Still),
    ];
    for field in table.entries()? {
        match field.key {
            "model" => mobility.model = Some(field.placed(field.choice(MODELS)?)),
            "speed" => mobility.speed = Some(field.interval(Field::distance)?),
            "pause" => mobility.pause = Some(field.interval(Field::duration)?),
            "block" => mobility.block = Some(field.placed(field.positive_distance()?)),
            "output" => mobility.output = Some(field.placed(field.text()?.into())),
            _ => return Err(field.unknown(&["model", "speed", "pause", "block", "output"])),
        }
    }
    Ok(())
}

fn missing(table: Field<'_>, key: &str) -> Diagnostic {
    Diagnostic::error(table.span, format!("this `{}` has no `{key}`", table.key))
}

fn node(table: Field<'_>) -> Read<Node> {
    let (mut node, mut id) = (Node::default(), None);
    for field in table.entries()? {
        match field.key {
            "id" => id = Some((field.id()?.value, field.span)),
            "name" => node.name = Some(field.placed(field.text()?.into())),
            "position" => node.position = Some(field.position()?),
            "sensors" => node.sensors = field.sensors()?,
            "up" => node.down = !field.boolean()?,
            "fixed" => node.fixed = field.boolean()?,
            _ => return Err(field.unknown(&["id", "name", "position", "sensors", "up", "fixed"])),
        }
    }
    (node.id, node.place) = id.ok_or_else(|| missing(table, "id"))?;
    Ok(node)
}

fn change(table: Field<'_>) -> Read<Change> {
    let (mut change, mut at, mut nodes) = (Change::default(), None, None);
    for field in table.entries()? {
        match field.key {
            "at" => at = Some((round(field, 1)?, field.span)),
            "node" if field.as_text() == Some("all") => nodes = Some(None),
            "node" => nodes = Some(Some(field.each(Field::id)?)),
            "sensors" => change.sensors = field.sensors()?,
            "position" => change.position = Some(field.position()?),
            "up" => change.up = Some(field.boolean()?),
            "raise" => change.raise = field.each(event)?,
            _ => return Err(field.unknown(&["at", "node", "sensors", "position", "up", "raise"])),
        }
    }
    (change.at, change.at_place) = at.ok_or_else(|| missing(table, "at"))?;
    change.nodes = nodes.ok_or_else(|| missing(table, "node"))?;
    Ok(change)
}

/// `"Name"`, or `["Name", value, …]`.
fn event(field: Field<'_>) -> Read<Placed<Event>> {
    let parts = field.items().unwrap_or_else(|| vec![field]);
    let name = parts.first().and_then(|name| name.as_text());
    let name = name.ok_or_else(|| field.wrong("events, such as [\"Knock\", [\"Reading\", 21.5]]"))?;
    let values = parts[1..].iter().map(|value| value.argument()).collect::<Read<_>>()?;
    Ok(field.placed(Event { name: name.into(), values, sender: None }))
}
