//! A set of devices. One that came from `all` stays open to devices that appear later.

use std::collections::BTreeSet;

use aggd_core::{Audience, Text};

#[derive(Clone, Default)]
pub(super) struct Group {
    /// Whether the group is everyone but `names`.
    is_open: bool,
    names: BTreeSet<Text>,
}

impl Group {
    pub(super) fn everyone() -> Group {
        Group { is_open: true, names: BTreeSet::new() }
    }

    pub(super) fn only(name: Text) -> Group {
        Group { is_open: false, names: BTreeSet::from([name]) }
    }

    /// The number of names that it holds in memory.
    pub(super) fn size(&self) -> usize {
        self.names.len()
    }

    pub(super) fn includes(&self, name: &str) -> bool {
        self.names.contains(name) != self.is_open
    }

    /// The work is in proportion to `other` and to the names that are dropped.
    pub(super) fn add(&mut self, mut other: Group) {
        match (self.is_open, other.is_open) {
            (false, false) => self.names.extend(other.names),
            (true, false) => other.names.iter().for_each(|name| _ = self.names.remove(name)),
            (true, true) => self.names.retain(|name| other.names.contains(name)),
            (false, true) => {
                other.names.retain(|name| !self.names.contains(name));
                *self = other;
            }
        }
    }

    pub(super) fn remove(&mut self, other: Group) {
        self.is_open = !self.is_open;
        self.add(other);
        self.is_open = !self.is_open;
    }

    /// The members in order, given the sorted names of the devices that are known.
    pub(super) fn members<'g>(&'g self, roster: &'g [Text]) -> impl Iterator<Item = &'g Text> {
        let known = if self.is_open { roster } else { &[] };
        known.iter().filter(|name| self.includes(name)).chain(self.names.iter().filter(|_| !self.is_open))
    }

    /// The members other than `sender`; none if there can be none.
    pub(super) fn into_audience(mut self, sender: &str) -> Option<Audience> {
        self.names.remove(sender);
        let names: Vec<Text> = self.names.into_iter().collect();
        if self.is_open {
            Some(Audience::AllExcept(names))
        } else {
            (!names.is_empty()).then_some(Audience::Only(names))
        }
    }
}
