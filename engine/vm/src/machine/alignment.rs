//! Who is aligned at the current point of the round, and the trees being read and written there.
//!
//! A branch or a call works out its aligned neighbors only when something inside asks for them, and
//! only then leaves a mark in the export. A neighbor on the same route asks at the same point, so it
//! has left the same mark; code that is purely local costs neither time nor bytes.

use std::mem;

use aggd_core::{Child, Export, Input, Neighbor, Slot, Value, limits, recycle};

use super::cells::Trees;
use super::columns::{Columns, Domain};
use super::pool::Pool;
use super::store::Store;
use crate::Fault;

static NOTHING: Export = Export { slots: Vec::new(), children: Vec::new() };

/// The aligned neighbors, and where they start in `Nesting::neighbors`; none for all of the input's.
#[derive(Clone, Copy)]
struct View {
    domain: Domain,
    start: Option<usize>,
}

/// This device's trees from its previous round, at one level.
#[derive(Clone, Copy)]
struct Previous<'a> {
    export: &'a Export,
    memory: &'a Export,
}

struct Scope<'a> {
    place: u32,
    /// The branch taken, or the key of a subtree.
    key: Value,
    /// For a subtree: the level around it, and where the running function's places start there.
    outer: Option<(Previous<'a>, u32)>,
    /// Meaningful for the first `Alignment::resolved` scopes.
    outer_view: View,
}

/// What only a round with branches or subtrees needs.
#[derive(Default)]
pub(super) struct Nesting<'a> {
    scopes: Vec<Scope<'a>>,
    /// The neighbors of each resolved scope, with their subtree for its level as their export.
    neighbors: Vec<Neighbor<'a>>,
    /// The export and the memory being written in each open subtree.
    drafts: Vec<(Export, Export)>,
}

pub(super) struct Alignment<'a> {
    everyone: &'a [Neighbor<'a>],
    previous: Previous<'a>,
    export: &'a mut Export,
    memory: &'a mut Export,
    nesting: Nesting<'a>,
    /// Where `nesting` gets its memory, and leaves it for the next round.
    spare: &'a mut Nesting<'static>,
    /// How many scopes, from the outermost, `view` takes into account.
    resolved: usize,
    view: View,
    export_weight: u64,
    memory_weight: u64,
}

impl<'a> Alignment<'a> {
    /// `export` and `memory` are empty trees to write into.
    #[inline(always)]
    pub(super) fn new(
        input: &Input<'a>,
        previous_memory: &'a Export,
        export: &'a mut Export,
        memory: &'a mut Export,
        spare: &'a mut Nesting<'static>,
    ) -> Self {
        Alignment {
            everyone: input.neighbors,
            previous: Previous { export: input.previous, memory: previous_memory },
            export,
            memory,
            nesting: Nesting::default(),
            spare,
            resolved: 0,
            view: View { domain: Domain::everyone(input.neighbors.len()), start: None },
            export_weight: 0,
            memory_weight: 0,
        }
    }

    #[inline(always)]
    pub(super) fn finish(self) {
        let Nesting { scopes, neighbors, drafts } = self.nesting;
        if scopes.capacity() == 0 {
            // Nothing was allocated; this spares three calls to find that out.
            return mem::forget((scopes, neighbors, drafts));
        }
        *self.spare = Nesting { scopes: recycle(scopes), neighbors: recycle(neighbors), drafts };
    }

    /// The aligned neighbors.
    #[inline(always)]
    pub(super) fn domain(&mut self, columns: &mut Columns) -> Result<Domain, Fault> {
        if self.resolved < self.nesting.scopes.len() {
            self.resolve(columns)?;
        }
        Ok(self.view.domain)
    }

    /// The neighbors that [`Alignment::domain`] has just given, each with its tree for this level.
    #[inline(always)]
    pub(super) fn neighbors(&self) -> &[Neighbor<'a>] {
        self.view.start.map_or(self.everyone, |start| &self.nesting.neighbors[start..])
    }

    fn resolve(&mut self, columns: &mut Columns) -> Result<(), Fault> {
        let Nesting { scopes, neighbors, .. } = &mut self.nesting;
        for scope in &mut scopes[self.resolved..] {
            let (outer, start) = (self.view, neighbors.len());
            let domain = columns.filter(outer.domain, |position| {
                let neighbor =
                    outer.start.map_or_else(|| self.everyone[position], |first| neighbors[first + position]);
                let inside = match (&scope.outer, neighbor.export.slot(scope.place), &scope.key) {
                    (Some(_), ..) => neighbor.export.child(scope.place, &scope.key),
                    (None, Slot::Value(Value::Bool(theirs)), Value::Bool(ours)) if theirs == ours => {
                        Some(neighbor.export)
                    }
                    (None, ..) => None,
                };
                neighbors.extend(inside.map(|export| Neighbor { export, ..neighbor }));
                inside.is_some()
            });
            (scope.outer_view, self.view) = (outer, View { domain, start: Some(start) });
        }
        self.resolved = scopes.len();
        self.check_depth()
    }

    /// Cuts the aligned neighbors of the innermost scope down to those in `among`.
    pub(super) fn confine(&mut self, among: Domain, columns: &mut Columns) -> Result<(), Fault> {
        let aligned = self.domain(columns)?;
        let (domain, start) = (columns.intersect(aligned, among), self.view.start.unwrap_or_default());
        for (kept, member) in columns.members(domain).iter().enumerate() {
            let position = columns.members(aligned).partition_point(|other| other < member);
            self.nesting.neighbors.swap(start + kept, start + position);
        }
        self.nesting.neighbors.truncate(start + domain.neighbors());
        self.view.domain = domain;
        Ok(())
    }

    #[inline]
    pub(super) fn enter_branch(&mut self, place: u32, taken: bool) {
        self.enter(place, Value::Bool(taken), None);
    }

    #[inline]
    pub(super) fn enter_subtree(&mut self, place: u32, key: Value, first_place: u32) {
        let [export, memory] = [self.previous.export, self.previous.memory]
            .map(|tree| tree.child(place, &key).unwrap_or(&NOTHING));
        let outer = mem::replace(&mut self.previous, Previous { export, memory });
        self.enter(place, key, Some((outer, first_place)));
        self.nesting.drafts.push(Default::default());
    }

    #[inline]
    fn enter(&mut self, place: u32, key: Value, outer: Option<(Previous<'a>, u32)>) {
        if self.nesting.scopes.capacity() == 0 {
            self.nesting = mem::take(self.spare);
        }
        self.nesting.scopes.push(Scope { place, key, outer, outer_view: self.view });
    }

    /// Leaves the innermost scope. After a subtree, gives the `first_place` that it was entered with.
    pub(super) fn leave(&mut self, pool: &mut Pool) -> Result<u32, Fault> {
        let Some(Scope { place, key, outer, outer_view }) = self.nesting.scopes.pop() else { return Ok(0) };
        let was_observed = self.resolved > self.nesting.scopes.len();
        if was_observed {
            self.nesting.neighbors.truncate(self.view.start.unwrap_or_default());
            (self.resolved, self.view) = (self.nesting.scopes.len(), outer_view);
        }
        let Some((outer, first_place)) = outer else {
            return if was_observed { self.send(place, key, pool) } else { Ok(()) }.map(|()| 0);
        };
        self.previous = outer;
        let (export, memory) = self.nesting.drafts.pop().unwrap_or_default();
        if !memory.is_empty() {
            let grown = attach(self.draft().1, Child { place, key: key.clone(), tree: memory }, pool);
            add_weight(&mut self.memory_weight, grown)?;
        }
        if was_observed || !export.is_empty() {
            let grown = attach(self.draft().0, Child { place, key, tree: export }, pool);
            add_weight(&mut self.export_weight, grown)?;
        }
        Ok(first_place)
    }

    /// The trees that kernels read and write, outside every scope.
    #[inline(always)]
    pub(super) fn top_level<'t>(&'t mut self, store: &'t Store) -> Trees<'t> {
        Trees { store, memory: self.previous.memory, next_memory: self.memory, export: self.export }
    }

    pub(super) fn is_half_over_budget(&self) -> bool {
        self.export_weight.max(self.memory_weight) > limits::EXPORT_WEIGHT / 2
    }

    /// How many scopes are open.
    #[inline]
    pub(super) fn open_scopes(&self) -> usize {
        self.nesting.scopes.len()
    }

    /// Closes the scopes that a fault left open, in case a native carries on after it.
    #[cold]
    pub(super) fn unwind(&mut self, open_scopes: usize, pool: &mut Pool) {
        while self.open_scopes() > open_scopes {
            // The first fault is the one to report.
            drop(self.leave(pool));
        }
    }

    /// What this device exported at `place` in its previous round.
    #[inline]
    pub(super) fn sent_before(&self, place: u32) -> &'a Slot {
        self.previous.export.slot(place)
    }

    #[inline]
    pub(super) fn recall(&self, place: u32) -> Option<&'a Value> {
        if let Slot::Value(value) = self.previous.memory.slot(place) { Some(value) } else { None }
    }

    #[inline(never)]
    pub(super) fn send(&mut self, place: u32, value: Value, pool: &mut Pool) -> Result<(), Fault> {
        self.send_slot(place, value.weight().into(), Slot::Value(value), pool)
    }

    #[inline(always)]
    pub(super) fn send_number(&mut self, place: u32, number: f64, pool: &mut Pool) -> Result<(), Fault> {
        let slots = &mut self.export.slots;
        if self.nesting.drafts.is_empty() && slots.len() == place as usize && slots.len() < slots.capacity() {
            // A constant is pushed without a temporary; see `frame`.
            slots.push(Slot::Value(Value::Number(0.0)));
            if let Some(Slot::Value(Value::Number(cell))) = slots.last_mut() {
                *cell = number;
            }
            return add_weight(&mut self.export_weight, 2);
        }
        self.send(place, Value::Number(number), pool)
    }

    #[inline(always)]
    pub(super) fn send_slot(
        &mut self,
        place: u32,
        weight: u64,
        slot: Slot,
        pool: &mut Pool,
    ) -> Result<(), Fault> {
        let grown = weight + write(self.draft().0, place, slot, pool);
        add_weight(&mut self.export_weight, grown)?;
        self.check_depth()
    }

    #[inline(always)]
    pub(super) fn remember(&mut self, place: u32, value: Value, pool: &mut Pool) -> Result<(), Fault> {
        let grown = u64::from(value.weight()) + write(self.draft().1, place, Slot::Value(value), pool);
        add_weight(&mut self.memory_weight, grown)?;
        self.check_depth()
    }

    /// The export and the memory being written at this level.
    #[inline(always)]
    fn draft(&mut self) -> (&mut Export, &mut Export) {
        match self.nesting.drafts.last_mut() {
            Some((export, memory)) => (export, memory),
            None => (self.export, self.memory),
        }
    }

    #[inline(always)]
    fn check_depth(&self) -> Result<(), Fault> {
        if self.nesting.drafts.len() < limits::EXPORT_DEPTH { Ok(()) } else { Err(too_deep()) }
    }
}

/// Gives the number of slots that the tree grew by.
#[inline(always)]
fn write(tree: &mut Export, place: u32, slot: Slot, pool: &mut Pool) -> u64 {
    let (place, len) = (place as usize, tree.slots.len());
    if place == len && len < tree.slots.capacity() {
        tree.slots.push(slot);
        return 1;
    }
    *reach(tree, place, pool) = slot;
    (place + 1).saturating_sub(len) as u64
}

#[inline(never)]
fn reach<'t>(tree: &'t mut Export, place: usize, pool: &mut Pool) -> &'t mut Slot {
    if place >= tree.slots.len() {
        make_room(tree, place + 1, pool);
        tree.slots.resize_with(place + 1, Slot::default);
    }
    &mut tree.slots[place]
}

/// Grows in small steps: a million simulated devices have two exports each.
#[inline]
fn make_room(tree: &mut Export, slots: usize, pool: &mut Pool) {
    if tree.slots.capacity() == 0 && tree.children.capacity() == 0 {
        *tree = pool.tree();
    }
    if slots > tree.slots.capacity() {
        tree.slots.reserve_exact(slots + slots / 8 - tree.slots.len());
    }
}

/// Gives the weight that the tree grew by, besides that of the subtree's own content.
fn attach(tree: &mut Export, child: Child, pool: &mut Pool) -> u64 {
    make_room(tree, 0, pool);
    let grown = 1 + u64::from(child.key.weight());
    if let Some(replaced) = tree.attach(child) {
        pool.keep_tree(replaced.tree);
    }
    grown
}

#[inline(always)]
fn add_weight(total: &mut u64, weight: u64) -> Result<(), Fault> {
    *total += weight;
    if *total <= limits::EXPORT_WEIGHT { Ok(()) } else { Err(too_heavy()) }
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
