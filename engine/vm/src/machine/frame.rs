//! The registers of one call.
//!
//! A number, a boolean or a field is stored straight into its register. Passing whole values through
//! temporaries instead stalls the processor, and makes a round much slower.

use std::mem;

use aggd_core::Value;

use super::columns::Handle;
use super::pool::Pool;
use crate::bytecode::{Chunk, List, Operand, Register};

/// Overwrites a value that owns no memory, as a register does until its op runs.
#[inline(always)]
pub(super) fn fill(register: &mut Value, value: Value) {
    mem::forget(mem::replace(register, value));
}

/// The registers that may own memory, by their number modulo 64, so that a call need not visit the rest.
#[derive(Clone, Copy, Default)]
pub(super) struct Owners(u64);

impl Owners {
    #[inline(always)]
    pub(super) fn note(&mut self, register: Register) {
        self.0 |= 1 << (register % u64::BITS);
    }

    #[inline(always)]
    pub(super) fn release(mut self, registers: &mut [Value], pool: &mut Pool) {
        while self.0 != 0 {
            let mut index = self.0.trailing_zeros() as usize;
            while let Some(register) = registers.get_mut(index) {
                pool.recycle(register);
                index += u64::BITS as usize;
            }
            self.0 &= self.0 - 1;
        }
    }
}

/// The kinds of value that own no memory.
pub(super) trait Plain: Into<Value> {}

impl Plain for f64 {}
impl Plain for bool {}
impl Plain for Handle {}

pub(super) struct Frame<'c> {
    pub(super) chunk: &'c Chunk,
    pub(super) registers: &'c mut [Value],
    pub(super) owners: &'c mut Owners,
}

impl Frame<'_> {
    #[inline(always)]
    pub(super) fn read(&self, operand: Operand) -> &Value {
        read(self.chunk, self.registers, operand)
    }

    #[inline(always)]
    pub(super) fn list(&self, list: List) -> impl ExactSizeIterator<Item = &Value> + Clone {
        let (chunk, registers) = (self.chunk, &*self.registers);
        chunk.list(list).iter().map(move |&operand| read(chunk, registers, operand))
    }

    #[inline(always)]
    pub(super) fn set_plain(&mut self, to: Register, value: impl Plain) {
        fill(&mut self.registers[to as usize], value.into());
    }

    #[inline(always)]
    pub(super) fn set(&mut self, to: Register, value: Value) {
        self.owners.note(to);
        fill(&mut self.registers[to as usize], value);
    }

    #[inline(always)]
    pub(super) fn copy(&mut self, to: Register, from: Operand) {
        match *self.read(from) {
            Value::Number(number) => self.set_plain(to, number),
            ref other => self.set(to, other.clone()),
        }
    }

    /// Overwrites a register that is in use.
    pub(super) fn assign(&mut self, to: Register, from: Operand) {
        self.owners.note(to);
        self.registers[to as usize] = self.read(from).clone();
    }

    /// A second handle on the same registers, which keeps this one out of memory.
    #[inline(always)]
    pub(super) fn lend(&mut self) -> Frame<'_> {
        Frame { chunk: self.chunk, registers: self.registers, owners: self.owners }
    }
}

#[inline(always)]
fn read<'v>(chunk: &'v Chunk, registers: &'v [Value], operand: Operand) -> &'v Value {
    // A constant's number is past the end of the registers, so the bounds check tells the two apart.
    registers.get(operand.number()).unwrap_or_else(|| &chunk.constants[operand.index()])
}
