//! What a device senses and does.

use aggd_core::{Input, Neighbor, Text, Value, text};
use aggd_vm::ir::Sort;
use aggd_vm::{Fault, Gives, Native, Shortcut};

use super::{items, lifted, members, scalar, whole};

/// The original's value, which every `int-hood` shows.
const ROUGH_PI: f64 = 314.0 / 100.0;
const PROBES: f64 = 32.0;
const SCALAR: Gives = Gives::Local(Some(Sort::Number));

pub(in crate::mit_proto) static DT: Native = whole("dt", |context, _| {
    Ok(Value::Number(if context.is_first_round() { 0.0 } else { context.input().dt }))
})
.giving(SCALAR);

pub(in crate::mit_proto) static RANDOM: Native = lifted("rnd", |context, args| {
    let (low, high) = (scalar(&args[0])?, scalar(&args[1])?);
    Ok(Value::Number(low + context.random() * (high - low)))
})
.giving(SCALAR);

/// Takes the sensor's name, as text or as a number.
pub(in crate::mit_proto) static SENSE: Native = lifted("sense", |context, args| {
    let name = if let Value::Text(name) = &args[0] { name } else { &Text::from(args[0].to_string()) };
    let level = match context.input().sensors.get(name) {
        None | Some(Value::Null) => 0.0,
        Some(&Value::Bool(is_on)) => is_on.into(),
        Some(other) => other.as_number().ok_or_else(|| {
            let (name, kind) = (text::printable(name), other.kind());
            Fault::new(format!("the sensor `{name}` holds {kind}; `sense` reads numbers and booleans"))
        })?,
    };
    Ok(Value::Number(level))
})
.with(Shortcut::Senses(|reading, _| match reading {
    None | Some(Value::Bool(false)) => Some(const { &Value::Number(0.0) }),
    Some(Value::Bool(true)) => Some(const { &Value::Number(1.0) }),
    level => level,
}))
.giving(SCALAR);

pub(in crate::mit_proto) static COORDINATES: Native = whole("coord", |context, _| {
    let position = context.input().position.copied().unwrap_or_default();
    Ok(Value::Tuple(context.items(&position.map(Value::Number))))
});

pub(in crate::mit_proto) static RADIO_RANGE: Native = whole("radio-range", |context, _| {
    context.charge(context.input().neighbors.len() as u64)?;
    Ok(Value::Number(radio_range(context.input())))
})
.giving(SCALAR);

/// The device's share of the disk that its radio covers.
pub(in crate::mit_proto) static AREA: Native = whole("infinitesimal", |context, _| {
    let neighbors = context.input().neighbors.len();
    context.charge(neighbors as u64)?;
    Ok(Value::Number(ROUGH_PI * radio_range(context.input()).powi(2) / (neighbors + 1) as f64))
})
.giving(SCALAR);

/// Where no radius decides who is a neighbor, the longest link stands in for it.
fn radio_range(input: &Input<'_>) -> f64 {
    let ranges = input.neighbors.iter().map(|neighbor| neighbor.range);
    let longest_link = || ranges.filter(|range| *range > 0.0).reduce(f64::max);
    input.radius.filter(|radius| radius.is_finite()).or_else(longest_link).unwrap_or(1.0)
}

pub(in crate::mit_proto) static OFFSETS: Native = whole("nbr-vec", |context, _| {
    let here = context.input().position.copied();
    let offset = |neighbor: &Neighbor<'_>| {
        let along =
            |axis: usize| here.zip(neighbor.site.position).map_or(0.0, |(from, to)| to[axis] - from[axis]);
        std::array::from_fn(along)
    };
    context.field_of_vectors(3, [0.0; 3], &offset)
})
.giving(Gives::Field(None));

pub(in crate::mit_proto) static LAGS: Native = whole("nbr-lag", |context, _| {
    context.field_of(Value::Number(0.0), &|neighbor| Value::Number(neighbor.lag))
})
.with(Shortcut::NeighborLags);

pub(in crate::mit_proto) static PROBE_NAME: Native = lifted("probe", |_, args| match scalar(&args[0])? {
    slot @ 0.0..PROBES => Ok(Value::text(format!("probe{}", slot as u32))),
    _ => Err(Fault::new(format!("there is no probe {}; they are numbered 0 to {}", args[0], PROBES - 1.0))),
});

/// Pads or cuts a vector to three items.
pub(in crate::mit_proto) static IN_SPACE: Native = lifted("mov", |context, args| {
    let mut padded = [0.0; 3];
    for (axis, item) in padded.iter_mut().zip(items(&args[0])?) {
        *axis = scalar(item)?;
    }
    Ok(Value::Tuple(context.items(&padded.map(Value::Number))))
});

/// Takes `[is-chosen name content]`, or a field of them, of which the last chosen wins.
pub(in crate::mit_proto) static PUBLISH: Native = whole("output", |context, args| {
    let is_field = matches!(args[0], Value::Field(_));
    for position in 0..if is_field { context.field_len(&args[0])? } else { 1 } {
        let write = if is_field { members::at(context, &args[0], position)?.1 } else { args[0].clone() };
        if let [Value::Number(1.0), Value::Text(name), content] = items(&write)? {
            context.output(name, content)?;
        }
    }
    Ok(Value::Null)
});
