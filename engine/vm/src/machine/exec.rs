//! The instruction loop. It handles the common ops on plain values itself, and hands the rest to a
//! second function, so that its own variables stay in processor registers.

use std::mem;

use aggd_core::Value;

use super::Machine;
use super::columns::Column;
use super::frame::{Frame, Owners, fill};
use super::hood::of_numbers;
use super::pool::copy;
use crate::Fault;
use crate::bytecode::{Chunk, Op, Unit};
use crate::ir::{Delivery, Sensor};

#[inline(always)]
fn is_field(value: &Value) -> bool {
    matches!(value, Value::Field(_))
}

#[inline(always)]
fn truth(condition: &Value) -> Result<bool, Fault> {
    #[cold]
    fn refuse(value: &Value) -> Fault {
        Fault::new(format!("the condition of `if` is {}, not a boolean", value.kind()))
    }
    if let Value::Bool(truth) = *condition { Ok(truth) } else { Err(refuse(condition)) }
}

impl Machine<'_> {
    /// Runs a chunk whose arguments are already in its registers. `result` must own no memory.
    #[inline(never)]
    pub(super) fn execute(
        &mut self,
        unit: &Unit,
        chunk: &Chunk,
        registers: &mut [Value],
        owners: &mut Owners,
        mut first_place: u32,
        result: &mut Value,
    ) -> Result<(), Fault> {
        let mut frame = Frame { chunk, registers, owners };
        let open_scopes = self.alignment.open_scopes();
        let mut ops = chunk.ops.iter();
        while let Some(op) = ops.next() {
            match self.step(unit, op, &mut frame, &mut first_place) {
                Ok(None) => {}
                Ok(Some(target)) => ops = chunk.ops[target as usize..].iter(),
                Err(fault) => {
                    self.alignment.unwind(open_scopes, &mut self.work.pool);
                    return Err(fault.through(&unit.map, chunk.sites[chunk.ops.len() - ops.len() - 1]));
                }
            }
        }
        copy(frame.read(chunk.result), |value| fill(result, value));
        Ok(())
    }

    /// Gives the position to jump to, if any.
    #[inline(always)]
    fn step(
        &mut self,
        unit: &Unit,
        op: &Op,
        frame: &mut Frame<'_>,
        first_place: &mut u32,
    ) -> Result<Option<u32>, Fault> {
        match *op {
            Op::Move { to, from } => frame.copy(to, from),
            Op::Restrict { to, from } if !is_field(frame.read(from)) => frame.copy(to, from),
            Op::Tuple { to, items } if frame.list(items).any(is_field) => {
                frame.set_plain(to, self.field_tuple(frame.list(items))?)
            }
            Op::Tuple { to, items } => frame.set(to, Value::Tuple(self.local_tuple(frame.list(items))?)),
            Op::Get { to, from, index } => {
                if let Value::Tuple(items) = frame.read(from)
                    && let Some(&Value::Number(number)) = items.get(index as usize)
                {
                    frame.set_plain(to, number);
                } else {
                    frame.set(to, self.get(frame.read(from), index)?);
                }
            }
            Op::Binary { to, op, left, right } => match (frame.read(left), frame.read(right)) {
                (&Value::Number(a), &Value::Number(b)) if op.is_arithmetic() => {
                    frame.set_plain(to, op.arithmetic(a, b))
                }
                (&Value::Number(a), &Value::Number(b)) if op.is_comparison() => {
                    frame.set_plain(to, op.comparison(a, b))
                }
                (&Value::Bool(a), &Value::Bool(b)) if op.is_logic() => frame.set_plain(to, op.logic(a, b)),
                (left, right) if is_field(left) || is_field(right) => {
                    frame.set_plain(to, self.field_binary(op, left, right)?)
                }
                (left, right) => frame.set(to, self.local_binary(op, left, right)?),
            },
            Op::Mux { to, condition, first, second } => {
                match (frame.read(condition), frame.read(first), frame.read(second)) {
                    (&Value::Bool(truth), &Value::Number(a), &Value::Number(b)) => {
                        frame.set_plain(to, if truth { a } else { b })
                    }
                    (condition, a, b) if is_field(condition) || is_field(a) || is_field(b) => {
                        frame.set_plain(to, self.field_mux(condition, a, b)?);
                    }
                    (condition, ..) => {
                        frame.copy(to, if self.takes_first(condition)? { first } else { second })
                    }
                }
            }

            Op::Jump { target } => return Ok(Some(target)),
            Op::JumpUnless { condition, target } => {
                return Ok((!truth(frame.read(condition))?).then_some(target));
            }
            Op::EnterBranch { condition, target, place } => {
                let taken = truth(frame.read(condition))?;
                self.alignment.enter_branch(*first_place + place, taken);
                return Ok((!taken).then_some(target));
            }

            Op::Nbr { to, from, place } => {
                frame.set_plain(to, self.nbr(*first_place + place, frame.read(from))?)
            }
            Op::Recall { to, init, place } => match self.alignment.recall(*first_place + place) {
                Some(&Value::Number(number)) => frame.set_plain(to, number),
                Some(previous) => frame.set(to, previous.clone()),
                None => frame.copy(to, init),
            },
            Op::Remember { from, place } => self.remember(*first_place + place, frame.read(from))?,
            Op::Hear { to, init, place, delivery } => {
                frame.set_plain(to, self.hear(*first_place + place, frame.read(init), delivery)?);
            }
            Op::Send { from, place, delivery: Delivery::Broadcast, .. } => {
                self.broadcast(*first_place + place, frame.read(from))?
            }
            Op::Hood { to, reduction, members, field } => {
                let field = self.work.columns.field(frame.read(field))?;
                let count = field.domain.count(members);
                self.budget.spend(count as u64)?;
                if let Column::Numbers(start) = field.column
                    && let Some(number) = of_numbers(reduction, self.work.columns.numbers(start, count))
                {
                    frame.set_plain(to, number);
                } else {
                    frame.set(to, self.hood(reduction, field, count)?);
                }
            }
            Op::Extreme { to, reduction, members, items } => {
                self.extreme(frame.lend(), to, reduction, members, items)?
            }
            Op::Sensor { to, sensor } => match sensor {
                // Ids are below 2^53, and a signed conversion is one instruction.
                Sensor::SelfId => frame.set_plain(to, self.input.id as i64 as f64),
                Sensor::Dt => frame.set_plain(to, self.input.dt),
                Sensor::Now => frame.set_plain(to, self.input.now),
                Sensor::NeighborCount => {
                    frame.set_plain(to, self.alignment.domain(&mut self.work.columns)?.neighbors() as f64)
                }
                Sensor::Range => frame.set_plain(to, self.measure(0.0, |neighbor| neighbor.range)?),
                Sensor::Lag => frame.set_plain(to, self.measure(self.input.dt, |neighbor| neighbor.lag)?),
            },
            Op::Kernels(_) | Op::Load { .. } | Op::Store { .. } => {
                if let Err(miss) = self.bridge(op, frame.lend()) {
                    self.missed = Some(miss);
                    return Ok(Some(frame.chunk.ops.len() as u32));
                }
            }
            _ => *first_place = self.other_step(unit, op, frame.lend(), *first_place)?,
        }
        Ok(None)
    }

    /// The ops that [`Machine::step`] leaves. Gives the first place for the ops that follow.
    #[inline(never)]
    fn other_step(
        &mut self,
        unit: &Unit,
        op: &Op,
        mut frame: Frame<'_>,
        mut first_place: u32,
    ) -> Result<u32, Fault> {
        match *op {
            Op::Assign { to, from } => frame.assign(to, from),
            Op::Restrict { to, from } => frame.set(to, self.restrict(frame.read(from))?),
            Op::Unary { to, op, from } => frame.set(to, self.unary(op, frame.read(from))?),
            Op::Local { to, field } => {
                frame.set(to, self.own_entry(self.work.columns.field(frame.read(field))?)?)
            }

            Op::NewCell { to, from, var } => {
                frame.set(to, self.new_cell(unit, var, frame.read(from).clone())?)
            }
            Op::ReadCell { to, cell, var } => {
                let value = self.cell(unit, var, frame.read(cell))?.value.clone();
                frame.set(to, self.restrict(&value)?);
            }
            Op::WriteCell { cell, from, var } => {
                self.cell(unit, var, frame.read(cell))?.value = frame.read(from).clone()
            }

            Op::LeaveBranch => drop(self.alignment.leave(&mut self.work.pool)?),
            Op::EnterKey { key, place } => {
                let key = self.key(frame.read(key))?;
                self.alignment.enter_subtree(first_place + place, key, mem::take(&mut first_place));
            }
            Op::LeaveKey => first_place = self.alignment.leave(&mut self.work.pool)?,

            Op::Closure { to, function, captures } => {
                frame.set(to, self.closure(unit, function, frame.list(captures))?)
            }
            Op::CallInPlace { to, function, args, place } => {
                let callee =
                    unit.chunk(function).ok_or_else(|| Fault::new("this function was not compiled"))?;
                frame.set(to, self.invoke(unit, callee, frame.list(args), first_place + place)?);
            }
            Op::Call { to, callee, args, place } => {
                let (callee, place) = (frame.read(callee), first_place + place);
                frame.set(
                    to,
                    self.with_values(frame.list(args), |machine, args| machine.call(callee, args, place))?,
                );
            }
            Op::Native { to, native, args, place } => {
                let place = first_place + place;
                frame.set(
                    to,
                    self.with_values(frame.list(args), |machine, args| machine.native(native, args, place))?,
                );
            }

            Op::OwnShare { to, init, place, delivery } => {
                frame.set(to, self.own_share(first_place + place, frame.read(init), delivery)?);
            }
            Op::Send { from, init, place, delivery } => {
                self.address(first_place + place, frame.read(from), frame.read(init), delivery)?;
            }
            _ => return Err(Fault::new("the machine has no such instruction")),
        }
        Ok(first_place)
    }

    /// Lends `work` the values side by side.
    #[inline]
    fn with_values<'v>(
        &mut self,
        values: impl Iterator<Item = &'v Value>,
        work: impl FnOnce(&mut Self, &[Value]) -> Result<Value, Fault>,
    ) -> Result<Value, Fault> {
        let mut buffer = self.work.pool.buffer();
        values.for_each(|value| copy(value, |value| buffer.push(value)));
        let result = work(self, &buffer);
        self.work.pool.keep_buffer(buffer);
        result
    }
}
