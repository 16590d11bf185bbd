//! Instructions on bare floats, for the parts of a main block that compute with numbers and booleans.
//!
//! They work on *cells* rather than registers. A cell holds a float, or a column with an entry for every
//! neighbor and the device itself. A boolean is 0 or 1. Where a kernel meets anything else, it *misses*.

use aggd_core::{Text, Value};

use crate::ir::{BinaryOp, Members, Reduction, Sensor};
use crate::native::Sense;

/// A byte, so that no access needs a bounds check.
pub(crate) type Cell = u8;
pub(crate) const CELLS: usize = 256;
/// Columns are numbered apart from floats. They are far larger, so there are fewer.
pub(crate) const COLUMNS: usize = 64;
/// Kernels handle the places below this.
pub(crate) const PLACES: u32 = 32;
/// The places that one [`Kernel::Gather`] reads.
pub(crate) const WIDEST_GATHER: u8 = 8;

/// What a cell's floats stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Number,
    Bool,
}

impl Sort {
    pub(crate) fn of(value: &Value) -> Option<Sort> {
        [Sort::Number, Sort::Bool].into_iter().find(|sort| sort.float(value).is_some())
    }

    #[inline(always)]
    pub(crate) fn float(self, value: &Value) -> Option<f64> {
        match (self, value) {
            (Sort::Number, &Value::Number(number)) => Some(number),
            (Sort::Bool, &Value::Bool(truth)) => Some(truth.into()),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn value(self, float: f64) -> Value {
        if self == Sort::Number { Value::Number(float) } else { Value::Bool(float != 0.0) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Term {
    Scalar(Cell),
    Column(Cell),
}

/// A call of a native that reads a sensor, with constant arguments.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub(crate) sense: Sense,
    pub(crate) name: Text,
    pub(crate) fallback: Option<Value>,
}

/// What was sent or kept at a `place` is read into the cell of the same number. An `origin` is the position
/// of the op to blame for a miss.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kernel {
    Binary { to: Cell, op: BinaryOp, left: Cell, right: Cell },
    Mux { to: Cell, condition: Cell, first: Cell, second: Cell },
    Sensor { to: Cell, sensor: Sensor },
    Math { to: Cell, function: fn(f64, f64) -> f64, left: Cell, right: Cell },
    // The position in `Chunk::readings`.
    Sense { to: Cell, sort: Sort, reading: u32, origin: u32 },
    // Misses if a neighbor is at a range of 0.
    RequireApart,

    Spread { to: Cell, from: Cell },
    Zip { to: Cell, op: BinaryOp, left: Term, right: Term },
    ZipMath { to: Cell, function: fn(f64, f64) -> f64, left: Term, right: Term },
    Select { to: Cell, condition: Cell, first: Term, second: Term },
    Hood { to: Cell, reduction: Reduction, members: Members, column: Cell },
    // The least or greatest pair, into `to` and the cell after it.
    Extreme { to: Cell, reduction: Reduction, members: Members, columns: [Cell; 2] },
    Local { to: Cell, column: Cell },

    // These leave the own entries to `Nbr` and `Hear`.
    Gather { place: Cell, count: u8, origin: u32 },
    GatherBools { place: Cell, origin: u32 },
    Nbr { place: Cell, sort: Sort, from: Cell },
    Hear { place: Cell, sort: Sort, init: Cell, origin: u32 },
    Send { place: Cell, sort: Sort, from: Cell },
    Recall { place: Cell, sort: Sort, init: Cell, origin: u32 },
    Remember { place: Cell, sort: Sort, from: Cell },
}
