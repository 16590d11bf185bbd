//! `spawn`: one separately aligned instance of a function for each key.

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::Sig::{A, Aligned, B, Bool, List, Pair, Sent};
use super::{Builtin, Outcome, calling, filled, list, misfit};
use crate::fc::semantics::truth;

/// Instances of one `spawn` on one device: enough for three from each host of a large fleet.
const MOST_INSTANCES: usize = 1000;

pub(super) static ALL: &[Builtin] =
    &[calling("spawn", &[List(&Sent(&A)), Aligned(&[A], &Pair(&B, &Bool))], List(&Pair(&A, &B)), spawn)];

fn spawn(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let keys = filled(context, |context, keys| find_keys(context, list(&args[0])?, keys))?;
    let mut inside = Value::Null;
    let results = filled(context, |context, results| {
        let run_all = |context: &mut dyn Context, inside: &mut Vec<Value>| {
            for key in keys.iter() {
                let (result, is_inside) = instance(context, &args[1], key)?;
                inside.extend(is_inside.then(|| key.clone()));
                results.push(result);
            }
            Ok(())
        };
        filled(context, run_all).map(|keys| inside = Value::Tuple(keys))
    })?;
    context.recycle(Value::Tuple(keys));
    context.send(&inside).map(|()| Value::Tuple(results))
}

/// Gives `[key, result]`, and whether the device is inside.
fn instance(context: &mut dyn Context, function: &Value, key: &Value) -> Result<(Value, bool), Fault> {
    // A bare function would align by its code alone, whatever it captured.
    let place = if let Value::Function(..) = key { &Value::tuple([key.clone()]) } else { key };
    let pair =
        context.aligned(place, None, &mut |context| context.call(function, std::slice::from_ref(key)))?;
    let [result, is_inside] = list(&pair)? else { return Err(misfit("`[result, inside]`", &pair)) };
    let outcome = (Value::Tuple(context.items(&[key.clone(), result.clone()])), truth(is_inside)?);
    context.recycle(pair);
    Ok(outcome)
}

/// The listed keys, and as many of the inherited ones as fit, lowest first.
///
/// Too many inherited keys are cut rather than refused. A failed round keeps its old export, so devices
/// that failed on each other's keys would never recover.
fn find_keys(context: &mut dyn Context, listed: &[Value], keys: &mut Vec<Value>) -> Result<(), Fault> {
    keys.extend(listed.iter().map(without_negative_zero));
    keys.sort_unstable();
    keys.dedup();
    let own = keys.len();
    if own > MOST_INSTANCES {
        return Err(Fault::new(format!("spawn was given {own} keys; the limit is {MOST_INSTANCES}")));
    }
    let none = Value::Tuple(context.items(&[]));
    let heard = context.heard(&none)?;
    context.recycle(none);
    for index in 0..context.field_len(&heard)? {
        let (_, offered) = context.field_entry(&heard, index)?;
        for key in list(&offered)?.iter().take(MOST_INSTANCES) {
            context.charge(key.weight().into())?;
            if let Err(position) = keys[own..].binary_search(key)
                && keys[..own].binary_search(key).is_err()
            {
                context.charge((keys.len() - own - position) as u64 / 64)?;
                keys.insert(own + position, key.clone());
                keys.truncate(MOST_INSTANCES);
            }
        }
        context.recycle(offered);
    }
    keys.sort_unstable();
    Ok(())
}

/// Keys that `==` cannot tell apart must name one instance.
fn without_negative_zero(key: &Value) -> Value {
    match key {
        Value::Number(number) => Value::Number(number + 0.0),
        Value::Tuple(items) if has_negative_zero(key) => {
            Value::tuple(items.iter().map(without_negative_zero))
        }
        other => other.clone(),
    }
}

fn has_negative_zero(key: &Value) -> bool {
    *key == Value::Number(-0.0) || matches!(key, Value::Tuple(items) if items.iter().any(has_negative_zero))
}
