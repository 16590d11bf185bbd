//! Spare memory from earlier rounds.

use std::mem;
use std::sync::Arc;

use aggd_core::{Addressed, Export, Items, Slot, Value};

use super::frame::Storage;
use crate::form::{Cell, Form, Operand};
use crate::ir::Sort;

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
    #[expect(clippy::vec_box, reason = "a pointer is quicker to take and give back")]
    frames: Vec<Box<Storage>>,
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
        let (mut items, mut numbers) = (self.spare_items(), values.clone().map(|it| Sort::Number.float(it)));
        if !items.overwrite_numbers(values.len(), |_| numbers.next()?) {
            items.rewrite(|room| values.for_each(|value| copy(value, |value| room.push(value))));
        }
        items
    }

    /// The items of a tuple whose parts are in cells and registers. None if one is not at hand.
    pub(super) fn tuple<'v>(
        &mut self,
        parts: &[Form],
        float: &impl Fn(Cell) -> f64,
        value: &impl Fn(Operand) -> Option<&'v Value>,
    ) -> Option<Items> {
        let (mut items, mut outcome) = (self.spare_items(), Some(()));
        let number = |index: usize| {
            if let Form::Cell(Sort::Number, cell) = parts[index] { Some(float(cell)) } else { None }
        };
        if !items.overwrite_numbers(parts.len(), number) {
            items.rewrite(|room| {
                room.reserve_exact(parts.len());
                outcome = parts.iter().try_for_each(|part| match *part {
                    Form::Cell(sort, cell) => {
                        sort.put(float(cell), |item| room.push(item));
                        Some(())
                    }
                    Form::Tuple(ref inner) => {
                        self.tuple(inner, float, value).map(|it| room.push(Value::Tuple(it)))
                    }
                    Form::Value(operand) => value(operand).map(|item| room.push(item.clone())),
                    _ => None,
                });
            });
        }
        outcome.map(|()| items)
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

    #[inline(always)]
    pub(super) fn replace(&mut self, old: &mut Value, new: Value) {
        self.recycle(old);
        // It owns nothing now; this spares a call to find that out.
        mem::forget(mem::replace(old, new));
    }

    #[inline(never)]
    fn keep(&mut self, value: &mut Value) {
        let mut items = match mem::take(value) {
            Value::Tuple(items)
            | Value::Record(items)
            | Value::Function(_, items)
            | Value::Tagged(_, items) => items,
            _ => return,
        };
        if items.is_unique() && items.weight() <= LARGEST_SPARE && self.items.len() < MOST_SPARES {
            items.take_nested(|nested| self.recycle(nested));
            self.items.push(items);
        }
    }

    pub(super) fn tree(&mut self) -> Export {
        self.trees.pop().unwrap_or_default()
    }

    /// Leaves `tree` with so many empty slots, keeping its subtrees and tuples.
    #[inline(always)]
    pub(super) fn empty(&mut self, tree: &mut Export, slots: usize) {
        for slot in &mut tree.slots {
            if !matches!(slot, Slot::Empty | Slot::Value(Value::Number(_) | Value::Bool(_))) {
                self.keep_slot(slot);
            }
            // It owns nothing now; this spares a call to find that out.
            mem::forget(mem::take(slot));
        }
        if tree.slots.len() != slots || !tree.children.is_empty() {
            self.reshape(tree, slots);
        }
    }

    #[inline(never)]
    fn keep_slot(&mut self, slot: &mut Slot) {
        if let Slot::Value(value) = slot {
            self.recycle(value);
        } else if let Slot::Addressed(sent) = mem::take(slot)
            && self.addressed.len() < MOST_SPARES
        {
            self.addressed.push(sent);
        }
    }

    #[inline(never)]
    fn reshape(&mut self, tree: &mut Export, slots: usize) {
        tree.slots.reserve_exact(slots.saturating_sub(tree.slots.len()));
        tree.slots.resize_with(slots, Slot::default);
        while let Some(mut child) = tree.children.pop() {
            self.recycle(&mut child.key);
            self.keep_tree(child.tree);
        }
    }

    pub(super) fn keep_tree(&mut self, mut tree: Export) {
        self.empty(&mut tree, 0);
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

    /// To hand back, owning no memory, with [`Pool::keep_storage`].
    #[inline(always)]
    pub(super) fn storage(&mut self, registers: usize, cells: usize) -> Box<Storage> {
        let mut storage = self.frames.pop().unwrap_or_default();
        if storage.registers.len() < registers || storage.cells.len() < cells {
            storage.registers.resize(registers.max(storage.registers.len()), Value::Null);
            storage.cells.resize(cells.max(storage.cells.len()), 0.0);
        }
        storage
    }

    #[inline(always)]
    pub(super) fn keep_storage(&mut self, storage: Box<Storage>) {
        if self.frames.len() < MOST_SPARES {
            self.frames.push(storage);
        }
    }
}
