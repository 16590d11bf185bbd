//! Protelis's own functions that are always in scope: mostly folds of fields.

use std::cmp::Ordering;
use std::mem::discriminant;

use aggd_core::Value;
use aggd_vm::ir::{BinaryOp, Members, Order, Reduction};
use aggd_vm::{Context, Fault, Shortcut};

use super::classes::of_nullable;
use super::{Class, Static, function};
use crate::protelis::runtime::arguments::{as_number, boolean, check_weight, entries};
use crate::protelis::runtime::constructs::{Run, calling, field_to_map, reduce_with, spread, whole};
use crate::protelis::runtime::object::{Object, kind};
use crate::protelis::runtime::{Answer, operators, order};

/// Makes one value of two.
type Combine = fn(&mut dyn Context, &Value, &Value) -> Answer;

pub(in crate::protelis) static MIN: Static =
    function("min", 2, |context, args| least(context, &args[0], &args[1]))
        .with_shortcut(Shortcut::Least(Order::Total));

pub(super) static BUILTINS: Class = Class {
    names: &["org.protelis.Builtins"],
    constants: &[],
    functions: &[
        &MIN,
        &function("optionally", 1, of_nullable),
        &function("maybe", 1, of_nullable),
        &seedable("foldMin", |context, args| fold(context, args, least)),
        &seedable("foldMax", |context, args| fold(context, args, greatest)),
        &seedable("foldSum", |context, args| {
            if let Some(total) = vector_sum(context, args)? { Ok(total) } else { fold(context, args, sum) }
        }),
        &seedable("foldUnion", |context, args| fold(context, args, union)),
        &on_field("foldMean", |context, args| {
            mean(context, &args[0], Members::PlusSelf).map(Option::unwrap_or_default)
        }),
        &on_field("reduceMin", |context, args| {
            reduce(context, &args[0], Members::Neighbors, least).map(option)
        }),
        &on_field("reduceMax", |context, args| {
            reduce(context, &args[0], Members::Neighbors, greatest).map(option)
        }),
        &on_field("reduceSum", |context, args| {
            let entries = entries(context, &args[0], Members::Neighbors)?;
            match added(context, &entries)? {
                None => reduce(context, &args[0], Members::Neighbors, sum).map(option),
                total => Ok(option(total)),
            }
        }),
        &on_field("reduceUnion", |context, args| {
            reduce(context, &args[0], Members::Neighbors, union).map(option)
        }),
        &on_field("reduceMean", |context, args| mean(context, &args[0], Members::Neighbors).map(option)),
        &higher_order("foldHood", 3, |context, args| {
            let mut entries = entries(context, &args[1], Members::Neighbors)?.into_iter();
            entries.try_fold(args[0].clone(), |so_far, entry| context.call(&args[2], &[entry, so_far]))
        }),
        &higher_order("foldHoodPlusSelf", 2, |context, args| {
            reduce_with(context, &args[0], Members::PlusSelf, &args[1]).map(Option::unwrap_or_default)
        }),
        &higher_order("reduceHood", 2, |context, args| {
            reduce_with(context, &args[0], Members::Neighbors, &args[1]).map(option)
        }),
        &on_field("all", |context, args| Ok((!occurs(context, args, Members::PlusSelf, false)?).into())),
        &on_field("any", |context, args| Ok(occurs(context, args, Members::PlusSelf, true)?.into())),
        &on_field("none", |context, args| Ok((!occurs(context, args, Members::PlusSelf, true)?).into())),
        &on_field("allButSelf", |context, args| {
            Ok((!occurs(context, args, Members::Neighbors, false)?).into())
        }),
        &on_field("anyButSelf", |context, args| Ok(occurs(context, args, Members::Neighbors, true)?.into())),
        &on_field("noneButSelf", |context, args| {
            Ok((!occurs(context, args, Members::Neighbors, true)?).into())
        }),
        &on_field("local", |context, args| {
            Ok(context.field_entry(&args[0], context.field_len(&args[0])? - 1)?.1)
        }),
        &on_field("fieldToMap", |context, args| field_to_map(context, &args[0])),
    ],
};

const fn on_field(name: &'static str, run: Run) -> Static {
    Static { native: whole(name, run), arguments: 1..=1 }
}

const fn seedable(name: &'static str, run: Run) -> Static {
    Static { native: whole(name, run), arguments: 1..=2 }
}

const fn higher_order(name: &'static str, arguments: usize, run: Run) -> Static {
    Static { native: calling(whole(name, run)), arguments: arguments..=arguments }
}

fn option(content: Option<Value>) -> Value {
    Object::Option(content.as_ref()).into()
}

/// A field with self, or a seed and a field without.
fn fold(context: &mut dyn Context, args: &[Value], combine: Combine) -> Answer {
    let [_, field] = args else {
        return reduce(context, &args[0], Members::PlusSelf, combine).map(Option::unwrap_or_default);
    };
    let entries = entries(context, field, Members::Neighbors)?;
    context.lift(&args[..1], &mut |context, seed| {
        entries.iter().try_fold(seed[0].clone(), |so_far, entry| combine(context, entry, &so_far))
    })
}

/// The operands of a [`fold`], [`added`].
fn vector_sum(context: &mut dyn Context, args: &[Value]) -> Result<Option<Value>, Fault> {
    let operands = match args {
        [seed @ Value::Tuple(_), field] => {
            [vec![seed.clone()], entries(context, field, Members::Neighbors)?].concat()
        }
        [field] => entries(context, field, Members::PlusSelf)?,
        _ => return Ok(None),
    };
    added(context, &operands)
}

/// The sum item by item, if all are tuples of numbers, of one length.
fn added(context: &mut dyn Context, operands: &[Value]) -> Result<Option<Value>, Fault> {
    let is_tuple = |operand: &Value| matches!(operand, Value::Tuple(_));
    let Some((first, rest)) = operands.split_first().filter(|_| operands.iter().all(is_tuple)) else {
        return Ok(None);
    };
    let mut total = first.clone();
    for next in rest {
        context.charge(u64::from(total.weight()) + u64::from(next.weight()))?;
        let Some(more) = operators::arithmetic(BinaryOp::Add, &total, next) else { return Ok(None) };
        total = more;
    }
    Ok(Some(total))
}

fn reduce(
    context: &mut dyn Context,
    field: &Value,
    members: Members,
    combine: Combine,
) -> Result<Option<Value>, Fault> {
    let entries = entries(context, field, members)?;
    let Some((first, rest)) = entries.split_first() else { return Ok(None) };
    rest.iter().try_fold(first.clone(), |so_far, entry| combine(context, &so_far, entry)).map(Some)
}

fn mean(context: &mut dyn Context, field: &Value, members: Members) -> Result<Option<Value>, Fault> {
    let entries = entries(context, field, members)?;
    context.charge(entries.iter().map(|entry| u64::from(entry.weight())).sum())?;
    entries.first().map(|first| operators::reduce(Reduction::Mean, &entries, first, &|_| None)).transpose()
}

fn occurs(context: &mut dyn Context, args: &[Value], members: Members, wanted: bool) -> Result<bool, Fault> {
    entries(context, &args[0], members)?
        .iter()
        .try_fold(false, |seen, entry| Ok(seen | (boolean(entry)? == wanted)))
}

fn mismatch(verb: &str, a: &Value, b: &Value) -> Fault {
    Fault::new(format!("cannot {verb} {} and {}", kind(a), kind(b)))
}

fn compare(context: &mut dyn Context, a: &Value, b: &Value) -> Result<Ordering, Fault> {
    let is_ordered = matches!(a, Value::Bool(_) | Value::Text(_) | Value::Tuple(_) | Value::Device(_));
    if as_number(a).and(as_number(b)).is_none() {
        if !is_ordered || discriminant(a) != discriminant(b) {
            return Err(mismatch("compare", a, b));
        }
        context.charge(a.weight().min(b.weight()).into())?;
    }
    Ok(order::compare(a, b))
}

fn least(context: &mut dyn Context, a: &Value, b: &Value) -> Answer {
    Ok(if compare(context, a, b)?.is_lt() { a } else { b }.clone())
}

fn greatest(context: &mut dyn Context, a: &Value, b: &Value) -> Answer {
    Ok(if compare(context, a, b)?.is_gt() { a } else { b }.clone())
}

fn sum(context: &mut dyn Context, a: &Value, b: &Value) -> Answer {
    let weight = u64::from(a.weight()) + u64::from(b.weight());
    check_weight(weight - 1)?;
    context.charge(weight)?;
    match (a, b) {
        (Value::Tuple(a), Value::Tuple(b)) => Ok(Value::tuple([a.as_slice(), b].concat())),
        (Value::Bool(a), Value::Bool(b)) => Ok((*a && *b).into()),
        (Value::Text(_), _)
        | (_, Value::Text(_))
        | (Value::Number(_) | Value::Int(_), Value::Number(_) | Value::Int(_)) => {
            operators::binary(BinaryOp::Add, a, b, &|function| context.signature(function))
        }
        _ => Err(mismatch("add", a, b)),
    }
}

fn union(context: &mut dyn Context, a: &Value, b: &Value) -> Answer {
    if !matches!((a, b), (Value::Tuple(_), _) | (_, Value::Tuple(_))) {
        return Err(mismatch("take the union of", a, b));
    }
    order::distinct(context, [spread(a), spread(b)].concat())
}
