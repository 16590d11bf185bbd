//! The built-in functions that random programs use, as the language reference describes them.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::evaluator::{Field, Firing, Val};
use crate::syntax::labels;

/// `aligned` holds the devices aligned at the call, this one included.
pub(crate) fn apply(firing: &Firing<'_>, name: &str, args: &[Val], aligned: &BTreeSet<usize>) -> Val {
    match (name, args) {
        ("self", _) => Val::Number(firing.id as f64),
        ("sense", [fallback]) => firing.level.map_or(fallback.clone(), Val::Number),
        ("countHood", _) => Val::Number(aligned.len() as f64 - 1.0),
        ("nbrRange", _) => {
            Val::Field(aligned.iter().map(|&id| (id, Val::Number((firing.range)(id)))).collect())
        }
        ("localHood", [Val::Field(field)]) => field[&firing.id].clone(),
        ("foldHood" | "foldHoodPlusSelf", [Val::Field(field), init, function]) => {
            let entries = field.iter().filter(|(id, _)| **id != firing.id || name.ends_with("PlusSelf"));
            entries
                .fold(init.clone(), |so_far, (_, next)| firing.apply_local(function, [so_far, next.clone()]))
        }
        (_, [Val::Field(field)]) if name.contains("Hood") => reduce(name, field, firing.id),
        _ => pointwise(name, args),
    }
}

fn reduce(name: &str, field: &Field, id: usize) -> Val {
    let own = &field[&id];
    let neighbors = field.iter().filter(|entry| *entry.0 != id).map(|entry| entry.1);
    let entries: Vec<&Val> = neighbors.chain(name.ends_with("PlusSelf").then_some(own)).collect();
    let sum = || entries.iter().map(|entry| entry.number()).sum::<f64>();
    match &name[..3] {
        "min" => {
            entries.iter().copied().min_by(|a, b| order(a, b)).cloned().unwrap_or_else(|| bound(own, true))
        }
        "max" => {
            entries.iter().copied().max_by(|a, b| order(a, b)).cloned().unwrap_or_else(|| bound(own, false))
        }
        "sum" => Val::Number(sum()),
        "mea" => Val::Number(sum() / entries.len() as f64),
        "any" => Val::Bool(entries.iter().any(|entry| entry.truth())),
        _ => Val::Bool(entries.iter().all(|entry| entry.truth())),
    }
}

/// The top or the bottom value in the shape of `like`.
fn bound(like: &Val, top: bool) -> Val {
    match like {
        Val::Bool(_) => Val::Bool(top),
        Val::Tuple(items) => Val::Tuple(items.iter().map(|item| bound(item, top)).collect()),
        Val::Record(parts) => {
            Val::Record(parts.iter().map(|(&label, part)| (label, bound(part, top))).collect())
        }
        _ => Val::Number(if top { f64::INFINITY } else { f64::NEG_INFINITY }),
    }
}

fn order(a: &Val, b: &Val) -> Ordering {
    match (a, b) {
        (Val::Number(a), Val::Number(b)) => a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan())),
        (Val::Bool(a), Val::Bool(b)) => a.cmp(b),
        (Val::Record(a), Val::Record(b)) => {
            a.iter().fold(Ordering::Equal, |so_far, (label, a)| so_far.then(order(a, &b[label])))
        }
        _ => a.items().iter().zip(b.items()).fold(Ordering::Equal, |so_far, (a, b)| so_far.then(order(a, b))),
    }
}

fn pointwise(name: &str, args: &[Val]) -> Val {
    let fields: Vec<&Field> =
        args.iter().filter_map(|arg| if let Val::Field(field) = arg { Some(field) } else { None }).collect();
    let Some(first) = fields.first() else { return local(name, args) };
    let entry = |id: &usize| {
        let row: Vec<Val> = args
            .iter()
            .map(|arg| if let Val::Field(field) = arg { &field[id] } else { arg })
            .cloned()
            .collect();
        (*id, local(name, &row))
    };
    Val::Field(
        first.keys().filter(|id| fields.iter().all(|field| field.contains_key(id))).map(entry).collect(),
    )
}

fn local(name: &str, args: &[Val]) -> Val {
    match (name, args) {
        ("[]", _) => Val::Tuple(args.to_vec()),
        (".m" | "let m", [Val::Record(parts)]) => parts[&'m'].clone(),
        ("..m", [Val::Record(parts), m]) => {
            Val::Record(parts.clone().into_iter().chain([('m', m.clone())]).collect())
        }
        _ if name.starts_with('{') => Val::Record(labels(name).zip(args.iter().cloned()).collect()),
        ("get", [tuple, index]) => tuple.items()[index.number() as usize].clone(),
        ("mux", [condition, first, second]) => if condition.truth() { first } else { second }.clone(),
        ("-", [only]) => Val::Number(-only.number()),
        ("abs", [only]) => Val::Number(only.number().abs()),
        ("!", [only]) => Val::Bool(!only.truth()),
        ("&&", [a, b]) => Val::Bool(a.truth() && b.truth()),
        ("||", [a, b]) => Val::Bool(a.truth() || b.truth()),
        (_, &[Val::Number(a), Val::Number(b)]) => match name {
            "+" => Val::Number(a + b),
            "-" => Val::Number(a - b),
            "*" => Val::Number(a * b),
            "%" => Val::Number(a % b),
            "<" => Val::Bool(a < b),
            "<=" => Val::Bool(a <= b),
            ">" => Val::Bool(a > b),
            "==" => Val::Bool(a == b),
            "!=" => Val::Bool(a != b),
            _ => panic!("no operator {name}"),
        },
        _ => panic!("no built-in {name} of {args:?}"),
    }
}
