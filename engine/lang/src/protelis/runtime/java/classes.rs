//! The smaller classes: numbers, strings, collections, tuples and options.

use std::str::FromStr;

use aggd_core::{Value, text::shortened};
use aggd_vm::{Context, Fault};

use super::{Class, Static, format, function};
use crate::protelis::runtime::arguments::{as_number, copies, items, number, text};
use crate::protelis::runtime::constructs::lifted;
use crate::protelis::runtime::object::{Object, optional};
use crate::protelis::runtime::{Answer, order, text_form};

pub(super) static DOUBLE: Class = Class {
    names: &["java.lang.Double"],
    constants: &[
        ("POSITIVE_INFINITY", || f64::INFINITY.into()),
        ("NEGATIVE_INFINITY", || f64::NEG_INFINITY.into()),
        ("NaN", || f64::NAN.into()),
        ("MAX_VALUE", || f64::MAX.into()),
        ("MIN_VALUE", || f64::from_bits(1).into()),
    ],
    functions: &[
        &function("isNaN", 1, |_, args| Ok(number(&args[0])?.is_nan().into())),
        &function("isInfinite", 1, |_, args| Ok(number(&args[0])?.is_infinite().into())),
        &function("isFinite", 1, |_, args| Ok(number(&args[0])?.is_finite().into())),
        &function("parseDouble", 1, |_, args| parse_double(&args[0])),
        &function("valueOf", 1, |_, args| {
            as_number(&args[0]).map_or_else(|| parse_double(&args[0]), |x| Ok(x.into()))
        }),
        &function("toString", 1, |_, args| Ok(Value::text(text_form::float(number(&args[0])?)))),
        &function("compare", 2, |_, args| {
            Ok(Value::Int(Value::from(number(&args[0])?).cmp(&number(&args[1])?.into()) as i64))
        }),
        &function("sum", 2, |_, args| Ok((number(&args[0])? + number(&args[1])?).into())),
    ],
};

macro_rules! integer_class {
    ($name:literal, $parse:literal, $kind:ty) => {
        Class {
            names: &[$name],
            constants: &[
                ("MAX_VALUE", || Value::Int(<$kind>::MAX.into())),
                ("MIN_VALUE", || Value::Int(<$kind>::MIN.into())),
            ],
            functions: &[&Static {
                native: lifted($parse, |_, args| parse_integer::<$kind>(args)),
                arguments: 1..=2,
            }],
        }
    };
}

pub(super) static INTEGER: Class = integer_class!("java.lang.Integer", "parseInt", i32);
pub(super) static LONG: Class = integer_class!("java.lang.Long", "parseLong", i64);
pub(super) static BYTE: Class = integer_class!("java.lang.Byte", "parseByte", i8);

pub(super) static STRING: Class = Class {
    names: &["java.lang.String"],
    constants: &[],
    functions: &[&Static {
        native: lifted("format", |context, args| {
            format::format(context, text(&args[0])?, varargs(&args[1..]))
        }),
        arguments: 1..=usize::MAX,
    }],
};

pub(super) static SYSTEM: Class =
    Class { names: &["java.lang.System"], constants: &[("out", || Object::Out.into())], functions: &[] };

pub(super) static COLLECTIONS: Class = Class {
    names: &["java.util.Collections"],
    constants: &[("EMPTY_LIST", || Object::List(&[]).into()), ("EMPTY_MAP", || Object::Map(&[]).into())],
    functions: &[
        &function("emptyList", 0, |_, _| Ok(Object::List(&[]).into())),
        &function("emptyMap", 0, |_, _| Ok(Object::Map(&[]).into())),
        &function("nCopies", 2, |context, args| {
            Ok(Object::List(&copies(context, &args[1], &args[0])?).into())
        }),
    ],
};

pub(super) static ARRAYS: Class = Class {
    names: &["java.util.Arrays"],
    constants: &[],
    functions: &[
        &Static {
            native: lifted("asList", |_, args| Ok(Object::List(varargs(args)).into())),
            arguments: 0..=usize::MAX,
        },
        &function("toString", 1, |context, args| {
            context.charge(args[0].weight().into())?;
            text_form::of(context, &Object::List(items(&args[0])?).into()).map(Value::text)
        }),
    ],
};

pub(super) static TUPLES: Class = Class {
    names: &["org.protelis.lang.datatype.Tuples", "org.protelis.lang.datatype.Tuple"],
    constants: &[],
    functions: &[
        &function("fill", 2, |context, args| copies(context, &args[0], &args[1]).map(Value::tuple)),
        &function("union", 2, |context, args| {
            order::distinct(context, [items(&args[0])?, items(&args[1])?].concat())
        }),
        &function("intersection", 2, |context, args| {
            order::sifted(context, items(&args[0])?, items(&args[1])?, true)
        }),
        &function("subtract", 2, |context, args| {
            order::sifted(context, items(&args[0])?, items(&args[1])?, false)
        }),
    ],
};

pub(super) static OPTION: Class = Class {
    names: &["org.protelis.lang.datatype.Option"],
    constants: &[("JAVA_NULL", || Value::Null)],
    functions: &[
        &function("of", 1, |_, args| match &args[0] {
            Value::Null => Err(Fault::new("`of` does not take null; use `ofNullable`")),
            value => Ok(optional(value)),
        }),
        &function("ofNullable", 1, of_nullable),
        &function("fromNullable", 1, of_nullable),
        &function("empty", 0, |_, _| Ok(Object::Option(None).into())),
        &function("absent", 0, |_, _| Ok(Object::Option(None).into())),
    ],
};

pub(super) fn of_nullable(_: &mut dyn Context, args: &[Value]) -> Answer {
    Ok(optional(&args[0]))
}

/// A lone array stands for its items.
fn varargs(args: &[Value]) -> &[Value] {
    match args.first().and_then(Object::of) {
        Some(Object::Array(items)) if args.len() == 1 => items,
        _ => args,
    }
}

fn unreadable(written: &str, wanted: &str) -> Fault {
    Fault::new(format!("{:?} is not {wanted}", shortened(written, 60)))
}

fn parse_double(value: &Value) -> Answer {
    let written = text(value)?.trim();
    let is_word = matches!(written.trim_start_matches(['+', '-']), "Infinity" | "NaN");
    let digits = written.strip_suffix(['d', 'D', 'f', 'F']).unwrap_or(written);
    // Rust also reads `inf` and `nan`, in any case.
    let number =
        f64::from_str(digits).ok().filter(|_| is_word || digits.contains(|c: char| c.is_ascii_digit()));
    number.map(Value::Number).ok_or_else(|| unreadable(written, "a number"))
}

/// The text, and the radix if given.
fn parse_integer<T: TryFrom<i64>>(args: &[Value]) -> Answer {
    let (written, radix) = (text(&args[0])?, args.get(1).map_or(Ok(10.0), number)? as u32);
    let integer = (2..=36).contains(&radix).then(|| i64::from_str_radix(written, radix).ok()).flatten();
    let fitting = integer.filter(|&integer| T::try_from(integer).is_ok());
    fitting
        .map(Value::Int)
        .ok_or_else(|| unreadable(written, &format!("an integer of {} bits", 8 * size_of::<T>())))
}
