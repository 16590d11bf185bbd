//! What levels must satisfy.
//!
//! Every demand has the form "if this atom is a field, then so is one of those". Such clauses are dual-Horn:
//! propagation decides them in linear time, and resolution removes the atoms that a type does not mention.

use std::collections::{BTreeMap, BTreeSet};

use super::levels::Level;
use super::rules::Blame;
use super::store::Store;

/// If the first atom is a field then one of the others is.
pub(super) type Clause = (Level, Vec<Level>);

impl Store {
    /// Takes the bounds from position `first` on, reports those that cannot hold, and gives the rest.
    pub(super) fn solve(&mut self, first: usize) -> Vec<(Clause, Blame)> {
        let mut clauses = Vec::new();
        for bound in self.bounds.split_off(first) {
            let (lower, upper) = (self.levels.atoms(bound.lower), self.levels.atoms(bound.upper));
            if upper != [Level::FIELD] && self.afford(lower.len() * (1 + upper.len())) {
                let open = lower.into_iter().filter(|atom| upper.binary_search(atom).is_err());
                clauses.extend(open.map(|atom| ((atom, upper.clone()), bound.blame)));
            }
        }
        let broken = broken_clauses(&clauses);
        broken.values().for_each(|blame| self.report(blame.explain()));
        clauses
            .into_iter()
            .enumerate()
            .filter(|(index, _)| !broken.contains_key(index))
            .map(|kept| kept.1)
            .collect()
    }

    /// What `clauses` demand of the atoms that are not hidden.
    pub(super) fn project(
        &mut self,
        clauses: Vec<(Clause, Blame)>,
        is_hidden: impl Fn(&Store, Level) -> bool,
    ) -> BTreeMap<Clause, Blame> {
        let (mut kept, mut fresh) = (BTreeMap::new(), clauses);
        let mut mentions: BTreeMap<Level, Vec<Clause>> = BTreeMap::new();
        loop {
            for (clause, blame) in fresh.drain(..) {
                // Atoms go newest first, so a clause need only wait for its newest hidden one.
                let atoms = clause.1.iter().chain([&clause.0]);
                if let Some(&newest) = atoms.filter(|&&atom| is_hidden(self, atom)).max() {
                    mentions.entry(newest).or_default().push(clause.clone());
                }
                kept.entry(clause).or_insert(blame);
            }
            let Some((atom, clauses)) = mentions.pop_last() else { return kept };
            let (from, into): (Vec<_>, Vec<_>) = clauses
                .iter()
                .filter_map(|clause| kept.remove_entry(clause))
                .partition(|each| each.0.0 == atom);
            for ((when, before), earlier) in &into {
                for ((_, after), later) in &from {
                    if !self.afford(before.len() + after.len()) {
                        return BTreeMap::new();
                    }
                    let then: BTreeSet<Level> =
                        before.iter().chain(after).copied().filter(|&other| other != atom).collect();
                    if !then.contains(when) {
                        fresh.push(((*when, Vec::from_iter(then)), earlier.or(*later)));
                    }
                }
            }
        }
    }
}

/// The clauses, by position, that need a field where all are forced to be local.
fn broken_clauses(clauses: &[(Clause, Blame)]) -> BTreeMap<usize, Blame> {
    let mut watchers: BTreeMap<Level, Vec<usize>> = BTreeMap::new();
    for (index, ((_, then), _)) in clauses.iter().enumerate() {
        then.iter().for_each(|&atom| watchers.entry(atom).or_default().push(index));
    }
    let mut open: Vec<(usize, Blame)> =
        clauses.iter().map(|((_, then), blame)| (then.len(), *blame)).collect();
    let mut forced: Vec<usize> = (0..open.len()).rev().filter(|&index| open[index].0 == 0).collect();
    let mut broken = BTreeMap::new();
    while let Some(index) = forced.pop() {
        let (local, blame) = (clauses[index].0.0, open[index].1);
        if local == Level::FIELD {
            broken.insert(index, blame);
        }
        for watcher in watchers.remove(&local).unwrap_or_default() {
            open[watcher] = (open[watcher].0 - 1, open[watcher].1.or(blame));
            forced.extend((open[watcher].0 == 0).then_some(watcher));
        }
    }
    broken
}
