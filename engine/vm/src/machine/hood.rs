//! Reduces a field to a local value.

use std::cmp::Ordering;

use aggd_core::Value;

use super::Machine;
use super::columns::{Column, Columns, Field};
use super::frame::Frame;
use super::loops::Source;
use crate::Fault;
use crate::bytecode::{List, Register};
use crate::ir::{Members, Reduction};

impl Machine<'_> {
    /// Runs [`Op::Extreme`](crate::bytecode::Op::Extreme).
    #[inline(never)]
    pub(super) fn extreme(
        &mut self,
        mut frame: Frame<'_>,
        to: Register,
        reduction: Reduction,
        members: Members,
        items: List,
    ) -> Result<(), Fault> {
        let columns = &self.work.columns;
        if let &[first, second] = frame.chunk.list(items)
            && let Some(Field { domain, column: Column::Numbers(first) }) =
                columns.as_field(frame.read(first))
            && let Some(Source::Column(second)) = columns.source(frame.read(second), domain)
            && let [first, second] =
                [first, second].map(|start| columns.numbers(start, domain.count(members)))
            && let Some((first, second)) = of_pairs(reduction, first, second)
        {
            frame.set_plain(to, first);
            frame.set_plain(to + 1, second);
            return self.budget.spend(domain.entries() as u64);
        }
        self.extreme_of_any(frame, to, reduction, members, items)
    }

    #[inline(never)]
    fn extreme_of_any(
        &mut self,
        mut frame: Frame<'_>,
        to: Register,
        reduction: Reduction,
        members: Members,
        items: List,
    ) -> Result<(), Fault> {
        let tuples = match frame.list(items).any(|item| matches!(item, Value::Field(_))) {
            true => self.field_tuple(frame.list(items))?.into(),
            false => Value::Tuple(self.local_tuple(frame.list(items))?),
        };
        let field = self.work.columns.field(&tuples)?;
        self.budget.spend(field.domain.entries() as u64)?;
        let mut best = self.hood(reduction, field, field.domain.count(members))?;
        for index in 0..items.len {
            frame.set(to + index, self.get(&best, index)?);
        }
        self.work.pool.recycle(&mut best);
        Ok(())
    }

    /// Reduces the first `count` entries of a field that [`of_numbers`] does not.
    #[inline(never)]
    pub(super) fn hood(&mut self, reduction: Reduction, field: Field, count: usize) -> Result<Value, Fault> {
        let columns = &self.work.columns;
        match (field.column, reduction) {
            (Column::Bools(start), Reduction::Any) => {
                return Ok(columns.numbers(start, count).contains(&1.0).into());
            }
            (Column::Bools(start), Reduction::All) => {
                return Ok((!columns.numbers(start, count).contains(&0.0)).into());
            }
            (Column::Tuple(split), Reduction::Min | Reduction::Max) => {
                let layout = columns.parts(split);
                let row = match reduction {
                    Reduction::Min => extreme_row::<true>(columns, layout, count),
                    _ => extreme_row::<false>(columns, layout, count),
                };
                if let Some(row) = row {
                    let items = columns.joined(split, row, &mut self.work.pool);
                    return self.budget.accept_items(&items, layout.len()).map(|()| Value::Tuple(items));
                }
            }
            _ => {}
        }
        self.reduce_entries(reduction, field, count)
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
            self.semantics.reduce(reduction, &entries[..count], &entries[field.domain.neighbors()])?;
        let reduced = self.budget.accept(reduced);
        self.work.pool.keep_buffer(entries);
        reduced
    }
}

/// None where the language has to decide.
#[inline(never)]
pub(super) fn of_numbers(reduction: Reduction, numbers: &[f64]) -> Option<f64> {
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

/// The first of the least pairs, or the last of the greatest. None where the language has to decide.
#[inline(never)]
pub(super) fn of_pairs(reduction: Reduction, first: &[f64], second: &[f64]) -> Option<(f64, f64)> {
    match reduction {
        Reduction::Min => extreme_pair(first, second, f64::INFINITY, |a, b| a < b),
        _ => extreme_pair(first, second, f64::NEG_INFINITY, |a, b| a >= b),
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

/// The pair that `beats` the others in lexicographic order. None if there is none, or may be a NaN.
#[inline(always)]
fn extreme_pair(
    first: &[f64],
    second: &[f64],
    start: f64,
    beats: impl Fn(f64, f64) -> bool,
) -> Option<(f64, f64)> {
    let target = extreme(first, start, &beats)?;
    let mut tied = first.iter().zip(second).filter(|pair| *pair.0 == target).map(|(&a, &b)| (a, b));
    let mut best = tied.next()?;
    for next in tied {
        best = if beats(next.1, best.1) { next } else { next.1.partial_cmp(&best.1).map(|_| best)? };
    }
    Some(best)
}

/// The position of the least, or else the greatest, of `count` tuples. None if there are none, or if
/// anything but numbers and booleans has to be compared.
#[inline(always)]
fn extreme_row<const LEAST: bool>(columns: &Columns, parts: &[Column], count: usize) -> Option<usize> {
    let scalars = |part: &Column| match *part {
        Column::Numbers(start) | Column::Bools(start) => Some(columns.numbers(start, count)),
        _ => None,
    };
    let leading = scalars(parts.first()?)?;
    let target = match LEAST {
        true => extreme(leading, f64::INFINITY, |a, b| a < b)?,
        false => extreme(leading, f64::NEG_INFINITY, |a, b| a > b)?,
    };
    let mut tied = leading.iter().enumerate().filter(|&(_, &number)| number == target).map(|(row, _)| row);
    let mut best = tied.next()?;
    for row in tied {
        best = if compare_rows(columns, &parts[1..], row, best)?.is_lt() == LEAST { row } else { best };
    }
    Some(best)
}

#[inline]
fn compare_rows(columns: &Columns, parts: &[Column], a: usize, b: usize) -> Option<Ordering> {
    for &part in parts {
        let (Column::Numbers(start) | Column::Bools(start)) = part else { return None };
        let order = columns.number(start, a).partial_cmp(&columns.number(start, b))?;
        if order.is_ne() {
            return Some(order);
        }
    }
    Some(Ordering::Equal)
}
