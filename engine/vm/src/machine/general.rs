//! The instructions on registers.

use std::mem;

use aggd_core::Value;

use super::Machine;
use super::frame::{Frame, index_in};
use super::pool::copy;
use crate::Fault;
use crate::bytecode::General;
use crate::compile::Unit;
use crate::form::flag;

fn is_field(value: &Value) -> bool {
    matches!(value, Value::Field(_))
}

impl Machine<'_> {
    #[inline(never)]
    pub(super) fn general(&mut self, unit: &Unit, op: &General, frame: &mut Frame<'_>) -> Result<(), Fault> {
        self.general_steps += 1;
        let first_place = frame.first_place;
        let (to, value) = match *op {
            General::Move { to, from } => (to, frame.read(from).clone()),
            General::Restrict { to, from } => (to, self.restrict(frame.read(from))?),
            General::Pack { to, from } => (to, self.pack(frame, frame.tables.form(from))?),
            General::PackColumn { to, sort, from } => (to, self.pack_column(sort, frame.column(from))?),

            General::NewShared { to, from, var } => (to, self.new_cell(unit, var, frame.read(from).clone())?),
            General::ReadShared { to, shared, var } => {
                let value = self.cell(unit, var, frame.read(shared))?.value.clone();
                (to, self.restrict(&value)?)
            }

            General::Tuple { to, items } if frame.list(items).any(is_field) => {
                (to, self.field_tuple(frame.list(items))?)
            }
            General::Tuple { to, items } => (to, Value::Tuple(self.local_tuple(frame.list(items))?)),
            General::Get { to, from, index } => (to, self.get(frame.read(from), index)?),
            General::Unary { to, op, from } => (to, self.unary(op, frame.read(from))?),
            General::Binary { to, op, left, right } => {
                (to, self.binary(op, frame.read(left), frame.read(right))?)
            }
            General::Mux { to, condition, first, second } => {
                (to, self.mux(frame.read(condition), frame.read(first), frame.read(second))?)
            }

            General::Closure { to, function, captures } => {
                (to, self.closure(unit, function, frame.list(captures))?)
            }
            General::CallInPlace { to, function, args, place } => {
                let callee =
                    unit.code(function).ok_or_else(|| Fault::new("this function was not compiled"))?;
                (to, self.invoke(unit, callee, frame.list(args), first_place + place)?)
            }
            General::Call { to, callee, args, place } => {
                let (callee, place) = (frame.read(callee), first_place + place);
                (to, self.with_values(frame.list(args), |machine, args| machine.call(callee, args, place))?)
            }
            General::Native { to, native, args, place } => {
                let place = first_place + place;
                (to, self.with_values(frame.list(args), |machine, args| machine.native(native, args, place))?)
            }

            General::Nbr { to, from, place } => (to, self.nbr(first_place + place, frame.read(from))?),
            General::Recall { to, init, place } => {
                (to, self.alignment.recall(first_place + place).unwrap_or(frame.read(init)).clone())
            }
            General::Hear { to, init, place, delivery } => {
                (to, self.hear(first_place + place, frame.read(init), delivery)?)
            }
            General::OwnShare { to, init, place, delivery } => {
                (to, self.own_share(first_place + place, frame.read(init), delivery)?)
            }
            General::Hood { to, reduction, members, field } => {
                (to, self.hood(reduction, members, self.work.columns.field(frame.read(field))?)?)
            }
            General::Local { to, field } => {
                (to, self.own_entry(self.work.columns.field(frame.read(field))?)?)
            }
            General::Entry { to, field, cursor } => {
                let field = self.work.columns.field(frame.read(field))?;
                (to, self.entry(field.column, index_in(frame.cell(cursor)) - 1)?)
            }
            _ => return self.general_act(unit, op, frame),
        };
        frame.set(to, value, &mut self.work.pool);
        Ok(())
    }

    /// The instructions that write no register.
    fn general_act(&mut self, unit: &Unit, op: &General, frame: &mut Frame<'_>) -> Result<(), Fault> {
        match *op {
            General::UnpackColumn { to, sort, from } => {
                self.unpack_column(sort, frame.read(from), frame.column(to))?
            }
            General::RequireField { field } => {
                self.whole_field(frame.read(field)).ok_or_else(Fault::miss)?;
            }
            General::Truth { to, from, is_strict } => {
                let truth = flag(match frame.read(from) {
                    other if is_strict && !matches!(other, Value::Bool(_)) => {
                        return Err(Fault::new(format!(
                            "the condition of `if` is {}, not a boolean",
                            other.kind()
                        )));
                    }
                    condition => self.takes_first(condition)?,
                });
                frame.set_cell(to, truth);
            }
            General::WriteShared { shared, from, var } => {
                self.cell(unit, var, frame.read(shared))?.value = frame.read(from).clone();
            }
            General::EnterKey { key, place } => {
                let (key, first_place) = (self.key(frame.read(key))?, mem::take(&mut frame.first_place));
                self.alignment.enter_subtree(first_place + place, key, first_place);
            }
            General::LeaveKey => frame.first_place = self.alignment.leave_subtree(&mut self.work.pool)?,
            General::Remember { from, place } => {
                self.remember(frame.first_place + place, frame.read(from))?
            }
            General::Send { from, init, place, delivery } => {
                self.address(frame.first_place + place, frame.read(from), frame.read(init), delivery)?;
            }
            _ => return Err(Fault::new("the machine has no such instruction")),
        }
        Ok(())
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
