//! Sensors, random numbers and actuators.

use aggd_core::Span;
use aggd_vm::ir::{BinaryOp, Expr};

use super::Call;
use crate::mit_proto::lower::Lowerer;
use crate::mit_proto::natives::device;
use crate::mit_proto::reader::{Form, Syntax};
use crate::mit_proto::scope::Callee;
use crate::mit_proto::shape::Shape;
use crate::mit_proto::typed::{Lowered, Need, Typed};

fn text(content: &str, span: Span) -> Typed {
    Typed::constant(content, Shape::Unknown, span)
}

pub(super) fn sense(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let number = call.next(Need::Scalar)?;
    let name = number.as_constant().map(|known| text(&known.to_string(), call.span));
    Ok(reading(this, name.unwrap_or(number), call.span))
}

/// `(sense 'name)`, which reads a sensor whose name is not a number.
pub(in crate::mit_proto) fn named_sensor(
    this: &Lowerer<'_, '_>,
    callee: &Callee,
    args: &[Form],
    span: Span,
) -> Option<Typed> {
    match (callee, args) {
        (Callee::Primitive(primitive), [Form { syntax: Syntax::Symbol(name), .. }])
            if primitive.name() == "sense" =>
        {
            Some(reading(this, text(name, span), span))
        }
        _ => None,
    }
}

/// In the paper a sensor is only active or not.
fn reading(this: &Lowerer<'_, '_>, name: Typed, span: Span) -> Typed {
    let level = Typed::native(&device::SENSE, [name], Shape::Scalar, span);
    if this.is_core(span) {
        Typed::binary(BinaryOp::Ne, [level, Typed::number(0.0, span)], Shape::Truth, span)
    } else {
        level
    }
}

/// Each member of a neighborhood gets its own draw.
pub(super) fn random(_: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (low, high) = (call.next(Need::Scalar)?, call.next(Need::Scalar)?);
    let low = if call.context.is_per_member { low.spread() } else { low };
    Ok(Typed::native(&device::RANDOM, [low, high], Shape::Scalar, call.span))
}

pub(super) fn led(this: &mut Lowerer<'_, '_>, call: Call<'_>) -> Lowered {
    this.leds.insert(call.name);
    set(this, call)
}

/// An actuator of one scalar, whose output has its name.
pub(super) fn set(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let level = call.next(Need::Scalar)?;
    Ok(actuate(this, &call, level, |level| [text(call.name, call.span), level]))
}

/// The step that starts a round with an LED off.
pub(in crate::mit_proto) fn led_off(name: &str, span: Span) -> Expr {
    publish(Typed::truth(true, span), [text(name, span), Typed::number(0.0, span)], span)
}

pub(super) fn probe(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (value, slot) = (call.value()?.numeric(), call.next(Need::Scalar)?);
    let name = Typed::native(&device::PROBE_NAME, [slot], Shape::Unknown, call.span);
    Ok(actuate(this, &call, value, |value| [name, value]))
}

pub(super) fn mov(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (velocity, span) = (call.next(Need::Vector)?, call.span);
    Ok(actuate(this, &call, velocity, |velocity| {
        [text("mov", span), Typed::native(&device::IN_SPACE, [velocity], Shape::vector(3), span)]
    }))
}

/// Gives `value`, after publishing the name and the content that `output` makes of it.
fn actuate(
    this: &mut Lowerer<'_, '_>,
    call: &Call<'_>,
    value: Typed,
    output: impl FnOnce(Typed) -> [Typed; 2],
) -> Typed {
    let mut steps = Vec::new();
    let value = this.keep(value, &mut steps);
    let is_chosen = this.guard(call.context, call.span).unwrap_or_else(|| Typed::truth(true, call.span));
    steps.push(publish(is_chosen, output(value.clone()), call.span));
    value.after(steps)
}

fn publish(is_chosen: Typed, [name, content]: [Typed; 2], span: Span) -> Expr {
    let write = Typed::tuple([is_chosen, name, content], span);
    Typed::native(&device::PUBLISH, [write], Shape::Unknown, span).expr
}
