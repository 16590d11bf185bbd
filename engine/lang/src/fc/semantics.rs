//! What `.fc` does with the values that the machine has no fast path for.

use std::cmp::Ordering;
use std::mem::discriminant;

use aggd_core::Value;
use aggd_vm::ir::{BinaryOp, Reduction, UnaryOp};
use aggd_vm::{Fault, Semantics};

use super::order::{compare, extreme, rank};

const ZERO: Value = Value::Number(0.0);

pub(super) struct FieldCalculus {
    /// Whether the program has lists. Without them, a neighbor's tuple of another length is malformed.
    pub(super) has_lists: bool,
}

impl Semantics for FieldCalculus {
    fn binary(&self, op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
        let is = |wanted: fn(Ordering) -> bool| compare(left, right).is_some_and(wanted);
        Ok(Value::Bool(match op {
            BinaryOp::Eq => is(Ordering::is_eq),
            BinaryOp::Ne => !is(Ordering::is_eq),
            BinaryOp::Lt => is(Ordering::is_lt),
            BinaryOp::Le => is(Ordering::is_le),
            BinaryOp::Gt => is(Ordering::is_gt),
            BinaryOp::Ge => is(Ordering::is_ge),
            _ => return arithmetic(op, left, right),
        }))
    }

    fn unary(&self, op: UnaryOp, operand: &Value) -> Result<Value, Fault> {
        match op {
            UnaryOp::Negate => arithmetic(BinaryOp::Mul, operand, &Value::Number(-1.0)),
            UnaryOp::Not => truth(operand).map(|truth| Value::Bool(!truth)),
        }
    }

    fn reduce(&self, reduction: Reduction, entries: &[Value], own: &Value) -> Result<Value, Fault> {
        let mut each = entries.iter();
        Ok(match reduction {
            Reduction::Min => each.min_by(|a, b| rank(a, b)).map_or_else(|| extreme(own, true), Value::clone),
            Reduction::Max => {
                each.max_by(|a, b| rank(a, b)).map_or_else(|| extreme(own, false), Value::clone)
            }
            Reduction::Sum => sum(entries, own)?,
            Reduction::Mean => {
                arithmetic(BinaryOp::Div, &sum(entries, own)?, &(entries.len() as f64).into())?
            }
            Reduction::Any => each.try_fold(false, |any, next| truth(next).map(|next| any || next))?.into(),
            Reduction::All => each.try_fold(true, |all, next| truth(next).map(|next| all && next))?.into(),
        })
    }

    fn is_typed(&self) -> bool {
        true
    }

    fn is_same_shape(&self, own: &Value, entry: &Value) -> bool {
        let are_alike = |own: &Value, entry: &Value| match own {
            Value::Tuple(_) => self.is_same_shape(own, entry),
            _ => discriminant(own) == discriminant(entry),
        };
        match (own, entry) {
            (Value::Tuple(own), Value::Tuple(entry)) if own.len() == entry.len() => {
                own.iter().zip(entry.iter()).all(|(own, entry)| are_alike(own, entry))
            }
            (Value::Tuple(own), Value::Tuple(entry)) => {
                let mut items = own.iter().chain(entry.iter());
                self.has_lists && items.next().is_none_or(|first| items.all(|item| are_alike(first, item)))
            }
            _ => discriminant(own) == discriminant(entry),
        }
    }
}

pub(super) fn truth(value: &Value) -> Result<bool, Fault> {
    match value {
        Value::Bool(truth) => Ok(*truth),
        other => Err(Fault::new(format!("expected a boolean, found {}", other.kind()))),
    }
}

/// The sum of `values` from the left; with none, zero in the shape of `model`.
pub(super) fn sum(values: &[Value], model: &Value) -> Result<Value, Fault> {
    values.iter().try_fold(zero(model), |total, next| arithmetic(BinaryOp::Add, &total, next))
}

fn zero(model: &Value) -> Value {
    if let Value::Tuple(items) = model { Value::tuple(items.iter().map(zero)) } else { ZERO }
}

/// Works item by item on vectors. A missing item counts as 0, as the height of a point in the plane does.
fn arithmetic(op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
    let items: Option<Result<_, _>> = match (left, right) {
        (Value::Number(a), Value::Number(b)) => match op.on_numbers(*a, *b) {
            Some(result) => return Ok(result),
            None => None,
        },
        (Value::Tuple(a), Value::Tuple(b)) => {
            let pair = |index| arithmetic(op, a.get(index).unwrap_or(&ZERO), b.get(index).unwrap_or(&ZERO));
            Some((0..a.len().max(b.len())).map(pair).collect())
        }
        (Value::Tuple(a), Value::Number(_)) => Some(a.iter().map(|a| arithmetic(op, a, right)).collect()),
        (Value::Number(_), Value::Tuple(b)) => Some(b.iter().map(|b| arithmetic(op, left, b)).collect()),
        _ => None,
    };
    let misfit = || Fault::new(format!("`{}` cannot take {} and {}", op.symbol(), left.kind(), right.kind()));
    items.ok_or_else(misfit)?.map(Value::Tuple)
}
