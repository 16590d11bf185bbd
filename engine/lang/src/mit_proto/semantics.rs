//! Operators and reductions on what the machine does not know: vectors, NaNs and scalars as truths.

use std::cmp::Ordering;

use aggd_core::Value;
use aggd_vm::ir::{BinaryOp, Reduction, UnaryOp};
use aggd_vm::{Fault, Semantics};

use super::natives::scalar;

const ZERO: Value = Value::Number(0.0);

pub(super) struct Proto;

/// The items of two tuples side by side, the shorter padded with zeros.
fn padded<'v>(left: &'v [Value], right: &'v [Value]) -> impl Iterator<Item = (&'v Value, &'v Value)> {
    static PADDING: Value = ZERO;
    let pair = |index| (left.get(index).unwrap_or(&PADDING), right.get(index).unwrap_or(&PADDING));
    (0..left.len().max(right.len())).map(pair)
}

/// Lexicographic order; none if a NaN decides it.
pub(super) fn compare(left: &Value, right: &Value) -> Result<Option<Ordering>, Fault> {
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => Ok(left.partial_cmp(right)),
        (Value::Tuple(left), Value::Tuple(right)) => padded(left, right)
            .map(|(left, right)| compare(left, right))
            .find(|order| !matches!(order, Ok(Some(Ordering::Equal))))
            .unwrap_or(Ok(Some(Ordering::Equal))),
        _ => Err(Fault::new(format!("{} cannot be compared with {}", left.kind(), right.kind()))),
    }
}

fn arithmetic(op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
    let on_scalars =
        |left: &Value, right: &Value| Ok(op.on_numbers(scalar(left)?, scalar(right)?).unwrap_or(ZERO));
    let items: Result<_, Fault> = match (op, left, right) {
        (_, Value::Number(_), Value::Number(_)) => return on_scalars(left, right),
        (BinaryOp::Add | BinaryOp::Sub, Value::Tuple(left), Value::Tuple(right)) => {
            padded(left, right).map(|(left, right)| on_scalars(left, right)).collect()
        }
        (BinaryOp::Mul, Value::Number(_), Value::Tuple(vector)) => {
            vector.iter().map(|item| on_scalars(left, item)).collect()
        }
        (BinaryOp::Mul | BinaryOp::Div, Value::Tuple(vector), Value::Number(_)) => {
            vector.iter().map(|item| on_scalars(item, right)).collect()
        }
        _ => Err(Fault::new(format!("`{}` cannot take {} and {}", op.symbol(), left.kind(), right.kind()))),
    };
    items.map(Value::Tuple)
}

fn filled_like(shape: &Value, number: f64) -> Value {
    match shape {
        Value::Tuple(items) => Value::tuple(items.iter().map(|item| filled_like(item, number))),
        _ => Value::Number(number),
    }
}

fn is_data(value: &Value) -> bool {
    matches!(value, Value::Number(_)) || matches!(value, Value::Tuple(items) if items.iter().all(is_data))
}

impl Semantics for Proto {
    fn binary(&self, op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
        let holds: fn(Ordering) -> bool = match op {
            // Only the test for a first round compares with null.
            BinaryOp::Eq if matches!(right, Value::Null) => return Ok(matches!(left, Value::Null).into()),
            BinaryOp::Ne => return Ok((compare(left, right)? != Some(Ordering::Equal)).into()),
            BinaryOp::Eq => Ordering::is_eq,
            BinaryOp::Lt => Ordering::is_lt,
            BinaryOp::Le => Ordering::is_le,
            BinaryOp::Gt => Ordering::is_gt,
            BinaryOp::Ge => Ordering::is_ge,
            _ => return arithmetic(op, left, right),
        };
        Ok(compare(left, right)?.is_some_and(holds).into())
    }

    fn unary(&self, op: UnaryOp, operand: &Value) -> Result<Value, Fault> {
        match op {
            UnaryOp::Negate => arithmetic(BinaryOp::Mul, &Value::Number(-1.0), operand),
            UnaryOp::Not => Ok((scalar(operand)? == 0.0).into()),
        }
    }

    fn reduce(&self, reduction: Reduction, entries: &[Value], own: &Value) -> Result<Value, Fault> {
        // Where the device is a member, `own` is the very last of the entries; Proto takes it first.
        let is_member = entries.last().is_some_and(|last| std::ptr::eq(last, own));
        let (neighbors, itself) = entries.split_at(entries.len() - usize::from(is_member));
        let mut members = itself.iter().chain(neighbors);
        let Some(first) = members.next() else {
            let neutral = match reduction {
                Reduction::Min => f64::INFINITY,
                Reduction::Max => f64::NEG_INFINITY,
                Reduction::All => 1.0,
                Reduction::Sum | Reduction::Mean | Reduction::Any => 0.0,
            };
            return Ok(filled_like(own, neutral));
        };
        members.try_fold(first.clone(), |so_far, next| {
            let is_settled = match reduction {
                Reduction::Sum | Reduction::Mean => return arithmetic(BinaryOp::Add, &so_far, next),
                Reduction::Min => compare(&so_far, next)? == Some(Ordering::Less),
                Reduction::Max => compare(&so_far, next)? == Some(Ordering::Greater),
                Reduction::Any => scalar(&so_far)? != 0.0,
                Reduction::All => scalar(&so_far)? == 0.0,
            };
            Ok(if is_settled { so_far } else { next.clone() })
        })
    }

    fn is_same_shape(&self, own: &Value, entry: &Value) -> bool {
        matches!((own, entry), (Value::Tuple(_), Value::Tuple(_))) && is_data(entry)
    }
}
