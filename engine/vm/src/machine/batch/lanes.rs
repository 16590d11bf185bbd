//! The cells and columns of a batch, with a lane for each device.
//!
//! A column has the own entries first, and then a row for each neighbor. A device with fewer neighbors than another
//! has its last one again, which changes no fold but a sum.

use std::array::from_fn;
use std::cell::Cell;
use std::iter::successors;

use aggd_core::{BATCH, Value};

use crate::form::{self, ColumnId, Form, Formula, Term, choice, flag, with_formula};
use crate::ir::{Members, Reduction, Sort};
use crate::machine::frame::{holding, index_in};
use crate::machine::hood::best_of;
use crate::machine::pool::Pool;

pub(super) type Lanes = [f64; BATCH];

#[derive(Clone, Copy)]
pub(super) struct Sheet<'s> {
    /// The cells, and then the columns.
    pub(super) lanes: &'s [Cell<Lanes>],
    pub(super) cells: usize,
    pub(super) rows: usize,
    /// Each device's neighbors.
    pub(super) counts: [usize; BATCH],
}

#[inline(always)]
pub(super) fn one<T>(lanes: &Cell<[T]>, lane: usize) -> &Cell<T> {
    &lanes.as_slice_of_cells()[lane]
}

/// Gives one lane of `rows` the device's `own` entry, and then that of each of its links.
#[inline(never)]
pub(super) fn fill<L: Copy, T: Copy>(
    rows: &[Cell<[T; BATCH]>],
    lane: usize,
    own: T,
    links: &[L],
    entry: impl Fn(L) -> Option<T>,
) -> Option<()> {
    one(&rows[0], lane).set(own);
    let (lane, (rows, rest)) = (lane % BATCH, rows[1..].split_at(links.len()));
    let ((row_fours, last_rows), (fours, last_links)) = (rows.as_chunks::<4>(), links.as_chunks::<4>());
    let put = |row: &Cell<[T; BATCH]>, link: L| entry(link).map(|entry| one(row, lane).set(entry));
    for ([p, q, r, s], &[a, b, c, d]) in row_fours.iter().zip(fours) {
        put(p, a).and_then(|()| put(q, b)).and_then(|()| put(r, c)).and_then(|()| put(s, d))?;
    }
    last_rows.iter().zip(last_links).try_for_each(|(row, &link)| put(row, link))?;
    let last = rows.last().map_or(own, |row| one(row, lane).get());
    rest.iter().for_each(|row| one(row, lane).set(last));
    Some(())
}

#[inline(always)]
pub(super) fn each<T: Copy>(blank: T, item: impl Fn(usize) -> Option<T>) -> Option<[T; BATCH]> {
    let mut all = [blank; BATCH];
    for (lane, slot) in all.iter_mut().enumerate() {
        *slot = item(lane)?;
    }
    Some(all)
}

#[inline(always)]
pub(super) fn floats<'v>(sort: Sort, value: impl Fn(usize) -> Option<&'v Value>) -> Option<Lanes> {
    each(0.0, |lane| sort.float(value(lane)?))
}

impl<'s> Sheet<'s> {
    #[inline(always)]
    pub(super) fn get(&self, cell: form::Cell) -> Lanes {
        self.lanes[cell as usize].get()
    }

    #[inline(always)]
    pub(super) fn set(&self, cell: form::Cell, floats: Lanes) {
        self.lanes[cell as usize].set(floats);
    }

    #[inline(always)]
    pub(super) fn set_lane(&self, cell: form::Cell, lane: usize, float: f64) {
        one(&self.lanes[cell as usize], lane).set(float);
    }

    #[inline(always)]
    pub(super) fn column(&self, column: ColumnId) -> &'s [Cell<Lanes>] {
        &self.lanes[self.cells + column as usize * self.rows..][..self.rows]
    }

    /// Writes each row of the first term from the others' rows, where a cell is the same in each.
    #[inline(always)]
    fn each_row<const N: usize>(&self, terms: [Term; N], work: impl Fn([Lanes; N]) -> Lanes) {
        let mut places = terms.map(|term| match term {
            Term::Cell(cell) => (cell as usize, 0),
            Term::Column(column) => (self.cells + column as usize * self.rows, 1),
        });
        for _ in 0..if places[0].1 == 0 { 1 } else { self.rows } {
            self.lanes[places[0].0].set(work(places.map(|(at, _)| self.lanes[at].get())));
            places = places.map(|(at, step)| (at + step, step));
        }
    }

    #[inline(never)]
    pub(super) fn zip(&self, function: impl Fn(f64, f64) -> f64, terms: [Term; 3]) {
        self.each_row(terms, |[_, left, right]| from_fn(|lane| function(left[lane], right[lane])));
    }

    pub(super) fn apply(&self, formula: Formula, terms: [Term; 3]) {
        with_formula!(formula, |apply| self.zip(apply, terms));
    }

    #[inline(never)]
    pub(super) fn select(&self, terms: [Term; 4]) {
        self.each_row(terms, |[_, truths, first, second]| {
            from_fn(|it| choice(truths[it], first[it], second[it]))
        });
    }

    /// Folds the neighbors' rows from the first on, and then perhaps the own. None if there is a NaN.
    #[inline(always)]
    fn fold(&self, members: Members, column: ColumnId, add: impl Fn(f64, f64) -> f64) -> Option<Lanes> {
        let (column, mut sums) = (self.column(column), [0.0; BATCH]);
        let mut take = |so_far: Lanes, row: &Cell<Lanes>| {
            // A NaN spoils a sum. So do opposite infinities, which only costs time.
            sums = from_fn(|lane| sums[lane] + row.get()[lane]);
            from_fn(|lane| add(so_far[lane], row.get()[lane]))
        };
        let folded = column[1..].iter().fold(column[1].get(), &mut take);
        let folded = if members == Members::PlusSelf { take(folded, &column[0]) } else { folded };
        (!sums.iter().fold(false, |any, sum| any | sum.is_nan())).then_some(folded)
    }

    #[inline(never)]
    pub(super) fn reduce(&self, reduction: Reduction, members: Members, column: ColumnId) -> Option<Lanes> {
        match reduction {
            Reduction::Min | Reduction::All => {
                self.fold(members, column, |best, next| if next < best { next } else { best })
            }
            Reduction::Max | Reduction::Any => {
                self.fold(members, column, |best, next| if best > next { best } else { next })
            }
            Reduction::Sum | Reduction::Mean => {
                let (column, counts) = (self.column(column), self.counts.map(|count| count as f64));
                let (mut sums, mut position) = ([-0.0; BATCH], 0.0);
                for row in &column[1..] {
                    sums = from_fn(|lane| {
                        sums[lane] + choice(flag(position < counts[lane]), row.get()[lane], -0.0)
                    });
                    position += 1.0;
                }
                let own = if members == Members::PlusSelf { column[0].get() } else { [-0.0; BATCH] };
                let entries = counts.map(|count| count + flag(members == Members::PlusSelf));
                Some(from_fn(|lane| {
                    (sums[lane] + own[lane]) / if reduction == Reduction::Mean { entries[lane] } else { 1.0 }
                }))
            }
        }
    }

    /// A cursor at each lane's least or greatest row. None where that is not plain, or a device has over 62 neighbors.
    #[inline(never)]
    pub(super) fn extreme(&self, reduction: Reduction, members: Members, keys: &[ColumnId]) -> Option<Lanes> {
        let (targets, leading) = (self.reduce(reduction, members, *keys.first()?)?, self.column(keys[0]));
        // A bit for each row that has the best first key.
        let (mut tied, mut bit) = ([0u64; BATCH], 1u64);
        for row in (self.rows < u64::BITS as usize).then_some(leading)? {
            tied =
                from_fn(|lane| tied[lane] | bit & u64::from(row.get()[lane] == targets[lane]).wrapping_neg());
            bit <<= 1;
        }
        each(0.0, |lane| {
            let entries = (2 << self.counts[lane]) - 1 - u64::from(members == Members::Neighbors);
            let rest = |bits: &u64| Some(bits & (bits - 1)).filter(|&bits| bits != 0);
            let tied =
                successors(Some(tied[lane] & entries), rest).map(|bits| bits.trailing_zeros() as usize);
            let key = |key: u32, row: usize| one(&self.column(key)[row], lane).get();
            best_of(tied, reduction, keys, true, key).map(holding)
        })
    }

    pub(super) fn entries(&self, column: ColumnId, cursor: form::Cell) -> Lanes {
        let (column, rows) = (self.column(column), self.get(cursor));
        from_fn(|lane| one(&column[index_in(rows[lane])], lane).get())
    }

    pub(super) fn set_own(&self, field: &Form, own: &Form) -> Option<()> {
        match (field, own) {
            (&Form::Column(_, column), &Form::Cell(_, cell)) => self.column(column)[0].set(self.get(cell)),
            (Form::Tuple(parts), Form::Tuple(owns)) => {
                parts.iter().zip(owns.iter()).try_for_each(|(part, own)| self.set_own(part, own))?;
            }
            _ => return None,
        }
        Some(())
    }

    /// Takes one row of a field apart. None if an entry has another shape.
    pub(super) fn scatter(&self, field: &Form, row: usize, entries: [&Value; BATCH]) -> Option<()> {
        let parts = match field {
            &Form::Column(sort, to) => {
                return floats(sort, |lane| Some(entries[lane])).map(|it| self.column(to)[row].set(it));
            }
            Form::Tuple(parts) => parts,
            _ => return None,
        };
        let tuples = each(&[][..], |lane| match entries[lane] {
            Value::Tuple(items) => Some(items.as_slice()).filter(|items| items.len() == parts.len()),
            _ => None,
        })?;
        parts.iter().enumerate().try_for_each(|(index, part)| match *part {
            Form::Column(Sort::Number, to) => {
                floats(Sort::Number, |lane| tuples[lane].get(index)).map(|it| self.column(to)[row].set(it))
            }
            _ => self.scatter(part, row, tuples.map(|items| &items[index])),
        })
    }

    /// Replaces `old` with one lane's value of a form that has only cells.
    #[inline(always)]
    pub(super) fn write(&self, form: &Form, lane: usize, pool: &mut Pool, old: &mut Value) -> Option<()> {
        pool.recycle(old);
        self.pack(form, lane, pool, |value| std::mem::forget(std::mem::replace(old, value)))
    }

    /// Hands `put` that value.
    #[inline(always)]
    pub(super) fn pack(
        &self,
        form: &Form,
        lane: usize,
        pool: &mut Pool,
        put: impl FnOnce(Value),
    ) -> Option<()> {
        let float = |cell: form::Cell| one(&self.lanes[cell as usize], lane).get();
        match *form {
            Form::Cell(sort, cell) => sort.put(float(cell), put),
            Form::Tuple(ref parts) => put(Value::Tuple(pool.tuple(parts, &float, &|_| None)?)),
            _ => return None,
        }
        Some(())
    }
}
