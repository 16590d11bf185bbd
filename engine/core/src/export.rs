//! What a device tells its neighbors: the part of its value tree that they can read.

use std::sync::Arc;

use crate::{DeviceId, Value};

/// A value tree. Places known at compile time are slots; a call of a function value, a recursive call
/// and keyed alignment each add a subtree.
///
/// A slot past the end is empty, so trailing empty slots need not be sent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Export {
    /// The values, by place.
    pub slots: Vec<Slot>,
    /// The subtrees, sorted by place and then key, without repeats.
    pub children: Vec<Child>,
}

/// The content of one place.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Slot {
    /// The round did not reach this place.
    #[default]
    Empty,
    /// One value for every neighbor.
    Value(Value),
    /// A value for each neighbor. Before sending, a node keeps only the recipient's: see [`Slot::read_by`].
    Addressed(Arc<Addressed>),
}

/// The values that an `exchange` sends.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Addressed {
    /// For a device without an entry. With none, such a device sees only that the place was reached.
    pub fallback: Option<Value>,
    /// Sorted by device.
    pub entries: Vec<(DeviceId, Value)>,
}

/// A subtree, with the place and the exact key that it hangs from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Child {
    /// The place of the call or the keyed construct.
    pub place: u32,
    /// The function that was called, or the key.
    pub key: Value,
    /// What was exported inside.
    pub tree: Export,
}

impl Slot {
    /// The value that `reader` gets from this place.
    #[inline]
    pub fn read_by(&self, reader: DeviceId) -> Option<&Value> {
        match self {
            Slot::Empty => None,
            Slot::Value(value) => Some(value),
            Slot::Addressed(sent) => sent.read_by(reader),
        }
    }
}

impl Addressed {
    #[cold]
    fn read_by(&self, reader: DeviceId) -> Option<&Value> {
        match self.entries.binary_search_by_key(&reader, |entry| entry.0) {
            Ok(index) => Some(&self.entries[index].1),
            Err(_) => self.fallback.as_ref(),
        }
    }
}

impl Export {
    /// The slot at `place`.
    #[inline]
    pub fn slot(&self, place: u32) -> &Slot {
        self.slots.get(place as usize).unwrap_or(&Slot::Empty)
    }

    /// The subtree at `place` under `key`.
    #[inline]
    pub fn child(&self, place: u32, key: &Value) -> Option<&Export> {
        // Most keys are numbers, and most levels have few subtrees.
        if let (Value::Int(_) | Value::Number(_), ..=16) = (key, self.children.len()) {
            let is_it = |child: &&Child| match (&child.key, key) {
                (Value::Int(theirs), Value::Int(ours)) => theirs == ours && child.place == place,
                (Value::Number(theirs), Value::Number(ours)) if theirs < ours => false,
                (theirs, ours) => child.place == place && theirs == ours,
            };
            return self.children.iter().find(is_it).map(|child| &child.tree);
        }
        self.find(place, key).ok().map(|index| &self.children[index].tree)
    }

    /// Adds a subtree in its sorted position, and gives back the one that it replaces.
    pub fn attach(&mut self, child: Child) -> Option<Child> {
        match self.find(child.place, &child.key) {
            Ok(index) => Some(std::mem::replace(&mut self.children[index], child)),
            Err(index) => {
                self.children.insert(index, child);
                None
            }
        }
    }

    /// Whether nothing was exported.
    pub fn is_empty(&self) -> bool {
        self.children.is_empty() && self.slots.iter().all(|slot| matches!(slot, Slot::Empty))
    }

    /// Whether different neighbors are sent different values.
    pub fn is_addressed(&self) -> bool {
        self.slots.iter().any(|slot| matches!(slot, Slot::Addressed(_)))
            || self.children.iter().any(|child| child.tree.is_addressed())
    }

    /// Empties the tree, keeping the memory of its top level.
    pub fn clear(&mut self) {
        self.slots.clear();
        self.children.clear();
    }

    #[inline]
    fn find(&self, place: u32, key: &Value) -> Result<usize, usize> {
        self.children.binary_search_by(|child| child.place.cmp(&place).then_with(|| child.key.cmp(key)))
    }
}
