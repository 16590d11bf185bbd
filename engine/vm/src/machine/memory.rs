//! What one device remembers between rounds.

use std::mem;

use aggd_core::Export;

use super::store::Store;

/// Small for a program that keeps nothing but its export: a simulation has up to a million.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    kept: Option<Box<Kept>>,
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
    pub(super) fn tree_mut(&mut self) -> &mut Export {
        &mut self.kept.get_or_insert_default().tree
    }

    #[inline(always)]
    pub(super) fn store(&self) -> &Store {
        &self.kept.as_deref().unwrap_or(&NOTHING).store
    }

    pub(super) fn has_run(&self) -> bool {
        self.has_run
    }

    /// Takes what a good round has left, and gives back the old buffers for the next to fill.
    #[inline(always)]
    pub(super) fn exchange(&mut self, tree: &mut Export, store: &mut Store) {
        if !self.has_run {
            self.has_run = true;
        }
        let is_blank = |tree: &Export| tree.slots.is_empty() && tree.children.is_empty();
        if !(is_blank(tree) && is_blank(self.tree())) {
            mem::swap(self.tree_mut(), tree);
        }
        if !(store.is_empty() && self.store().is_empty()) {
            mem::swap(&mut self.kept.get_or_insert_default().store, store);
        }
    }
}
