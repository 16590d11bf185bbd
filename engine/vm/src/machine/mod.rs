//! The machine that runs one round.

mod alignment;
mod budget;
mod call;
mod columns;
mod context;
mod exec;
mod gather;
mod hood;
mod pointwise;
mod pool;
mod sharing;
mod store;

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
    /// Outside the running calls, no register holds a value that owns memory.
    registers: Vec<Value>,
    columns: Columns,
    pool: Pool,
    alignment: alignment::Buffers,
    cells: Vec<call::Cell>,
    evaluated: call::EvalCache,
    /// The next round's memory, while it is being made.
    next: Memory,
}

/// One round in progress.
struct Machine<'a> {
    unit: &'a Unit,
    semantics: &'a dyn Semantics,
    input: &'a Input<'a>,
    work: &'a mut Workspace,
    alignment: Alignment<'a>,
    outputs: &'a mut Vec<(Text, Value)>,
    budget: Budget,
    /// The first register that no running call uses.
    free_register: usize,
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
            alignment: Alignment::new(
                input,
                &memory.tree,
                mem::take(export),
                mem::take(&mut work.next.tree),
                &mut work.alignment,
            ),
            work,
            outputs: &mut outcome.outputs,
            budget: Budget::default(),
            free_register: 0,
            random: None,
            is_first_round: !memory.has_run,
            is_wary,
            heard_other_shapes: false,
            rejected: 0,
        };
        let result = machine.main();
        let Machine { alignment, work: used, heard_other_shapes, rejected, .. } = machine;
        (*export, used.next.tree) = alignment.finish(&mut used.alignment);
        match result {
            Ok(value) => {
                (outcome.value, outcome.rejected) = (value, rejected);
                mem::swap(memory, &mut work.next);
                memory.has_run = true;
                return Ok(());
            }
            Err(fault) => {
                // A round that ran out of budget has grown every buffer.
                work.release_buffers();
                if is_wary || !heard_other_shapes {
                    return Err(first_fault.unwrap_or(fault));
                }
                first_fault = Some(fault);
            }
        }
    }
}

impl Workspace {
    #[inline]
    fn begin(&mut self, input: &Input<'_>, memory: &Memory, export: &mut Export, outcome: &mut Outcome) {
        self.columns.reset(input.neighbors.len());
        self.pool.clear(&mut self.columns.values);
        self.cells.clear();
        self.pool.recycle(&mut outcome.value);
        outcome.outputs.clear();
        outcome.raised.clear();
        self.pool.empty(export);
        self.pool.empty(&mut self.next.tree);
        self.next.store.resume(&memory.store, input.sensors);
    }

    #[cold]
    fn release_buffers(&mut self) {
        *self = Workspace { evaluated: mem::take(&mut self.evaluated), ..Workspace::default() };
    }
}

impl Machine<'_> {
    #[inline]
    fn main(&mut self) -> Result<Value, Fault> {
        let result = self.run_main(self.unit)?;
        if result.items().is_none()
            && !result.is_transient()
            && self.outputs.is_empty()
            && self.work.next.store.is_empty()
        {
            return Ok(result);
        }
        self.publish(result).map_err(|fault| self.at_end_of_main(fault))
    }

    /// Makes plain data of the result and the outputs.
    fn publish(&mut self, mut result: Value) -> Result<Value, Fault> {
        for index in 0..self.work.next.store.len() {
            if let Some((name, value)) = self.work.next.store.entry(index) {
                self.output(&name, value)?;
            }
        }
        result = self.plain(result, "the program's result")?;
        let mut weight = 0;
        for index in 0..self.outputs.len() {
            let value = mem::take(&mut self.outputs[index].1);
            self.outputs[index].1 = self.plain(value, "an output")?;
            weight += u64::from(self.outputs[index].1.weight());
        }
        if weight > limits::EXPORT_WEIGHT {
            return Err(Fault::new(format!(
                "the outputs have more than {} parts together",
                limits::EXPORT_WEIGHT
            )));
        }
        Ok(result)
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
