//! The instruction loop. It runs the ops on cells and columns, and hands those on registers to `general`.

use aggd_core::Neighbors;

use super::Machine;
use super::columns::Rows;
use super::frame::{Frame, holding, index_in};
use super::loops::{select, zip_formula, zip_function};
use crate::Fault;
use crate::bytecode::{Chunk, Measure, Op, Reading, Target};
use crate::compile::Unit;
use crate::form::Cell;
use crate::ir::{Sensor, Sort};

impl Machine<'_> {
    /// Runs a chunk whose arguments are already in its registers.
    #[inline(never)]
    pub(super) fn execute(&mut self, unit: &Unit, chunk: &Chunk, frame: &mut Frame<'_>) -> Result<(), Fault> {
        let (open_scopes, cells) = (self.alignment.open_scopes(), frame.cells);
        let get = |cell: Cell| cells[cell as usize].get();
        let set = |cell: Cell, float: f64| cells[cell as usize].set(float);
        let mut ops = chunk.ops.iter();
        let from = |target: Target| chunk.ops[target as usize..].iter();
        let fault = loop {
            /// `?`, for a loop that has to tidy up after a fault.
            macro_rules! checked {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(fault) => break fault,
                    }
                };
            }
            let Some(op) = ops.next() else { return Ok(()) };
            match *op {
                Op::Copy { to, from } => set(to, get(from)),
                Op::Apply { to, formula, left, right } => set(to, formula.apply(get(left), get(right))),
                Op::Math { to, function, left, right } => {
                    set(to, frame.tables.functions[function as usize](get(left), get(right)));
                }
                Op::Pick { to, condition, first, second } => {
                    set(to, get(if get(condition) != 0.0 { first } else { second }));
                }
                Op::Sensor { to, sensor } => set(to, checked!(self.sensor(sensor))),
                Op::Sense { to, sort, reading } => {
                    set(to, checked!(self.sense(&frame.tables.readings[reading as usize], sort)));
                }

                Op::Measure { to, measure } => self.measure(measure, frame, to),
                Op::Spread { to, from } => self.work.columns.spread(get(from), frame.column(to)),
                Op::Zip { to, formula, left, right } => {
                    let (left, right) = (frame.source(left), frame.source(right));
                    zip_formula(&mut self.work.columns, formula, left, right, frame.column(to));
                }
                Op::ZipMath { to, function, left, right } => {
                    let (function, to) = (frame.tables.functions[function as usize], frame.column(to));
                    zip_function(
                        &mut self.work.columns,
                        function,
                        frame.source(left),
                        frame.source(right),
                        to,
                    );
                }
                Op::Select { to, condition, first, second } => {
                    let (first, second) = (frame.source(first), frame.source(second));
                    select(&mut self.work.columns, frame.source(condition), first, second, frame.column(to));
                }
                Op::Reduce { to, reduction, members, column } => {
                    set(to, checked!(self.reduce_column(reduction, members, frame.column(column))));
                }
                Op::Own { to, column } => {
                    set(to, self.work.columns.number(frame.column(column).start, self.input.neighbors.len()));
                }
                Op::Entry { to, column, cursor } => {
                    set(to, self.work.columns.number(frame.column(column).start, index_in(get(cursor + 1))));
                }
                Op::Next { cursor, only, steps, target } => {
                    checked!(self.budget.spend(steps.into()));
                    let next = index_in(get(cursor));
                    if !self.point(
                        frame,
                        cursor,
                        only.map_or(next, |it| self.first_true(frame.column(it), next)),
                    ) {
                        ops = from(target);
                    }
                }
                Op::Extreme { cursor, reduction, members, keys, are_all, target } => {
                    match self.extreme_position(frame, reduction, members, keys, are_all) {
                        Some(position) => drop(self.point(frame, cursor, position)),
                        None => ops = from(target),
                    }
                }

                Op::Label(_) => {}
                Op::Jump { target } => ops = from(target),
                Op::JumpUnless { condition, target } if get(condition) == 0.0 => ops = from(target),
                Op::JumpUnless { .. } => {}
                Op::EnterBranch { place, taken } => {
                    self.alignment.enter_branch(frame.first_place + place, taken)
                }
                Op::LeaveBranch => checked!(self.alignment.leave_branch(&mut self.work.pool)),
                Op::Ask => drop(checked!(self.alignment.domain(&mut self.work.columns))),
                Op::RequireAll => checked!(require(!self.alignment.has_lost_neighbors())),
                Op::RequireApart => checked!(require(!self.input.neighbors.ranges.contains(&0.0))),

                Op::Gather { to, own, place, recalls } => {
                    checked!(self.gather_form(frame, to, own, frame.first_place + place, recalls));
                }
                Op::Broadcast { from, place } => {
                    checked!(self.broadcast_form(frame, frame.tables.form(from), frame.first_place + place));
                }
                Op::GatherFloat { to, sort, own, place, recalls } => {
                    checked!(self.gather_float(
                        frame.column(to),
                        sort,
                        get(own),
                        frame.first_place + place,
                        recalls
                    ));
                }
                Op::BroadcastFloat { sort, from, place } => {
                    let place = frame.first_place + place;
                    checked!(self.alignment.send_float(place, sort, get(from), &mut self.work.pool));
                }
                Op::Restore { to, place, flat, target } => {
                    if checked!(self.restore(frame, to, place, flat)) {
                        ops = from(target);
                    }
                }
                Op::Keep { cells, at } => {
                    let (flag, floats) = self.work.floats[at as usize..].split_at_mut(1);
                    flag[0] = 1.0;
                    floats
                        .iter_mut()
                        .zip(frame.tables.list(cells))
                        .for_each(|(float, &cell)| *float = get(cell));
                }
                Op::Output { name, from } => checked!(self.output_form(frame, name, from)),
                Op::Unpack { to, from } => checked!(self.unpack_operand(frame, to, from)),
                Op::General(ref op) => checked!(self.general(unit, op, frame)),
            }
        };
        self.has_missed |= fault.is_miss();
        self.alignment.unwind(open_scopes, &mut self.work.pool);
        Err(fault.through(&unit.map, chunk.function, chunk.spans[chunk.ops.len() - ops.len() - 1]))
    }

    #[inline(always)]
    fn sensor(&mut self, sensor: Sensor) -> Result<f64, Fault> {
        Ok(match sensor {
            // Ids are below 2^53, and a signed conversion is one instruction.
            Sensor::SelfId => self.input.id as i64 as f64,
            Sensor::Now => self.input.now,
            Sensor::NeighborCount => self.alignment.domain(&mut self.work.columns)?.neighbors() as u32 as f64,
            Sensor::Dt | Sensor::Lag => self.input.dt,
            Sensor::Range => 0.0,
        })
    }

    #[inline(never)]
    fn sense(&self, reading: &Reading, sort: Sort) -> Result<f64, Fault> {
        let stored = self.work.store.get(&reading.name, self.input.sensors);
        (reading.sense)(stored, reading.fallback.as_ref())
            .and_then(|value| sort.float(value))
            .ok_or_else(Fault::miss)
    }

    #[inline(always)]
    fn measure(&mut self, measure: Measure, frame: &Frame<'_>, to: u32) {
        let (input, rows) = (self.input, self.work.columns.rows_mut(frame.column(to)));
        let (others, own) = rows.split_at_mut(input.neighbors.len());
        let Neighbors { ranges, lags, indices, sites, .. } = input.neighbors;
        match measure {
            Measure::Id => others
                .iter_mut()
                .zip(indices)
                .for_each(|(row, &it)| *row = sites[it as usize].id as i64 as f64),
            Measure::Range => others.copy_from_slice(ranges),
            Measure::Lag => others.copy_from_slice(lags),
        }
        own[0] = match measure {
            Measure::Id => input.id as i64 as f64,
            Measure::Range => 0.0,
            Measure::Lag => input.dt,
        };
    }

    /// The first position from `start` on of an aligned neighbor whose row is true; else that of the device itself.
    #[inline(never)]
    fn first_true(&self, column: Rows, start: usize) -> usize {
        let members = self.work.columns.members(self.alignment.domain_so_far());
        let truths = self.work.columns.numbers(column.start, self.input.neighbors.len());
        let skipped = members.iter().skip(start).position(|&row| truths[row as usize] != 0.0);
        skipped.map_or(members.len(), |skipped| start + skipped)
    }

    /// Sets a cursor, and says whether it is at a neighbor rather than at the device itself.
    #[inline(always)]
    fn point(&self, frame: &Frame<'_>, cursor: Cell, position: usize) -> bool {
        let member = self.work.columns.members(self.alignment.domain_so_far()).get(position).copied();
        frame.set_cell(cursor, holding(position + 1));
        frame.set_cell(cursor + 1, holding(member.map_or(self.input.neighbors.len(), |row| row as usize)));
        member.is_some()
    }
}

fn require(is_as_expected: bool) -> Result<(), Fault> {
    if is_as_expected { Ok(()) } else { Err(Fault::miss()) }
}
