//! Operators and hood reductions, on the values that the machine has no fast path for.

use std::cmp::Ordering;

use aggd_core::Value;
use aggd_vm::Fault;
use aggd_vm::ir::{BinaryOp, Reduction, UnaryOp};

use super::arguments::{as_number, boolean, expected};
use super::object::kind;
use super::text_form::{self, Signatures};
use super::{Answer, order};

pub(super) fn binary(op: BinaryOp, left: &Value, right: &Value, signatures: Signatures<'_>) -> Answer {
    let holds = |test: fn(Ordering) -> bool| Some(order::relation(left, right).is_some_and(test).into());
    let result = match op {
        BinaryOp::Eq => Some(order::is_equal(left, right).into()),
        BinaryOp::Ne => Some((!order::is_equal(left, right)).into()),
        BinaryOp::Lt => holds(Ordering::is_lt),
        BinaryOp::Le => holds(Ordering::is_le),
        BinaryOp::Gt => holds(Ordering::is_gt),
        BinaryOp::Ge => holds(Ordering::is_ge),
        _ => arithmetic(op, left, right),
    };
    match (result, left, right) {
        (Some(result), ..) => Ok(result),
        _ if op == BinaryOp::Add => text_form::joined(&[left, right], signatures).map(Value::text),
        (_, Value::Tuple(a), Value::Tuple(b)) if a.len() != b.len() => Err(Fault::new(format!(
            "`{}` does not apply to tuples of {} and {}",
            op.symbol(),
            a.len(),
            b.len()
        ))),
        _ => {
            Err(Fault::new(format!("`{}` does not apply to {} and {}", op.symbol(), kind(left), kind(right))))
        }
    }
}

/// Element by element on tuples; none where it does not apply.
pub(super) fn arithmetic(op: BinaryOp, left: &Value, right: &Value) -> Option<Value> {
    let items = match (left, right) {
        (Value::Tuple(a), Value::Tuple(b)) if a.len() == b.len() => {
            a.iter().zip(b.iter()).map(|(a, b)| arithmetic(op, a, b)).collect()
        }
        (Value::Tuple(a), Value::Number(_) | Value::Int(_)) => {
            a.iter().map(|a| arithmetic(op, a, right)).collect()
        }
        (Value::Number(_) | Value::Int(_), Value::Tuple(b)) => {
            b.iter().map(|b| arithmetic(op, left, b)).collect()
        }
        _ => return op.on_numbers(as_number(left)?, as_number(right)?),
    };
    Option::map(items, Value::Tuple).filter(|_| !matches!(op, BinaryOp::And | BinaryOp::Or))
}

pub(super) fn unary(op: UnaryOp, operand: &Value) -> Answer {
    match (op, as_number(operand)) {
        (UnaryOp::Negate, Some(number)) => Ok(Value::Number(-number)),
        (UnaryOp::Negate, None) => Err(expected("a number after `-`", operand)),
        (UnaryOp::Not, _) => Err(expected("a boolean after `!`", operand)),
    }
}

pub(super) fn reduce(
    reduction: Reduction,
    entries: &[Value],
    own: &Value,
    signatures: Signatures<'_>,
) -> Answer {
    // Where `<` leaves two numbers unordered, NaN counts as the greater.
    let order = |a: &&Value, b: &&Value| order::relation(a, b).unwrap_or_else(|| order::compare(a, b));
    let truths = || entries.iter().map(boolean).collect::<Result<Vec<bool>, Fault>>();
    let sum = || {
        let Some((first, rest)) = entries.split_first() else { return Ok(None) };
        rest.iter()
            .try_fold(first.clone(), |sum, entry| binary(BinaryOp::Add, &sum, entry, signatures))
            .map(Some)
    };
    let mean = |sum: Value| binary(BinaryOp::Div, &sum, &Value::Number(entries.len() as f64), signatures);
    let (result, when_alone) = match reduction {
        Reduction::Any => return Ok(truths()?.contains(&true).into()),
        Reduction::All => return Ok((!truths()?.contains(&false)).into()),
        Reduction::Min => (entries.iter().min_by(order).cloned(), f64::INFINITY),
        Reduction::Max => (entries.iter().max_by(order).cloned(), f64::NEG_INFINITY),
        Reduction::Sum => (sum()?, 0.0),
        Reduction::Mean => (sum()?.map(mean).transpose()?, f64::NAN),
    };
    match (result, own) {
        (Some(result), _) => Ok(result),
        (None, Value::Number(_) | Value::Int(_) | Value::Tuple(_)) => Ok(shaped_like(own, when_alone)),
        (None, _) => Err(Fault::new(format!(
            "there are no neighbors, and no default for {}; use the `PlusSelf` form, or `hood` with a default",
            kind(own)
        ))),
    }
}

fn shaped_like(model: &Value, leaf: f64) -> Value {
    match model {
        Value::Tuple(items) => Value::tuple(items.iter().map(|item| shaped_like(item, leaf))),
        _ => Value::Number(leaf),
    }
}
