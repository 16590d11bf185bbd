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
use crate::ir::Sort;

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

/// A branch, or a subtree.
#[derive(Clone, Copy)]
struct Scope {
    place: u32,
    taken: Option<bool>,
    /// The view outside it and the length of `Nesting::neighbors` there, once it is resolved.
    outer: (View, usize),
}

struct Subtree<'a> {
    key: Value,
    /// The level around it, and where the running function's places start there.
    outer: (Previous<'a>, u32),
    /// The trees being written.
    export: Export,
    memory: Export,
}

/// What only a round needs that has subtrees, or branches where some neighbors are not aligned.
#[derive(Default)]
struct Nesting<'a> {
    subtrees: Vec<Subtree<'a>>,
    /// The tree at its level of each neighbor of each resolved scope.
    neighbors: Vec<&'a Export>,
}

/// Memory that is left for the next round.
#[derive(Default)]
pub(super) struct Spare {
    scopes: Vec<Scope>,
    nesting: Nesting<'static>,
}

pub(super) struct Alignment<'a> {
    everyone: &'a [&'a Export],
    previous: Previous<'a>,
    export: &'a mut Export,
    memory: &'a mut Export,
    nesting: Nesting<'a>,
    /// It has the open scopes. `nesting` takes its memory from there when it first needs any.
    spare: &'a mut Spare,
    is_nested: bool,
    /// How many scopes, from the outermost, `view` takes into account.
    resolved: usize,
    view: View,
    export_weight: u64,
    memory_weight: u64,
}

impl<'a> Alignment<'a> {
    /// `export` and `memory` are trees with only empty slots, to write into.
    #[inline(always)]
    pub(super) fn new(
        input: &Input<'a>,
        previous_memory: &'a Export,
        export: &'a mut Export,
        memory: &'a mut Export,
        spare: &'a mut Spare,
    ) -> Self {
        Alignment {
            everyone: input.neighbors.exports,
            previous: Previous { export: input.previous, memory: previous_memory },
            memory,
            nesting: Nesting::default(),
            spare,
            is_nested: false,
            resolved: 0,
            view: View { domain: Domain::everyone(input.neighbors.len()), start: None },
            // Fast code does not count the floats that it sends to the slots that are there from the start.
            export_weight: 2 * export.slots.len() as u64,
            memory_weight: 0,
            export,
        }
    }

    #[inline(always)]
    pub(super) fn finish(self) {
        while let Some(Slot::Empty) = self.export.slots.last() {
            mem::forget(self.export.slots.pop());
        }
        let Nesting { subtrees, neighbors } = self.nesting;
        if !self.is_nested {
            // Nothing was allocated; this spares two calls to find that out.
            return mem::forget((subtrees, neighbors));
        }
        self.spare.nesting = Nesting { subtrees: recycle(subtrees), neighbors: recycle(neighbors) };
    }

    fn nest(&mut self) {
        if !mem::replace(&mut self.is_nested, true) {
            self.nesting = mem::take(&mut self.spare.nesting);
        }
    }

    /// The aligned neighbors.
    #[inline(always)]
    pub(super) fn domain(&mut self, columns: &mut Columns) -> Result<Domain, Fault> {
        if self.resolved < self.spare.scopes.len() {
            self.resolve(columns)?;
        }
        Ok(self.view.domain)
    }

    /// The neighbors that were aligned when something last asked. No others can be aligned here.
    #[inline]
    pub(super) fn domain_so_far(&self) -> Domain {
        self.view.domain
    }

    /// Whether the innermost scope, which has been asked about, has fewer neighbors than the one around it.
    pub(super) fn has_lost_neighbors(&self) -> bool {
        let scope = self.spare.scopes.last();
        scope.is_some_and(|scope| self.view.domain.neighbors() < scope.outer.0.domain.neighbors())
    }

    /// The trees at this level of the neighbors that [`Alignment::domain`] has just given.
    #[inline(always)]
    pub(super) fn trees(&self) -> &[&'a Export] {
        self.view.start.map_or(self.everyone, |start| &self.nesting.neighbors[start..])
    }

    #[inline(never)]
    fn resolve(&mut self, columns: &mut Columns) -> Result<(), Fault> {
        while let Some(&Scope { place, taken, .. }) = self.spare.scopes.get(self.resolved) {
            self.spare.scopes[self.resolved].outer = (self.view, self.nesting.neighbors.len());
            match taken {
                Some(true) if all(self.trees(), |tree| has_taken(tree, place, true)) => {}
                Some(false) if all(self.trees(), |tree| has_taken(tree, place, false)) => {}
                Some(ours) => self.narrow(columns, |tree| has_taken(tree, place, ours).then_some(tree)),
                None => {
                    let inner =
                        self.spare.scopes[self.resolved..].iter().filter(|it| it.taken.is_none()).count();
                    let key = self.nesting.subtrees[self.nesting.subtrees.len() - inner].key.clone();
                    self.narrow(columns, |tree| tree.child(place, &key));
                }
            }
            self.resolved += 1;
        }
        self.check_depth()
    }

    /// Keeps the neighbors for which `inside` gives a tree.
    #[inline(never)]
    fn narrow(&mut self, columns: &mut Columns, inside: impl Fn(&'a Export) -> Option<&'a Export>) {
        self.nest();
        let (outer, neighbors) = (self.view, &mut self.nesting.neighbors);
        let start = neighbors.len();
        match outer.start {
            Some(first) => neighbors.extend_from_within(first..),
            None => neighbors.extend_from_slice(self.everyone),
        }
        let mut is_whole = true;
        for tree in &mut neighbors[start..] {
            *tree = inside(tree).unwrap_or_else(|| {
                is_whole = false;
                &NOTHING
            });
        }
        self.view.start = Some(start);
        if !is_whole {
            let is_inside = |tree: &Export| !std::ptr::eq(tree, &NOTHING);
            self.view.domain =
                columns.filter(outer.domain, |position| is_inside(neighbors[start + position]));
            neighbors.extract_if(start.., |tree| !is_inside(tree)).for_each(drop);
        }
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
        self.spare.scopes.push(Scope { place, taken: Some(taken), outer: (self.view, 0) });
    }

    #[inline]
    pub(super) fn enter_subtree(&mut self, place: u32, key: Value, first_place: u32) {
        let [export, memory] = [self.previous.export, self.previous.memory]
            .map(|tree| tree.child(place, &key).unwrap_or(&NOTHING));
        let outer = (mem::replace(&mut self.previous, Previous { export, memory }), first_place);
        self.nest();
        self.nesting.subtrees.push(Subtree {
            key,
            outer,
            export: Export::default(),
            memory: Export::default(),
        });
        self.spare.scopes.push(Scope { place, taken: None, outer: (self.view, 0) });
    }

    /// Closes the innermost scope. Gives it, and whether anything has asked about it.
    #[inline(always)]
    fn close(&mut self) -> Option<(Scope, bool)> {
        let scope = self.spare.scopes.pop()?;
        let was_observed = self.resolved > self.spare.scopes.len();
        if was_observed {
            self.nesting.neighbors.truncate(scope.outer.1);
            (self.resolved, self.view) = (self.spare.scopes.len(), scope.outer.0);
        }
        Some((scope, was_observed))
    }

    #[inline(always)]
    pub(super) fn leave_branch(&mut self, pool: &mut Pool) -> Result<(), Fault> {
        match self.close() {
            Some((Scope { place, taken: Some(taken), .. }, true)) => {
                self.send_float(place, Sort::Bool, taken.into(), pool)
            }
            _ => Ok(()),
        }
    }

    /// Gives the `first_place` that the subtree was entered with.
    pub(super) fn leave_subtree(&mut self, pool: &mut Pool) -> Result<u32, Fault> {
        let Some(((Scope { place, .. }, was_observed), subtree)) =
            self.close().zip(self.nesting.subtrees.pop())
        else {
            return Ok(0);
        };
        let Subtree { mut key, outer: (outer, first_place), export, memory } = subtree;
        self.previous = outer;
        if !memory.is_empty() {
            let grown = attach(self.draft().1, Child { place, key: key.clone(), tree: memory }, pool);
            add_weight(&mut self.memory_weight, grown)?;
        }
        if was_observed || !export.is_empty() {
            let grown = attach(self.draft().0, Child { place, key, tree: export }, pool);
            add_weight(&mut self.export_weight, grown)?;
        } else {
            pool.recycle(&mut key);
        }
        Ok(first_place)
    }

    /// How many scopes are open.
    #[inline]
    pub(super) fn open_scopes(&self) -> usize {
        self.spare.scopes.len()
    }

    /// Closes the scopes that a fault left open, in case a native carries on after it.
    #[cold]
    pub(super) fn unwind(&mut self, open_scopes: usize, pool: &mut Pool) {
        while self.open_scopes() > open_scopes {
            // The first fault is the one to report.
            match self.spare.scopes.last().and_then(|scope| scope.taken) {
                Some(_) => drop(self.leave_branch(pool)),
                None => drop(self.leave_subtree(pool)),
            }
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
    pub(super) fn send_float(
        &mut self,
        place: u32,
        sort: Sort,
        float: f64,
        pool: &mut Pool,
    ) -> Result<(), Fault> {
        match self.export.slots.get_mut(place as usize).filter(|_| self.nesting.subtrees.is_empty()) {
            Some(slot @ Slot::Empty) => {
                sort.put(float, |value| mem::forget(mem::replace(slot, Slot::Value(value))))
            }
            _ => self.send(place, sort.value(float), pool)?,
        }
        Ok(())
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
        match self.nesting.subtrees.last_mut() {
            Some(Subtree { export, memory, .. }) => (export, memory),
            None => (self.export, self.memory),
        }
    }

    #[inline(always)]
    fn check_depth(&self) -> Result<(), Fault> {
        if self.nesting.subtrees.len() < limits::EXPORT_DEPTH { Ok(()) } else { Err(too_deep()) }
    }
}

#[inline(always)]
fn has_taken(tree: &Export, place: u32, ours: bool) -> bool {
    matches!(tree.slots.get(place as usize), Some(&Slot::Value(Value::Bool(theirs))) if theirs == ours)
}

/// In fours, which spares most of the loop's own work.
#[inline(always)]
fn all(trees: &[&Export], test: impl Fn(&Export) -> bool) -> bool {
    let (fours, rest) = trees.as_chunks::<4>();
    fours.iter().all(|[a, b, c, d]| test(a) && test(b) && test(c) && test(d))
        && rest.iter().all(|tree| test(tree))
}

/// Gives the number of slots that the tree grew by.
#[inline(always)]
fn write(tree: &mut Export, place: u32, slot: Slot, pool: &mut Pool) -> u64 {
    let (place, len) = (place as usize, tree.slots.len());
    if place >= len {
        make_room(tree, place + 1, pool);
        tree.slots.resize_with(place + 1, Slot::default);
    }
    tree.slots[place] = slot;
    (place + 1).saturating_sub(len) as u64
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
