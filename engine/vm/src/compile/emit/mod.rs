//! Turns one function into a chunk, working out the [`Form`] of each expression as it goes.
//!
//! General code assumes nothing, and calls what the source calls, so that it can say where a round failed. Fast
//! code inlines calls, and expects neighbors, sensors and natives to give what the program's types say. Neither
//! changes a place's number, or where a mark is left in the export.

mod calls;
mod folds;
mod natives;
mod packing;
mod pointwise;
mod scopes;
mod sharing;
mod state;
mod variables;

use aggd_core::Value;

use self::state::{Emitter, Known};
pub(super) use self::state::{Mode, Source};
use crate::bytecode::{Chunk, Measure, Op};
use crate::compile::{Signature, prune};
use crate::form::Form;
use crate::ir::{Expr, FunctionId, Kind, Sensor, Sort};
use crate::with_stack;
pub(crate) use calls::EVALUATED;

/// `allowance` is the number of expressions that may be inlined or compiled again.
pub(super) fn chunk(
    source: &Source,
    id: FunctionId,
    signature: &Signature,
    mode: Mode,
    allowance: usize,
) -> Chunk {
    let body = &source.module.functions[id.0 as usize].body;
    let mut emitter = Emitter::new(source, id, mode, allowance + source.usage.expressions(id));
    emitter.receive(id, signature);
    let value = emitter.expr(body);
    let result = if value.is_field { Form::Any(emitter.boxed(&value)) } else { emitter.plain(&value.form) };
    let Emitter { mut code, mut tables, .. } = emitter;
    if mode != Mode::General {
        prune::unread(&mut code, &mut tables, &result, mode == Mode::Round);
    }
    let (ops, spans) = prune::resolve_labels(code);
    tables.gathers = ops.iter().filter(|op| matches!(op, Op::Gather { .. } | Op::GatherFloat { .. })).count();
    Chunk { function: id, ops, spans, tables, result }
}

impl Emitter<'_> {
    fn expr(&mut self, expr: &Expr) -> Known {
        self.allowance = self.allowance.saturating_sub(1);
        let outer = std::mem::replace(&mut self.span, expr.span);
        let value = with_stack(|| self.any(expr));
        self.span = outer;
        value
    }

    fn each(&mut self, exprs: &[Expr]) -> Vec<Known> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn any(&mut self, expr: &Expr) -> Known {
        let placement = self.source.placements.of(expr);
        let place = self.first_place + placement.first;
        match &expr.kind {
            Kind::Const(value) => Known::local(self.constant(value)),
            Kind::Var(var) => self.read(*var),
            Kind::Let(var, value) => {
                let value = self.expr(value);
                self.declare(*var, value.clone());
                value
            }
            Kind::Assign(var, value) => {
                let value = self.expr(value);
                self.assign(*var, &value);
                value
            }
            Kind::Block(all) => {
                self.each(all).pop().unwrap_or_else(|| Known::local(self.constant(&Value::Null)))
            }
            Kind::Tuple(items) => {
                let items = self.each(items);
                self.tuple(&items)
            }
            Kind::Get(tuple, index) => {
                let tuple = self.expr(tuple);
                self.get(&tuple, *index)
            }
            Kind::Unary(op, operand) => {
                let operand = self.expr(operand);
                self.unary(*op, &operand)
            }
            Kind::Binary(op, sides) => {
                let sides = sides.each_ref().map(|side| self.expr(side));
                self.binary(*op, &sides)
            }
            Kind::Mux(parts) => {
                let parts = parts.each_ref().map(|part| self.expr(part));
                self.mux(&parts)
            }
            Kind::If(parts) => self.branch(parts, place),
            Kind::Function(function) => self.closure(*function),
            Kind::Call(callee, args) => {
                let (callee, args) = (self.expr(callee), self.each(args));
                self.call(&callee, &args, place, placement.callee.is_some())
            }
            Kind::Native(native, args) => {
                let args = self.each(args);
                self.native(native, &args, place)
            }
            Kind::Align(parts) => self.align(parts, place),
            Kind::Nbr(value) => self.nbr(value, place),
            Kind::Rep(rep) => self.rep(rep, place),
            Kind::Share(share) => self.share(share, place),
            Kind::Hood(reduction, members, field) => {
                let field = self.expr(field);
                Known::local(self.hood(*reduction, *members, &field))
            }
            Kind::Local(field) => {
                let field = self.expr(field);
                Known::local(self.own_entry(&field))
            }
            Kind::Sensor(Sensor::Range) => self.measure(Measure::Range),
            Kind::Sensor(Sensor::Lag) => self.measure(Measure::Lag),
            Kind::Sensor(Sensor::NeighborCount) => Known::local(Form::Cell(Sort::Number, self.count())),
            &Kind::Sensor(sensor) => {
                Known::local(Form::Cell(Sort::Number, self.cell_of(|to| Op::Sensor { to, sensor })))
            }
        }
    }
}
