//! Runs a round from start to end, in as many attempts as it takes.

use std::mem;

use aggd_core::{Export, Input, Outcome};

use super::alignment::{Alignment, Nesting};
use super::budget::Budget;
use super::cells::Trees;
use super::memory::Memory;
use super::plan::Plan;
use super::{Machine, Scratch};
use crate::Fault;
use crate::bytecode::Unit;
use crate::compile::Specialized;

/// Memory that one thread reuses from round to round, so that a steady round allocates nothing.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) plan: Plan,
    scratch: Scratch,
    nesting: Nesting<'static>,
    /// The next round's values of `rep`, while they are being made.
    next_tree: Export,
}

/// The ways to run a round, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Attempt {
    /// With kernels. They are not charged, so the rest gets half of each limit: this succeeds only where
    /// the next would.
    Specialized,
    General,
    /// A neighbor's entry of an unexpected shape may fail a round far from where it was read, and must
    /// cost only that entry. This leaves out every entry that differs in shape from the device's own.
    Wary,
}

/// A program that is nothing but kernels needs no machine, unless one of them misses.
#[inline]
pub(crate) fn round(
    unit: &Unit,
    work: &mut Workspace,
    input: &Input<'_>,
    memory: &mut Memory,
    export: &mut Export,
    outcome: &mut Outcome,
) -> Result<(), Fault> {
    let mut attempt = Attempt::Specialized;
    if let (Some(Specialized { chunk, pure: Some(pure), .. }), cells) = work.plan.parts(input.neighbors.len())
    {
        pure.prepare(export);
        let trees =
            Trees { store: memory.store(), memory: memory.tree(), next_memory: &mut work.next_tree, export };
        match cells.run(chunk, &chunk.kernels, input, trees) {
            Ok(()) => {
                pure.conclude(cells, outcome);
                work.commit(memory);
                return Ok(());
            }
            Err(miss) => work.plan.learn(miss, unit),
        }
        attempt = Attempt::General;
    }
    run_machine(attempt, unit, work, input, memory, export, outcome)
}

#[inline(never)]
fn run_machine(
    mut attempt: Attempt,
    unit: &Unit,
    work: &mut Workspace,
    input: &Input<'_>,
    memory: &mut Memory,
    export: &mut Export,
    outcome: &mut Outcome,
) -> Result<(), Fault> {
    let mut first_fault = None;
    loop {
        work.begin(input, memory, export, outcome);
        let (specialized, cells) = work.plan.parts(input.neighbors.len());
        let specialized = specialized.filter(|_| attempt == Attempt::Specialized).map(|it| &it.chunk);
        let mut machine = Machine {
            cells,
            unit,
            semantics: &*unit.semantics,
            input,
            work: &mut work.scratch,
            alignment: Alignment::new(input, memory.tree(), export, &mut work.next_tree, &mut work.nesting),
            outputs: &mut outcome.outputs,
            kept: &mut outcome.kept,
            budget: if specialized.is_some() { Budget::half() } else { Budget::default() },
            random: None,
            is_first_round: !memory.has_run(),
            is_wary: attempt == Attempt::Wary,
            heard_other_shapes: false,
            rejected: 0,
            missed: None,
        };
        let result = machine.main(specialized, &mut outcome.value);
        let Machine { alignment, heard_other_shapes, rejected, missed, .. } = machine;
        let is_heavy = alignment.is_half_over_budget();
        alignment.finish();
        let is_heavy = is_heavy || work.scratch.columns.is_half_over_budget();
        if specialized.is_some() && (missed.is_some() || result.is_err() || is_heavy) {
            match missed {
                Some(miss) => work.plan.learn(miss, unit),
                None => work.plan.abandon(),
            }
            attempt = Attempt::General;
            continue;
        }
        let Err(fault) = result else {
            outcome.rejected = rejected;
            work.commit(memory);
            return Ok(());
        };
        work.release_buffers();
        if attempt == Attempt::Wary || !heard_other_shapes {
            return Err(first_fault.unwrap_or(fault));
        }
        (attempt, first_fault) = (Attempt::Wary, Some(fault));
    }
}

impl Workspace {
    pub(crate) fn new(unit: &Unit) -> Workspace {
        Workspace { plan: Plan::new(unit), ..Workspace::default() }
    }

    #[inline(always)]
    fn begin(&mut self, input: &Input<'_>, memory: &Memory, export: &mut Export, outcome: &mut Outcome) {
        let Scratch { columns, pool, variables, store, .. } = &mut self.scratch;
        columns.reset(input.neighbors.len());
        pool.clear(&mut columns.values);
        if !(variables.is_empty() && outcome.outputs.is_empty() && outcome.raised.is_empty()) {
            variables.clear();
            outcome.outputs.drain(..).for_each(|(_, mut value)| pool.recycle(&mut value));
            outcome.raised.clear();
        }
        outcome.kept.clear();
        pool.recycle(&mut outcome.value);
        pool.empty(export);
        pool.empty(&mut self.next_tree);
        store.resume(memory.store(), input.sensors);
    }

    #[inline(always)]
    fn commit(&mut self, memory: &mut Memory) {
        memory.exchange(&mut self.next_tree, &mut self.scratch.store);
    }

    /// A round that ran out of budget has grown every buffer.
    #[cold]
    fn release_buffers(&mut self) {
        let evaluated = mem::take(&mut self.scratch.evaluated);
        *self = Workspace { scratch: Scratch { evaluated, ..Scratch::default() }, ..Workspace::default() };
    }
}
