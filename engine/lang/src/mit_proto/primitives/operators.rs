//! Arithmetic, comparisons, and the logic that evaluates all its arguments.

use aggd_core::Diagnostic;
use aggd_vm::ir::{BinaryOp, Expr, Kind, UnaryOp};

use super::Call;
use crate::mit_proto::lower::Lowerer;
use crate::mit_proto::shape::Shape;
use crate::mit_proto::typed::{Lowered, Need, Typed};

#[derive(Clone, Copy, PartialEq)]
enum Grouping {
    FromLeft,
    FromRight,
}

/// Evaluates the arguments in order and joins them two at a time. The result is a flat list of steps,
/// however many arguments there are.
fn joined<'a, 'f>(
    this: &mut Lowerer<'a, 'f>,
    mut call: Call<'_>,
    grouping: Grouping,
    join: impl Fn(&Lowerer<'a, 'f>, [Typed; 2], &Call<'_>) -> Lowered,
) -> Lowered {
    let mut steps: Vec<Expr> = Vec::new();
    let mut values: Vec<Typed> =
        call.values()?.into_iter().map(|value| this.keep(value, &mut steps)).collect();
    if grouping == Grouping::FromRight {
        values.reverse();
    }
    let mut result = values.remove(0);
    for value in values {
        let so_far = this.keep(result, &mut steps);
        let pair = if grouping == Grouping::FromLeft { [so_far, value] } else { [value, so_far] };
        result = join(this, pair, &call)?;
    }
    Ok(result.after(steps))
}

fn mismatch(call: &Call<'_>, [left, right]: &[Typed; 2]) -> Diagnostic {
    Diagnostic::error(call.span, format!("`{}` cannot take {} and {}", call.name, left.shape, right.shape))
}

pub(super) fn arithmetic(this: &mut Lowerer<'_, '_>, mut call: Call<'_>, op: BinaryOp) -> Lowered {
    if call.args.len() == 1 {
        return Ok(call.next(Need::Summable)?.unary(UnaryOp::Negate, call.span));
    }
    let is_from_right = matches!(op, BinaryOp::Add | BinaryOp::Mul);
    joined(
        this,
        call,
        if is_from_right { Grouping::FromRight } else { Grouping::FromLeft },
        |_, sides, call| {
            let sides = sides.map(Typed::numeric);
            let [left, right] = [&sides[0].shape, &sides[1].shape];
            let shape = match op {
                BinaryOp::Add | BinaryOp::Sub => left.merged(right),
                BinaryOp::Mul if *left == Shape::Scalar => Some(right.clone()),
                _ if right.may_be_scalar() && (*right == Shape::Scalar || left.items().is_some()) => {
                    Some(left.clone())
                }
                _ => (right.may_be_scalar() || op == BinaryOp::Mul && left.may_be_scalar())
                    .then_some(Shape::Unknown),
            };
            let shape = shape.filter(|shape| shape.may_be_scalar() || shape.may_be_vector());
            let shape = shape.ok_or_else(|| mismatch(call, &sides))?;
            Ok(Typed::binary(op, sides, shape, call.span))
        },
    )
}

pub(super) fn on_scalars(mut call: Call<'_>, op: BinaryOp) -> Lowered {
    Ok(Typed::binary(op, [call.next(Need::Scalar)?, call.next(Need::Scalar)?], Shape::Scalar, call.span))
}

pub(super) fn comparison(mut call: Call<'_>, op: BinaryOp) -> Lowered {
    compared(op, [call.value()?, call.value()?], &call)
}

fn compared(op: BinaryOp, sides: [Typed; 2], call: &Call<'_>) -> Lowered {
    sides[0].shape.merged(&sides[1].shape).ok_or_else(|| mismatch(call, &sides))?;
    Ok(Typed::binary(op, sides.map(Typed::numeric), Shape::Truth, call.span))
}

/// `min` and `max`. Unless the first wins outright, as it cannot with a NaN, the second is given.
pub(super) fn extreme(this: &mut Lowerer<'_, '_>, call: Call<'_>, wins: BinaryOp) -> Lowered {
    joined(this, call, Grouping::FromLeft, |_, [first, second], call| {
        let test = compared(wins, [first.clone(), second.clone()], call)?;
        Typed::choice([test, first, second], Kind::Mux, call.span)
    })
}

/// The paper evaluates the test last, and the original first.
pub(super) fn mux(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let test = this.test(call.value()?, call.span)?;
    let (mut choices, mut steps) = ([call.value()?, call.value()?], Vec::new());
    if this.is_core(call.span) {
        choices = choices.map(|choice| this.keep(choice, &mut steps));
    }
    let [first, second] = choices;
    Ok(Typed::choice([test, first, second], Kind::Mux, call.span)?.after(steps))
}

pub(super) fn both(this: &mut Lowerer<'_, '_>, call: Call<'_>) -> Lowered {
    joined(this, call, Grouping::FromRight, |this, [first, second], &Call { span, .. }| {
        Typed::choice([this.test(first, span)?, second, Typed::truth(false, span)], Kind::Mux, span)
    })
}

pub(super) fn either(this: &mut Lowerer<'_, '_>, call: Call<'_>) -> Lowered {
    joined(this, call, Grouping::FromRight, |this, [first, second], &Call { span, .. }| {
        Typed::choice([this.test(first.clone(), span)?, first, second], Kind::Mux, span)
    })
}

pub(super) fn exactly_one(this: &mut Lowerer<'_, '_>, call: Call<'_>) -> Lowered {
    joined(this, call, Grouping::FromLeft, |this, [first, second], &Call { span, .. }| {
        let opposite = this.test(second.clone(), span)?.unary(UnaryOp::Not, span);
        Typed::choice([this.test(first, span)?, opposite, second], Kind::Mux, span)
    })
}
