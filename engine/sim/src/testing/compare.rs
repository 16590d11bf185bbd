//! Whether two values are the same to a person who reads them as JSON.

use aggd_core::Value;

/// Whether they have one shape, and each two numbers are equal or `are_near`. Records may differ in order.
pub(super) fn are_alike(a: &Value, b: &Value, are_near: &impl Fn(f64, f64) -> bool) -> bool {
    match (a, b) {
        (Value::Record(left), Value::Record(right)) => {
            let is_in_b =
                |(name, part)| b.entries().any(|other| other.0 == name && are_alike(part, other.1, are_near));
            left.len() == right.len() && a.entries().all(is_in_b)
        }
        (Value::Tuple(left) | Value::Tagged(_, left), Value::Tuple(right)) => {
            left.len() == right.len() && left.iter().zip(right.iter()).all(|(a, b)| are_alike(a, b, are_near))
        }
        (Value::Number(number), Value::Text(name)) => !number.is_finite() && a.to_string() == name.as_str(),
        _ => match a.as_number().zip(b.as_number()) {
            Some((a, b)) if a.is_finite() && b.is_finite() => are_near(a, b),
            _ => a == b,
        },
    }
}
