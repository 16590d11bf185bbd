//! How values compare, and the operations built on that.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::arguments::as_number;
use super::object::Object;
use super::text_form;

/// The order of `<`, where NaN is unordered and the two zeros are equal.
pub(super) fn relation(a: &Value, b: &Value) -> Option<Ordering> {
    match (as_number(a), as_number(b)) {
        (Some(a), Some(b)) => a.partial_cmp(&b),
        _ => Some(compare(a, b)),
    }
}

/// The order inside tuples, where all floats are ordered. It is not transitive across kinds.
pub(super) fn compare(a: &Value, b: &Value) -> Ordering {
    if let (Some(a), Some(b)) = (as_number(a), as_number(b)) {
        return Value::Number(a).cmp(&Value::Number(b));
    }
    match (a, b) {
        (Value::Bool(_), Value::Bool(_)) | (Value::Device(_), Value::Device(_)) => a.cmp(b),
        (Value::Text(a), Value::Text(b)) => by_code_unit(a, b),
        (Value::Tuple(a), Value::Tuple(b)) => {
            let decided = a.iter().zip(b.iter()).map(|(a, b)| compare(a, b)).find(|order| order.is_ne());
            decided.unwrap_or(a.len().cmp(&b.len()))
        }
        (Value::Function(a, _), Value::Function(b, _)) => a.cmp(b),
        _ => match (Object::of(a), Object::of(b)) {
            (Some(Object::Handle(a)), Some(Object::Handle(b))) => a.cmp(&b),
            (Some(Object::Block(a)), Some(Object::Block(b))) => compare(a, b),
            _ if a.weight() <= b.weight() => by_text(a, b),
            _ => by_text(b, a).reverse(),
        },
    }
}

fn by_code_unit(a: &str, b: &str) -> Ordering {
    a.encode_utf16().cmp(b.encode_utf16())
}

fn by_text(lighter: &Value, heavier: &Value) -> Ordering {
    let lighter = text_form::prefix(lighter, text_form::MOST_BYTES);
    by_code_unit(&lighter, &text_form::prefix(heavier, lighter.len()))
}

/// `==`.
pub(super) fn is_equal(a: &Value, b: &Value) -> bool {
    as_number(a).zip(as_number(b)).map_or_else(|| is_same(a, b), |(a, b)| a == b)
}

/// Equality inside tuples, where NaN equals itself.
pub(super) fn is_same(a: &Value, b: &Value) -> bool {
    let are_same =
        |a: &[Value], b: &[Value]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same(a, b));
    match (a, b) {
        (Value::Tuple(a), Value::Tuple(b)) => are_same(a, b),
        (Value::Tagged(first, a), Value::Tagged(second, b)) => first == second && are_same(a, b),
        (Value::Tuple(_) | Value::Tagged(..), _) | (_, Value::Tuple(_) | Value::Tagged(..)) => false,
        _ => identity(a) == identity(b),
    }
}

/// A key that is equal for the values that [`is_same`] takes for one.
pub(super) fn identity(value: &Value) -> Value {
    match value {
        Value::Int(integer) => Value::Number(*integer as f64),
        Value::Tuple(items) => Value::Tuple(items.iter().map(identity).collect()),
        Value::Tagged(tag, parts) => Value::Tagged(*tag, parts.iter().map(identity).collect()),
        // Variables play no part. Text there is the program of the `eval` that made the function.
        Value::Function(number, held) => Value::Function(
            *number,
            held.iter().take(1).filter(|part| matches!(part, Value::Text(_))).cloned().collect(),
        ),
        _ => value.clone(),
    }
}

/// Pays for sorting `items`, or for putting them in a set.
pub(super) fn charge_ordering(context: &mut dyn Context, items: &[Value]) -> Result<(), Fault> {
    let weight: u64 = items.iter().map(|item| u64::from(item.weight())).sum();
    context.charge(weight * u64::from(1 + items.len().max(1).ilog2()))
}

/// The first occurrence of each item.
pub(super) fn distinct(context: &mut dyn Context, mut items: Vec<Value>) -> Result<Value, Fault> {
    charge_ordering(context, &items)?;
    let mut seen = BTreeSet::new();
    items.retain(|item| seen.insert(identity(item)));
    Ok(Value::tuple(items))
}

/// The distinct `items` that are among `others`, or those that are not.
pub(super) fn sifted(
    context: &mut dyn Context,
    items: &[Value],
    others: &[Value],
    keeps_shared: bool,
) -> Result<Value, Fault> {
    charge_ordering(context, others)?;
    charge_ordering(context, items)?;
    let others: BTreeSet<Value> = others.iter().map(identity).collect();
    distinct(
        context,
        items.iter().filter(|item| others.contains(&identity(item)) == keeps_shared).cloned().collect(),
    )
}

/// A stable merge sort. The standard one may panic on an order that is not transitive.
pub(super) fn sorted(items: &[Value]) -> Vec<Value> {
    if items.len() < 2 {
        return items.to_vec();
    }
    let (left, right) = items.split_at(items.len() / 2);
    let (mut merged, mut right) = (Vec::with_capacity(items.len()), sorted(right).into_iter().peekable());
    for item in sorted(left) {
        merged.extend(std::iter::from_fn(|| right.next_if(|other| compare(other, &item).is_lt())));
        merged.push(item);
    }
    merged.extend(right);
    merged
}
