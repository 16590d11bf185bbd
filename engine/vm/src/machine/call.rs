//! Calls: of the program's functions, of natives, and of text run as a program.

use std::collections::VecDeque;
use std::sync::Arc;

use aggd_core::{Text, Value, limits};

use super::Machine;
use super::budget::out_of_memory;
use super::columns::Column;
use super::context::Site;
use super::frame::Frame;
use crate::bytecode::Chunk;
use crate::compile::{Argument, Code, EVALUATED, Signature, Unit};
use crate::form::Formula;
use crate::ir::{FunctionId, Order, Sort, Var};
use crate::{Fault, Fields, Gives, Native, Shortcut, with_stack};

/// What compiling text costs, whether or not the result is at hand: about 50 fit in a round.
const EVAL_STEPS: u64 = 200_000;
const EVAL_STACK_BYTES: usize = 64 * 1024 * 1024;
const CACHED_EVALS: usize = 64;

/// The programs that `eval` compiled most recently.
#[derive(Default)]
pub(super) struct EvalCache(VecDeque<Arc<Unit>>);

impl EvalCache {
    fn find(&self, source: &Text) -> Option<&Arc<Unit>> {
        self.0.iter().find(|unit| unit.origin.as_ref() == Some(source))
    }
}

/// A variable that lambdas share with their maker.
pub(super) struct Cell {
    /// The declaration: the unit's address, and the variable in it.
    declared: (usize, Var),
    pub(super) value: Value,
}

fn declaration(unit: &Unit, var: Var) -> (usize, Var) {
    (std::ptr::from_ref(unit).addr(), var)
}

impl Machine<'_> {
    /// Runs a function on its arguments and captures, with its places starting at `first_place`.
    #[inline(never)]
    pub(super) fn invoke<'v>(
        &mut self,
        unit: &Unit,
        code: &Code,
        args: impl Iterator<Item = &'v Value> + Clone,
        first_place: u32,
    ) -> Result<Value, Fault> {
        let signature = self.is_fast.then(|| Signature::of(args.clone().map(|arg| self.argument(arg))));
        let (mut args, chunk) = (args, signature.map_or(&code.general, |it| unit.variant(code, it)));
        let (mut result, size) =
            (Value::Null, chunk.tables.registers as usize + chunk.tables.cells as usize / 2);
        self.budget.descend(size)?;
        let outcome = with_stack(|| self.run(unit, chunk, Some(&mut args), first_place, &mut result));
        self.budget.ascend(size);
        outcome.map(|()| result)
    }

    fn argument(&mut self, value: &Value) -> Argument {
        let columns = &mut self.work.columns;
        let Some(field) = columns.as_field(value) else {
            return Argument::Local(Sort::of(value).map(|it| it.0));
        };
        let around = self.alignment.domain_so_far();
        match field.column {
            _ if columns.intersect(field.domain, around).neighbors() < around.neighbors() => Argument::Any,
            Column::Numbers(_) => Argument::Field(Some(Sort::Number)),
            Column::Bools(_) => Argument::Field(Some(Sort::Bool)),
            _ => Argument::Field(None),
        }
    }

    #[inline(always)]
    pub(super) fn run(
        &mut self,
        unit: &Unit,
        chunk: &Chunk,
        args: Option<&mut dyn Iterator<Item = &Value>>,
        first_place: u32,
        result: &mut Value,
    ) -> Result<(), Fault> {
        let (tables, entries) = (&chunk.tables, self.input.neighbors.len() + 1);
        let (registers, cells) = (tables.registers as usize, tables.cells as usize);
        self.budget.spend(1 + (chunk.ops.len() + tables.lists.len()) as u64)?;
        if !self.work.columns.has_room(entries, tables.columns as usize) {
            return Err(out_of_memory());
        }
        let mut storage = self.work.pool.storage(registers, cells);
        let mut frame = Frame {
            tables,
            registers: &mut storage.registers[..registers],
            cells: std::cell::Cell::from_mut(&mut storage.cells[..]).as_slice_of_cells(),
            columns: self.work.columns.allocate(entries, tables.columns as usize),
            first_place,
            owners: 0,
        };
        tables.numbers.iter().for_each(|&(cell, number)| frame.set_cell(cell, number));
        if let Some(args) = args {
            (0..tables.registers)
                .zip(args)
                .for_each(|(to, arg)| frame.set(to, arg.clone(), &mut self.work.pool));
        }
        let outcome = match self.execute(unit, chunk, &mut frame) {
            Ok(()) => self.pack_into(&frame, &chunk.result, result),
            failure => failure,
        };
        frame.release(&mut self.work.pool);
        self.work.pool.keep_storage(storage);
        outcome
    }

    #[inline(never)]
    pub(super) fn closure<'v>(
        &mut self,
        unit: &Unit,
        function: FunctionId,
        captures: impl ExactSizeIterator<Item = &'v Value> + Clone,
    ) -> Result<Value, Fault> {
        let count = captures.len();
        let (number, items) = match &unit.origin {
            None => (function.0, self.work.pool.items(captures)),
            Some(source) => (
                function.0 | EVALUATED,
                [Value::Text(source.clone())].into_iter().chain(captures.cloned()).collect(),
            ),
        };
        self.budget.accept_items(&items, count).map(|()| Value::Function(number, items))
    }

    /// Calls a value, in the subtree of `place` that belongs to that function.
    pub(super) fn call(&mut self, callee: &Value, args: &[Value], place: u32) -> Result<Value, Fault> {
        let Value::Function(number, captures) = callee else { return self.call_other(callee, args, place) };
        if let Some(Value::Text(source)) = captures.first().filter(|_| number & EVALUATED != 0) {
            let unit = self.work.evaluated.find(source).cloned().map_or_else(|| self.compile(source), Ok)?;
            return self.call_in(&unit, *number, args, &captures[1..], place);
        }
        self.call_in(self.unit, *number, args, captures, place)
    }

    fn call_in(
        &mut self,
        unit: &Unit,
        number: u32,
        args: &[Value],
        captures: &[Value],
        place: u32,
    ) -> Result<Value, Fault> {
        let function = FunctionId(number & !EVALUATED);
        let code = unit.code(function).filter(|code| code.captures == captures.len());
        let code = code.ok_or_else(|| Fault::new("this function does not belong to the program"))?;
        if code.params != args.len() {
            let (name, wanted, given) = (&unit.map.names[function.0 as usize], code.params, args.len());
            let plural = if wanted == 1 { "" } else { "s" };
            return Err(Fault::new(format!("`{name}` takes {wanted} argument{plural}, but got {given}")));
        }
        self.in_subtree(place, Value::Int(number.into()), |machine| {
            machine.invoke(unit, code, args.iter().chain(captures), 0)
        })
    }

    /// Such a callee is no function of the program, so whatever it calls in turn is kept under itself.
    fn call_other(&mut self, callee: &Value, args: &[Value], place: u32) -> Result<Value, Fault> {
        let (semantics, key) = (self.unit.semantics(), self.key(callee).unwrap_or_default());
        args.iter().try_for_each(|arg| self.budget.read(arg))?;
        let result = self.in_subtree(place, Value::tuple([key]), |machine| {
            machine.budget.descend(0)?;
            let result =
                with_stack(|| semantics.call_other(&mut Site { machine, place: Some(0) }, callee, args));
            machine.budget.ascend(0);
            result
        })?;
        self.budget.accept(result)
    }

    /// Runs `body` in a subtree.
    #[inline]
    pub(super) fn in_subtree(
        &mut self,
        place: u32,
        key: Value,
        body: impl FnOnce(&mut Self) -> Result<Value, Fault>,
    ) -> Result<Value, Fault> {
        self.alignment.enter_subtree(place, key, 0);
        let result = body(self);
        let left = self.alignment.leave_subtree(&mut self.work.pool);
        result.and_then(|value| left.map(|_| value))
    }

    /// The exact form of an alignment key.
    pub(super) fn key(&mut self, value: &Value) -> Result<Value, Fault> {
        self.budget.spend(u64::from(value.weight()) * (1 + self.input.neighbors.len() as u64))?;
        match value {
            Value::Function(number, _) => Ok(Value::Function(*number, self.work.pool.items([].iter()))),
            other => self.keep(other, "an alignment key"),
        }
    }

    #[inline]
    pub(super) fn native(&mut self, native: &Native, args: &[Value], place: u32) -> Result<Value, Fault> {
        let function: Option<fn(f64, f64) -> f64> = match (native.shortcut, native.gives) {
            (_, Gives::Local(Some(Sort::Bool))) => None,
            (Some(Shortcut::Math(function)), _) => Some(function),
            (Some(Shortcut::Least(Order::NanLast)), _) => Some(|a, b| Formula::Least.apply(a, b)),
            (Some(Shortcut::Greatest(Order::NanLast)), _) => Some(|a, b| Formula::Greatest.apply(a, b)),
            _ => None,
        };
        if let Some(function) = function
            && let Some(field) = self.field_math(function, args)
        {
            return self.finish(field);
        }
        let place = native.has_place.then_some(place);
        let mut run = |machine: &mut Self, args: &[Value]| {
            args.iter().try_for_each(|arg| machine.budget.read(arg))?;
            let result = (native.run)(&mut Site { machine, place }, args)?;
            machine.budget.accept(result)
        };
        if native.fields == Fields::Lifted && args.iter().any(|arg| matches!(arg, Value::Field(_))) {
            return self.lift(args, &mut run);
        }
        run(self, args)
    }

    pub(super) fn eval(&mut self, source: &Text, place: u32) -> Result<Value, Fault> {
        let unit = self.compile(source)?;
        let main = unit.code(unit.main()).ok_or_else(|| Fault::new("the program has no main block"))?;
        self.in_subtree(place, Value::Null, |machine| machine.invoke(&unit, main, [].iter(), 0))
    }

    fn compile(&mut self, source: &Text) -> Result<Arc<Unit>, Fault> {
        if source.len() > limits::SOURCE_BYTES {
            return Err(Fault::new(format!("the text to run is longer than {} bytes", limits::SOURCE_BYTES)));
        }
        self.budget.spend(EVAL_STEPS + 16 * source.len() as u64)?;
        if let Some(unit) = self.work.evaluated.find(source) {
            return Ok(Arc::clone(unit));
        }
        let unit = stacker::grow(EVAL_STACK_BYTES, || {
            Unit::new(self.unit.semantics().load(source)?, Some(source.clone()))
                .map_err(|error| Fault::new(error.message))
        });
        let (unit, cache) = (Arc::new(unit?), &mut self.work.evaluated.0);
        cache.truncate(CACHED_EVALS - 1);
        cache.push_front(Arc::clone(&unit));
        Ok(unit)
    }

    /// A function's name and code, if it is one of this program.
    pub(super) fn function(&self, value: &Value) -> Option<(&str, &Code)> {
        let Value::Function(number, captures) = value else { return None };
        let (unit, captures) = match captures.first() {
            Some(Value::Text(source)) if number & EVALUATED != 0 => {
                (&**self.work.evaluated.find(source)?, captures.len() - 1)
            }
            _ => (self.unit, captures.len()),
        };
        let function = FunctionId(number & !EVALUATED);
        let code = unit.code(function).filter(|code| code.captures == captures)?;
        Some((&unit.map.names[function.0 as usize], code))
    }

    pub(super) fn parameter_count(&self, value: &Value) -> Option<usize> {
        self.function(value).map(|(_, code)| code.params)
    }

    pub(super) fn new_cell(&mut self, unit: &Unit, var: Var, value: Value) -> Result<Value, Fault> {
        self.budget.allocate(size_of::<Cell>() as u64)?;
        self.work.variables.push(Cell { declared: declaration(unit, var), value });
        Ok(Value::Cell(self.work.variables.len() as u32 - 1))
    }

    /// The cell that `handle` names; for a lambda from another round or device, the variable's latest.
    pub(super) fn cell(&mut self, unit: &Unit, var: Var, handle: &Value) -> Result<&mut Cell, Fault> {
        let cells = &mut self.work.variables;
        let found = match *handle {
            Value::Cell(index) => cells.get_mut(index as usize),
            _ => {
                self.budget.spend(cells.len() as u64 / 8)?;
                cells.iter_mut().rfind(|cell| cell.declared == declaration(unit, var))
            }
        };
        found.ok_or_else(|| Fault::new("this variable has no value on this device in this round"))
    }
}
