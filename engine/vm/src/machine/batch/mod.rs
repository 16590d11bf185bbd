//! Runs a program that is nothing but [kernels](crate::kernel) for a batch of devices at once.
//!
//! Each device has one lane of every cell. So a kernel is decoded once for them all, and a fold goes down
//! its column in vector instructions. At any miss the batch is given up, and its devices run one by one.

mod folds;
mod table;

use std::array::from_fn;
use std::ptr;

use aggd_core::{BATCH, Batch, BatchValues};

use super::loops::with_operator;
use super::memory::Memory;
use crate::bytecode::Chunk;
use crate::compile::{Pure, Sent};
use crate::ir::Sensor;
use crate::kernel::{CELLS, Cell, Kernel, Reading, Sort};
use table::{Row, Table};

pub(super) struct BatchCells {
    scalars: Box<[Row; CELLS]>,
    table: Table,
}

impl BatchCells {
    pub(super) fn new(constants: &[(Cell, f64)]) -> BatchCells {
        let mut scalars = Box::new([[0.0; BATCH]; CELLS]);
        constants.iter().for_each(|&(cell, number)| scalars[usize::from(cell)] = [number; BATCH]);
        BatchCells { scalars, table: Table::default() }
    }

    /// Gives each device's result; or none, with every state as it was.
    pub(super) fn run(&mut self, chunk: &Chunk, pure: &Pure, batch: &mut Batch<'_>) -> Option<BatchValues> {
        self.table.shape(batch)?;
        for &kernel in &chunk.kernels {
            self.step(chunk, kernel, pure.slots, batch)?;
        }
        // Nothing can miss any more, and no cell was written twice.
        batch.exports.iter_mut().for_each(|export| pure.prepare(export));
        for &Sent { place, sort, from } in &pure.sent {
            for (lane, &float) in self.scalars[usize::from(from)].iter().enumerate() {
                sort.put(&mut batch.exports[lane], place, float);
                batch.next[lane * pure.slots + usize::from(place)] = float;
            }
        }
        for &Sent { place, sort, from } in &pure.remembered {
            for ((_, state), &float) in batch.locals.iter_mut().zip(&self.scalars[usize::from(from)]) {
                sort.put(state.downcast_mut::<Memory>()?.tree_mut(), place, float);
            }
        }
        let floats = self.scalars[usize::from(pure.result.0)];
        Some(match pure.result.1 {
            Sort::Number => BatchValues::Numbers(floats),
            Sort::Bool => BatchValues::Bools(floats.map(|float| float != 0.0)),
        })
    }

    #[inline(always)]
    fn step(&mut self, chunk: &Chunk, kernel: Kernel, width: usize, batch: &Batch<'_>) -> Option<()> {
        let (scalars, table, at) = (&mut *self.scalars, &mut self.table, usize::from);
        match kernel {
            Kernel::Binary { to, op, left, right } => {
                scalars[at(to)] =
                    with_operator!(op, |apply| combine(scalars[at(left)], scalars[at(right)], apply))
            }
            Kernel::Math { to, function, left, right } => {
                scalars[at(to)] = combine(scalars[at(left)], scalars[at(right)], function)
            }
            Kernel::Mux { to, condition, first, second } => {
                scalars[at(to)] = choose(scalars[at(condition)], scalars[at(first)], scalars[at(second)])
            }
            Kernel::Sensor { to, sensor } => match sensor {
                // Ids are below 2^53, and a signed conversion is one instruction.
                Sensor::SelfId => scalars[at(to)] = from_fn(|lane| batch.sites[lane].id as i64 as f64),
                Sensor::Dt => scalars[at(to)] = [batch.dt; BATCH],
                Sensor::Now => scalars[at(to)] = batch.now,
                Sensor::NeighborCount => scalars[at(to)] = from_fn(|lane| table.neighbors[lane] as f64),
                Sensor::Range => table.measure_ranges(to, batch),
                Sensor::Lag => table.column(to).fill([batch.dt; BATCH]),
            },
            Kernel::Sense { to, sort, reading, .. } => {
                scalars[at(to)] = sense(&chunk.readings[reading as usize], sort, batch)?
            }
            Kernel::RequireApart => table.are_apart(batch).then_some(())?,

            Kernel::Spread { to, from } => table.column(to).fill(scalars[at(from)]),
            Kernel::Zip { to, op, left, right } => {
                with_operator!(op, |apply| table.zip(scalars, to, [left, right], apply))
            }
            Kernel::ZipMath { to, function, left, right } => table.zip(scalars, to, [left, right], function),
            Kernel::Select { to, condition, first, second } => {
                table.select(scalars, to, condition, [first, second])
            }
            Kernel::Hood { to, reduction, members, column } => {
                scalars[at(to)] = table.fold(reduction, members, column)?
            }
            Kernel::Extreme { to, reduction, members, columns } => {
                (scalars[at(to)], scalars[at(to.wrapping_add(1))]) =
                    table.fold_pairs(reduction, members, columns)?
            }
            Kernel::Local { to, column } => scalars[at(to)] = *table.own(column),

            Kernel::Gather { place, count, .. } => table.gather(place, count, width, batch)?,
            Kernel::GatherBools { place, .. } => table.gather(place, 1, width, batch)?,
            Kernel::Nbr { place, from, .. } => *table.own(place) = scalars[at(from)],
            Kernel::Recall { place, sort, init, .. } => {
                scalars[at(place)] = every_lane(|lane| {
                    let memory = batch.locals[lane].1.downcast_ref::<Memory>()?;
                    sort.previous(memory.tree(), place, scalars[at(init)][lane])
                })?
            }
            // Gathering gave the own entries, and the writing waits for the end.
            Kernel::Hear { .. } | Kernel::Send { .. } | Kernel::Remember { .. } => {}
        }
        Some(())
    }
}

#[inline(always)]
fn combine(left: Row, right: Row, apply: impl Fn(f64, f64) -> f64) -> Row {
    from_fn(|lane| apply(left[lane], right[lane]))
}

#[inline(always)]
fn choose(truths: Row, first: Row, second: Row) -> Row {
    from_fn(|lane| if truths[lane] != 0.0 { first[lane] } else { second[lane] })
}

#[inline(always)]
fn every_lane(read: impl Fn(usize) -> Option<f64>) -> Option<Row> {
    let mut row = [0.0; BATCH];
    for (lane, float) in row.iter_mut().enumerate() {
        *float = read(lane)?;
    }
    Some(row)
}

/// Kernels never write to a device's store, so only its sensors count. Most devices share theirs.
fn sense(reading: &Reading, sort: Sort, batch: &Batch<'_>) -> Option<Row> {
    let Reading { sense, name, fallback } = reading;
    let sensors = |lane: usize| batch.locals[lane].0;
    let read = |lane: usize| sort.float(sense(sensors(lane).get(name), fallback.as_ref())?);
    let first = read(0)?;
    every_lane(|lane| if ptr::eq(sensors(lane), sensors(0)) { Some(first) } else { read(lane) })
}
