//! Reads the arguments of methods and statics.

use std::ops::RangeInclusive;

use aggd_core::{Text, Value, limits};
use aggd_vm::ir::Members;
use aggd_vm::{Context, Fault};

use super::object::{self, Object};

/// The complaint about calling `name` with `given` arguments, if that is the wrong number.
pub(in crate::protelis) fn miscount(
    name: &str,
    wanted: &RangeInclusive<usize>,
    given: usize,
) -> Option<String> {
    (!wanted.contains(&given)).then(|| {
        let wanted = match (*wanted.start(), *wanted.end()) {
            (1, 1) => "1 argument".to_owned(),
            (least, usize::MAX) => format!("{least} or more arguments"),
            (least, most) if least == most => format!("{least} arguments"),
            (least, most) => format!("{least} or {most} arguments"),
        };
        format!("`{name}` takes {wanted}, but got {given}")
    })
}

pub(super) fn expected(wanted: &str, value: &Value) -> Fault {
    Fault::new(format!("expected {wanted}, but got {}", object::kind(value)))
}

/// A float or an integer. A device id is not a number here.
pub(super) fn as_number(value: &Value) -> Option<f64> {
    value.as_number().filter(|_| !matches!(value, Value::Device(_)))
}

pub(super) fn number(value: &Value) -> Result<f64, Fault> {
    as_number(value).ok_or_else(|| expected("a number", value))
}

/// A float is truncated toward zero.
pub(super) fn integer(value: &Value) -> Result<i64, Fault> {
    if let Value::Int(integer) = value { Ok(*integer) } else { number(value).map(|number| number as i64) }
}

pub(super) fn boolean(value: &Value) -> Result<bool, Fault> {
    if let Value::Bool(truth) = value { Ok(*truth) } else { Err(expected("a boolean", value)) }
}

pub(super) fn text(value: &Value) -> Result<&Text, Fault> {
    if let Value::Text(text) = value { Ok(text) } else { Err(expected("text", value)) }
}

/// The items of a tuple, or of a Java collection.
pub(super) fn items(value: &Value) -> Result<&[Value], Fault> {
    match (value, Object::of(value)) {
        (Value::Tuple(items), _) => Ok(items),
        (_, Some(Object::List(items) | Object::Array(items))) => Ok(items),
        _ => Err(expected("a tuple", value)),
    }
}

/// A position that is below `end`, in something of `len` items.
pub(super) fn position(value: &Value, end: usize, len: usize) -> Result<usize, Fault> {
    let index = integer(value)?;
    let position = usize::try_from(index).ok().filter(|&position| position < end);
    position.ok_or_else(|| Fault::new(format!("index {index} is out of range for a length of {len}")))
}

/// The entries of a field, the device's own last.
pub(super) fn entries(
    context: &mut dyn Context,
    field: &Value,
    members: Members,
) -> Result<Vec<Value>, Fault> {
    let count = context.field_len(field)? - usize::from(members == Members::Neighbors);
    (0..count).map(|index| Ok(context.field_entry(field, index)?.1)).collect()
}

/// Refuses a value of this weight, before it is built.
pub(super) fn check_weight(weight: u64) -> Result<(), Fault> {
    if weight > limits::VALUE_WEIGHT.into() { Err(too_large()) } else { Ok(()) }
}

pub(super) fn too_large() -> Fault {
    let limit = limits::VALUE_WEIGHT;
    Fault::new(format!("this value is too large: the memory limit for one value is {limit} parts"))
}

/// `count` copies of `value`, paid for first.
pub(super) fn copies(context: &mut dyn Context, value: &Value, count: &Value) -> Result<Vec<Value>, Fault> {
    let count = u64::try_from(integer(count)?).map_err(|_| Fault::new("the number of copies is negative"))?;
    check_weight(count.saturating_mul(value.weight().into()))?;
    context.charge(count)?;
    Ok(vec![value.clone(); count as usize])
}

/// A count or a position, as Java gives it.
pub(super) fn count(count: usize) -> Value {
    Value::Int(count as i64)
}

/// A position, or -1.
pub(super) fn found(position: Option<usize>) -> Value {
    position.map_or(Value::Int(-1), count)
}
