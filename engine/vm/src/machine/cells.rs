//! Runs [kernels](crate::kernel). Every size here is a constant, so that the loops need no bounds checks.

use aggd_core::{Export, Input, Neighbor, Slot, Value};

use super::columns::{LANES, Lanes};
use super::hood::{of_numbers, of_pairs};
use super::loops::with_operator;
use super::store::Store;
use crate::bytecode::Chunk;
use crate::ir::{BinaryOp, Members, Reduction, Sensor};
use crate::kernel::{CELLS, COLUMNS, Cell, Kernel, Reading, Sort, Term};

/// Odd, so that columns do not compete for the same lines of the cache.
const GROUPS: usize = 33;
const ROWS: usize = GROUPS * LANES;
/// A device with more neighbors does without kernels.
pub(super) const MOST_NEIGHBORS: usize = ROWS - 1;

type Column = [Lanes; GROUPS];

/// The remainder changes nothing, and spares a bounds check.
#[inline(always)]
fn column_at(cell: Cell) -> usize {
    usize::from(cell) % COLUMNS
}

pub(super) struct Cells {
    scalars: [f64; CELLS],
    /// Empty until there are kernels.
    columns: Vec<Lanes>,
}

/// Why kernels could not finish a round.
#[derive(Clone, Copy)]
pub(super) enum Miss {
    /// The op at this position in the general chunk met a value of another sort.
    Sort(u32),
    /// The language has to decide on this round's numbers.
    Undecided,
}

/// The top level of a device's trees, and its store.
pub(super) struct Trees<'t> {
    pub(super) store: &'t Store,
    pub(super) memory: &'t Export,
    pub(super) next_memory: &'t mut Export,
    pub(super) export: &'t mut Export,
}

impl Default for Cells {
    fn default() -> Cells {
        Cells { scalars: [0.0; CELLS], columns: Vec::new() }
    }
}

impl Sort {
    /// What a device kept at `place` of `tree` in its previous round, or else `init`.
    #[inline(always)]
    pub(super) fn previous(self, tree: &Export, place: Cell, init: f64) -> Option<f64> {
        match tree.slots.get(usize::from(place)) {
            Some(Slot::Value(value)) => self.float(value),
            Some(Slot::Addressed(_)) => None,
            Some(Slot::Empty) | None => Some(init),
        }
    }

    #[inline(always)]
    pub(super) fn put(self, tree: &mut Export, place: Cell, float: f64) {
        match tree.slots.get_mut(usize::from(place)) {
            Some(Slot::Value(Value::Number(old))) if self == Sort::Number => *old = float,
            _ => self.put_anew(tree, place.into(), float),
        }
    }

    #[inline(never)]
    fn put_anew(self, tree: &mut Export, place: usize, float: f64) {
        if tree.slots.len() < place {
            tree.slots.resize_with(place, Slot::default);
        }
        if let Some(slot) = tree.slots.get_mut(place) {
            return *slot = Slot::Value(self.value(float));
        }
        // A million simulated devices have two exports each.
        tree.slots.reserve_exact(1);
        tree.slots.push(Slot::Value(self.value(float)));
    }
}

impl Cells {
    pub(super) fn prepare(&mut self, constants: &[(Cell, f64)]) {
        if self.columns.is_empty() {
            self.columns = vec![[0.0; LANES]; COLUMNS * GROUPS];
        }
        constants.iter().for_each(|&(cell, number)| self.set(cell, number));
    }

    #[inline(always)]
    pub(super) fn set(&mut self, cell: Cell, number: f64) {
        self.scalars[usize::from(cell)] = number;
    }

    #[inline(always)]
    pub(super) fn get(&self, cell: Cell) -> f64 {
        self.scalars[usize::from(cell)]
    }

    /// Starts with the cell's column.
    #[inline(always)]
    pub(super) fn column(&self, cell: Cell) -> &[Lanes] {
        &self.columns[column_at(cell) * GROUPS..]
    }

    #[inline(never)]
    pub(super) fn run(
        &mut self,
        chunk: &Chunk,
        kernels: &[Kernel],
        input: &Input<'_>,
        trees: Trees<'_>,
    ) -> Result<(), Miss> {
        let columns = self.columns.as_chunks_mut().0.first_chunk_mut::<COLUMNS>().ok_or(Miss::Undecided)?;
        let (scalars, neighbors) = (&mut self.scalars, input.neighbors);
        if neighbors.len() > MOST_NEIGHBORS {
            return Err(Miss::Undecided);
        }
        let (own, at) = (neighbors.len(), usize::from);
        let count = |members| own + usize::from(members == Members::PlusSelf);
        for kernel in kernels {
            match *kernel {
                Kernel::Binary { to, op, left, right } => {
                    scalars[at(to)] = with_operator!(op, |apply| apply(scalars[at(left)], scalars[at(right)]))
                }
                Kernel::Mux { to, condition, first, second } => {
                    scalars[at(to)] = scalars[at(if scalars[at(condition)] != 0.0 { first } else { second })]
                }
                Kernel::Sensor { to, sensor } => match sensor {
                    // Ids are below 2^53, and a signed conversion is one instruction.
                    Sensor::SelfId => scalars[at(to)] = input.id as i64 as f64,
                    Sensor::Dt => scalars[at(to)] = input.dt,
                    Sensor::Now => scalars[at(to)] = input.now,
                    Sensor::NeighborCount => scalars[at(to)] = own as f64,
                    Sensor::Range => measure(&mut columns[column_at(to)], neighbors, 0.0, |of| of.range),
                    Sensor::Lag => measure(&mut columns[column_at(to)], neighbors, input.dt, |of| of.lag),
                },

                Kernel::Math { to, function, left, right } => {
                    scalars[at(to)] = function(scalars[at(left)], scalars[at(right)])
                }
                Kernel::Sense { to, sort, reading, origin } => {
                    let Reading { sense, name, fallback } = &chunk.readings[reading as usize];
                    let value = sense(trees.store.get(name, input.sensors), fallback.as_ref());
                    scalars[at(to)] = value.and_then(|value| sort.float(value)).ok_or(Miss::Sort(origin))?
                }
                Kernel::RequireApart => {
                    neighbors.iter().all(|other| other.range != 0.0).then_some(()).ok_or(Miss::Undecided)?
                }

                Kernel::ZipMath { to, function, left, right } => {
                    zip_with(columns, scalars, own, to, [left, right], function)
                }
                Kernel::Spread { to, from } => {
                    columns[column_at(to)][..=own / LANES].fill([scalars[at(from)]; LANES])
                }
                Kernel::Zip { to, op, left, right } => zip(columns, scalars, own, to, op, [left, right]),
                Kernel::Select { to, condition, first, second } => {
                    select(columns, scalars, own, to, condition, [first, second])
                }
                Kernel::Hood { to, reduction, members, column } => {
                    let entries = &columns[column_at(column)].as_flattened()[..count(members)];
                    scalars[at(to)] = match reduction {
                        Reduction::Any => entries.contains(&1.0).into(),
                        Reduction::All => (!entries.contains(&0.0)).into(),
                        _ => of_numbers(reduction, entries).ok_or(Miss::Undecided)?,
                    }
                }
                Kernel::Extreme { to, reduction, members, columns: pair } => {
                    let [first, second] =
                        pair.map(|cell| &columns[column_at(cell)].as_flattened()[..count(members)]);
                    (scalars[at(to)], scalars[at(to.wrapping_add(1))]) =
                        of_pairs(reduction, first, second).ok_or(Miss::Undecided)?
                }
                Kernel::Local { to, column } => {
                    scalars[at(to)] = columns[column_at(column)].as_flattened()[own]
                }

                Kernel::Gather { place, count, origin } => {
                    let gather = match count {
                        1 => gather::<1, false>,
                        2 => gather::<2, false>,
                        3 => gather::<3, false>,
                        4 => gather::<4, false>,
                        5 => gather::<5, false>,
                        6 => gather::<6, false>,
                        7 => gather::<7, false>,
                        _ => gather::<8, false>,
                    };
                    gather(columns, neighbors, place.into()).ok_or(Miss::Sort(origin))?
                }
                Kernel::GatherBools { place, origin } => {
                    gather::<1, true>(columns, neighbors, place.into()).ok_or(Miss::Sort(origin))?
                }
                Kernel::Nbr { place, sort, from } => {
                    columns[column_at(place)].as_flattened_mut()[own] = scalars[at(from)];
                    sort.put(trees.export, place, scalars[at(from)])
                }
                Kernel::Hear { place, sort, init, origin } => {
                    let previous = sort.previous(input.previous, place, scalars[at(init)]);
                    columns[column_at(place)].as_flattened_mut()[own] = previous.ok_or(Miss::Sort(origin))?
                }
                Kernel::Send { place, sort, from } => sort.put(trees.export, place, scalars[at(from)]),
                Kernel::Recall { place, sort, init, origin } => {
                    let previous = sort.previous(trees.memory, place, scalars[at(init)]);
                    scalars[at(place)] = previous.ok_or(Miss::Sort(origin))?
                }
                Kernel::Remember { place, sort, from } => {
                    sort.put(trees.next_memory, place, scalars[at(from)])
                }
            }
        }
        Ok(())
    }
}

/// Evaluates `$body` with `$lanes` bound to a reader of `$term`'s groups, in a loop specialized for its kind.
macro_rules! with_term {
    ($term:expr, $scalars:expr, |$lanes:ident| $body:expr) => {
        match $term {
            Term::Column(cell) => {
                let $lanes = |columns: &[Column; COLUMNS], group: usize| columns[column_at(cell)][group];
                $body
            }
            Term::Scalar(cell) => {
                let repeated = [$scalars[usize::from(cell)]; LANES];
                let $lanes = |_: &[Column; COLUMNS], _: usize| repeated;
                $body
            }
        }
    };
}

/// Writes the groups of the column `to` up to the one with the entry `own`.
#[inline(always)]
fn fill(
    columns: &mut [Column; COLUMNS],
    own: usize,
    to: Cell,
    lanes: impl Fn(&[Column; COLUMNS], usize) -> Lanes,
) {
    for group in 0..(own / LANES + 1).min(GROUPS) {
        columns[column_at(to)][group] = lanes(columns, group);
    }
}

#[inline(never)]
fn zip(
    columns: &mut [Column; COLUMNS],
    scalars: &[f64; CELLS],
    own: usize,
    to: Cell,
    op: BinaryOp,
    terms: [Term; 2],
) {
    with_operator!(op, |apply| zip_with(columns, scalars, own, to, terms, apply))
}

#[inline(always)]
fn zip_with(
    columns: &mut [Column; COLUMNS],
    scalars: &[f64; CELLS],
    own: usize,
    to: Cell,
    terms: [Term; 2],
    apply: impl Fn(f64, f64) -> f64,
) {
    with_term!(terms[0], scalars, |left| with_term!(terms[1], scalars, |right| {
        fill(columns, own, to, |columns, group| {
            let (a, b) = (left(columns, group), right(columns, group));
            std::array::from_fn(|lane| apply(a[lane], b[lane]))
        })
    }))
}

#[inline(never)]
fn select(
    columns: &mut [Column; COLUMNS],
    scalars: &[f64; CELLS],
    own: usize,
    to: Cell,
    condition: Cell,
    terms: [Term; 2],
) {
    with_term!(terms[0], scalars, |first| with_term!(terms[1], scalars, |second| {
        fill(columns, own, to, |columns, group| {
            let (truths, a, b) =
                (columns[column_at(condition)][group], first(columns, group), second(columns, group));
            std::array::from_fn(|lane| if truths[lane] != 0.0 { a[lane] } else { b[lane] })
        })
    }))
}

#[inline(never)]
fn measure(column: &mut Column, neighbors: &[Neighbor<'_>], own: f64, of: impl Fn(&Neighbor<'_>) -> f64) {
    let entries = &mut column.as_flattened_mut()[..=neighbors.len()];
    entries.iter_mut().zip(neighbors).for_each(|(entry, neighbor)| *entry = of(neighbor));
    entries[neighbors.len()] = own;
}

/// Copies `N` places from `first` on out of each neighbor's export.
#[inline(never)]
fn gather<const N: usize, const ARE_BOOLS: bool>(
    columns: &mut [Column; COLUMNS],
    neighbors: &[Neighbor<'_>],
    first: usize,
) -> Option<()> {
    let (columns, end) = (columns.get_mut(first..)?.first_chunk_mut::<N>()?, first + N);
    let sort = if ARE_BOOLS { Sort::Bool } else { Sort::Number };
    for (row, neighbor) in (0..ROWS).zip(neighbors) {
        for (column, slot) in columns.iter_mut().zip(neighbor.export.slots.get(first..end)?) {
            let Slot::Value(value) = slot else { return None };
            column.as_flattened_mut()[row] = sort.float(value)?;
        }
    }
    Some(())
}
