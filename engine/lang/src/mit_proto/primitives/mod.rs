//! The functions that are not written in Proto: their table, and those that only need a check.

mod devices;
mod operators;
mod tuples;

use std::f64::consts;
use std::ops::RangeInclusive;

use aggd_core::Span;
use aggd_vm::Native;
use aggd_vm::ir::{BinaryOp, Kind, Sensor, UnaryOp};

use super::calls::check_count;
use super::lower::Lowerer;
use super::natives::{self, device, math};
use super::scope::{Callee, Context, Operand};
use super::shape::Shape;
use super::typed::{Lowered, Need, Typed};

pub(super) use devices::{led_off, named_sensor};
pub(super) use tuples::element;

#[derive(Clone, Copy)]
pub(super) enum Primitive {
    /// From this many scalars to a scalar.
    Math(usize, &'static Native),
    Other(&'static Entry),
}

type Rule = fn(&mut Lowerer<'_, '_>, Call<'_>) -> Lowered;

pub(super) struct Entry {
    name: &'static str,
    args: RangeInclusive<usize>,
    rule: Rule,
}

/// One call of a primitive. The number of its arguments has been checked.
struct Call<'c> {
    name: &'static str,
    args: std::vec::IntoIter<Operand>,
    span: Span,
    context: &'c Context,
}

const fn entry(name: &'static str, args: RangeInclusive<usize>, rule: Rule) -> Entry {
    Entry { name, args, rule }
}

const ANY: usize = usize::MAX;

static ENTRIES: &[Entry] = &[
    entry("+", 2..=ANY, |this, call| operators::arithmetic(this, call, BinaryOp::Add)),
    entry("vadd", 2..=ANY, |this, call| operators::arithmetic(this, call, BinaryOp::Add)),
    entry("*", 2..=ANY, |this, call| operators::arithmetic(this, call, BinaryOp::Mul)),
    entry("vmul", 2..=ANY, |this, call| operators::arithmetic(this, call, BinaryOp::Mul)),
    entry("-", 1..=ANY, |this, call| operators::arithmetic(this, call, BinaryOp::Sub)),
    entry("vsub", 2..=2, |this, call| operators::arithmetic(this, call, BinaryOp::Sub)),
    entry("/", 2..=ANY, |this, call| operators::arithmetic(this, call, BinaryOp::Div)),
    entry("rem", 2..=2, |_, call| operators::on_scalars(call, BinaryOp::Rem)),
    entry("pow", 2..=2, |_, call| operators::on_scalars(call, BinaryOp::Pow)),
    entry("neg", 1..=1, |_, mut call| Ok(call.next(Need::Scalar)?.unary(UnaryOp::Negate, call.span))),
    entry("<", 2..=2, |_, call| operators::comparison(call, BinaryOp::Lt)),
    entry("<=", 2..=2, |_, call| operators::comparison(call, BinaryOp::Le)),
    entry(">", 2..=2, |_, call| operators::comparison(call, BinaryOp::Gt)),
    entry(">=", 2..=2, |_, call| operators::comparison(call, BinaryOp::Ge)),
    entry("=", 2..=2, |_, call| operators::comparison(call, BinaryOp::Eq)),
    entry("==", 2..=2, |_, call| operators::comparison(call, BinaryOp::Eq)),
    entry("!=", 2..=2, |_, call| operators::comparison(call, BinaryOp::Ne)),
    entry("min", 2..=ANY, |this, call| operators::extreme(this, call, BinaryOp::Lt)),
    entry("max", 2..=ANY, |this, call| operators::extreme(this, call, BinaryOp::Gt)),
    entry("not", 1..=1, |this, mut call| {
        Ok(this.test(call.value()?, call.span)?.unary(UnaryOp::Not, call.span))
    }),
    entry("mux", 3..=3, operators::mux),
    entry("muxand", 2..=ANY, operators::both),
    entry("muxor", 2..=ANY, operators::either),
    entry("xor", 2..=2, operators::exactly_one),
    // At the head of a list these two are special forms; this is what they do when passed to a fold.
    entry("and", 2..=ANY, operators::both),
    entry("or", 2..=ANY, operators::either),
    entry("inf", 0..=0, |_, call| Ok(Typed::number(f64::INFINITY, call.span))),
    entry("pi", 0..=0, |_, call| Ok(Typed::number(consts::PI, call.span))),
    entry("e", 0..=0, |_, call| Ok(Typed::number(consts::E, call.span))),
    entry("rnd", 2..=2, devices::random),
    entry("tup", 0..=ANY, tuples::tuple),
    entry("tuple", 0..=ANY, tuples::tuple),
    entry("nul-tup", 0..=0, tuples::tuple),
    entry("elt", 2..=2, tuples::elt),
    entry("1st", 1..=1, |_, call| tuples::ordinal(call, 0.0)),
    entry("2nd", 1..=1, |_, call| tuples::ordinal(call, 1.0)),
    entry("3rd", 1..=1, |_, call| tuples::ordinal(call, 2.0)),
    entry("len", 1..=1, |_, call| call.native(&natives::tuples::LENGTH, Need::Tuple, Shape::Scalar)),
    entry("vdot", 2..=2, |_, call| call.native(&natives::tuples::DOT, Need::Vector, Shape::Scalar)),
    entry("slice", 3..=3, tuples::slice),
    entry("assoc", 2..=2, tuples::assoc),
    entry("fold", 3..=3, tuples::fold),
    entry("map", 2..=2, tuples::map),
    entry("apply", 2..=2, tuples::apply),
    entry("dt", 0..=0, |this, call| Ok(this.dt(call.context, call.span))),
    entry("mid", 0..=0, |_, call| Ok(Typed::local(Kind::Sensor(Sensor::SelfId), Shape::Scalar, call.span))),
    entry("coord", 0..=0, |_, call| Ok(call.reading(&device::COORDINATES, Shape::vector(3)))),
    entry("radio-range", 0..=0, |_, call| Ok(call.reading(&device::RADIO_RANGE, Shape::Scalar))),
    entry("infinitesimal", 0..=0, |_, call| Ok(call.reading(&device::AREA, Shape::Scalar))),
    entry("sense", 1..=1, devices::sense),
    entry("nbr-range", 0..=0, |_, call| Ok(Typed::range(call.span))),
    entry("nbr-vec", 0..=0, |_, call| Ok(call.reading(&device::OFFSETS, Shape::vector(3)).field_if(true))),
    entry("nbr-lag", 0..=0, |_, call| Ok(call.reading(&device::LAGS, Shape::Scalar).field_if(true))),
    entry("red", 1..=1, devices::led),
    entry("green", 1..=1, devices::led),
    entry("blue", 1..=1, devices::led),
    entry("probe", 2..=2, devices::probe),
    entry("mov", 1..=1, devices::mov),
    entry("flex", 1..=1, devices::set),
    entry("radius-set", 1..=1, devices::set),
];

impl Primitive {
    fn all() -> impl Iterator<Item = Primitive> {
        let math = math::FUNCTIONS.iter().map(|(args, native)| Primitive::Math(*args, native));
        ENTRIES.iter().map(Primitive::Other).chain(math)
    }

    pub(super) fn find(name: &str) -> Option<Primitive> {
        Primitive::all().find(|primitive| primitive.name() == name)
    }

    pub(super) fn names() -> impl Iterator<Item = &'static str> {
        Primitive::all().map(Primitive::name)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Primitive::Math(_, native) => native.name,
            Primitive::Other(entry) => entry.name,
        }
    }

    pub(super) fn lower(
        self,
        this: &mut Lowerer<'_, '_>,
        args: Vec<Operand>,
        span: Span,
        context: &Context,
    ) -> Lowered {
        let call = Call { name: self.name(), args: args.into_iter(), span, context };
        match self {
            Primitive::Math(count, native) => {
                check_count(call.name, count..=count, call.args.len(), span)?;
                call.native(native, Need::Scalar, Shape::Scalar)
            }
            Primitive::Other(entry) => {
                check_count(call.name, entry.args.clone(), call.args.len(), span)?;
                (entry.rule)(this, call)
            }
        }
    }
}

impl Call<'_> {
    fn operand(&mut self) -> Operand {
        self.args.next().unwrap_or_else(|| Operand::Value(Typed::number(0.0, self.span)))
    }

    fn value(&mut self) -> Lowered {
        self.operand().value()
    }

    fn function(&mut self) -> Lowered<Callee> {
        self.operand().function()
    }

    /// The next argument, which must be what `need` says.
    fn next(&mut self, need: Need) -> Lowered {
        self.value()?.checked(need, &format!("`{}`", self.name))
    }

    /// All the remaining arguments.
    fn values(&mut self) -> Lowered<Vec<Typed>> {
        self.args.by_ref().map(Operand::value).collect()
    }

    fn native(mut self, native: &'static Native, need: Need, shape: Shape) -> Lowered {
        let args = (0..self.args.len()).map(|_| self.next(need)).collect::<Lowered<Vec<_>>>()?;
        Ok(Typed::native(native, args, shape, self.span))
    }

    fn reading(&self, native: &'static Native, shape: Shape) -> Typed {
        Typed::native(native, [], shape, self.span)
    }
}
