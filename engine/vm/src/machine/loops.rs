//! Tight loops over columns of numbers and booleans, which the compiler vectorizes.

use super::columns::{Column, Columns, Domain, LANES, Lanes};
use crate::ir::BinaryOp;

/// An operand of a loop: a column, or one number for every entry.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Column(u32),
    Constant(f64),
}

/// Evaluates `$body` with `$lanes` bound to the groups of `$source`, in a loop specialized for its kind.
macro_rules! with_lanes {
    ($source:expr, $earlier:expr, $len:expr, |$lanes:ident| $body:expr) => {
        match $source {
            Source::Column(start) => {
                let column = &$earlier[start as usize..][..$len];
                let $lanes = |group: usize| column[group];
                $body
            }
            Source::Constant(number) => {
                let $lanes = |_: usize| -> Lanes { [number; LANES] };
                $body
            }
        }
    };
}

#[inline(always)]
fn fill(room: &mut [Lanes], lanes: impl Fn(usize) -> Lanes) {
    #[expect(clippy::needless_range_loop, reason = "this form is inlined, and loses its bounds checks")]
    for group in 0..room.len() {
        room[group] = lanes(group);
    }
}

#[inline(always)]
pub(super) fn zip(
    columns: &mut Columns,
    left: Source,
    right: Source,
    domain: Domain,
    op: impl Fn(f64, f64) -> f64,
) -> u32 {
    let (start, earlier, room) = columns.new_numbers(domain.entries());
    let combine = |a: Lanes, b: Lanes| std::array::from_fn(|lane| op(a[lane], b[lane]));
    with_lanes!(left, earlier, room.len(), |left| {
        with_lanes!(right, earlier, room.len(), |right| fill(room, |group| combine(
            left(group),
            right(group)
        )))
    });
    start
}

#[inline(always)]
pub(super) fn flag(truth: bool) -> f64 {
    if truth { 1.0 } else { 0.0 }
}

/// Evaluates `$body` with `$apply` bound to what `$op` does to two floats, a boolean being 0 or 1.
macro_rules! with_operator {
    ($op:expr, |$apply:ident| $body:expr) => {{
        use $crate::machine::loops::flag;
        with_operator!($op, $apply, $body, Add => |a, b| a + b, Sub => |a, b| a - b, Mul => |a, b| a * b,
            Div => |a, b| a / b, Rem => |a, b| a % b, Pow => f64::powf, Eq => |a, b| flag(a == b),
            Ne => |a, b| flag(a != b), Lt => |a, b| flag(a < b), Le => |a, b| flag(a <= b),
            Gt => |a, b| flag(a > b), Ge => |a, b| flag(a >= b), And => |a, b| a * b,
            Or => |a, b| flag(a + b > 0.0))
    }};
    ($op:expr, $apply:ident, $body:expr, $($name:ident => $function:expr),*) => {
        match $op {
            $($crate::ir::BinaryOp::$name => {
                let $apply = $crate::machine::loops::on_floats($function);
                $body
            })*
        }
    };
}
pub(super) use with_operator;

/// Tells the compiler a closure's type.
#[inline(always)]
pub(super) fn on_floats(function: impl Fn(f64, f64) -> f64 + Copy) -> impl Fn(f64, f64) -> f64 + Copy {
    function
}

/// An operator on columns of numbers, or on columns of booleans if it is one of logic.
#[inline(never)]
pub(super) fn operate(
    columns: &mut Columns,
    op: BinaryOp,
    left: Source,
    right: Source,
    domain: Domain,
) -> Column {
    let start = with_operator!(op, |apply| zip(columns, left, right, domain, apply));
    if op.is_arithmetic() { Column::Numbers(start) } else { Column::Bools(start) }
}

/// Takes `first` where the column of booleans `condition` holds, and `second` elsewhere.
#[inline(always)]
pub(super) fn select(
    columns: &mut Columns,
    condition: u32,
    first: Source,
    second: Source,
    domain: Domain,
) -> u32 {
    let (start, earlier, room) = columns.new_numbers(domain.entries());
    let condition = &earlier[condition as usize..][..room.len()];
    let choose = |group: usize, a: Lanes, b: Lanes| {
        std::array::from_fn(|lane| if condition[group][lane] != 0.0 { a[lane] } else { b[lane] })
    };
    with_lanes!(first, earlier, room.len(), |first| {
        with_lanes!(second, earlier, room.len(), |second| fill(room, |group| choose(
            group,
            first(group),
            second(group)
        )))
    });
    start
}

/// [`select`] for columns of one layout made of numbers and booleans; none for any others.
pub(super) fn select_alike(
    columns: &mut Columns,
    condition: u32,
    first: Column,
    second: Column,
    domain: Domain,
) -> Option<Column> {
    let mut numbers = |a, b| select(columns, condition, Source::Column(a), Source::Column(b), domain);
    match (first, second) {
        (Column::Numbers(a), Column::Numbers(b)) => Some(Column::Numbers(numbers(a, b))),
        (Column::Bools(a), Column::Bools(b)) => Some(Column::Bools(numbers(a, b))),
        (Column::Tuple(a), Column::Tuple(b)) if columns.parts(a).len() == columns.parts(b).len() => {
            let mut is_alike = true;
            let selected = columns.split(columns.parts(a).len(), |columns, index| {
                let (first, second) = (columns.parts(a)[index], columns.parts(b)[index]);
                select_alike(columns, condition, first, second, domain).unwrap_or_else(|| {
                    is_alike = false;
                    first
                })
            });
            is_alike.then_some(selected)
        }
        _ => None,
    }
}
