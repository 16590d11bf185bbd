//! The smaller classes: strings, collections, tuples and options.

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::{Class, Static, format, function};
use crate::protelis::runtime::arguments::{check_weight, copies, items, text};
use crate::protelis::runtime::constructs::lifted;
use crate::protelis::runtime::object::{Object, optional};
use crate::protelis::runtime::{Answer, order, text_form};

pub(super) static STRING: Class = Class {
    names: &["java.lang.String"],
    constants: &[],
    functions: &[
        &Static { native: lifted("format", formatted), arguments: 1..=usize::MAX },
        &Static { native: lifted("join", join), arguments: 1..=usize::MAX },
        &function("valueOf", 1, |context, args| {
            context.charge(args[0].weight().into())?;
            text_form::of(context, &args[0]).map(Value::text)
        }),
    ],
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

/// The template, and then what fills it.
pub(in crate::protelis::runtime) fn formatted(context: &mut dyn Context, args: &[Value]) -> Answer {
    format::format(context, text(&args[0])?, varargs(&args[1..]))
}

/// The separator, and then the parts, or a tuple of them.
fn join(context: &mut dyn Context, args: &[Value]) -> Answer {
    let parts = if let [_, only] = args { items(only).unwrap_or(&args[1..]) } else { &args[1..] };
    let (separator, mut joined) = (text(&args[0])?, String::new());
    for (index, part) in parts.iter().enumerate() {
        context.charge(part.weight().into())?;
        joined.extend([if index == 0 { "" } else { separator }, &text_form::of(context, part)?]);
        check_weight(joined.len() as u64 / 8)?;
    }
    Ok(Value::text(joined))
}
