//! The machine that runs one round.

mod alignment;
mod budget;
mod call;
mod columns;
mod context;
mod exec;
mod frame;
mod gather;
mod hood;
mod kernels;
mod pointwise;
mod pool;
mod sharing;
mod store;
mod unpack;

use std::mem;

use aggd_core::{Export, Input, Outcome, Text, Value, limits};

use crate::bytecode::Unit;
use crate::{Fault, Semantics};
use alignment::Alignment;
use budget::Budget;
use columns::Columns;
use pool::Pool;
use store::Store;

/// What one device remembers between rounds.
#[derive(Default)]
pub(crate) struct Memory {
    /// The values of `rep`, at the same places as in the export.
    tree: Export,
    store: Store,
    has_run: bool,
}

/// Memory that one thread reuses from round to round, so that a steady round allocates nothing.
#[derive(Default)]
pub(crate) struct Workspace {
    scratch: Scratch,
    nesting: alignment::Nesting<'static>,
    /// The next round's values of `rep`, while they are being made.
    next_tree: Export,
}

#[derive(Default)]
struct Scratch {
    columns: Columns,
    pool: Pool,
    cells: Vec<call::Cell>,
    evaluated: call::EvalCache,
    /// The device's store as this round changes it.
    store: Store,
}

/// One round in progress.
struct Machine<'a> {
    unit: &'a Unit,
    semantics: &'a dyn Semantics,
    input: &'a Input<'a>,
    work: &'a mut Scratch,
    alignment: Alignment<'a>,
    outputs: &'a mut Vec<(Text, Value)>,
    budget: Budget,
    random: Option<fastrand::Rng>,
    is_first_round: bool,
    /// Whether to leave out every entry that differs in shape from the device's own.
    is_wary: bool,
    /// Whether any neighbor's entry was more than numbers and booleans in the expected shape.
    heard_other_shapes: bool,
    rejected: u32,
}

/// Runs a round. A neighbor's entry of an unexpected shape may fail it far from where it was read, and
/// must cost only that entry; so a failed round is tried once more, without such entries.
#[inline]
pub(crate) fn round(
    unit: &Unit,
    work: &mut Workspace,
    input: &Input<'_>,
    memory: &mut Memory,
    export: &mut Export,
    outcome: &mut Outcome,
) -> Result<(), Fault> {
    let mut first_fault = None;
    loop {
        let is_wary = first_fault.is_some();
        work.begin(input, memory, export, outcome);
        let mut machine = Machine {
            unit,
            semantics: &*unit.semantics,
            input,
            work: &mut work.scratch,
            alignment: Alignment::new(input, &memory.tree, export, &mut work.next_tree, &mut work.nesting),
            outputs: &mut outcome.outputs,
            budget: Budget::default(),
            random: None,
            is_first_round: !memory.has_run,
            is_wary,
            heard_other_shapes: false,
            rejected: 0,
        };
        let result = machine.main(&mut outcome.value);
        let Machine { alignment, heard_other_shapes, rejected, .. } = machine;
        alignment.finish();
        let Err(fault) = result else {
            outcome.rejected = rejected;
            work.commit(memory);
            return Ok(());
        };
        work.release_buffers();
        if is_wary || !heard_other_shapes {
            return Err(first_fault.unwrap_or(fault));
        }
        first_fault = Some(fault);
    }
}

impl Workspace {
    #[inline(always)]
    fn begin(&mut self, input: &Input<'_>, memory: &Memory, export: &mut Export, outcome: &mut Outcome) {
        let Scratch { columns, pool, cells, store, .. } = &mut self.scratch;
        columns.reset(input.neighbors.len());
        pool.clear(&mut columns.values);
        if !(cells.is_empty() && outcome.outputs.is_empty() && outcome.raised.is_empty()) {
            cells.clear();
            outcome.outputs.clear();
            outcome.raised.clear();
        }
        pool.recycle(&mut outcome.value);
        pool.empty(export);
        pool.empty(&mut self.next_tree);
        store.resume(&memory.store, input.sensors);
    }

    #[inline(always)]
    fn commit(&mut self, memory: &mut Memory) {
        let is_blank = |tree: &Export| tree.slots.is_empty() && tree.children.is_empty();
        if !(is_blank(&self.next_tree) && is_blank(&memory.tree)) {
            mem::swap(&mut memory.tree, &mut self.next_tree);
        }
        if !(self.scratch.store.is_empty() && memory.store.is_empty()) {
            mem::swap(&mut memory.store, &mut self.scratch.store);
        }
        if !memory.has_run {
            memory.has_run = true;
        }
    }

    /// A round that ran out of budget has grown every buffer.
    #[cold]
    fn release_buffers(&mut self) {
        let evaluated = mem::take(&mut self.scratch.evaluated);
        *self = Workspace { scratch: Scratch { evaluated, ..Scratch::default() }, ..Workspace::default() };
    }
}

impl Machine<'_> {
    #[inline(always)]
    fn main(&mut self, result: &mut Value) -> Result<(), Fault> {
        self.run_main(self.unit, result)?;
        let is_plain = result.items().is_none() && !result.is_transient();
        if !(is_plain && self.outputs.is_empty() && self.work.store.is_empty()) {
            *result = self.publish(mem::take(result)).map_err(|fault| self.at_end_of_main(fault))?;
        }
        Ok(())
    }

    /// Makes plain data of the result and the outputs.
    fn publish(&mut self, result: Value) -> Result<Value, Fault> {
        for index in 0..self.work.store.len() {
            if let Some((name, value)) = self.work.store.entry(index) {
                self.output(&name, value)?;
            }
        }
        self.check_outputs()?;
        for index in 0..self.outputs.len() {
            let value = mem::take(&mut self.outputs[index].1);
            self.outputs[index].1 = self.plain(value, "an output")?;
        }
        self.check_outputs()?;
        self.plain(result, "the program's result")
    }

    fn check_outputs(&self) -> Result<(), Fault> {
        if self.outputs.iter().map(|output| u64::from(output.1.weight())).sum::<u64>()
            <= limits::EXPORT_WEIGHT
        {
            return Ok(());
        }
        Err(Fault::new(format!("the outputs have more than {} parts together", limits::EXPORT_WEIGHT)))
    }

    fn plain(&mut self, value: Value, role: &str) -> Result<Value, Fault> {
        if value.items().is_none() && !value.is_transient() {
            return Ok(value);
        }
        let semantics = self.semantics;
        let presented = semantics.present(&context::Site { machine: self, place: None }, &value)?;
        sharing::lasting(&presented, role)
    }

    fn output(&mut self, name: &Text, value: Value) -> Result<(), Fault> {
        self.budget.spend(self.outputs.len() as u64)?;
        match self.outputs.iter().position(|output| output.0 == *name) {
            Some(index) => self.outputs[index].1 = value,
            None if self.outputs.len() < limits::OUTPUTS => self.outputs.push((name.clone(), value)),
            None => return Err(Fault::new(format!("a round may have at most {} outputs", limits::OUTPUTS))),
        }
        Ok(())
    }

    #[cold]
    fn at_end_of_main(&self, fault: Fault) -> Fault {
        match self.unit.chunk(self.unit.main).and_then(|chunk| chunk.sites.last()) {
            Some(&site) => fault.through(&self.unit.map, site),
            None => fault,
        }
    }
}
