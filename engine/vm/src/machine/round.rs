//! Runs a round from start to end, in as many attempts as it takes.

use std::mem;

use aggd_core::{Batch, Export, Input, Outcome, Routes};

use super::alignment::{Alignment, Spare};
use super::batch::Batches;
use super::budget::Budget;
use super::memory::Memory;
use super::{Machine, Scratch};
use crate::Fault;
use crate::bytecode::Chunk;
use crate::compile::Unit;

/// Memory that one thread reuses from round to round, so that a steady round allocates nothing.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) routes: Routes,
    scratch: Scratch,
    scopes: Spare,
    batches: Batches,
    /// The next round's values of `rep`, while they are being made.
    next_tree: Export,
}

/// The ways to run a round, in the order in which they are tried. Every round starts afresh with the first.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Attempt {
    Fast,
    /// It takes whatever the fast route did not expect, and knows where in the source a round fails.
    General,
    /// A neighbor's entry of an unexpected shape may fail a round far from where it was read, and must
    /// cost only that entry. This leaves out every entry that differs in shape from the device's own.
    Wary,
}

/// What a round reads and writes.
pub(crate) struct Round<'r> {
    pub(crate) input: &'r Input<'r>,
    pub(crate) memory: &'r mut Memory,
    pub(crate) export: &'r mut Export,
    pub(crate) outcome: &'r mut Outcome,
}

impl Workspace {
    #[inline(always)]
    pub(crate) fn round(&mut self, unit: &Unit, mut round: Round<'_>) -> Result<(), Fault> {
        match unit.fast_round.as_ref().filter(|_| !self.routes.is_fast_closed) {
            Some(chunk) if self.attempt(Attempt::Fast, unit, chunk, &mut round).is_ok() => Ok(()),
            _ => self.general_round(unit, round),
        }
    }

    pub(crate) fn batch(&mut self, unit: &Unit, batch: &mut Batch<'_>) -> bool {
        let chunk = unit.fast_round.as_ref().filter(|_| !self.routes.is_fast_closed);
        let is_done = chunk.is_some_and(|chunk| self.batches.run(chunk, batch, &mut self.scratch.pool));
        self.routes.batches += u64::from(is_done);
        is_done
    }

    #[cold]
    #[inline(never)]
    fn general_round(&mut self, unit: &Unit, mut round: Round<'_>) -> Result<(), Fault> {
        round.memory.unflatten(unit);
        let main = unit.code(unit.main()).ok_or_else(|| Fault::new("the program has no main block"))?;
        let mut first_fault = None;
        for attempt in [Attempt::General, Attempt::Wary] {
            self.routes.general_attempts += 1;
            let Err((fault, heard_other_shapes)) = self.attempt(attempt, unit, &main.general, &mut round)
            else {
                return Ok(());
            };
            self.release_buffers();
            first_fault.get_or_insert(fault);
            if !heard_other_shapes {
                break;
            }
        }
        first_fault.map_or(Ok(()), Err)
    }

    /// With a fault, says whether any neighbor's entry was more than floats in the expected shape.
    #[inline(always)]
    fn attempt(
        &mut self,
        attempt: Attempt,
        unit: &Unit,
        chunk: &Chunk,
        round: &mut Round<'_>,
    ) -> Result<(), (Fault, bool)> {
        let Round { input, memory, export, outcome } = round;
        self.begin(input, memory, export, outcome, chunk);
        let mut machine = Machine {
            unit,
            input,
            work: &mut self.scratch,
            floats: memory.floats(),
            alignment: Alignment::new(input, memory.tree(), export, &mut self.next_tree, &mut self.scopes),
            outputs: &mut outcome.outputs,
            output_count: 0,
            are_outputs_as_before: true,
            kept: &mut outcome.kept,
            budget: Budget::default(),
            random: None,
            is_first_round: !memory.has_run(),
            is_wary: attempt == Attempt::Wary,
            heard_other_shapes: false,
            rejected: 0,
            is_fast: attempt == Attempt::Fast,
            has_missed: false,
            general_steps: 0,
        };
        let result = machine.main(chunk, &mut outcome.value);
        let Machine { alignment, heard_other_shapes, rejected, has_missed, general_steps, .. } = machine;
        alignment.finish();
        self.routes.general_steps += general_steps;
        if result.is_err() || has_missed {
            // What a later round overwrites must have no name twice.
            outcome.outputs.clear();
            return Err((result.err().unwrap_or_else(Fault::miss), heard_other_shapes));
        }
        outcome.rejected = rejected;
        memory.exchange(&mut self.next_tree, &mut self.scratch.store, &self.scratch.floats);
        Ok(())
    }

    #[inline(always)]
    fn begin(
        &mut self,
        input: &Input<'_>,
        memory: &Memory,
        export: &mut Export,
        outcome: &mut Outcome,
        chunk: &Chunk,
    ) {
        let Scratch { columns, pool, variables, store, floats, .. } = &mut self.scratch;
        columns.reset(input.neighbors.len());
        pool.clear(&mut columns.values);
        if !(variables.is_empty() && outcome.raised.is_empty() && outcome.kept.is_empty()) {
            variables.drain(..).for_each(|mut variable| pool.recycle(&mut variable.value));
            outcome.raised.clear();
            outcome.kept.clear();
        }
        floats.clear();
        if chunk.tables.floats > 0 {
            floats.resize(chunk.tables.floats as usize, 0.0);
        }
        pool.empty(export, chunk.tables.slots as usize);
        pool.empty(&mut self.next_tree, 0);
        store.resume(memory.store(), input.sensors);
    }

    /// A round that ran out of budget has grown every buffer.
    #[cold]
    fn release_buffers(&mut self) {
        let evaluated = mem::take(&mut self.scratch.evaluated);
        let scratch = Scratch { evaluated, ..Scratch::default() };
        *self = Workspace { scratch, routes: self.routes, ..Workspace::default() };
    }
}
