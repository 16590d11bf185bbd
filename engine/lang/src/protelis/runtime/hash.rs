//! Java's `hashCode`.

use aggd_core::Value;

use super::object::Object;
use super::text_form;

/// As Java defines it for strings, numbers, booleans and lists. Any other value goes by its text.
pub(super) fn of(value: &Value) -> i32 {
    let of_long = |bits: u64| (bits ^ (bits >> 32)) as i32;
    let of_text = |text: &str| combined(0, text.encode_utf16().map(i32::from));
    match (value, Object::of(value)) {
        (Value::Bool(true), _) => 1231,
        (Value::Bool(false), _) => 1237,
        (&Value::Number(number), _) => of_long(bits(number)),
        (&Value::Int(integer), _) => i32::try_from(integer).unwrap_or(of_long(integer as u64)),
        (&Value::Device(id), _) => of_long(id),
        (Value::Text(text), _) => of_text(text),
        (Value::Tuple(items), _) => combined(1, items.iter().map(of)),
        (_, Some(Object::List(items))) => combined(1, items.iter().map(of)),
        _ => of_text(&text_form::prefix(value, text_form::MOST_BYTES)),
    }
}

/// The bits of a float, which are the same for every NaN.
pub(super) fn bits(number: f64) -> u64 {
    if number.is_nan() { 0x7ff8 << 48 } else { number.to_bits() }
}

fn combined(seed: i32, parts: impl Iterator<Item = i32>) -> i32 {
    parts.fold(seed, |hash, part| hash.wrapping_mul(31).wrapping_add(part))
}
