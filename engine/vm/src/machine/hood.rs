//! Reduces a field to a local value.

use std::cmp::Ordering;

use aggd_core::Value;

use super::Machine;
use super::columns::{Column, Columns, Field};
use crate::Fault;
use crate::ir::{Members, Reduction};

impl Machine<'_> {
    #[inline]
    pub(super) fn hood(
        &mut self,
        reduction: Reduction,
        members: Members,
        field: Field,
    ) -> Result<Value, Fault> {
        let count = field.domain.neighbors() + usize::from(members == Members::PlusSelf);
        self.budget.spend(count as u64)?;
        let columns = &self.work.columns;
        let quick = match (field.column, reduction) {
            (Column::Numbers(start), _) => {
                of_numbers(reduction, columns.numbers(start, count)).map(Value::Number)
            }
            (Column::Bools(start), Reduction::Any) => {
                Some(columns.numbers(start, count).contains(&1.0).into())
            }
            (Column::Bools(start), Reduction::All) => {
                Some((!columns.numbers(start, count).contains(&0.0)).into())
            }
            (Column::Tuple { parts, arity, .. }, Reduction::Min | Reduction::Max) => {
                let parts = &columns.parts[parts as usize..][..arity.into()];
                extreme_row(columns, parts, count, reduction)
                    .map(|row| self.entry(field.column, row))
                    .transpose()?
            }
            _ => None,
        };
        quick.map_or_else(|| self.reduce_entries(reduction, field, count), Ok)
    }

    fn reduce_entries(&mut self, reduction: Reduction, field: Field, count: usize) -> Result<Value, Fault> {
        let mut entries = self.work.pool.buffer();
        for index in 0..field.domain.entries() {
            let entry = self.entry(field.column, index)?;
            self.budget.spend(entry.weight().into())?;
            entries.push(entry);
        }
        let reduced =
            self.semantics.reduce(reduction, &entries[..count], &entries[field.domain.neighbors()])?;
        let reduced = self.budget.accept(reduced);
        self.work.pool.keep_buffer(entries);
        reduced
    }
}

/// None where the language has to decide.
#[inline]
fn of_numbers(reduction: Reduction, numbers: &[f64]) -> Option<f64> {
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
        Reduction::Any | Reduction::All => None,
    }
}

/// Works in four lanes, which the compiler turns into vector instructions. None if there is a NaN.
#[inline]
fn extreme(numbers: &[f64], start: f64, beats: impl Fn(f64, f64) -> bool) -> Option<f64> {
    let better = |best: f64, next: f64| if beats(next, best) { next } else { best };
    let (groups, rest) = numbers.as_chunks::<4>();
    let mut lanes = [start; 4];
    for group in groups {
        lanes = std::array::from_fn(|lane| better(lanes[lane], group[lane]));
    }
    let best =
        rest.iter().copied().fold(better(better(lanes[0], lanes[2]), better(lanes[1], lanes[3])), better);
    let has_nan = numbers.iter().fold(false, |seen, number| seen | number.is_nan());
    (!has_nan).then_some(best)
}

/// The position of the least or greatest of `count` tuples. None if there are none, or if anything but
/// numbers and booleans has to be compared.
fn extreme_row(columns: &Columns, parts: &[Column], count: usize, reduction: Reduction) -> Option<usize> {
    let scalars = |part: &Column| match *part {
        Column::Numbers(start) | Column::Bools(start) => Some(columns.numbers(start, count)),
        _ => None,
    };
    let (first, others) = parts.split_first()?;
    let leading = scalars(first)?;
    let best_leading = of_numbers(reduction, leading)?;
    let compare = |a: usize, b: usize| {
        for part in others {
            let numbers = scalars(part)?;
            match numbers[a].partial_cmp(&numbers[b])? {
                Ordering::Equal => {}
                decided => return Some(decided),
            }
        }
        Some(Ordering::Equal)
    };
    let mut best = leading.iter().position(|&number| number == best_leading)?;
    for row in (best + 1..count).filter(|&row| leading[row] == best_leading) {
        if compare(row, best)?.is_lt() == (reduction == Reduction::Min) {
            best = row;
        }
    }
    Some(best)
}
