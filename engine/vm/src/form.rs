//! Where the parts of a value are while a round runs.
//!
//! A number or a boolean is a float in a *cell*, and a field of them a *column* of floats. A tuple is never
//! built: it is its parts. Only a value of another kind, or of a kind not known in advance, is in a register.

use std::sync::Arc;

use aggd_core::Value;

use crate::ir::{BinaryOp, Order, Sort};

pub(crate) type Cell = u32;
/// A column has a row for each neighbor in the input, aligned or not, and then one for the device itself.
pub(crate) type ColumnId = u32;
pub(crate) type Register = u32;

/// A register, or with the top bit set a constant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Operand(pub(crate) u32);

impl Operand {
    const CONSTANT: u32 = 1 << 31;

    pub(crate) fn constant(index: usize) -> Operand {
        Operand(index as u32 | Operand::CONSTANT)
    }

    pub(crate) fn is_constant(self) -> bool {
        self.0 & Operand::CONSTANT != 0
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        (self.0 & !Operand::CONSTANT) as usize
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    Cell(Sort, Cell),
    Column(Sort, ColumnId),
    /// Certainly not a field.
    Value(Operand),
    /// A field with an entry for every aligned neighbor.
    Field(Operand),
    /// Perhaps a field. It is never part of a tuple.
    Any(Operand),
    Tuple(Arc<[Form]>),
    /// A closure that the compiler has seen being made, by its number there. No op takes one.
    Closure(usize),
}

impl Form {
    /// The parts that are not tuples, from the left.
    pub(crate) fn leaves(&self) -> Vec<&Form> {
        if let Form::Tuple(parts) = self { parts.iter().flat_map(Form::leaves).collect() } else { vec![self] }
    }

    pub(crate) fn map(&self, change: &mut impl FnMut(&Form) -> Form) -> Form {
        match self {
            Form::Tuple(parts) => Form::Tuple(parts.iter().map(|part| part.map(change)).collect()),
            leaf => change(leaf),
        }
    }

    pub(crate) fn weight(&self) -> usize {
        if let Form::Tuple(parts) = self { 1 + parts.iter().map(Form::weight).sum::<usize>() } else { 1 }
    }

    pub(crate) fn term(&self) -> Option<(Sort, Term)> {
        match *self {
            Form::Cell(sort, cell) => Some((sort, Term::Cell(cell))),
            Form::Column(sort, column) => Some((sort, Term::Column(column))),
            _ => None,
        }
    }

    /// Whether it differs from neighbor to neighbor.
    pub(crate) fn varies(&self) -> bool {
        self.leaves().iter().any(|leaf| matches!(leaf, Form::Column(..) | Form::Field(_)))
    }

    /// A value of this shape with `float` in each part, if all the parts are floats.
    pub(crate) fn sample(&self, float: f64) -> Option<Value> {
        match self {
            Form::Tuple(parts) => {
                parts.iter().map(|part| part.sample(float)).collect::<Option<_>>().map(Value::Tuple)
            }
            leaf => Some(leaf.term()?.0.value(float)),
        }
    }

    /// Whether the two have the same tuples and sorts.
    pub(crate) fn is_like(&self, other: &Form) -> bool {
        match (self, other) {
            (Form::Tuple(ours), Form::Tuple(theirs)) => {
                ours.len() == theirs.len() && ours.iter().zip(theirs.iter()).all(|(a, b)| a.is_like(b))
            }
            (Form::Tuple(_), _) | (_, Form::Tuple(_)) => false,
            _ => self.term().map(|term| term.0) == other.term().map(|term| term.0),
        }
    }
}

/// An operand of a loop over the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Term {
    Cell(Cell),
    Column(ColumnId),
}

impl Term {
    pub(crate) fn form(self, sort: Sort) -> Form {
        match self {
            Term::Cell(cell) => Form::Cell(sort, cell),
            Term::Column(column) => Form::Column(sort, column),
        }
    }
}

/// A function of two floats, where a boolean is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Formula {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
    /// By [`Order::NanLast`]: the first of equals.
    Least,
    /// The second of equals.
    Greatest,
    // By each order: -1, 0 or 1, or NaN if there is none.
    ComparePartial,
    CompareNanLast,
    CompareTotal,
    /// The first of two comparisons that is not 0.
    Then,
}

impl From<BinaryOp> for Formula {
    fn from(op: BinaryOp) -> Formula {
        use Formula::*;
        [Add, Sub, Mul, Div, Rem, Pow, Eq, Ne, Lt, Le, Gt, Ge, And, Or][op as usize]
    }
}

impl From<Order> for Formula {
    fn from(order: Order) -> Formula {
        [Formula::ComparePartial, Formula::CompareNanLast, Formula::CompareTotal][order as usize]
    }
}

/// Evaluates `$body` with `$apply` bound to the function of a [`Formula`], so that a loop is compiled for each.
macro_rules! with_formula {
    ($formula:expr, |$apply:ident| $body:expr) => {{
        use $crate::form::{flag, sign};
        with_formula!($formula, $apply, $body,
            Add => |a, b| a + b,
            Sub => |a, b| a - b,
            Mul => |a, b| a * b,
            Div => |a, b| a / b,
            Rem => $crate::form::remainder,
            Pow => f64::powf,
            Eq => |a, b| flag(a == b),
            Ne => |a, b| flag(a != b),
            Lt => |a, b| flag(a < b),
            Le => |a, b| flag(a <= b),
            Gt => |a, b| flag(a > b),
            Ge => |a, b| flag(a >= b),
            And => |a, b| a * b,
            Or => |a, b| if a > b { a } else { b },
            Least => |a, b| if (b < a) | a.is_nan() { b } else { a },
            Greatest => |a, b| if (a > b) | a.is_nan() { a } else { b },
            ComparePartial => |a, b| if a.is_nan() | b.is_nan() { f64::NAN } else { sign(a, b) },
            CompareNanLast => |a, b| sign(a, b) + flag(a.is_nan()) - flag(b.is_nan()),
            CompareTotal => |a, b| aggd_core::Value::from(a).cmp(&b.into()) as i8 as f64,
            Then => |a, b| if a == 0.0 { b } else { a })
    }};
    ($formula:expr, $apply:ident, $body:expr, $($name:ident => $function:expr),*) => {
        match $formula {
            $($crate::form::Formula::$name => {
                let $apply = $crate::form::on_floats($function);
                $body
            })*
        }
    };
}
pub(crate) use with_formula;

impl Formula {
    #[inline(always)]
    pub(crate) fn apply(self, left: f64, right: f64) -> f64 {
        with_formula!(self, |apply| apply(left, right))
    }
}

/// Tells the compiler a closure's type.
#[inline(always)]
pub(crate) fn on_floats(function: impl Fn(f64, f64) -> f64 + Copy) -> impl Fn(f64, f64) -> f64 + Copy {
    function
}

#[inline(always)]
pub(crate) fn flag(truth: bool) -> f64 {
    if truth { 1.0 } else { 0.0 }
}

#[inline(always)]
pub(crate) fn sign(a: f64, b: f64) -> f64 {
    flag(a > b) - flag(a < b)
}

/// `%`, which is several times quicker on integers.
pub(crate) fn remainder(a: f64, b: f64) -> f64 {
    const WHOLE: i64 = 1 << 53;
    match (a as i64, b as i64) {
        (dividend @ 0..WHOLE, divisor @ 1..WHOLE) if dividend as f64 == a && divisor as f64 == b => {
            ((dividend % divisor) as f64).copysign(a)
        }
        _ => a % b,
    }
}

/// Both choices are read and masked, so that a loop has no branch.
#[inline(always)]
pub(crate) fn choice(truth: f64, first: f64, second: f64) -> f64 {
    let mask = u64::from(truth != 0.0).wrapping_neg();
    f64::from_bits(first.to_bits() & mask | second.to_bits() & !mask)
}
