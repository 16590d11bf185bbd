//! Keeps a main block specialized for as far as that proves right.

use std::collections::BTreeSet;

use aggd_core::{Export, Outcome, Slot, Value};

use super::cells::{Cells, MOST_NEIGHBORS, Miss};
use crate::bytecode::Unit;
use crate::compile::{Pure, Specialized, specialize};
use crate::kernel::Sort;

/// What one thread has learned of a program. It changes how long a round takes, and nothing else.
#[derive(Default)]
pub(super) struct Plan {
    specialized: Option<Specialized>,
    cells: Cells,
    /// The positions of the ops that have met values of another sort than was guessed.
    missed: BTreeSet<u32>,
}

impl Plan {
    pub(super) fn new(unit: &Unit) -> Plan {
        let mut plan = Plan::default();
        plan.specialize(unit);
        plan
    }

    #[inline(always)]
    pub(super) fn parts(&mut self, neighbors: usize) -> (Option<&Specialized>, &mut Cells) {
        (self.specialized.as_ref().filter(|_| neighbors <= MOST_NEIGHBORS), &mut self.cells)
    }

    /// An op that has missed is left as it was compiled from now on.
    #[cold]
    pub(super) fn learn(&mut self, miss: Miss, unit: &Unit) {
        if let Miss::Sort(position) = miss {
            self.missed.insert(position);
            self.specialize(unit);
        }
    }

    #[cold]
    pub(super) fn abandon(&mut self) {
        self.specialized = None;
    }

    fn specialize(&mut self, unit: &Unit) {
        self.specialized = unit.chunk(unit.main).and_then(|chunk| specialize(chunk, &self.missed));
        if let Some(specialized) = &self.specialized {
            self.cells.prepare(&specialized.constants);
        }
    }
}

impl Pure {
    /// Clears what the kernels will not overwrite.
    #[inline(always)]
    pub(super) fn prepare(&self, export: &mut Export) {
        if export.slots.len() != self.slots || !export.children.is_empty() {
            export.clear();
            export.slots.reserve_exact(self.slots);
            export.slots.resize_with(self.slots, Slot::default);
        }
        self.gaps.iter().for_each(|&place| export.slots[place] = Slot::Empty);
    }

    #[inline(always)]
    pub(super) fn conclude(&self, cells: &Cells, outcome: &mut Outcome) {
        match (self.result, &mut outcome.value) {
            ((cell, Sort::Number), Value::Number(old)) => *old = cells.get(cell),
            ((cell, sort), value) => *value = sort.value(cells.get(cell)),
        }
        if !(outcome.outputs.is_empty() && outcome.raised.is_empty()) {
            outcome.outputs.clear();
            outcome.raised.clear();
        }
        outcome.rejected = 0;
    }
}
