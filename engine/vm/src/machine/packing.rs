//! Puts values together from cells and columns, and takes them apart.

use std::mem;

use aggd_core::{Text, Value};

use super::Machine;
use super::columns::{Column, Field, Rows};
use super::frame::Frame;
use crate::Fault;
use crate::bytecode::{Flat, FormId};
use crate::form::{Form, Operand};
use crate::ir::Sort;

impl Machine<'_> {
    /// Replaces `old` with the value of a form without columns.
    #[inline(always)]
    pub(super) fn pack_into(&mut self, frame: &Frame<'_>, form: &Form, old: &mut Value) -> Result<(), Fault> {
        self.work.pool.recycle(old);
        match *form {
            Form::Cell(sort, cell) => {
                sort.put(frame.cell(cell), |value| mem::forget(mem::replace(old, value)))
            }
            _ => *old = self.pack(frame, form)?,
        }
        Ok(())
    }

    #[inline]
    pub(super) fn pack(&mut self, frame: &Frame<'_>, form: &Form) -> Result<Value, Fault> {
        match *form {
            Form::Cell(sort, cell) => Ok(sort.value(frame.cell(cell))),
            Form::Tuple(ref parts) => self.pack_tuple(frame, parts),
            Form::Value(operand) | Form::Any(operand) => Ok(frame.read(operand).clone()),
            _ => Err(Fault::miss()),
        }
    }

    #[inline(never)]
    fn pack_tuple(&mut self, frame: &Frame<'_>, parts: &[Form]) -> Result<Value, Fault> {
        let items =
            self.work.pool.tuple(parts, &|cell| frame.cell(cell), &|operand| Some(frame.read(operand)));
        let items = items.ok_or_else(Fault::miss)?;
        self.budget.accept_items(&items, parts.len()).map(|()| Value::Tuple(items))
    }

    #[inline(never)]
    pub(super) fn unpack_operand(
        &mut self,
        frame: &mut Frame<'_>,
        to: FormId,
        from: Operand,
    ) -> Result<(), Fault> {
        let value = frame.read(from).clone();
        self.unpack(frame, frame.tables.form(to), &value)
    }

    fn unpack(&mut self, frame: &mut Frame<'_>, form: &Form, value: &Value) -> Result<(), Fault> {
        match (form, value) {
            (&Form::Cell(sort, cell), _) => frame.set_cell(cell, sort.float(value).ok_or_else(Fault::miss)?),
            (Form::Tuple(parts), Value::Tuple(items)) if parts.len() == items.len() => {
                for (part, item) in parts.iter().zip(items.iter()) {
                    match (part, item) {
                        (&Form::Cell(Sort::Number, cell), &Value::Number(number)) => {
                            frame.set_cell(cell, number)
                        }
                        _ => self.unpack(frame, part, item)?,
                    }
                }
            }
            (Form::Value(to), _) if !matches!(value, Value::Field(_)) => {
                frame.set(to.0, value.clone(), &mut self.work.pool);
            }
            _ => return Err(Fault::miss()),
        }
        Ok(())
    }

    pub(super) fn pack_column(&mut self, sort: Sort, rows: Rows) -> Result<Value, Fault> {
        let (columns, neighbors) = (&mut self.work.columns, self.input.neighbors.len());
        let domain = self.alignment.domain(columns)?;
        let start = columns.of_members(rows.start, domain, neighbors);
        let column = match sort {
            Sort::Number => Column::Numbers(start),
            Sort::Bool => Column::Bools(start),
            Sort::Int => {
                let mut entries = self.work.pool.buffer();
                entries
                    .extend(columns.numbers(start, domain.entries()).iter().map(|&float| sort.value(float)));
                return self.field_of_entries(domain, entries);
            }
        };
        self.finish(Field { domain, column })
    }

    pub(super) fn unpack_column(&mut self, sort: Sort, field: &Value, to: Rows) -> Result<(), Fault> {
        let Field { domain, column } = self.whole_field(field).ok_or_else(Fault::miss)?;
        for position in 0..domain.entries() {
            let float = match (sort, column) {
                (Sort::Number, Column::Numbers(start)) | (Sort::Bool, Column::Bools(start)) => {
                    self.work.columns.number(start, position)
                }
                _ => sort.float(&self.entry(column, position)?).ok_or_else(Fault::miss)?,
            };
            self.work.columns.rows_mut(to)[position] = float;
        }
        self.work.columns.move_to_rows(to, domain, self.input.neighbors.len());
        Ok(())
    }

    /// The field that `value` is, if it has an entry for every aligned neighbor.
    pub(super) fn whole_field(&mut self, value: &Value) -> Option<Field> {
        let field = self.work.columns.as_field(value)?;
        let aligned = self.alignment.domain(&mut self.work.columns).ok()?;
        (field.domain.neighbors() == aligned.neighbors()).then_some(field)
    }

    /// Unpacks a `rep`'s previous state, and says whether there is one.
    #[inline(never)]
    pub(super) fn restore(
        &mut self,
        frame: &mut Frame<'_>,
        to: FormId,
        place: u32,
        flat: Option<Flat>,
    ) -> Result<bool, Fault> {
        if let Some(Flat { at, first, len }) = flat
            && let Some(&[1.0, ref floats @ ..]) = self.floats.get(at as usize..)
        {
            frame.cells[first as usize..][..len as usize]
                .iter()
                .zip(floats)
                .for_each(|(cell, &float)| cell.set(float));
            return Ok(true);
        }
        match self.alignment.recall(frame.first_place + place) {
            Some(state) => self.unpack(frame, frame.tables.form(to), state).map(|()| true),
            None => Ok(false),
        }
    }

    #[inline(never)]
    pub(super) fn broadcast_form(&mut self, frame: &Frame<'_>, form: &Form, place: u32) -> Result<(), Fault> {
        match self.pack(frame, form)? {
            value if value.is_transient() => self.broadcast(place, &value),
            value => self.alignment.send(place, value, &mut self.work.pool),
        }
    }

    #[inline(always)]
    pub(super) fn output_form(
        &mut self,
        frame: &Frame<'_>,
        name: Operand,
        from: FormId,
    ) -> Result<(), Fault> {
        let Value::Text(name) = frame.read(name) else { return Err(Fault::miss()) };
        let (form, next) = (frame.tables.form(from), self.output_count);
        // The names mostly come as in the round before, and those were all different.
        match (form, self.outputs.get_mut(next)) {
            (&Form::Cell(sort, cell), Some((old_name, old)))
                if self.are_outputs_as_before && Text::ptr_eq(old_name, name) =>
            {
                self.work.pool.recycle(old);
                sort.put(frame.cell(cell), |value| mem::forget(mem::replace(old, value)));
                self.output_count += 1;
                Ok(())
            }
            _ => self.pack(frame, form).and_then(|value| self.output(name, value)),
        }
    }
}
