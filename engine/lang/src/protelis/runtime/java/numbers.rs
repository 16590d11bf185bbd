//! The classes of numbers and of booleans.

use std::str::FromStr;

use aggd_core::{Value, text::shortened};
use aggd_vm::Fault;

use super::math::extreme;
use super::{Class, Static, function};
use crate::protelis::runtime::arguments::{as_number, boolean, count, integer, number, text};
use crate::protelis::runtime::constructs::{Run, lifted};
use crate::protelis::runtime::{Answer, hash, text_form};

static IS_NAN: Static = function("isNaN", 1, |_, args| Ok(number(&args[0])?.is_nan().into()));
static IS_INFINITE: Static = function("isInfinite", 1, |_, args| Ok(number(&args[0])?.is_infinite().into()));
static IS_FINITE: Static = function("isFinite", 1, |_, args| Ok(number(&args[0])?.is_finite().into()));
static COMPARE: Static = function("compare", 2, |_, args| {
    Ok(Value::Int(Value::from(number(&args[0])?).cmp(&number(&args[1])?.into()) as i64))
});
static MIN: Static = function("min", 2, |_, args| extreme(args, Ord::min));
static MAX: Static = function("max", 2, |_, args| extreme(args, Ord::max));

pub(super) static DOUBLE: Class = Class {
    names: &["java.lang.Double"],
    constants: &[
        ("POSITIVE_INFINITY", || f64::INFINITY.into()),
        ("NEGATIVE_INFINITY", || f64::NEG_INFINITY.into()),
        ("NaN", || f64::NAN.into()),
        ("MAX_VALUE", || f64::MAX.into()),
        ("MIN_VALUE", || f64::from_bits(1).into()),
        ("MIN_NORMAL", || f64::MIN_POSITIVE.into()),
    ],
    functions: &[
        &IS_NAN,
        &IS_INFINITE,
        &IS_FINITE,
        &COMPARE,
        &MIN,
        &MAX,
        &function("parseDouble", 1, |_, args| parse_float(&args[0]).map(Value::Number)),
        &function("valueOf", 1, |_, args| as_float(&args[0]).map(Value::Number)),
        &function("toString", 1, |_, args| Ok(Value::text(text_form::float(number(&args[0])?)))),
        &function("sum", 2, |_, args| Ok((number(&args[0])? + number(&args[1])?).into())),
        &function("hashCode", 1, |_, args| Ok(Value::Int(hash::of(&number(&args[0])?.into()).into()))),
        &function("doubleToLongBits", 1, |_, args| Ok(Value::Int(hash::bits(number(&args[0])?) as i64))),
        &function("longBitsToDouble", 1, |_, args| Ok(f64::from_bits(integer(&args[0])? as u64).into())),
    ],
};

pub(super) static FLOAT: Class = Class {
    names: &["java.lang.Float"],
    constants: &[
        ("POSITIVE_INFINITY", || f64::INFINITY.into()),
        ("NEGATIVE_INFINITY", || f64::NEG_INFINITY.into()),
        ("NaN", || f64::NAN.into()),
        ("MAX_VALUE", || narrowed(f32::MAX.into())),
        ("MIN_VALUE", || narrowed(f32::from_bits(1).into())),
        ("MIN_NORMAL", || narrowed(f32::MIN_POSITIVE.into())),
    ],
    functions: &[
        &IS_NAN,
        &IS_INFINITE,
        &IS_FINITE,
        &COMPARE,
        &MIN,
        &MAX,
        &function("parseFloat", 1, |_, args| parse_float(&args[0]).map(narrowed)),
        &function("valueOf", 1, |_, args| as_float(&args[0]).map(narrowed)),
        &function("sum", 2, |_, args| Ok(narrowed(number(&args[0])? + number(&args[1])?))),
    ],
};

macro_rules! integer_class {
    ($name:literal, $parse:literal, $kind:ty) => {{
        fn narrow(value: &Value) -> Result<$kind, Fault> {
            Ok(match value {
                Value::Int(integer) => *integer as $kind,
                other => number(other)? as $kind,
            })
        }
        fn int(integer: $kind) -> Value {
            Value::Int(integer.into())
        }
        Class {
            names: &[$name],
            constants: &[
                ("MAX_VALUE", || int(<$kind>::MAX)),
                ("MIN_VALUE", || int(<$kind>::MIN)),
                ("SIZE", || count(8 * size_of::<$kind>())),
                ("BYTES", || count(size_of::<$kind>())),
            ],
            functions: &[
                &with_radix($parse, |_, args| parse_integer::<$kind>(args)),
                &with_radix("valueOf", |_, args| match args[0] {
                    Value::Text(_) => parse_integer::<$kind>(args),
                    _ => narrow(&args[0]).map(int),
                }),
                &with_radix("toString", |_, args| {
                    Ok(digits(narrow(&args[0])?.into(), args.get(1).map_or(Ok(10), integer)?))
                }),
                &function("toBinaryString", 1, |_, args| Ok(Value::text(format!("{:b}", narrow(&args[0])?)))),
                &function("toOctalString", 1, |_, args| Ok(Value::text(format!("{:o}", narrow(&args[0])?)))),
                &function("toHexString", 1, |_, args| Ok(Value::text(format!("{:x}", narrow(&args[0])?)))),
                &function("bitCount", 1, |_, args| Ok(Value::Int(narrow(&args[0])?.count_ones().into()))),
                &function("signum", 1, |_, args| Ok(int(narrow(&args[0])?.signum()))),
                &function("hashCode", 1, |_, args| Ok(Value::Int(hash::of(&int(narrow(&args[0])?)).into()))),
                &function("compare", 2, |_, args| {
                    Ok(Value::Int(narrow(&args[0])?.cmp(&narrow(&args[1])?) as i64))
                }),
                &function("min", 2, |_, args| Ok(int(narrow(&args[0])?.min(narrow(&args[1])?)))),
                &function("max", 2, |_, args| Ok(int(narrow(&args[0])?.max(narrow(&args[1])?)))),
                &function("sum", 2, |_, args| Ok(int(narrow(&args[0])?.wrapping_add(narrow(&args[1])?)))),
            ],
        }
    }};
}

pub(super) static LONG: Class = integer_class!("java.lang.Long", "parseLong", i64);
pub(super) static INTEGER: Class = integer_class!("java.lang.Integer", "parseInt", i32);
pub(super) static SHORT: Class = integer_class!("java.lang.Short", "parseShort", i16);
pub(super) static BYTE: Class = integer_class!("java.lang.Byte", "parseByte", i8);

pub(super) static BOOLEAN: Class = Class {
    names: &["java.lang.Boolean"],
    constants: &[("TRUE", || true.into()), ("FALSE", || false.into())],
    functions: &[
        &function("parseBoolean", 1, |_, args| parse_boolean(&args[0])),
        &function("valueOf", 1, |_, args| match args[0] {
            Value::Bool(truth) => Ok(truth.into()),
            _ => parse_boolean(&args[0]),
        }),
        &function("toString", 1, |_, args| Ok(Value::text(boolean(&args[0])?.to_string()))),
        &function("hashCode", 1, |_, args| Ok(Value::Int(hash::of(&boolean(&args[0])?.into()).into()))),
        &function("compare", 2, |_, args| Ok(Value::Int(boolean(&args[0])?.cmp(&boolean(&args[1])?) as i64))),
        &function("logicalAnd", 2, |_, args| Ok((boolean(&args[0])? & boolean(&args[1])?).into())),
        &function("logicalOr", 2, |_, args| Ok((boolean(&args[0])? | boolean(&args[1])?).into())),
        &function("logicalXor", 2, |_, args| Ok((boolean(&args[0])? ^ boolean(&args[1])?).into())),
    ],
};

/// A static whose second argument, if it has one, is a radix.
const fn with_radix(name: &'static str, run: Run) -> Static {
    Static { native: lifted(name, run), arguments: 1..=2 }
}

fn narrowed(number: f64) -> Value {
    f64::from(number as f32).into()
}

fn unreadable(written: &str, wanted: &str) -> Fault {
    Fault::new(format!("{:?} is not {wanted}", shortened(written, 60)))
}

fn as_float(value: &Value) -> Result<f64, Fault> {
    as_number(value).map_or_else(|| parse_float(value), Ok)
}

fn parse_float(value: &Value) -> Result<f64, Fault> {
    let written = text(value)?.trim();
    let is_word = matches!(written.trim_start_matches(['+', '-']), "Infinity" | "NaN");
    let digits = written.strip_suffix(['d', 'D', 'f', 'F']).unwrap_or(written);
    // Rust also reads `inf` and `nan`, in any case.
    let number =
        f64::from_str(digits).ok().filter(|_| is_word || digits.contains(|c: char| c.is_ascii_digit()));
    number.ok_or_else(|| unreadable(written, "a number"))
}

fn parse_integer<T: TryFrom<i64>>(args: &[Value]) -> Answer {
    let (written, radix) = (text(&args[0])?, args.get(1).map_or(Ok(10.0), number)? as u32);
    let integer = (2..=36).contains(&radix).then(|| i64::from_str_radix(written, radix).ok()).flatten();
    let fitting = integer.filter(|&integer| T::try_from(integer).is_ok());
    fitting
        .map(Value::Int)
        .ok_or_else(|| unreadable(written, &format!("an integer of {} bits", 8 * size_of::<T>())))
}

/// Null, as from a sensor without a value, is false.
fn parse_boolean(value: &Value) -> Answer {
    Ok((!matches!(value, Value::Null) && text(value)?.eq_ignore_ascii_case("true")).into())
}

/// As in Java, an impossible radix is taken for 10.
fn digits(integer: i64, radix: i64) -> Value {
    let radix = if (2..=36).contains(&radix) { radix as u64 } else { 10 };
    let rests =
        std::iter::successors(Some(integer.unsigned_abs()), |rest| (*rest >= radix).then(|| rest / radix));
    let digits = rests.filter_map(|rest| char::from_digit((rest % radix) as u32, radix as u32));
    let backward: Vec<char> = digits.chain((integer < 0).then_some('-')).collect();
    Value::text(String::from_iter(backward.iter().rev()))
}
