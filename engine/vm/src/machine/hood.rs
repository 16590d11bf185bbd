//! Reduces a field to a local value.

use aggd_core::Value;

use super::Machine;
use super::columns::{Column, Columns, Field, Rows};
use super::frame::Frame;
use crate::Fault;
use crate::bytecode::List;
use crate::form::flag;
use crate::ir::{Members, Reduction, Sort};

impl Machine<'_> {
    /// Runs [`Op::Reduce`](crate::bytecode::Op::Reduce).
    #[inline(never)]
    pub(super) fn reduce_column(
        &mut self,
        reduction: Reduction,
        members: Members,
        rows: Rows,
    ) -> Result<f64, Fault> {
        let domain = self.alignment.domain_so_far();
        let start = self.work.columns.of_members(rows.start, domain, self.input.neighbors.len());
        if let Some(float) = of_floats(reduction, self.work.columns.numbers(start, domain.count(members))) {
            return Ok(float);
        }
        let field = Field { domain, column: Column::Numbers(start) };
        let reduced = self.reduce_entries(reduction, field, domain.count(members))?;
        Sort::Number.float(&reduced).ok_or_else(|| Fault::new("numbers were reduced to something else"))
    }

    /// Finds the position for [`Op::Extreme`](crate::bytecode::Op::Extreme).
    #[inline(never)]
    pub(super) fn extreme_position(
        &mut self,
        frame: &Frame<'_>,
        reduction: Reduction,
        members: Members,
        keys: List,
        are_all: bool,
    ) -> Option<usize> {
        let (columns, neighbors) = (&mut self.work.columns, self.input.neighbors.len());
        let (domain, keys, starts) =
            (self.alignment.domain_so_far(), frame.tables.list(keys), &mut self.work.keys);
        starts.resize(keys.len(), 0);
        for (start, &key) in starts.iter_mut().zip(keys) {
            *start = columns.of_members(frame.column(key).start, domain, neighbors);
        }
        extreme_row(columns, reduction, starts, are_all, domain.count(members))
    }

    pub(super) fn hood(
        &mut self,
        reduction: Reduction,
        members: Members,
        field: Field,
    ) -> Result<Value, Fault> {
        let (columns, keys, count) = (&self.work.columns, &mut self.work.keys, field.domain.count(members));
        self.budget.spend(count as u64)?;
        let reduced = match (field.column, reduction) {
            (Column::Bools(start), Reduction::Any | Reduction::All) => {
                of_floats(reduction, columns.numbers(start, count)).map(|truth| Sort::Bool.value(truth))
            }
            (_, Reduction::Any | Reduction::All) => None,
            (Column::Numbers(start), _) => {
                of_floats(reduction, columns.numbers(start, count)).map(Value::Number)
            }
            (Column::Tuple(_), Reduction::Min | Reduction::Max) => {
                keys.clear();
                let are_all = leading_floats(columns, field.column, keys);
                let row = extreme_row(columns, reduction, keys, are_all, count);
                row.map(|row| self.entry(field.column, row)).transpose()?
            }
            _ => None,
        };
        reduced.map_or_else(|| self.reduce_entries(reduction, field, count), Ok)
    }

    #[inline(never)]
    fn reduce_entries(&mut self, reduction: Reduction, field: Field, count: usize) -> Result<Value, Fault> {
        let mut entries = self.work.pool.buffer();
        for index in 0..field.domain.entries() {
            let entry = self.entry(field.column, index)?;
            self.budget.spend(entry.weight().into())?;
            entries.push(entry);
        }
        let reduced =
            self.unit.semantics().reduce(reduction, &entries[..count], &entries[field.domain.neighbors()])?;
        let reduced = self.budget.accept(reduced);
        self.work.pool.keep_buffer(entries);
        reduced
    }
}

/// Adds the columns of floats that `column` starts with, and says whether those are all that it has.
fn leading_floats(columns: &Columns, column: Column, starts: &mut Vec<u32>) -> bool {
    match column {
        Column::Numbers(start) | Column::Bools(start) => starts.push(start),
        Column::Tuple(split) => {
            return columns.parts(split).iter().all(|&part| leading_floats(columns, part, starts));
        }
        Column::Values(_) => return false,
    }
    true
}

/// None where the language has to decide.
#[inline(always)]
fn of_floats(reduction: Reduction, numbers: &[f64]) -> Option<f64> {
    let sum = || numbers.iter().copied().reduce(|sum, number| sum + number).unwrap_or(0.0);
    match reduction {
        Reduction::Min => match extreme(numbers, f64::INFINITY, |a, b| a < b)? {
            // The two zeros are equal, and the lanes have lost their order.
            0.0 => numbers.iter().copied().find(|&number| number == 0.0),
            least => Some(least),
        },
        Reduction::Max => match extreme(numbers, f64::NEG_INFINITY, |a, b| a > b)? {
            0.0 => numbers.iter().copied().rfind(|&number| number == 0.0),
            greatest => Some(greatest),
        },
        Reduction::Sum => Some(sum()),
        Reduction::Mean => Some(sum() / numbers.len() as f64),
        Reduction::Any => Some(flag(numbers.iter().fold(false, |any, &truth| any | (truth != 0.0)))),
        Reduction::All => Some(flag(numbers.iter().fold(true, |all, &truth| all & (truth != 0.0)))),
    }
}

/// Works in four lanes, which the compiler turns into vector instructions. None if there may be a NaN.
#[inline(always)]
fn extreme(numbers: &[f64], start: f64, beats: impl Fn(f64, f64) -> bool) -> Option<f64> {
    let better = |best: f64, next: f64| if beats(next, best) { next } else { best };
    let (groups, rest) = numbers.as_chunks::<4>();
    // A NaN never beats anything, but it spoils a sum. So do opposite infinities, which only costs time.
    let (mut lanes, mut sums) = ([start; 4], [0.0; 4]);
    for group in groups {
        lanes = std::array::from_fn(|lane| better(lanes[lane], group[lane]));
        sums = std::array::from_fn(|lane| sums[lane] + group[lane]);
    }
    let mut best = better(better(lanes[0], lanes[2]), better(lanes[1], lanes[3]));
    let mut sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    for &number in rest {
        (best, sum) = (better(best, number), sum + number);
    }
    (!sum.is_nan()).then_some(best)
}

/// The position of the least or the greatest of `count` rows, by the columns that start at `keys`. None where the
/// language has to decide: with no rows, a NaN or two zeros of different signs, or a tie unless those `are_all`.
fn extreme_row(
    columns: &Columns,
    reduction: Reduction,
    keys: &[u32],
    are_all: bool,
    count: usize,
) -> Option<usize> {
    let (leading, wants_least) = (columns.numbers(*keys.first()?, count), reduction == Reduction::Min);
    let target = match wants_least {
        true => extreme(leading, f64::INFINITY, |a, b| a < b)?,
        false => extreme(leading, f64::NEG_INFINITY, |a, b| a > b)?,
    };
    let tied = leading.iter().enumerate().filter(|&(_, &number)| number == target).map(|(row, _)| row);
    best_of(tied, reduction, keys, are_all, |key, row| columns.number(key, row))
}

/// The same among the rows that are `tied` in their first key, where `float` gives a key's entry in a row.
#[inline(always)]
pub(super) fn best_of(
    mut tied: impl Iterator<Item = usize>,
    reduction: Reduction,
    keys: &[u32],
    are_all: bool,
    float: impl Fn(u32, usize) -> f64,
) -> Option<usize> {
    let (mut best, wants_least) = (tied.next()?, reduction == Reduction::Min);
    for row in tied {
        let mut pairs = keys.iter().map(|&key| (float(key, row), float(key, best)));
        match pairs.find(|(ours, theirs)| ours.to_bits() != theirs.to_bits() || ours.is_nan()) {
            Some((ours, theirs)) if ours < theirs => best = if wants_least { row } else { best },
            Some((ours, theirs)) if ours > theirs => best = if wants_least { best } else { row },
            None if are_all => {}
            _ => return None,
        }
    }
    Some(best)
}
