//! Spare memory from earlier rounds.

use std::mem;
use std::sync::Arc;

use aggd_core::{Addressed, Export, Items, Slot, Value};

/// Enough for a busy round; beyond this, memory goes back to the allocator.
const MOST_SPARES: usize = 1024;
/// A spare keeps its old content alive until it is reused, so only small ones are kept.
const LARGEST_SPARE: u32 = 64;

#[derive(Default)]
pub(super) struct Pool {
    items: Vec<Items>,
    trees: Vec<Export>,
    addressed: Vec<Arc<Addressed>>,
    buffers: Vec<Vec<Value>>,
}

impl Pool {
    #[inline]
    pub(super) fn items(&mut self, values: impl IntoIterator<Item = Value>) -> Items {
        let mut items = self.spare_items();
        items.refill(values);
        items
    }

    /// Items with stale content, to be refilled.
    #[inline]
    pub(super) fn spare_items(&mut self) -> Items {
        self.items.pop().unwrap_or_default()
    }

    /// Takes whatever memory `value` owns, leaving a value that owns none.
    #[inline]
    pub(super) fn recycle(&mut self, value: &mut Value) {
        if value.items().is_some() || matches!(value, Value::Text(_)) {
            self.keep(mem::take(value));
        }
    }

    fn keep(&mut self, value: Value) {
        let is_small = value.weight() <= LARGEST_SPARE;
        if let Value::Tuple(items) | Value::Function(_, items) | Value::Tagged(_, items) = value
            && is_small
            && items.is_unique()
            && self.items.len() < MOST_SPARES
        {
            self.items.push(items);
        }
    }

    pub(super) fn tree(&mut self) -> Export {
        self.trees.pop().unwrap_or_default()
    }

    /// Empties `tree`, keeping its subtrees and tuples.
    #[inline]
    pub(super) fn empty(&mut self, tree: &mut Export) {
        while let Some(slot) = tree.slots.pop() {
            match slot {
                Slot::Value(mut value) => {
                    self.recycle(&mut value);
                    // It owns nothing now; this spares a call to find that out.
                    mem::forget(value);
                }
                Slot::Addressed(sent) if self.addressed.len() < MOST_SPARES => self.addressed.push(sent),
                _ => {}
            }
        }
        while let Some(child) = tree.children.pop() {
            self.keep(child.key);
            self.keep_tree(child.tree);
        }
    }

    pub(super) fn keep_tree(&mut self, mut tree: Export) {
        self.empty(&mut tree);
        if self.trees.len() < MOST_SPARES && tree.slots.capacity() + tree.children.capacity() > 0 {
            self.trees.push(tree);
        }
    }

    /// Its content is stale, and it may still be shared.
    pub(super) fn addressed(&mut self) -> Arc<Addressed> {
        self.addressed.pop().unwrap_or_default()
    }

    /// An empty list, to hand back with [`Pool::keep_buffer`].
    #[inline]
    pub(super) fn buffer(&mut self) -> Vec<Value> {
        self.buffers.pop().unwrap_or_default()
    }

    #[inline]
    pub(super) fn keep_buffer(&mut self, mut buffer: Vec<Value>) {
        self.clear(&mut buffer);
        self.buffers.push(buffer);
    }

    /// Empties `values`, keeping their memory.
    #[inline]
    pub(super) fn clear(&mut self, values: &mut Vec<Value>) {
        while let Some(mut value) = values.pop() {
            self.recycle(&mut value);
            mem::forget(value);
        }
    }
}
