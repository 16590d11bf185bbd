//! Alignment: every construct is a subtree of the export, keyed by where it is written.

use std::collections::BTreeSet;
use std::panic::Location;

use aggd_core::{Child, Export, Input, Neighbor, Slot, Value};

/// `file:line:column`, the same wherever and for whatever target the crate is built: the file is named
/// from its crate's source directory on, without the directories that depend on the machine.
pub(crate) fn place_name(file: &str, line: u32, column: u32) -> String {
    let parts: Vec<&str> = file.split(['/', '\\']).collect();
    let root = parts.iter().rposition(|part| ["src", "examples", "tests", "benches"].contains(part));
    format!("{}:{line}:{column}", parts[root.unwrap_or(parts.len() - 1)..].join("/"))
}

pub(crate) fn place(at: &Location<'_>) -> Value {
    Value::text(place_name(at.file(), at.line(), at.column()))
}

/// The inside of one construct.
pub(crate) struct Scope<'a> {
    pub(crate) key: Value,
    /// The aligned neighbors, each with its subtree.
    pub(crate) aligned: Vec<(Neighbor<'a>, &'a Export)>,
    pub(crate) previous: Option<&'a Export>,
    pub(crate) export: Export,
    /// Whether anything asked who is aligned here; if nothing did, no mark need be sent.
    pub(crate) is_observed: bool,
    /// The constructs directly inside that have run.
    pub(crate) reached: BTreeSet<Value>,
    /// How many of those are ScaFi's.
    positions: i64,
}

impl<'a> Scope<'a> {
    pub(crate) fn root(input: &Input<'a>) -> Scope<'a> {
        let aligned = input.neighbors.iter().map(|neighbor| (neighbor, neighbor.export)).collect();
        Scope::new(Value::Null, aligned, Some(input.previous))
    }

    pub(crate) fn inner(&self, key: Value) -> Scope<'a> {
        let aligned = self
            .aligned
            .iter()
            .filter_map(|&(neighbor, tree)| Some((neighbor, tree.child(0, &key)?)))
            .collect();
        let previous = self.previous.and_then(|tree| tree.child(0, &key));
        Scope::new(key, aligned, previous)
    }

    /// A scope that hears nobody.
    pub(crate) fn isolated(key: Value) -> Scope<'a> {
        Scope::new(key, Vec::new(), None)
    }

    /// The same scope, before anything has run in it.
    pub(crate) fn restarted(&self) -> Scope<'a> {
        Scope::new(self.key.clone(), self.aligned.clone(), self.previous)
    }

    pub(crate) fn next_position(&mut self) -> i64 {
        self.positions += 1;
        self.positions
    }

    fn new(key: Value, aligned: Vec<(Neighbor<'a>, &'a Export)>, previous: Option<&'a Export>) -> Scope<'a> {
        Scope {
            key,
            aligned,
            previous,
            export: Export::default(),
            is_observed: false,
            reached: BTreeSet::new(),
            positions: 0,
        }
    }

    /// Takes in what a finished inner scope exported.
    pub(crate) fn absorb(&mut self, inner: Scope<'a>) {
        if inner.is_observed || !inner.export.is_empty() {
            self.export.attach(Child { place: 0, key: inner.key, tree: inner.export });
        }
    }
}

/// What counts against the limit on an export's size.
pub(crate) fn weight(export: &Export) -> u64 {
    let of_value = |value: &Value| u64::from(value.weight());
    let of_slot = |slot: &Slot| match slot {
        Slot::Empty => 1,
        Slot::Value(value) => 1 + of_value(value),
        Slot::Addressed(sent) => {
            1 + sent.entries.iter().map(|entry| &entry.1).chain(&sent.fallback).map(of_value).sum::<u64>()
        }
    };
    let children = export.children.iter().map(|child| 1 + of_value(&child.key) + weight(&child.tree));
    export.slots.iter().map(of_slot).chain(children).sum()
}

/// The levels of an export. A block's are on top of those of the constructs around it.
pub(crate) fn depth(export: &Export) -> usize {
    1 + export.children.iter().map(|child| depth(&child.tree)).max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_has_one_name_in_every_build() {
        let builds = [
            "src/zones/mod.rs",
            "app/src/zones/mod.rs",
            "/usr/src/app-1.0/src/zones/mod.rs",
            r"C:\app\src\zones\mod.rs",
        ];
        for file in builds {
            assert_eq!(place_name(file, 7, 13), "src/zones/mod.rs:7:13");
        }
        assert_eq!(place_name("/home/me/lamp.rs", 1, 2), "lamp.rs:1:2");
    }
}
