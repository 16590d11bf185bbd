//! Runs a round's fast code for [`BATCH`] devices at once, one in each lane, so that each op is decoded once for all.
//!
//! It gives up, with nothing changed, where the devices part ways, where a neighbor is not aligned, and at any op on
//! registers. The devices then run the same code one by one.

mod lanes;

use std::array::from_fn;
use std::cell::Cell;
use std::mem;

use aggd_core::{BATCH, Batch, Slot, Value, recycle};

use super::memory::Memory;
use super::pool::Pool;
use crate::bytecode::{Chunk, FormId, Measure, Op};
use crate::form::{Form, Operand, Term};
use crate::ir::{Sensor, Sort};
use lanes::{Lanes, Sheet, each, floats};

/// Cells and rows of columns. More would not stay in the cache, and might be past a round's budget.
const MOST_LANES: usize = 16_384;
const LONGEST_REST: u32 = 64;

/// What one thread reuses from batch to batch.
#[derive(Default)]
pub(super) struct Batches {
    lanes: Vec<Lanes>,
    slots: Vec<[&'static [Slot]; BATCH]>,
    notes: Notes,
    /// The batches to refuse without a try, and how many that was after the last failure.
    rest: (u32, u32),
}

#[derive(Default)]
struct Notes {
    /// The open branches. Something has asked about the first `asked`, and read a place inside the first `read`.
    branches: Vec<(u32, bool)>,
    asked: usize,
    read: usize,
    outputs: Vec<(Operand, FormId)>,
    /// The flat states as this round leaves them.
    floats: Vec<Lanes>,
}

struct Run<'r, 'a> {
    chunk: &'r Chunk,
    batch: &'r mut Batch<'a>,
    sheet: Sheet<'r>,
    /// The exports that each row is read from, once they are needed.
    slots: Vec<[&'a [Slot]; BATCH]>,
    notes: &'r mut Notes,
    pool: &'r mut Pool,
}

impl Batches {
    pub(super) fn run(&mut self, chunk: &Chunk, batch: &mut Batch<'_>, pool: &mut Pool) -> bool {
        if self.rest.0 > 0 {
            self.rest.0 -= 1;
            return false;
        }
        let is_done = self.attempt(chunk, batch, pool).is_some();
        self.rest = if is_done { (0, 0) } else { (self.rest.1, LONGEST_REST.min(2 * self.rest.1 + 1)) };
        is_done
    }

    fn attempt(&mut self, chunk: &Chunk, batch: &mut Batch<'_>, pool: &mut Pool) -> Option<()> {
        let (tables, counts) = (&chunk.tables, batch.links.map(|links| links.0.len()));
        let rows = 1 + counts.iter().max().filter(|_| !counts.contains(&0))?;
        let size = Some(tables.cells as usize + tables.columns as usize * rows)
            .filter(|&size| size <= MOST_LANES)?;
        self.lanes.resize(self.lanes.len().max(size), [0.0; BATCH]);
        let lanes = Cell::from_mut(&mut self.lanes[..]).as_slice_of_cells();
        let sheet = Sheet { lanes, cells: tables.cells as usize, rows, counts };
        tables.numbers.iter().for_each(|&(cell, number)| sheet.set(cell, [number; BATCH]));

        batch.exports.iter_mut().for_each(|export| pool.empty(export, tables.slots as usize));
        let notes = &mut self.notes;
        (notes.asked, notes.read) = (0, 0);
        notes.branches.clear();
        notes.outputs.clear();
        notes.floats.clear();
        notes.floats.resize(tables.floats as usize, [0.0; BATCH]);
        let mut run = Run { chunk, batch, sheet, slots: recycle(mem::take(&mut self.slots)), notes, pool };
        // What a later round overwrites must have no name twice, as one that was left halfway might.
        let outcome = run.execute().and_then(|()| {
            run.conclude().or_else(|| {
                run.batch.outcomes.iter_mut().for_each(|outcome| outcome.outputs.clear());
                None
            })
        });
        self.slots = recycle(run.slots);
        outcome
    }
}

impl Run<'_, '_> {
    fn execute(&mut self) -> Option<()> {
        let (sheet, tables, mut next) = (self.sheet, &self.chunk.tables, 0);
        while let Some(op) = self.chunk.ops.get(next) {
            next += 1;
            match *op {
                Op::Copy { to, from } => sheet.set(to, sheet.get(from)),
                Op::Apply { to, formula, left, right } => {
                    sheet.apply(formula, [to, left, right].map(Term::Cell))
                }
                Op::Zip { to, formula, left, right } => sheet.apply(formula, [Term::Column(to), left, right]),
                Op::Math { to, function, left, right } => {
                    sheet.zip(tables.functions[function as usize], [to, left, right].map(Term::Cell));
                }
                Op::ZipMath { to, function, left, right } => {
                    sheet.zip(tables.functions[function as usize], [Term::Column(to), left, right]);
                }
                Op::Pick { to, condition, first, second } => {
                    sheet.select([to, condition, first, second].map(Term::Cell))
                }
                Op::Select { to, condition, first, second } => {
                    sheet.select([Term::Column(to), condition, first, second])
                }
                Op::Spread { to, from } => sheet.column(to).iter().for_each(|row| row.set(sheet.get(from))),
                Op::Sensor { to, sensor } => sheet.set(to, self.sensor(sensor)),
                Op::Sense { to, sort, reading } => {
                    let reading = &tables.readings[reading as usize];
                    let stored = |lane: usize| self.batch.locals[lane].0.get(&reading.name);
                    sheet.set(
                        to,
                        floats(sort, |lane| (reading.sense)(stored(lane), reading.fallback.as_ref()))?,
                    );
                }
                Op::Measure { to, measure } => self.measure(to, measure)?,
                Op::Reduce { to, reduction, members, column } => {
                    sheet.set(to, sheet.reduce(reduction, members, column)?)
                }
                Op::Own { to, column } => sheet.set(to, sheet.column(column)[0].get()),
                Op::Extreme { cursor, reduction, members, keys, are_all: true, .. } => {
                    sheet.set(cursor, sheet.extreme(reduction, members, tables.list(keys))?);
                }
                Op::Entry { to, column, cursor } => sheet.set(to, sheet.entries(column, cursor)),

                Op::Jump { target } => next = target as usize,
                Op::JumpUnless { condition, target } => match sheet.get(condition) {
                    truths if truths == [0.0; BATCH] => next = target as usize,
                    truths => (truths == [1.0; BATCH]).then_some(())?,
                },
                Op::EnterBranch { place, taken } => self.notes.branches.push((place, taken)),
                Op::LeaveBranch => self.leave_branch()?,
                Op::Ask => self.notes.asked = self.notes.branches.len(),
                Op::RequireApart => {
                    self.batch.links.iter().all(|links| !links.1.contains(&0.0)).then_some(())?
                }

                Op::GatherFloat { to, sort, own, place, recalls } => {
                    self.gather(&Form::Column(sort, to), &Form::Cell(sort, own), place, recalls)?;
                }
                Op::Gather { to, own, place, recalls } => {
                    self.gather(tables.form(to), tables.form(own), place, recalls)?
                }
                Op::BroadcastFloat { sort, from, place } => self.broadcast(&Form::Cell(sort, from), place)?,
                Op::Broadcast { from, place } => self.broadcast(tables.form(from), place)?,
                Op::Restore { flat: Some(flat), target, .. } => {
                    for (lane, (_, state)) in self.batch.locals.iter().enumerate() {
                        let floats = state.downcast_ref::<Memory>()?.floats().get(flat.at as usize..)?;
                        let [1.0, floats @ ..] = floats else { return None };
                        (flat.first..)
                            .zip(&floats[..flat.len as usize])
                            .for_each(|(cell, &it)| sheet.set_lane(cell, lane, it));
                    }
                    next = target as usize;
                }
                Op::Keep { cells, at } => {
                    let kept = [[1.0; BATCH]]
                        .into_iter()
                        .chain(tables.list(cells).iter().map(|&cell| sheet.get(cell)));
                    self.notes.floats[at as usize..]
                        .iter_mut()
                        .zip(kept)
                        .for_each(|(floats, kept)| *floats = kept);
                }
                Op::Output { name, from } if name.is_constant() => {
                    let is_same = |other: &(Operand, FormId)| {
                        tables.constants[other.0.index()] == tables.constants[name.index()]
                    };
                    (!self.notes.outputs.iter().any(is_same))
                        .then(|| self.notes.outputs.push((name, from)))?;
                }
                _ => return None,
            }
        }
        Some(())
    }

    fn sensor(&self, sensor: Sensor) -> Lanes {
        match sensor {
            Sensor::SelfId => from_fn(|lane| self.batch.sites[self.batch.first + lane].id as i64 as f64),
            Sensor::Now => self.batch.now,
            Sensor::NeighborCount => self.sheet.counts.map(|count| count as f64),
            _ => [self.batch.dt; BATCH],
        }
    }

    fn measure(&self, to: u32, measure: Measure) -> Option<()> {
        let (column, Batch { sites, links, first, dt, .. }) = (self.sheet.column(to), &*self.batch);
        let sites = *sites;
        let id = move |index: u32| sites[index as usize].id as i64 as f64;
        for (lane, &(indices, ranges)) in links.iter().enumerate() {
            match measure {
                Measure::Id => {
                    lanes::fill(column, lane, id((first + lane) as u32), indices, |it| Some(id(it)))
                }
                Measure::Range => lanes::fill(column, lane, 0.0, ranges, Some),
                Measure::Lag => lanes::fill(column, lane, *dt, ranges, |_| Some(*dt)),
            }?;
        }
        Some(())
    }

    /// A neighbor has taken the same branch if it has sent from a place inside, or else if it has the mark.
    fn leave_branch(&mut self) -> Option<()> {
        let (Notes { branches, asked, read, .. }, batch) = (&mut *self.notes, &mut *self.batch);
        let (place, taken) = branches.pop()?;
        if *asked > branches.len() {
            let has_mark =
                |&other: &u32| sent(&batch.sent[other as usize].slots, place) == Some(&taken.into());
            (*read > branches.len() || batch.links.iter().all(|links| links.0.iter().all(has_mark)))
                .then_some(())?;
            batch
                .exports
                .iter_mut()
                .for_each(|export| export.slots[place as usize] = Slot::Value(taken.into()));
        }
        (*asked, *read) = (branches.len().min(*asked), branches.len().min(*read));
        Some(())
    }

    fn gather(&mut self, to: &Form, own: &Form, place: u32, recalls: bool) -> Option<()> {
        (self.notes.asked, self.notes.read) = (self.notes.branches.len(), self.notes.branches.len());
        let (Batch { sent: exports, links, first, .. }, sheet) = (&*self.batch, self.sheet);
        let (exports, mut lanes) = (*exports, links.iter().zip(*first as u32..).enumerate());
        let slots_of = move |index: u32| Some(&exports[index as usize].slots[..]);
        if let (&Form::Column(Sort::Number, to), true, 1) = (to, recalls, self.chunk.tables.gathers) {
            // The table would cost more than it saves.
            let number = move |index: u32| Sort::Number.float(sent(slots_of(index)?, place)?);
            return lanes.try_for_each(|(lane, (links, own))| {
                lanes::fill(sheet.column(to), lane, number(own)?, links.0, number)
            });
        }
        if self.slots.is_empty() {
            self.slots.resize(sheet.rows, [&[]; BATCH]);
            let table = Cell::from_mut(&mut self.slots[..]).as_slice_of_cells();
            lanes.try_for_each(|(lane, (links, own))| {
                lanes::fill(table, lane, slots_of(own)?, links.0, slots_of)
            })?;
        }
        if !recalls {
            self.sheet.set_own(to, own)?;
        }
        let rows = self.slots.iter().enumerate().skip(usize::from(!recalls));
        if let Form::Column(Sort::Number, to) = *to {
            let column = self.sheet.column(to);
            return rows.into_iter().try_for_each(|(row, slots)| {
                floats(Sort::Number, |lane| sent(slots[lane], place)).map(|floats| column[row].set(floats))
            });
        }
        rows.into_iter().try_for_each(|(row, slots)| {
            self.sheet.scatter(to, row, each(&Value::Null, |lane| sent(slots[lane], place))?)
        })
    }

    fn broadcast(&mut self, form: &Form, place: u32) -> Option<()> {
        for (lane, export) in self.batch.exports.iter_mut().enumerate() {
            let put =
                |value| mem::forget(mem::replace(&mut export.slots[place as usize], Slot::Value(value)));
            self.sheet.pack(form, lane, self.pool, put)?;
        }
        Some(())
    }

    fn conclude(&mut self) -> Option<()> {
        let (Batch { outcomes, exports, locals, .. }, tables) = (&mut *self.batch, &self.chunk.tables);
        let mut memories = locals.each_mut().map(|(_, state)| state.downcast_mut::<Memory>());
        let is_flat = |memory: &Option<&mut Memory>| {
            memory.as_ref().is_some_and(|it| it.is_flat(tables.floats as usize))
        };
        memories.iter().all(is_flat).then_some(())?;
        for (lane, (outcome, export)) in outcomes.iter_mut().zip(exports.iter_mut()).enumerate() {
            self.sheet.write(&self.chunk.result, lane, self.pool, &mut outcome.value)?;
            if outcome.outputs.len() != self.notes.outputs.len() {
                outcome.outputs.reserve_exact(self.notes.outputs.len().saturating_sub(outcome.outputs.len()));
                outcome.outputs.resize(self.notes.outputs.len(), Default::default());
            }
            while let Some(Slot::Empty) = export.slots.last() {
                export.slots.pop();
            }
        }
        for (index, &(name, form)) in self.notes.outputs.iter().enumerate() {
            let (Value::Text(name), form) = (&tables.constants[name.index()], tables.form(form)) else {
                return None;
            };
            for (lane, (old_name, old)) in outcomes.iter_mut().map(|it| &mut it.outputs[index]).enumerate() {
                if old_name != name {
                    old_name.clone_from(name);
                }
                self.sheet.write(form, lane, self.pool, old)?;
            }
        }
        for (lane, memory) in memories.iter_mut().flatten().enumerate() {
            memory.floats_mut().iter_mut().zip(&self.notes.floats).for_each(|(old, new)| *old = new[lane]);
        }
        Some(())
    }
}

#[inline(always)]
fn sent(slots: &[Slot], place: u32) -> Option<&Value> {
    if let Slot::Value(value) = slots.get(place as usize)? { Some(value) } else { None }
}
