//! The columns of a batch.
//!
//! Row `n` of a column holds each device's entry for its `n`-th neighbor, and the last row its own. A device
//! with fewer neighbors than another has gaps in between, which hold anything.

use aggd_core::{BATCH, Batch};

use super::folds::Nans;
use super::{choose, combine};
use crate::kernel::{CELLS, COLUMNS, Cell, Term};
use crate::machine::cells::MOST_NEIGHBORS;

/// A float for each device.
pub(super) type Row = [f64; BATCH];

#[derive(Default)]
pub(super) struct Table {
    /// The columns, end to end.
    pub(super) rows: Vec<Row>,
    /// The rows of each.
    pub(super) height: usize,
    /// How many each device has, and the fewest.
    pub(super) neighbors: [usize; BATCH],
    pub(super) fewest: usize,
    /// Who they are, in rows like a column's. In its gaps a device has itself.
    positions: Vec<[u32; BATCH]>,
}

/// Evaluates `$body` with `$rows` bound to an iterator over `$term`, in a loop specialized for its kind.
macro_rules! with_rows {
    ($term:expr, $scalars:expr, $earlier:expr, $height:expr, |$rows:ident| $body:expr) => {
        match $term {
            Term::Column(cell) => {
                let column = &$earlier[usize::from(cell) * $height..][..$height];
                let $rows = |row: usize| column[row];
                $body
            }
            Term::Scalar(cell) => {
                let repeated = $scalars[usize::from(cell)];
                let $rows = |_: usize| repeated;
                $body
            }
        }
    };
}

impl Table {
    /// Makes room for a batch; none if a device has too many neighbors for kernels.
    #[inline]
    pub(super) fn shape(&mut self, batch: &Batch<'_>) -> Option<()> {
        self.neighbors = std::array::from_fn(|lane| (batch.bounds[lane + 1] - batch.bounds[lane]) as usize);
        self.fewest = self.neighbors.into_iter().min()?;
        self.height = 1 + self.neighbors.into_iter().max().filter(|&most| most <= MOST_NEIGHBORS)?;
        if self.rows.len() < COLUMNS * self.height {
            self.rows.resize(COLUMNS * self.height, [0.0; BATCH]);
            self.positions.resize(self.height, [0; BATCH]);
        }
        let own = std::array::from_fn(|lane| (batch.first + lane) as u32);
        transpose(batch.neighbors, batch.bounds, self.fewest, own, &mut self.positions[..self.height]);
        Some(())
    }

    #[inline(always)]
    pub(super) fn column(&mut self, cell: Cell) -> &mut [Row] {
        self.split(cell).1
    }

    #[inline(always)]
    pub(super) fn own(&mut self, cell: Cell) -> &mut Row {
        &mut self.rows[(usize::from(cell) + 1) * self.height - 1]
    }

    /// The columns before `cell`, which are all that it can be made from, and its own.
    #[inline(always)]
    fn split(&mut self, cell: Cell) -> (&[Row], &mut [Row]) {
        let (earlier, rest) = self.rows.split_at_mut(usize::from(cell) * self.height);
        (earlier, &mut rest[..self.height])
    }

    #[inline(never)]
    pub(super) fn zip(
        &mut self,
        scalars: &[Row; CELLS],
        to: Cell,
        terms: [Term; 2],
        apply: impl Fn(f64, f64) -> f64,
    ) {
        let (earlier, room) = self.split(to);
        with_rows!(terms[0], scalars, earlier, room.len(), |left| {
            with_rows!(terms[1], scalars, earlier, room.len(), |right| {
                fill(room, |row| combine(left(row), right(row), &apply))
            })
        })
    }

    #[inline(never)]
    pub(super) fn select(&mut self, scalars: &[Row; CELLS], to: Cell, condition: Cell, terms: [Term; 2]) {
        let (earlier, room) = self.split(to);
        let truths = &earlier[usize::from(condition) * room.len()..][..room.len()];
        with_rows!(terms[0], scalars, earlier, room.len(), |first| {
            with_rows!(terms[1], scalars, earlier, room.len(), |second| {
                fill(room, |row| choose(truths[row], first(row), second(row)))
            })
        })
    }

    #[inline(never)]
    pub(super) fn measure_ranges(&mut self, to: Cell, batch: &Batch<'_>) {
        transpose(batch.ranges, batch.bounds, self.fewest, [0.0; BATCH], self.column(to));
    }

    /// Whether no neighbor is at a range of 0.
    #[inline(always)]
    pub(super) fn are_apart(&self, batch: &Batch<'_>) -> bool {
        let ranges = &batch.ranges[batch.bounds[0] as usize..batch.bounds[BATCH] as usize];
        // Without an early exit, the loop is vectorized.
        ranges.iter().fold(true, |are_apart, &range| are_apart & (range != 0.0))
    }

    /// Copies `count` places from `first` on out of the flat exports, which are `width` long. The own
    /// entries become what the devices sent before.
    #[inline(always)]
    pub(super) fn gather(&mut self, first: Cell, count: u8, width: usize, batch: &Batch<'_>) -> Option<()> {
        let gather = match count {
            1 => gather::<1>,
            2 => gather::<2>,
            3 => gather::<3>,
            4 => gather::<4>,
            5 => gather::<5>,
            6 => gather::<6>,
            7 => gather::<7>,
            _ => gather::<8>,
        };
        let (place, height) = (usize::from(first), self.height);
        gather(&mut self.rows[place * height..], &self.positions[..height], batch.sent.get(place..)?, width)?;
        let mut nans = Nans::default();
        self.column(first).iter().for_each(|row| nans.note(row));
        nans.are_none().then_some(())
    }
}

/// Fills the first `N` columns of `room` from the start of the `width` floats at each position of `sent`.
#[inline(never)]
fn gather<const N: usize>(
    mut room: &mut [Row],
    positions: &[[u32; BATCH]],
    sent: &[f64],
    width: usize,
) -> Option<()> {
    let last = sent.len().checked_sub(N)?;
    let height = positions.len();
    room = room.get_mut(..N * height)?;
    let mut columns: [&mut [Row]; N] = std::array::from_fn(|_| {
        let column;
        (column, room) = std::mem::take(&mut room).split_at_mut(height);
        column
    });
    for (row, positions) in positions.iter().enumerate() {
        let mut heard = [&[0.0; N]; BATCH];
        for (floats, &position) in heard.iter_mut().zip(positions) {
            let start = Some(position as usize * width).filter(|&start| start <= last)?;
            *floats = sent[start..].first_chunk()?;
        }
        // A row at a time, since stores that hop between lines of the cache are slow.
        for (place, column) in columns.iter_mut().enumerate() {
            column[row] = std::array::from_fn(|lane| heard[lane][place]);
        }
    }
    Some(())
}

/// Lays each device's stretch of `list` down its lane of `room`, and `rest` below it.
#[inline(always)]
fn transpose<T: Copy>(
    list: &[T],
    bounds: &[u32; BATCH + 1],
    fewest: usize,
    rest: [T; BATCH],
    room: &mut [[T; BATCH]],
) {
    let (full, ragged) = room.split_at_mut(fewest);
    let starts: [&[T]; BATCH] = std::array::from_fn(|lane| &list[bounds[lane] as usize..][..full.len()]);
    fill(full, |row| std::array::from_fn(|lane| starts[lane][row]));
    ragged.fill(rest);
    if ragged.len() > 1 {
        for lane in 0..BATCH {
            let items = &list[bounds[lane] as usize + fewest..bounds[lane + 1] as usize];
            ragged.iter_mut().zip(items).for_each(|(row, &item)| row[lane] = item);
        }
    }
}

#[inline(always)]
fn fill<T>(room: &mut [T], made: impl Fn(usize) -> T) {
    #[expect(clippy::needless_range_loop, reason = "this form is inlined, and loses its bounds checks")]
    for row in 0..room.len() {
        room[row] = made(row);
    }
}
