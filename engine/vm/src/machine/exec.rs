//! The instruction loop.

use std::mem;

use aggd_core::Value;

use super::Machine;
use super::pointwise::on_scalars;
use crate::bytecode::{Chunk, List, Op, Operand, Unit};
use crate::ir::{Delivery, Sensor};
use crate::{Fault, with_stack};

/// One call in progress.
struct Frame<'c> {
    unit: &'c Unit,
    chunk: &'c Chunk,
    first_register: usize,
    first_place: u32,
    /// The position of the next op.
    next: usize,
}

impl Frame<'_> {
    #[inline]
    fn read<'v>(&'v self, registers: &'v [Value], operand: Operand) -> &'v Value {
        if operand.is_constant() {
            &self.chunk.constants[operand.index()]
        } else {
            &registers[self.first_register + operand.index()]
        }
    }
}

impl Machine<'_> {
    /// Runs a chunk whose arguments are already in its registers.
    pub(super) fn execute(
        &mut self,
        unit: &Unit,
        chunk: &Chunk,
        first_register: usize,
        first_place: u32,
    ) -> Result<Value, Fault> {
        let mut frame = Frame { unit, chunk, first_register, first_place, next: 0 };
        let open_scopes = self.alignment.open_scopes();
        while let Some(op) = chunk.ops.get(frame.next) {
            frame.next += 1;
            if let Err(fault) = self.step(op, &mut frame) {
                self.alignment.unwind(open_scopes, &mut self.work.pool);
                return Err(fault.through(&unit.map, chunk.sites[frame.next - 1]));
            }
        }
        Ok(self.value(&frame, chunk.result))
    }

    #[inline(always)]
    fn step(&mut self, op: &Op, frame: &mut Frame<'_>) -> Result<(), Fault> {
        let (unit, first_place) = (frame.unit, frame.first_place);
        let (to, result) = match *op {
            Op::Move { to, from } => (to, self.value(frame, from)),
            Op::Assign { to, from } => {
                self.work.registers[frame.first_register + to as usize] = self.value(frame, from);
                return Ok(());
            }
            Op::Restrict { to, from } => match self.value(frame, from) {
                field @ Value::Field(_) => (to, self.restrict(&field)?),
                local => (to, local),
            },

            Op::NewCell { to, from, var } => (to, self.new_cell(unit, var, self.value(frame, from))?),
            Op::ReadCell { to, cell, var } => {
                let value = self.cell(unit, var, &self.value(frame, cell))?.value.clone();
                (to, self.restrict(&value)?)
            }
            Op::WriteCell { cell, from, var } => {
                self.cell(unit, var, &self.value(frame, cell))?.value = self.value(frame, from);
                return Ok(());
            }

            Op::Tuple { to, items } => (to, self.with_list(frame, items, Self::tuple)?),
            Op::Get { to, from, index } => match frame.read(&self.work.registers, from) {
                Value::Tuple(items) if (index as usize) < items.len() => (to, items[index as usize].clone()),
                other => (to, self.get(&other.clone(), index)?),
            },
            Op::Unary { to, op, from } => (to, self.unary(op, &self.value(frame, from))?),
            Op::Binary { to, op, left, right } => {
                let [left, right] = [left, right].map(|operand| frame.read(&self.work.registers, operand));
                match on_scalars(op, left, right) {
                    Some(result) => (to, result),
                    None => (to, self.binary(op, &[left.clone(), right.clone()])?),
                }
            }
            Op::Mux { to, condition, first, second } => {
                match [condition, first, second].map(|operand| frame.read(&self.work.registers, operand)) {
                    [&Value::Bool(truth), first, second]
                        if !matches!((first, second), (Value::Field(_), _) | (_, Value::Field(_))) =>
                    {
                        (to, if truth { first } else { second }.clone())
                    }
                    operands => (to, self.mux(&operands.map(Value::clone))?),
                }
            }

            Op::Jump { target } => {
                frame.next = target as usize;
                return Ok(());
            }
            Op::JumpUnless { condition, target } => return self.branch(frame, condition, target).map(drop),
            Op::EnterBranch { condition, target, place } => {
                let taken = self.branch(frame, condition, target)?;
                self.alignment.enter_branch(first_place + place, taken);
                return Ok(());
            }
            Op::LeaveBranch => return self.alignment.leave(&mut self.work.pool).map(drop),
            Op::EnterKey { key, place } => {
                let key = self.key(&self.value(frame, key))?;
                self.alignment.enter_subtree(first_place + place, key, mem::take(&mut frame.first_place));
                return Ok(());
            }
            Op::LeaveKey => {
                frame.first_place = self.alignment.leave(&mut self.work.pool)?;
                return Ok(());
            }

            Op::Closure { to, function, captures } => (
                to,
                self.with_list(frame, captures, |machine, captures| {
                    machine.closure(unit, function, captures)
                })?,
            ),
            Op::CallInPlace { to, function, args, place } => {
                let callee =
                    unit.chunk(function).ok_or_else(|| Fault::new("this function was not compiled"))?;
                let run = |machine: &mut Self, args: &[Value]| {
                    with_stack(|| machine.invoke(unit, callee, args, &[], first_place + place))
                };
                (to, self.with_list(frame, args, run)?)
            }
            Op::Call { to, callee, args, place } => {
                let callee = self.value(frame, callee);
                (
                    to,
                    self.with_list(frame, args, |machine, args| {
                        machine.call(&callee, args, first_place + place)
                    })?,
                )
            }
            Op::Native { to, native, args, place } => (
                to,
                self.with_list(frame, args, |machine, args| {
                    machine.native(native, args, first_place + place)
                })?,
            ),

            Op::Nbr { to, from, place } => (to, self.nbr(first_place + place, &self.value(frame, from))?),
            Op::Recall { to, init, place } => (
                to,
                self.alignment
                    .recall(first_place + place)
                    .unwrap_or(frame.read(&self.work.registers, init))
                    .clone(),
            ),
            Op::Remember { from, place } => {
                return self.remember(first_place + place, &self.value(frame, from));
            }
            Op::Hear { to, init, place, delivery } => {
                (to, self.hear(first_place + place, &self.value(frame, init), delivery)?)
            }
            Op::OwnShare { to, init, place, delivery } => {
                (to, self.own_share(first_place + place, &self.value(frame, init), delivery)?)
            }
            Op::Send { from, place, delivery: Delivery::Broadcast, .. } => {
                return self.broadcast(first_place + place, &self.value(frame, from));
            }
            Op::Send { from, init, place, delivery } => {
                return self.address(
                    first_place + place,
                    &self.value(frame, from),
                    &self.value(frame, init),
                    delivery,
                );
            }
            Op::Hood { to, reduction, members, field } => (
                to,
                self.hood(
                    reduction,
                    members,
                    self.work.columns.field(frame.read(&self.work.registers, field))?,
                )?,
            ),
            Op::Local { to, field } => {
                (to, self.own_entry(self.work.columns.field(frame.read(&self.work.registers, field))?)?)
            }
            Op::Sensor { to, sensor } => (to, self.sensor(sensor)?),
        };
        // The register's old value owns no memory, so there is nothing to drop.
        mem::forget(mem::replace(&mut self.work.registers[frame.first_register + to as usize], result));
        Ok(())
    }

    #[inline]
    fn value(&self, frame: &Frame<'_>, operand: Operand) -> Value {
        frame.read(&self.work.registers, operand).clone()
    }

    #[inline(never)]
    fn with_list(
        &mut self,
        frame: &Frame<'_>,
        list: List,
        work: impl FnOnce(&mut Self, &[Value]) -> Result<Value, Fault>,
    ) -> Result<Value, Fault> {
        let mut values = self.work.pool.buffer();
        values.extend(frame.chunk.list(list).iter().map(|&operand| self.value(frame, operand)));
        let result = work(self, &values);
        self.work.pool.keep_buffer(values);
        result
    }

    /// Jumps to `target` unless `condition` holds, and says whether it does.
    #[inline]
    fn branch(&self, frame: &mut Frame<'_>, condition: Operand, target: u32) -> Result<bool, Fault> {
        let truth = match frame.read(&self.work.registers, condition) {
            Value::Bool(truth) => *truth,
            other => {
                return Err(Fault::new(format!("the condition of `if` is {}, not a boolean", other.kind())));
            }
        };
        if !truth {
            frame.next = target as usize;
        }
        Ok(truth)
    }

    #[inline]
    fn sensor(&mut self, sensor: Sensor) -> Result<Value, Fault> {
        Ok(Value::Number(match sensor {
            Sensor::SelfId => self.input.id as f64,
            Sensor::Dt => self.input.dt,
            Sensor::Now => self.input.now,
            Sensor::NeighborCount => self.alignment.domain(&mut self.work.columns)?.neighbors() as f64,
            Sensor::Range => return self.measure(0.0, |neighbor| neighbor.range),
            Sensor::Lag => return self.measure(self.input.dt, |neighbor| neighbor.lag),
        }))
    }
}
