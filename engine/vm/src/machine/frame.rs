//! The registers, cells and columns of one call.

use std::{cell, mem};

use aggd_core::Value;

use super::columns::Rows;
use super::loops::Source;
use super::pool::Pool;
use crate::bytecode::{List, Tables};
use crate::form::{Cell, ColumnId, Operand, Register, Term};

/// The memory of a frame. Between calls, no value in it owns memory.
#[derive(Default)]
pub(super) struct Storage {
    pub(super) registers: Vec<Value>,
    pub(super) cells: Vec<f64>,
}

pub(super) struct Frame<'c> {
    pub(super) tables: &'c Tables,
    pub(super) registers: &'c mut [Value],
    pub(super) cells: &'c [cell::Cell<f64>],
    /// The first column.
    pub(super) columns: Rows,
    /// Where the places of the running function start.
    pub(super) first_place: u32,
    /// The registers that may own memory, by their number modulo 64, so that a call need not visit the rest.
    pub(super) owners: u64,
}

impl Frame<'_> {
    #[inline(always)]
    pub(super) fn read(&self, operand: Operand) -> &Value {
        // A constant's number is past the end of the registers, so the bounds check tells the two apart.
        self.registers.get(operand.0 as usize).unwrap_or_else(|| &self.tables.constants[operand.index()])
    }

    #[inline(always)]
    pub(super) fn list(&self, list: List) -> impl ExactSizeIterator<Item = &Value> + Clone {
        self.tables.list(list).iter().map(|&operand| self.read(Operand(operand)))
    }

    #[inline(always)]
    pub(super) fn set(&mut self, to: Register, value: Value, pool: &mut Pool) {
        self.owners |= 1 << (to % u64::BITS);
        pool.replace(&mut self.registers[to as usize], value);
    }

    #[inline(always)]
    pub(super) fn cell(&self, cell: Cell) -> f64 {
        self.cells[cell as usize].get()
    }

    #[inline(always)]
    pub(super) fn set_cell(&self, cell: Cell, float: f64) {
        self.cells[cell as usize].set(float);
    }

    #[inline(always)]
    pub(super) fn column(&self, column: ColumnId) -> Rows {
        Rows { start: self.columns.start + column * self.columns.groups, ..self.columns }
    }

    #[inline(always)]
    pub(super) fn source(&self, term: Term) -> Source {
        match term {
            Term::Cell(cell) => Source::Constant(self.cell(cell)),
            Term::Column(column) => Source::Column(self.column(column).start),
        }
    }

    #[inline(always)]
    pub(super) fn release(&mut self, pool: &mut Pool) {
        let mut owners = mem::take(&mut self.owners);
        while owners != 0 {
            let mut index = owners.trailing_zeros() as usize;
            while let Some(register) = self.registers.get_mut(index) {
                pool.recycle(register);
                index += u64::BITS as usize;
            }
            owners &= owners - 1;
        }
    }
}

/// The cells of a cursor hold the bits of an index, which are quicker to get at than its number.
#[inline(always)]
pub(super) fn holding(index: usize) -> f64 {
    f64::from_bits(index as u64)
}

#[inline(always)]
pub(super) fn index_in(cell: f64) -> usize {
    cell.to_bits() as usize
}
