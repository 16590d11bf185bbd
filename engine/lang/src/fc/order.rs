//! How `.fc` orders values.

use std::cmp::Ordering;

use aggd_core::{Text, Value};

/// The name of a part of a record. Labels sort alphabetically, which lays a record out on the wire.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Label(pub(super) Text);

impl Ord for Label {
    fn cmp(&self, other: &Label) -> Ordering {
        // Only ASCII is folded: Unicode's tables differ from one release to the next.
        let [left, right] = [self, other].map(|label| label.0.bytes().map(|byte| byte.to_ascii_lowercase()));
        left.cmp(right).then_with(|| self.0.cmp(&other.0))
    }
}

impl PartialOrd for Label {
    fn partial_cmp(&self, other: &Label) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The order of `<` and `==`: none where a NaN decides.
pub(super) fn compare(left: &Value, right: &Value) -> Option<Ordering> {
    lexicographic(left, right, f64::partial_cmp)
}

/// The order of `min`, `minHood` and `sort`: NaN is above infinity, and equal to itself.
pub(super) fn rank(left: &Value, right: &Value) -> Ordering {
    let numbers = |a: &f64, b: &f64| a.partial_cmp(b).or(Some(a.is_nan().cmp(&b.is_nan())));
    lexicographic(left, right, numbers).unwrap_or(Ordering::Equal)
}

fn lexicographic(
    left: &Value,
    right: &Value,
    numbers: fn(&f64, &f64) -> Option<Ordering>,
) -> Option<Ordering> {
    match (left, right) {
        (Value::Number(a), Value::Number(b)) => numbers(a, b),
        (Value::Tuple(a), Value::Tuple(b)) => {
            let mut items = a.iter().zip(b.iter()).map(|(a, b)| lexicographic(a, b, numbers));
            items.find(|&order| order != Some(Ordering::Equal)).unwrap_or(Some(a.len().cmp(&b.len())))
        }
        _ => Some(left.cmp(right)),
    }
}

/// The top or the bottom value in the shape of `model`. Functions have neither, and stay as they are.
pub(super) fn extreme(model: &Value, is_top: bool) -> Value {
    match model {
        Value::Number(_) => Value::Number(if is_top { f64::INFINITY } else { f64::NEG_INFINITY }),
        Value::Bool(_) => Value::Bool(is_top),
        Value::Text(_) => Value::text(if is_top { "\u{10FFFF}" } else { "" }),
        Value::Tuple(items) => Value::tuple(items.iter().map(|item| extreme(item, is_top))),
        other => other.clone(),
    }
}
