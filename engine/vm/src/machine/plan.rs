//! Keeps a main block specialized for as far as that proves right.

use std::collections::BTreeSet;

use aggd_core::{Batch, BatchValues, Export, Outcome, Slot, Value};

use super::batch::BatchCells;
use super::cells::{Cells, MOST_NEIGHBORS, Miss};
use crate::bytecode::Unit;
use crate::compile::{Pure, Sent, Specialized, specialize};
use crate::kernel::Sort;

/// What one thread has learned of a program. It changes how long a round takes, and nothing else.
#[derive(Default)]
pub(crate) struct Plan {
    specialized: Option<Specialized>,
    cells: Cells,
    /// Made for the first batch, which a daemon never has.
    batch_cells: Option<BatchCells>,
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

    /// A plan that has stopped being pure stays so, and so all threads agree on the flat form.
    fn pure(&self) -> Option<&Pure> {
        self.specialized.as_ref()?.pure.as_ref()
    }

    pub(crate) fn flat_width(&self) -> usize {
        self.pure().map_or(0, |pure| pure.slots)
    }

    pub(crate) fn flatten(&self, export: &Export, flat: &mut [f64]) {
        let mut write = |&Sent { place, sort, .. }: &Sent| {
            let Slot::Value(value) = export.slot(place.into()) else { return None };
            *flat.get_mut(usize::from(place))? = sort.float(value)?;
            Some(())
        };
        if self.pure().and_then(|pure| pure.sent.iter().try_for_each(&mut write)).is_none() {
            flat.fill(f64::NAN);
        }
    }

    pub(crate) fn batch(&mut self, batch: &mut Batch<'_>) -> Option<BatchValues> {
        let Some(Specialized { chunk, constants, pure: Some(pure) }) = &self.specialized else { return None };
        self.batch_cells.get_or_insert_with(|| BatchCells::new(constants)).run(chunk, pure, batch)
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
        self.batch_cells = None;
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
