//! Functions of lists and text. At run time a list is a tuple.

use std::cmp::Ordering;

use aggd_core::{Value, limits};
use aggd_vm::{Context, Fault};

use super::Sig::{A, B, Bool, Labeled, List, Number, Numeric, Pure, Text};
use super::labels::{self, Layout};
use super::{Builtin, Outcome, calling, copied, filled, fold, lifted, list, number, text};
use crate::fc::order::{compare, rank};
use crate::fc::semantics::{sum, truth};

pub(super) static ALL: &[Builtin] = &[
    lifted("get", &[List(&A), Number], A, |_, args| get(list(&args[0])?, number(&args[1])?)),
    lifted("length", &[List(&A)], Number, |_, args| Ok((list(&args[0])?.len() as f64).into())),
    lifted("isEmpty", &[List(&A)], Bool, |_, args| Ok(list(&args[0])?.is_empty().into())),
    lifted("contains", &[List(&A), A], Bool, |_, args| Ok(index_of(args)?.is_some().into())),
    lifted("indexOf", &[List(&A), A], Number, |_, args| {
        Ok(index_of(args)?.map_or(-1.0, |index| index as f64).into())
    }),
    lifted("append", &[List(&A), A], List(&A), |context, args| {
        Ok(copied(context, list(&args[0])?.iter().chain(&args[1..])))
    }),
    lifted("concat", &[List(&A), List(&A)], List(&A), |context, args| {
        Ok(copied(context, list(&args[0])?.iter().chain(list(&args[1])?)))
    }),
    lifted("slice", &[List(&A), Number, Number], List(&A), slice),
    lifted("reverse", &[List(&A)], List(&A), |context, args| {
        Ok(copied(context, list(&args[0])?.iter().rev()))
    }),
    lifted("sort", &[List(&A)], List(&A), |context, args| sorted(context, &args[0], false)),
    lifted("distinct", &[List(&A)], List(&A), |context, args| sorted(context, &args[0], true)),
    lifted("sum", &[List(&Numeric)], Numeric, |_, args| {
        list(&args[0]).and_then(|items| sum(items, items.first().unwrap_or(&Value::Null)))
    }),
    lifted("range", &[Number, Number], List(&Number), range),
    calling("map", &[List(&A), Pure(&[A], &B)], List(&B), |context, args| {
        let mut items = list(&args[0])?.chunks(1);
        filled(context, |context, room| {
            items.try_for_each(|item| context.call(&args[1], item).map(|it| room.push(it)))
        })
        .map(Value::Tuple)
    }),
    calling("filter", &[List(&A), Pure(&[A], &Bool)], List(&A), filter),
    calling("fold", &[List(&A), B, Pure(&[B, A], &B)], B, |context, args| {
        fold(context, list(&args[0])?, &args[1], &args[2])
    }),
    lifted("toText", &[Labeled(&A)], Text, |context, args| match &args[0] {
        Value::Text(_) => Ok(args[0].clone()),
        other => {
            let shown = labels::attach(context, other, args.get(1).unwrap_or(&Layout::PLAIN))?;
            Ok(Value::text(shown.to_string()))
        }
    }),
    lifted("join", &[List(&Text), Text], Text, join),
    lifted("split", &[Text, Text], List(&Text), split),
    lifted("toNumber", &[Text], Number, |_, args| {
        Ok(text(&args[0])?.trim().parse().unwrap_or(f64::NAN).into())
    }),
];

fn get(items: &[Value], index: f64) -> Outcome {
    let item = items.get(index as usize).filter(|_| index >= 0.0 && index.fract() == 0.0);
    let missing = || Fault::new(format!("there is no item {index} in a list of {}", items.len()));
    item.cloned().ok_or_else(missing)
}

fn index_of(args: &[Value]) -> Result<Option<usize>, Fault> {
    Ok(list(&args[0])?.iter().position(|item| compare(item, &args[1]) == Some(Ordering::Equal)))
}

fn slice(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let (from, to) = (number(&args[1])? as usize, number(&args[2])? as usize);
    Ok(copied(context, list(&args[0])?.iter().take(to).skip(from)))
}

fn sorted(context: &mut dyn Context, unsorted: &Value, is_distinct: bool) -> Outcome {
    let items = list(unsorted)?;
    context.charge(u64::from(unsorted.weight()) * u64::from(items.len().max(1).ilog2()))?;
    let sort = |_: &mut dyn Context, room: &mut Vec<Value>| {
        room.extend_from_slice(items);
        room.sort_by(rank);
        room.dedup_by(|a, b| is_distinct && rank(a, b).is_eq());
        Ok(())
    };
    filled(context, sort).map(Value::Tuple)
}

fn range(_: &mut dyn Context, args: &[Value]) -> Outcome {
    let from = number(&args[0])?;
    let count = (number(&args[1])? - from).ceil() as u32;
    if count >= limits::VALUE_WEIGHT {
        return Err(Fault::new(format!("this range is too long: the limit is {}", limits::VALUE_WEIGHT - 1)));
    }
    Ok(Value::tuple((0..count).map(|step| Value::Number(from + f64::from(step)))))
}

fn filter(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let keep = |context: &mut dyn Context, kept: &mut Vec<Value>| {
        for item in list(&args[0])?.chunks(1) {
            if truth(&context.call(&args[1], item)?)? {
                kept.extend_from_slice(item);
            }
        }
        Ok(())
    };
    filled(context, keep).map(Value::Tuple)
}

fn join(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let parts = list(&args[0])?.iter().map(|part| text(part).map(|part| part.as_str()));
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    context.charge(parts.len() as u64 * u64::from(args[1].weight()))?;
    Ok(Value::text(parts.join(text(&args[1])?)))
}

fn split(_: &mut dyn Context, args: &[Value]) -> Outcome {
    let (whole, separator) = (text(&args[0])?, text(&args[1])?.as_str());
    // Rust also finds an empty separator at both ends.
    let parts = whole.split(separator).filter(|part| !(separator.is_empty() && part.is_empty()));
    // That many are already too heavy, and the machine says so.
    Ok(Value::tuple(parts.take(limits::VALUE_WEIGHT as usize).map(Value::from)))
}
