//! Register bytecode. It has no backward jump, so a call's cost is bounded by its length.

use std::sync::Arc;

use aggd_core::{Sources, Span, Text, Value};

use crate::compile::Layouts;
use crate::ir::{BinaryOp, Delivery, FunctionId, Members, Reduction, Sensor, UnaryOp, Var};
use crate::kernel::{Cell, Kernel, Reading, Sort, Term};
use crate::{Fault, Native, Semantics};

/// A compiled module.
pub(crate) struct Unit {
    /// By function number; none for a function that the program never refers to.
    pub(crate) chunks: Vec<Option<Chunk>>,
    pub(crate) main: FunctionId,
    pub(crate) semantics: Arc<dyn Semantics>,
    pub(crate) layouts: Layouts,
    pub(crate) map: Arc<SourceMap>,
    /// For a module made by `eval`, its text.
    pub(crate) origin: Option<Text>,
}

impl Unit {
    #[inline]
    pub(crate) fn chunk(&self, function: FunctionId) -> Option<&Chunk> {
        self.chunks.get(function.0 as usize)?.as_ref()
    }

    #[inline]
    pub(crate) fn main_chunk(&self) -> Result<&Chunk, Fault> {
        self.chunk(self.main).ok_or_else(|| Fault::new("the program has no main block"))
    }
}

/// The code of one function. Its registers start with its parameters, then its captures.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chunk {
    pub(crate) ops: Vec<Op>,
    /// For each op, its position in [`SourceMap::sites`].
    pub(crate) sites: Vec<u32>,
    pub(crate) constants: Vec<Value>,
    /// The operands of the ops that take a [`List`].
    pub(crate) lists: Vec<Operand>,
    /// What [`Op::Kernels`] runs.
    pub(crate) kernels: Vec<Kernel>,
    pub(crate) readings: Vec<Reading>,
    pub(crate) params: usize,
    pub(crate) captures: usize,
    pub(crate) registers: usize,
    pub(crate) result: Operand,
}

impl Chunk {
    #[inline]
    pub(crate) fn list(&self, list: List) -> &[Operand] {
        &self.lists[list.start as usize..][..list.len as usize]
    }
}

/// What turns an op back into a source line.
#[derive(Debug)]
pub(crate) struct SourceMap {
    pub(crate) sources: Sources,
    pub(crate) names: Vec<String>,
    pub(crate) sites: Vec<Site>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) span: Span,
    pub(crate) function: FunctionId,
    /// The call that `function` was inlined at.
    pub(crate) caller: Option<u32>,
}

pub(crate) type Register = u32;

/// A register, or with the top bit set a constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Operand(u32);

impl Operand {
    const CONSTANT: u32 = 1 << 31;

    pub(crate) fn register(register: Register) -> Operand {
        Operand(register)
    }

    pub(crate) fn constant(index: usize) -> Operand {
        Operand(index as u32 | Operand::CONSTANT)
    }

    pub(crate) fn is_constant(self) -> bool {
        self.0 & Operand::CONSTANT != 0
    }

    /// A register's index; for a constant, more than any register's.
    #[inline]
    pub(crate) fn number(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        (self.0 & !Operand::CONSTANT) as usize
    }
}

/// A stretch of [`Chunk::lists`] or [`Chunk::kernels`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct List {
    pub(crate) start: u32,
    pub(crate) len: u32,
}

/// One instruction. A `place` counts from the place where the running function starts.
///
/// In one call, only `Assign` writes a register for a second time.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Move { to: Register, from: Operand },
    Assign { to: Register, from: Operand },
    // A move that cuts a field down to the neighbors aligned here.
    Restrict { to: Register, from: Operand },

    // Variables that lambdas share with their maker.
    NewCell { to: Register, from: Operand, var: Var },
    ReadCell { to: Register, cell: Operand, var: Var },
    WriteCell { cell: Operand, from: Operand, var: Var },

    Tuple { to: Register, items: List },
    Get { to: Register, from: Operand, index: u32 },
    Unary { to: Register, op: UnaryOp, from: Operand },
    Binary { to: Register, op: BinaryOp, left: Operand, right: Operand },
    Mux { to: Register, condition: Operand, first: Operand, second: Operand },

    Jump { target: u32 },
    // An `if` whose branches cannot tell who is aligned, and so need no scope.
    JumpUnless { condition: Operand, target: u32 },
    EnterBranch { condition: Operand, target: u32, place: u32 },
    LeaveBranch,
    EnterKey { key: Operand, place: u32 },
    LeaveKey,

    Closure { to: Register, function: FunctionId, captures: List },
    // The callee's places lie among the caller's; `args` ends with its captures.
    CallInPlace { to: Register, function: FunctionId, args: List, place: u32 },
    Call { to: Register, callee: Operand, args: List, place: u32 },
    Native { to: Register, native: &'static Native, args: List, place: u32 },

    Nbr { to: Register, from: Operand, place: u32 },
    Recall { to: Register, init: Operand, place: u32 },
    Remember { from: Operand, place: u32 },
    Hear { to: Register, init: Operand, place: u32, delivery: Delivery },
    OwnShare { to: Register, init: Operand, place: u32, delivery: Delivery },
    Send { from: Operand, init: Operand, place: u32, delivery: Delivery },
    Hood { to: Register, reduction: Reduction, members: Members, field: Operand },
    // The least or greatest of a field of tuples with these `items`, into one register for each item.
    Extreme { to: Register, reduction: Reduction, members: Members, items: List },
    Local { to: Register, field: Operand },
    Sensor { to: Register, sensor: Sensor },

    // Only in a specialized main block.
    Kernels(List),
    Load { to: Cell, sort: Sort, from: Operand, origin: u32 },
    Store { to: Register, sort: Sort, from: Term },
}

impl Op {
    /// What it reads.
    pub(crate) fn operands(self, chunk: &Chunk) -> Vec<Operand> {
        match self {
            Op::Move { from, .. }
            | Op::Assign { from, .. }
            | Op::Restrict { from, .. }
            | Op::NewCell { from, .. }
            | Op::ReadCell { cell: from, .. }
            | Op::Get { from, .. }
            | Op::Unary { from, .. }
            | Op::JumpUnless { condition: from, .. }
            | Op::EnterBranch { condition: from, .. }
            | Op::EnterKey { key: from, .. }
            | Op::Load { from, .. }
            | Op::Nbr { from, .. }
            | Op::Recall { init: from, .. }
            | Op::Remember { from, .. }
            | Op::Hear { init: from, .. }
            | Op::OwnShare { init: from, .. }
            | Op::Hood { field: from, .. }
            | Op::Local { field: from, .. } => vec![from],
            Op::WriteCell { cell: left, from: right, .. }
            | Op::Binary { left, right, .. }
            | Op::Send { from: left, init: right, .. } => vec![left, right],
            Op::Mux { condition, first, second, .. } => vec![condition, first, second],
            Op::Tuple { items, .. }
            | Op::Closure { captures: items, .. }
            | Op::CallInPlace { args: items, .. }
            | Op::Native { args: items, .. }
            | Op::Extreme { items, .. } => chunk.list(items).to_vec(),
            Op::Call { callee, args, .. } => [&[callee], chunk.list(args)].concat(),
            Op::Jump { .. }
            | Op::LeaveBranch
            | Op::LeaveKey
            | Op::Sensor { .. }
            | Op::Kernels(_)
            | Op::Store { .. } => Vec::new(),
        }
    }
}
