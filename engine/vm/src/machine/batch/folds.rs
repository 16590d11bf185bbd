//! Folds the columns of a batch. Each device's entries are taken in order, so that sums, ties and the two
//! zeros come out as they do for one device.

use std::array::from_fn;
use std::hint::select_unpredictable;

use aggd_core::BATCH;

use super::combine;
use super::table::{Row, Table};
use crate::ir::{Members, Reduction};
use crate::kernel::Cell;

impl Table {
    /// None where the language has to decide.
    #[inline(never)]
    pub(super) fn fold(&mut self, reduction: Reduction, members: Members, cell: Cell) -> Option<Row> {
        match reduction {
            Reduction::Min => self.extreme(cell, members, f64::INFINITY, least),
            Reduction::Max => self.extreme(cell, members, f64::NEG_INFINITY, greatest),
            Reduction::All => self.extreme(cell, members, 1.0, least),
            Reduction::Any => self.extreme(cell, members, 0.0, greatest),
            Reduction::Sum | Reduction::Mean => {
                // Only the negative zero leaves every sum as it is.
                self.fill_gaps(cell, -0.0);
                let add = |sums: Row, row: &Row| combine(sums, *row, |sum, number| sum + number);
                let sums = self.entries(cell, members).iter().fold([-0.0; BATCH], add);
                let counts = from_fn(|lane| self.count(lane, members) as f64);
                Some(match reduction {
                    Reduction::Sum => {
                        combine(sums, counts, |sum, count| if count == 0.0 { 0.0 } else { sum })
                    }
                    _ => combine(sums, counts, |sum, count| sum / count),
                })
            }
        }
    }

    /// The least or the greatest pair. None where the language has to decide.
    #[inline(never)]
    pub(super) fn fold_pairs(
        &mut self,
        reduction: Reduction,
        members: Members,
        cells: [Cell; 2],
    ) -> Option<(Row, Row)> {
        (0..BATCH).all(|lane| self.count(lane, members) > 0).then_some(())?;
        match reduction {
            Reduction::Min => self.extreme_pair(cells, members, f64::INFINITY, least),
            _ => self.extreme_pair(cells, members, f64::NEG_INFINITY, greatest),
        }
    }

    #[inline(always)]
    fn extreme(
        &mut self,
        cell: Cell,
        members: Members,
        start: f64,
        better: impl Fn(f64, f64) -> f64,
    ) -> Option<Row> {
        self.fill_gaps(cell, start);
        let (mut best, mut nans) = ([start; BATCH], Nans::default());
        for row in self.entries(cell, members) {
            best = combine(best, *row, &better);
            nans.note(row);
        }
        nans.are_none().then_some(best)
    }

    #[inline(always)]
    fn extreme_pair(
        &mut self,
        cells: [Cell; 2],
        members: Members,
        start: f64,
        better: impl Fn(f64, f64) -> f64 + Copy,
    ) -> Option<(Row, Row)> {
        let mut first = self.extreme(cells[0], members, start, better)?;
        self.fill_gaps(cells[1], start);
        let pairs = self.entries(cells[0], members).iter().zip(self.entries(cells[1], members));
        let (mut second, mut nans) = ([start; BATCH], Nans::default());
        for (&a, &b) in pairs.clone() {
            let tied: Row = from_fn(|lane| select_unpredictable(a[lane] == first[lane], b[lane], start));
            second = combine(second, tied, better);
            nans.note(&b);
        }
        nans.are_none().then_some(())?;
        // The two zeros tie, and the result has the winner's.
        for lane in 0..BATCH {
            if first[lane] == 0.0 {
                let winners = pairs.clone().filter(|(a, b)| a[lane] == 0.0 && b[lane] == second[lane]);
                first[lane] = winners.map(|(a, _)| a[lane]).reduce(better)?;
            }
        }
        Some((first, second))
    }

    #[inline(always)]
    fn count(&self, lane: usize, members: Members) -> usize {
        self.neighbors[lane] + usize::from(members == Members::PlusSelf)
    }

    #[inline(always)]
    fn entries(&self, cell: Cell, members: Members) -> &[Row] {
        &self.rows[usize::from(cell) * self.height..]
            [..self.height - usize::from(members != Members::PlusSelf)]
    }

    /// Puts in a column's gaps a number that leaves the fold as it is.
    #[inline(always)]
    fn fill_gaps(&mut self, cell: Cell, neutral: f64) {
        let (neighbors, own) = (self.neighbors, self.height - 1);
        if self.fewest == own {
            return;
        }
        let column = &mut self.column(cell)[..own];
        for (lane, count) in neighbors.into_iter().enumerate() {
            column.iter_mut().skip(count).for_each(|row| row[lane] = neutral);
        }
    }
}

/// Of equals, the earlier.
#[inline(always)]
fn least(best: f64, next: f64) -> f64 {
    if next < best { next } else { best }
}

/// Of equals, the later.
#[inline(always)]
fn greatest(best: f64, next: f64) -> f64 {
    if best > next { best } else { next }
}

/// Whether a NaN was seen, as masks that stay in vector registers.
#[derive(Default)]
pub(super) struct Nans([u64; BATCH / 2]);

impl Nans {
    #[inline(always)]
    pub(super) fn note(&mut self, row: &Row) {
        for (lane, mask) in self.0.iter_mut().enumerate() {
            *mask |= if row[lane].is_nan() | row[lane + BATCH / 2].is_nan() { u64::MAX } else { 0 };
        }
    }

    #[inline(always)]
    pub(super) fn are_none(&self) -> bool {
        self.0.iter().fold(0, |all, mask| all | mask) == 0
    }
}
