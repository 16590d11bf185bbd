//! `spawn`: one separately aligned instance of a function for each key.

use std::collections::BTreeSet;

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::Sig::{A, Aligned, B, Bool, List, Pair, Sent};
use super::{Builtin, Outcome, calling, list, misfit};
use crate::fc::semantics::truth;

/// Instances of one `spawn` on one device: enough for three from each host of a large fleet.
const MOST_INSTANCES: usize = 1000;

pub(super) static ALL: &[Builtin] =
    &[calling("spawn", &[List(&Sent(&A)), Aligned(&[A], &Pair(&B, &Bool))], List(&Pair(&A, &B)), spawn)];

fn spawn(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let (mut results, mut inside) = (Vec::new(), Vec::new());
    for key in keys(context, list(&args[0])?)? {
        // A bare function would align by its code alone, whatever it captured.
        let place = if let Value::Function(..) = key { Value::tuple([key.clone()]) } else { key.clone() };
        let mut instance = |context: &mut dyn Context| context.call(&args[1], std::slice::from_ref(&key));
        let pair = context.aligned(&place, None, &mut instance)?;
        let [result, is_inside] = list(&pair)? else { return Err(misfit("`[result, inside]`", &pair)) };
        if truth(is_inside)? {
            inside.push(key.clone());
        }
        results.push(Value::Tuple(context.items(&[key, result.clone()])));
    }
    context.send(&Value::tuple(inside))?;
    Ok(Value::tuple(results))
}

/// The listed keys, and as many of the inherited ones as fit, lowest first.
///
/// Too many inherited keys are cut rather than refused. A failed round keeps its old export, so devices
/// that failed on each other's keys would never recover.
fn keys(context: &mut dyn Context, listed: &[Value]) -> Result<BTreeSet<Value>, Fault> {
    let mut keys: BTreeSet<Value> = listed.iter().map(without_negative_zero).collect();
    if keys.len() > MOST_INSTANCES {
        return Err(Fault::new(format!(
            "spawn was given {} keys; the limit is {MOST_INSTANCES}",
            keys.len()
        )));
    }
    let heard = context.heard(&Value::tuple([]))?;
    let mut inherited = BTreeSet::new();
    for (_, offered) in context.field_entries(&heard)? {
        for key in list(&offered)?.iter().take(MOST_INSTANCES) {
            context.charge(key.weight().into())?;
            if !keys.contains(key) {
                inherited.insert(key.clone());
            }
        }
    }
    let room = MOST_INSTANCES - keys.len();
    keys.extend(inherited.into_iter().take(room));
    Ok(keys)
}

/// Keys that `==` cannot tell apart must name one instance.
fn without_negative_zero(key: &Value) -> Value {
    match key {
        Value::Number(number) => Value::Number(number + 0.0),
        Value::Tuple(items) => Value::tuple(items.iter().map(without_negative_zero)),
        other => other.clone(),
    }
}
