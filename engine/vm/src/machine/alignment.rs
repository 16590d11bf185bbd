//! Who is aligned at the current point of the round, and the trees being read and written there.
//!
//! A branch or a call works out its aligned neighbors only when something inside asks for them, and
//! only then leaves a mark in the export. A neighbor on the same route asks at the same point, so it
//! has left the same mark; code that is purely local costs neither time nor bytes.

use std::mem;

use aggd_core::{Child, Export, Input, Slot, Value, limits, recycle};

use super::columns::{Columns, Domain};
use super::pool::Pool;
use crate::Fault;

static NOTHING: Export = Export { slots: Vec::new(), children: Vec::new() };

/// The aligned neighbors, and where their trees for the current level start in `Alignment::trees`.
#[derive(Clone, Copy)]
struct View {
    domain: Domain,
    trees: usize,
}

/// This device's own trees at one level.
struct Level<'a> {
    previous_export: &'a Export,
    previous_memory: &'a Export,
    export: Export,
    memory: Export,
}

struct Scope<'a> {
    place: u32,
    /// The branch taken, or the key of a subtree.
    key: Value,
    /// For a subtree: the level around it, and where the running function's places start there.
    outer: Option<(Level<'a>, u32)>,
    /// Meaningful for the first `Alignment::resolved` scopes.
    outer_view: View,
}

/// The memory of an [`Alignment`] between rounds.
#[derive(Default)]
pub(super) struct Buffers {
    scopes: Vec<Scope<'static>>,
    trees: Vec<&'static Export>,
}

pub(super) struct Alignment<'a> {
    level: Level<'a>,
    scopes: Vec<Scope<'a>>,
    /// How many scopes, from the outermost, `view` takes into account.
    resolved: usize,
    view: View,
    trees: Vec<&'a Export>,
    depth: usize,
    export_weight: u64,
    memory_weight: u64,
}

impl<'a> Alignment<'a> {
    /// `export` and `memory` are empty trees to write into.
    #[inline]
    pub(super) fn new(
        input: &Input<'a>,
        previous_memory: &'a Export,
        export: Export,
        memory: Export,
        buffers: &mut Buffers,
    ) -> Self {
        let mut trees: Vec<&Export> = mem::take(&mut buffers.trees);
        trees.extend(input.neighbors.iter().map(|neighbor| neighbor.export));
        Alignment {
            level: Level { previous_export: input.previous, previous_memory, export, memory },
            scopes: mem::take(&mut buffers.scopes),
            resolved: 0,
            view: View { domain: Domain::everyone(trees.len()), trees: 0 },
            trees,
            depth: 0,
            export_weight: 0,
            memory_weight: 0,
        }
    }

    /// Gives the export and the memory that were written.
    #[inline]
    pub(super) fn finish(self, buffers: &mut Buffers) -> (Export, Export) {
        *buffers = Buffers { scopes: recycle(self.scopes), trees: recycle(self.trees) };
        (self.level.export, self.level.memory)
    }

    /// The aligned neighbors.
    #[inline]
    pub(super) fn domain(&mut self, columns: &mut Columns) -> Result<Domain, Fault> {
        if self.resolved < self.scopes.len() {
            self.resolve(columns)?;
        }
        Ok(self.view.domain)
    }

    /// The trees of the neighbors that [`Alignment::domain`] has just given.
    #[inline]
    pub(super) fn trees(&self) -> &[&'a Export] {
        &self.trees[self.view.trees..][..self.view.domain.neighbors()]
    }

    fn resolve(&mut self, columns: &mut Columns) -> Result<(), Fault> {
        for scope in &mut self.scopes[self.resolved..] {
            let (outer, trees) = (self.view, &mut self.trees);
            let start = trees.len();
            let domain = columns.filter(outer.domain, |position, _| {
                let tree = trees[outer.trees + position];
                let inside = match (&scope.outer, tree.slot(scope.place), &scope.key) {
                    (Some(_), ..) => tree.child(scope.place, &scope.key),
                    (None, Slot::Value(Value::Bool(theirs)), Value::Bool(ours)) if theirs == ours => {
                        Some(tree)
                    }
                    (None, ..) => None,
                };
                trees.extend(inside);
                inside.is_some()
            });
            (scope.outer_view, self.view) = (outer, View { domain, trees: start });
        }
        self.resolved = self.scopes.len();
        self.check_depth()
    }

    /// Cuts the aligned neighbors of the innermost scope down to those in `among`.
    pub(super) fn confine(&mut self, among: Domain, columns: &mut Columns) -> Result<(), Fault> {
        let aligned = self.domain(columns)?;
        let (domain, start) = (columns.intersect(aligned, among), self.trees.len());
        for member in columns.members(domain) {
            let position = columns.members(aligned).partition_point(|other| other < member);
            self.trees.push(self.trees[self.view.trees + position]);
        }
        self.view = View { domain, trees: start };
        Ok(())
    }

    #[inline]
    pub(super) fn enter_branch(&mut self, place: u32, taken: bool) {
        self.scopes.push(Scope { place, key: Value::Bool(taken), outer: None, outer_view: self.view });
    }

    #[inline]
    pub(super) fn enter_subtree(&mut self, place: u32, key: Value, first_place: u32) {
        let inner = Level {
            previous_export: self.level.previous_export.child(place, &key).unwrap_or(&NOTHING),
            previous_memory: self.level.previous_memory.child(place, &key).unwrap_or(&NOTHING),
            export: Export::default(),
            memory: Export::default(),
        };
        let outer = Some((mem::replace(&mut self.level, inner), first_place));
        self.scopes.push(Scope { place, key, outer, outer_view: self.view });
        self.depth += 1;
    }

    /// Leaves the innermost scope. After a subtree, gives the `first_place` that it was entered with.
    pub(super) fn leave(&mut self, pool: &mut Pool) -> Result<u32, Fault> {
        let Some(Scope { place, key, outer, outer_view }) = self.scopes.pop() else { return Ok(0) };
        let was_observed = self.resolved > self.scopes.len();
        if was_observed {
            (self.resolved, self.view) = (self.scopes.len(), outer_view);
            self.trees.truncate(outer_view.trees + outer_view.domain.neighbors());
        }
        let Some((outer, first_place)) = outer else {
            return if was_observed { self.send(place, key, pool) } else { Ok(()) }.map(|()| 0);
        };
        let Level { export, memory, .. } = mem::replace(&mut self.level, outer);
        self.depth -= 1;
        if !memory.is_empty() {
            attach(
                &mut self.level.memory,
                &mut self.memory_weight,
                Child { place, key: key.clone(), tree: memory },
                pool,
            )?;
        }
        if was_observed || !export.is_empty() {
            attach(
                &mut self.level.export,
                &mut self.export_weight,
                Child { place, key, tree: export },
                pool,
            )?;
        }
        Ok(first_place)
    }

    /// How many scopes are open.
    #[inline]
    pub(super) fn open_scopes(&self) -> usize {
        self.scopes.len()
    }

    /// Closes the scopes that a fault left open, in case a native carries on after it.
    #[cold]
    pub(super) fn unwind(&mut self, open_scopes: usize, pool: &mut Pool) {
        while self.scopes.len() > open_scopes {
            // The first fault is the one to report.
            drop(self.leave(pool));
        }
    }

    /// What this device exported at `place` in its previous round.
    #[inline]
    pub(super) fn sent_before(&self, place: u32) -> &'a Slot {
        self.level.previous_export.slot(place)
    }

    #[inline]
    pub(super) fn recall(&self, place: u32) -> Option<&'a Value> {
        if let Slot::Value(value) = self.level.previous_memory.slot(place) { Some(value) } else { None }
    }

    #[inline]
    pub(super) fn send(&mut self, place: u32, value: Value, pool: &mut Pool) -> Result<(), Fault> {
        self.send_slot(place, value.weight().into(), Slot::Value(value), pool)
    }

    #[inline]
    pub(super) fn send_slot(
        &mut self,
        place: u32,
        weight: u64,
        slot: Slot,
        pool: &mut Pool,
    ) -> Result<(), Fault> {
        self.export_weight += weight + write(&mut self.level.export, place, slot, pool);
        check_weight(self.export_weight)?;
        self.check_depth()
    }

    #[inline]
    pub(super) fn remember(&mut self, place: u32, value: Value, pool: &mut Pool) -> Result<(), Fault> {
        self.memory_weight += u64::from(value.weight());
        self.memory_weight += write(&mut self.level.memory, place, Slot::Value(value), pool);
        check_weight(self.memory_weight)?;
        self.check_depth()
    }

    #[inline]
    fn check_depth(&self) -> Result<(), Fault> {
        if self.depth < limits::EXPORT_DEPTH { Ok(()) } else { Err(too_deep()) }
    }
}

/// Gives the number of slots that the tree grew by.
#[inline]
fn write(tree: &mut Export, place: u32, slot: Slot, pool: &mut Pool) -> u64 {
    borrow_memory(tree, pool);
    let (place, len) = (place as usize, tree.slots.len());
    if place < len {
        tree.slots[place] = slot;
        return 0;
    }
    for _ in len..place {
        tree.slots.push(Slot::Empty);
    }
    tree.slots.push(slot);
    (place + 1 - len) as u64
}

fn attach(tree: &mut Export, weight: &mut u64, child: Child, pool: &mut Pool) -> Result<(), Fault> {
    borrow_memory(tree, pool);
    *weight += 1 + u64::from(child.key.weight());
    if let Some(replaced) = tree.attach(child) {
        pool.keep_tree(replaced.tree);
    }
    check_weight(*weight)
}

#[inline]
fn borrow_memory(tree: &mut Export, pool: &mut Pool) {
    if tree.slots.capacity() == 0 && tree.children.capacity() == 0 {
        *tree = pool.tree();
    }
}

#[inline]
fn check_weight(weight: u64) -> Result<(), Fault> {
    if weight <= limits::EXPORT_WEIGHT { Ok(()) } else { Err(too_heavy()) }
}

#[cold]
fn too_heavy() -> Fault {
    Fault::new(format!(
        "the round keeps or sends too much: the memory limit is {} parts",
        limits::EXPORT_WEIGHT
    ))
}

#[cold]
fn too_deep() -> Fault {
    let limit = limits::EXPORT_DEPTH;
    Fault::new(format!(
        "calls that keep state or read neighbors nest {limit} deep; does a recursion never end?"
    ))
}
