//! Spare memory from earlier rounds.

use std::mem;
use std::sync::Arc;

use aggd_core::{Addressed, Export, Items, Slot, Value};

use super::unpack::number;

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
    /// No value in these owns memory.
    registers: Vec<Vec<Value>>,
}

/// Hands a copy of `value` to `put`. A number goes straight to its destination: building it in a
/// temporary and moving that stalls the processor.
#[inline(always)]
pub(super) fn copy<T>(value: &Value, put: impl FnOnce(Value) -> T) -> T {
    if let Value::Number(number) = *value { put(Value::Number(number)) } else { put(value.clone()) }
}

impl Pool {
    #[inline]
    pub(super) fn items<'v>(&mut self, values: impl ExactSizeIterator<Item = &'v Value> + Clone) -> Items {
        let (mut items, mut numbers) = (self.spare_items(), values.clone().map(number));
        if !items.overwrite_numbers(values.len(), |_| numbers.next()?) {
            items.rewrite(|room| values.for_each(|value| copy(value, |value| room.push(value))));
        }
        items
    }

    /// Items with stale content, to be rewritten.
    #[inline]
    pub(super) fn spare_items(&mut self) -> Items {
        self.items.pop().unwrap_or_default()
    }

    /// Takes whatever memory `value` owns, leaving a value that owns none.
    #[inline]
    pub(super) fn recycle(&mut self, value: &mut Value) {
        if value.items().is_some() || matches!(value, Value::Text(_)) {
            self.keep(value);
        }
    }

    #[inline(never)]
    fn keep(&mut self, value: &mut Value) {
        let items = match mem::take(value) {
            Value::Tuple(items)
            | Value::Record(items)
            | Value::Function(_, items)
            | Value::Tagged(_, items) => items,
            _ => return,
        };
        if items.is_unique() && items.weight() <= LARGEST_SPARE && self.items.len() < MOST_SPARES {
            self.items.push(items);
        }
    }

    pub(super) fn tree(&mut self) -> Export {
        self.trees.pop().unwrap_or_default()
    }

    /// Empties `tree`, keeping its subtrees and tuples.
    #[inline(always)]
    pub(super) fn empty(&mut self, tree: &mut Export) {
        while let Some(slot) = tree.slots.last_mut() {
            if !matches!(slot, Slot::Empty | Slot::Value(Value::Number(_) | Value::Bool(_))) {
                self.keep_slot(slot);
            }
            // It owns nothing now; this spares a call to find that out.
            mem::forget(tree.slots.pop());
        }
        if !tree.children.is_empty() {
            self.keep_children(tree);
        }
    }

    fn keep_slot(&mut self, slot: &mut Slot) {
        if let Slot::Value(value) = slot {
            self.recycle(value);
        } else if let Slot::Addressed(sent) = mem::take(slot)
            && self.addressed.len() < MOST_SPARES
        {
            self.addressed.push(sent);
        }
    }

    fn keep_children(&mut self, tree: &mut Export) {
        while let Some(mut child) = tree.children.pop() {
            self.recycle(&mut child.key);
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
        while let Some(value) = values.last_mut() {
            self.recycle(value);
            mem::forget(values.pop());
        }
    }

    /// At least `count` registers, to hand back, owning no memory, with [`Pool::keep_registers`].
    #[inline(always)]
    pub(super) fn registers(&mut self, count: usize) -> Vec<Value> {
        let mut registers = self.registers.pop().unwrap_or_default();
        if registers.len() < count {
            registers.resize(count, Value::Null);
        }
        registers
    }

    #[inline(always)]
    pub(super) fn keep_registers(&mut self, registers: Vec<Value>) {
        if self.registers.len() < MOST_SPARES {
            self.registers.push(registers);
        }
    }
}
