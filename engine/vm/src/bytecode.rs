//! Bytecode. Only a fold jumps backward, so a call's cost is bounded by its length and the neighbors.

use aggd_core::{Span, Text, Value};

use crate::form::{Cell, ColumnId, Form, Formula, Operand, Register, Term};
use crate::ir::{BinaryOp, Delivery, FunctionId, Members, Reduction, Sensor, Sort, UnaryOp, Var};
use crate::{Native, Sense};

/// The code of one function. Its registers start with its parameters, then its captures.
#[derive(Debug)]
pub(crate) struct Chunk {
    pub(crate) function: FunctionId,
    pub(crate) ops: Vec<Op>,
    /// For each op, the source to blame when it fails.
    pub(crate) spans: Vec<Span>,
    pub(crate) tables: Tables,
    pub(crate) result: Form,
}

/// What ops refer to by number, and the room that they need.
#[derive(Debug, Default)]
pub(crate) struct Tables {
    pub(crate) constants: Vec<Value>,
    /// The cells that hold constants.
    pub(crate) numbers: Vec<(Cell, f64)>,
    /// The operands, cells or columns of the ops that take a [`List`].
    pub(crate) lists: Vec<u32>,
    pub(crate) forms: Vec<Form>,
    pub(crate) functions: Vec<fn(f64, f64) -> f64>,
    pub(crate) readings: Vec<Reading>,
    /// The states that are kept as floats rather than in a tree, in the order in which they lie.
    pub(crate) flat: Vec<FlatState>,
    pub(crate) floats: u32,
    /// The slots to make in the export before it runs.
    pub(crate) slots: u32,
    /// The ops that read a place of the neighbors.
    pub(crate) gathers: usize,
    pub(crate) registers: u32,
    pub(crate) cells: u32,
    pub(crate) columns: u32,
}

impl Tables {
    #[inline]
    pub(crate) fn list(&self, list: List) -> &[u32] {
        &self.lists[list.start as usize..][..list.len as usize]
    }

    #[inline]
    pub(crate) fn form(&self, form: FormId) -> &Form {
        &self.forms[form as usize]
    }
}

/// A call of a native that reads a sensor, with constant arguments.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub(crate) sense: Sense,
    pub(crate) name: Text,
    pub(crate) fallback: Option<Value>,
}

/// A `rep` whose state is, among a device's floats, a flag that there is one and then each of its cells.
#[derive(Debug)]
pub(crate) struct FlatState {
    pub(crate) place: u32,
    pub(crate) form: Form,
}

/// Where such a state is among the floats, and the cells in a row that it is read into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flat {
    pub(crate) at: u32,
    pub(crate) first: Cell,
    pub(crate) len: u32,
}

/// A stretch of [`Tables::lists`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct List {
    pub(crate) start: u32,
    pub(crate) len: u32,
}

/// A position in [`Tables::forms`].
pub(crate) type FormId = u32;
/// A label while compiling, and then a position in [`Chunk::ops`].
pub(crate) type Target = u32;

/// What the platform knows of each neighbor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Id,
    Range,
    Lag,
}

/// One instruction. A `place` counts from the place where the running function starts.
///
/// An op that finds a value of another shape than its form *misses*, which ends the attempt at the round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// A tag of its own is quicker to read than one shared with `General`.
#[repr(u8)]
pub(crate) enum Op {
    Copy {
        to: Cell,
        from: Cell,
    },
    Apply {
        to: Cell,
        formula: Formula,
        left: Cell,
        right: Cell,
    },
    Math {
        to: Cell,
        function: u32,
        left: Cell,
        right: Cell,
    },
    Pick {
        to: Cell,
        condition: Cell,
        first: Cell,
        second: Cell,
    },
    Sensor {
        to: Cell,
        sensor: Sensor,
    },
    Sense {
        to: Cell,
        sort: Sort,
        reading: u32,
    },

    Measure {
        to: ColumnId,
        measure: Measure,
    },
    Spread {
        to: ColumnId,
        from: Cell,
    },
    Zip {
        to: ColumnId,
        formula: Formula,
        left: Term,
        right: Term,
    },
    ZipMath {
        to: ColumnId,
        function: u32,
        left: Term,
        right: Term,
    },
    Select {
        to: ColumnId,
        condition: Term,
        first: Term,
        second: Term,
    },
    Reduce {
        to: Cell,
        reduction: Reduction,
        members: Members,
        column: ColumnId,
    },
    Own {
        to: Cell,
        column: ColumnId,
    },
    // A cursor is two cells: how many of the aligned neighbors it has come to, and the row of the last.
    Entry {
        to: Cell,
        column: ColumnId,
        cursor: Cell,
    },
    // Moves the cursor on, from 0 at first, perhaps `only` to a row that is true, and pays for a turn of the loop.
    // Jumps when nobody is left.
    Next {
        cursor: Cell,
        only: Option<ColumnId>,
        steps: u32,
        target: Target,
    },
    // Points the cursor at the least or greatest row of `keys`, or jumps if they do not decide.
    Extreme {
        cursor: Cell,
        reduction: Reduction,
        members: Members,
        keys: List,
        are_all: bool,
        target: Target,
    },

    // Gone from a finished chunk.
    Label(Target),
    Jump {
        target: Target,
    },
    JumpUnless {
        condition: Cell,
        target: Target,
    },
    EnterBranch {
        place: u32,
        taken: bool,
    },
    LeaveBranch,
    // Works out who is aligned, which leaves a mark at each scope around it.
    Ask,
    // Misses unless the innermost scope has all the neighbors of the one around it.
    RequireAll,
    // Misses if a neighbor is at a range of 0.
    RequireApart,

    // The own entry is `own`, unless this `recalls` and there is one in the previous export.
    Gather {
        to: FormId,
        own: FormId,
        place: u32,
        recalls: bool,
    },
    Broadcast {
        from: FormId,
        place: u32,
    },
    // The same two for one float.
    GatherFloat {
        to: ColumnId,
        sort: Sort,
        own: Cell,
        place: u32,
        recalls: bool,
    },
    BroadcastFloat {
        sort: Sort,
        from: Cell,
        place: u32,
    },
    // Jumps if there is a state: among the floats, or else in the tree.
    Restore {
        to: FormId,
        place: u32,
        flat: Option<Flat>,
        target: Target,
    },
    Keep {
        cells: List,
        at: u32,
    },
    Output {
        name: Operand,
        from: FormId,
    },
    Unpack {
        to: FormId,
        from: Operand,
    },
    General(General),
}

/// An instruction on registers, which takes values of any kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum General {
    Move { to: Register, from: Operand },
    // A move that cuts a field down to the neighbors aligned here.
    Restrict { to: Register, from: Operand },
    Pack { to: Register, from: FormId },
    PackColumn { to: Register, sort: Sort, from: ColumnId },
    UnpackColumn { to: ColumnId, sort: Sort, from: Operand },
    // Misses unless it is a field with an entry for every aligned neighbor.
    RequireField { field: Operand },
    // The condition of an `if`, which is strict, or of a `mux`.
    Truth { to: Cell, from: Operand, is_strict: bool },

    // Variables that lambdas share with their maker.
    NewShared { to: Register, from: Operand, var: Var },
    ReadShared { to: Register, shared: Operand, var: Var },
    WriteShared { shared: Operand, from: Operand, var: Var },

    Tuple { to: Register, items: List },
    Get { to: Register, from: Operand, index: u32 },
    Unary { to: Register, op: UnaryOp, from: Operand },
    Binary { to: Register, op: BinaryOp, left: Operand, right: Operand },
    Mux { to: Register, condition: Operand, first: Operand, second: Operand },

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
    Local { to: Register, field: Operand },
    Entry { to: Register, field: Operand, cursor: Cell },
}

impl From<General> for Op {
    fn from(op: General) -> Op {
        Op::General(op)
    }
}

impl Op {
    pub(crate) fn target(&mut self) -> Option<&mut Target> {
        match self {
            Op::Next { target, .. }
            | Op::Extreme { target, .. }
            | Op::Jump { target }
            | Op::JumpUnless { target, .. }
            | Op::Restore { target, .. } => Some(target),
            _ => None,
        }
    }

    /// Whether it may ask who is aligned.
    pub(crate) fn may_ask(self) -> bool {
        use General::{Call, CallInPlace, Hear, Native, Nbr, ReadShared, Restrict};
        match self {
            Op::General(op) => matches!(
                op,
                Restrict { .. }
                    | ReadShared { .. }
                    | CallInPlace { .. }
                    | Call { .. }
                    | Native { .. }
                    | Nbr { .. }
                    | Hear { .. }
            ),
            _ => matches!(self, Op::Ask | Op::Gather { .. } | Op::GatherFloat { .. }),
        }
    }
}
