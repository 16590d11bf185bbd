//! The methods of tuples.

use std::slice;

use aggd_core::Value;
use aggd_vm::Context;

use super::{Method, Reply, positions};
use crate::protelis::runtime::arguments::{self, boolean, check_weight, count, found, integer, position};
use crate::protelis::runtime::object::Object;
use crate::protelis::runtime::{Answer, order};

pub(super) fn method(context: &mut dyn Context, items: &[Value], method: Method, args: &[Value]) -> Reply {
    let len = items.len();
    let clamped = |index: &Value| integer(index).map(|index| index.clamp(0, len as i64) as usize);
    let index_of = |wanted: &Value| items.iter().position(|item| order::is_same(item, wanted));
    let joined = |parts: &[&[Value]]| Value::tuple(parts.concat());
    Ok(Some(match (method, args) {
        (Method::size, []) => count(len),
        (Method::isEmpty, []) => items.is_empty().into(),
        (Method::get, [index]) => item(items, index)?,
        (Method::head, []) => item(items, &count(0))?,
        (Method::tail, []) => joined(&[&items[len.min(1)..]]),
        (Method::contains, [wanted]) => index_of(wanted).is_some().into(),
        (Method::indexof | Method::indexOf, [wanted]) => found(index_of(wanted)),
        (Method::containsAll, [others]) => {
            let missing = order::sifted(context, arguments::items(others)?, items, false)?;
            arguments::items(&missing)?.is_empty().into()
        }

        (Method::append, [_]) => joined(&[items, args]),
        (Method::prepend, [_]) => joined(&[args, items]),
        (Method::insert, [index, _]) => {
            let (before, after) = items.split_at(position(index, len + 1, len)?);
            joined(&[before, &args[1..], after])
        }
        (Method::set, [index, _]) => {
            let (before, after) = items.split_at(position(index, len, len)?);
            joined(&[before, &args[1..], &after[1..]])
        }
        (Method::mergeAfter, [others]) => joined(&[items, arguments::items(others)?]),
        (Method::subTuple, [start, end]) => {
            joined(&[items.get(clamped(start)?..clamped(end)?).unwrap_or_default()])
        }
        (Method::subTupleStart, [end]) => joined(&[&items[..clamped(end)?]]),
        (Method::subTupleEnd, [start]) => joined(&[&items[clamped(start)?..]]),

        (Method::union, [others]) => order::distinct(context, [items, arguments::items(others)?].concat())?,
        (Method::intersection, [others]) => order::sifted(context, items, arguments::items(others)?, true)?,
        (Method::subtract, [others]) => order::sifted(context, items, arguments::items(others)?, false)?,
        (Method::sort, []) => {
            order::charge_ordering(context, items).map(|()| Value::tuple(order::sorted(items)))?
        }
        (Method::min | Method::max, [default]) => {
            order::charge_ordering(context, items)?;
            let least = |a: &&Value, b: &&Value| {
                if method == Method::min { order::compare(a, b) } else { order::compare(b, a) }
            };
            items.iter().min_by(least).unwrap_or(default).clone()
        }

        (Method::zip, [others]) => {
            let pairs = items.iter().zip(arguments::items(others)?);
            Value::tuple(pairs.map(|(a, b)| Value::tuple([a.clone(), b.clone()])))
        }
        (Method::unwrap, [index]) => {
            let unwrapped = |each: &Value| {
                if let Value::Tuple(inner) = each { item(inner, index) } else { Ok(each.clone()) }
            };
            Value::Tuple(items.iter().map(unwrapped).collect::<Result<_, _>>()?)
        }
        (Method::toArray, []) => Object::Array(items).into(),

        (Method::map | Method::filter | Method::flatMap, [function]) => {
            transformed(context, items, method, function)?
        }
        (Method::fold, [seed, function]) => folded(context, seed, items, function)?,
        (Method::reduce, [default, function]) => match items.split_first() {
            Some((first, rest)) => folded(context, first, rest, function)?,
            None => default.clone(),
        },
        _ => return positions::method(items, method, args),
    }))
}

fn item(items: &[Value], index: &Value) -> Answer {
    Ok(items[position(index, items.len(), items.len())?].clone())
}

/// The call for each item has its own state and meets only the neighbors' calls for that index.
fn call_for(context: &mut dyn Context, index: usize, function: &Value, args: &[Value]) -> Answer {
    context.aligned(&count(index), None, &mut |context| context.call(function, args))
}

fn transformed(context: &mut dyn Context, items: &[Value], method: Method, function: &Value) -> Answer {
    let (mut results, mut weight) = (Vec::new(), 0);
    for (index, item) in items.iter().enumerate() {
        let result = call_for(context, index, function, slice::from_ref(item))?;
        let kept = match method {
            Method::filter if boolean(&result)? => slice::from_ref(item),
            Method::filter => &[],
            Method::flatMap => arguments::items(&result)?,
            _ => slice::from_ref(&result),
        };
        weight += kept.iter().map(|each| u64::from(each.weight())).sum::<u64>();
        check_weight(weight)?;
        results.extend_from_slice(kept);
    }
    Ok(Value::tuple(results))
}

fn folded(context: &mut dyn Context, seed: &Value, items: &[Value], function: &Value) -> Answer {
    let mut indexed = items.iter().enumerate();
    indexed.try_fold(seed.clone(), |so_far, (index, item)| {
        call_for(context, index, function, &[so_far, item.clone()])
    })
}
