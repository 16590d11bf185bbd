//! Tight loops over columns of floats, which the compiler vectorizes.

use super::columns::{Columns, Lanes, Rows};
use crate::form::{Formula, choice, with_formula};

/// An operand of a loop: a column, or one number for every entry.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Column(u32),
    Constant(f64),
}

/// The rows of a loop's operand.
trait Operand: Copy {
    fn rows(self, count: usize) -> impl Iterator<Item = f64>;
}

impl Operand for &[Lanes] {
    #[inline(always)]
    fn rows(self, count: usize) -> impl Iterator<Item = f64> {
        self.as_flattened()[..count].iter().copied()
    }
}

impl Operand for f64 {
    #[inline(always)]
    fn rows(self, count: usize) -> impl Iterator<Item = f64> {
        (0..count).map(move |_| self)
    }
}

/// Evaluates `$body` with `$operand` bound to the rows of `$source`, so that a loop is compiled for each kind.
macro_rules! with_operand {
    ($source:expr, $earlier:expr, |$operand:ident| $body:expr) => {
        match $source {
            Source::Column(start) => {
                let $operand = &$earlier[start as usize..];
                $body
            }
            Source::Constant($operand) => $body,
        }
    };
}

/// As a function of its own, the loop knows that `to` overlaps nothing else.
#[inline(never)]
fn zip(to: &mut [Lanes], left: impl Operand, right: impl Operand, function: impl Fn(f64, f64) -> f64) {
    let to = to.as_flattened_mut();
    let (left, right) = (left.rows(to.len()), right.rows(to.len()));
    to.iter_mut().zip(left.zip(right)).for_each(|(to, (left, right))| *to = function(left, right));
}

#[inline(always)]
pub(super) fn zip_formula(columns: &mut Columns, formula: Formula, left: Source, right: Source, to: Rows) {
    let (earlier, to) = columns.room(to);
    with_operand!(left, earlier, |left| {
        with_operand!(right, earlier, |right| with_formula!(formula, |apply| zip(to, left, right, apply)))
    });
}

#[inline(never)]
pub(super) fn zip_function(
    columns: &mut Columns,
    function: fn(f64, f64) -> f64,
    left: Source,
    right: Source,
    to: Rows,
) {
    let (earlier, to) = columns.room(to);
    with_operand!(left, earlier, |left| with_operand!(right, earlier, |right| zip(
        to, left, right, function
    )));
}

#[inline(never)]
fn choose(to: &mut [Lanes], condition: impl Operand, first: impl Operand, second: impl Operand) {
    let to = to.as_flattened_mut();
    let (condition, first, second) = (condition.rows(to.len()), first.rows(to.len()), second.rows(to.len()));
    to.iter_mut()
        .zip(condition.zip(first.zip(second)))
        .for_each(|(to, (truth, (a, b)))| *to = choice(truth, a, b));
}

/// Takes `first` where `condition` holds, and `second` elsewhere.
#[inline(always)]
pub(super) fn select(columns: &mut Columns, condition: Source, first: Source, second: Source, to: Rows) {
    let (earlier, to) = columns.room(to);
    with_operand!(condition, earlier, |condition| {
        with_operand!(first, earlier, |first| with_operand!(second, earlier, |second| choose(
            to, condition, first, second
        )))
    });
}
