//! What one device remembers between rounds.

use std::mem;

use aggd_core::{Export, Slot, Value};

use super::store::Store;
use crate::compile::Unit;
use crate::form::Form;

/// Small for a program that keeps nothing but its export: a simulation has up to a million.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    kept: Option<Box<Kept>>,
    /// The [flat states](crate::bytecode::FlatState), after a round on the fast route; else nothing.
    floats: Box<[f64]>,
    has_run: bool,
}

#[derive(Clone, Default)]
struct Kept {
    tree: Export,
    store: Store,
}

static NOTHING: Kept = Kept { tree: Export { slots: Vec::new(), children: Vec::new() }, store: Store::EMPTY };

impl Memory {
    /// The values of `rep`, at the same places as in the export.
    #[inline(always)]
    pub(super) fn tree(&self) -> &Export {
        &self.kept.as_deref().unwrap_or(&NOTHING).tree
    }

    #[inline(always)]
    fn tree_mut(&mut self) -> &mut Export {
        &mut self.kept.get_or_insert_default().tree
    }

    #[inline(always)]
    pub(super) fn store(&self) -> &Store {
        &self.kept.as_deref().unwrap_or(&NOTHING).store
    }

    #[inline(always)]
    pub(super) fn floats(&self) -> &[f64] {
        &self.floats
    }

    pub(super) fn floats_mut(&mut self) -> &mut [f64] {
        &mut self.floats
    }

    /// Whether it holds so many floats, and nothing else.
    #[inline(always)]
    pub(super) fn is_flat(&self, floats: usize) -> bool {
        self.floats.len() == floats
            && self.kept.as_ref().is_none_or(|kept| is_blank(&kept.tree) && kept.store.is_empty())
    }

    /// Moves the flat states into the tree, where any code finds them.
    pub(crate) fn unflatten(&mut self, unit: &Unit) {
        let floats = mem::take(&mut self.floats);
        let mut floats = floats.iter().copied();
        for state in unit.fast_round.iter().flat_map(|chunk| &chunk.tables.flat) {
            let (is_there, value) = (floats.next() == Some(1.0), value_of(&state.form, &mut floats));
            if is_there {
                let (slots, place) = (&mut self.tree_mut().slots, state.place as usize);
                slots.resize(slots.len().max(place + 1), Slot::Empty);
                slots[place] = Slot::Value(value);
            }
        }
    }

    pub(super) fn has_run(&self) -> bool {
        self.has_run
    }

    /// Takes what a good round has left, and gives back the old buffers for the next to fill.
    #[inline(always)]
    pub(super) fn exchange(&mut self, tree: &mut Export, store: &mut Store, floats: &[f64]) {
        self.has_run = true;
        if self.floats.len() != floats.len() {
            self.floats = floats.into();
        } else if !floats.is_empty() {
            self.floats.copy_from_slice(floats);
        }
        if self.kept.is_none() && is_blank(tree) && store.is_empty() {
            return;
        }
        if !(is_blank(tree) && is_blank(self.tree())) {
            mem::swap(self.tree_mut(), tree);
        }
        if !(store.is_empty() && self.store().is_empty()) {
            mem::swap(&mut self.kept.get_or_insert_default().store, store);
        }
    }
}

fn is_blank(tree: &Export) -> bool {
    tree.slots.is_empty() && tree.children.is_empty()
}

fn value_of(form: &Form, floats: &mut impl Iterator<Item = f64>) -> Value {
    match form {
        Form::Tuple(parts) => Value::tuple(parts.iter().map(|part| value_of(part, floats))),
        leaf => leaf.sample(floats.next().unwrap_or_default()).unwrap_or_default(),
    }
}
