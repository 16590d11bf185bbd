//! Making two types the same.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::Diagnostic;

use super::levels::Level;
use super::rules::Rule;
use super::store::{Evidence, Extent, Form, Node, Shape, Store, Type};
use crate::fc::order::Label;
use crate::report::count;

/// Why two types cannot be the same.
#[derive(PartialEq, Eq)]
pub(super) enum Clash {
    Different,
    /// One would have to contain itself.
    Endless,
    /// The record that was found lacks this part. It has those others.
    Lacks(Label, Vec<Label>),
    /// The record that was found has this part, where only those others are expected.
    Surplus(Label, Vec<Label>),
}

pub(super) type Unified<T = ()> = Result<T, Clash>;

type Known = (BTreeMap<Label, Shape>, Extent);

impl Store {
    pub(super) fn unify_types(&mut self, expected: Type, found: Type) -> Unified {
        self.unify(expected.shape, found.shape)?;
        self.unify_levels(expected.level, found.level)
    }

    fn unify_levels(&mut self, left: Level, right: Level) -> Unified {
        if self.levels.substitute(left, right) {
            return Ok(());
        }
        let atoms = [self.levels.atoms(left), self.levels.atoms(right)].concat();
        if atoms == [Level::FIELD] {
            return Err(Clash::Different);
        }
        self.bound(left, right, Rule::Alike, self.at);
        self.bound(right, left, Rule::Alike, self.at);
        Ok(())
    }

    pub(super) fn unify(&mut self, expected: Shape, found: Shape) -> Unified {
        let (expected, found) = (self.root(expected), self.root(found));
        if expected == found {
            return Ok(());
        }
        self.within(expected, Ok(()), |store| {
            if store.parts(expected).contains(&found) || store.parts(found).contains(&expected) {
                let is_open = |shape| {
                    matches!(
                        store.node(shape).form,
                        Form::Unknown | Form::Partial(_) | Form::List(..) | Form::Record(_, Extent::AtLeast)
                    )
                };
                let is_scalar = |shape| matches!(store.node(shape).form, Form::Scalar(_));
                let is_endless =
                    [expected, found].into_iter().any(is_open) && !is_scalar(expected.min(found));
                return Err(if is_endless { Clash::Endless } else { Clash::Different });
            }
            let (left, right) = (store.node(expected).clone(), store.node(found).clone());
            let is_numeric =
                [&left, &right].iter().any(|node| node.is_numeric && !matches!(node.form, Form::Scalar(_)));
            if is_numeric {
                store.require_numeric(expected).and(store.require_numeric(found))?;
            }
            let form = store.merge(left.form, right.form)?;
            store.unify_levels(left.captures, right.captures)?;
            // The older shape stays, so a scalar stays itself and chains stay short.
            let (kept, dropped) = (expected.min(found), expected.max(found));
            *store.node_mut(kept) = Node { form, is_numeric, is_labeled: false, depth: u32::MAX, ..left };
            store.node_mut(dropped).form = Form::Same(kept);
            if left.is_labeled || right.is_labeled {
                store.require_labels(kept);
            }
            store.raise(kept, left.depth.min(right.depth));
            Ok(())
        })
    }

    fn merge(&mut self, expected: Form, found: Form) -> Unified<Form> {
        match (expected, found) {
            (Form::Unknown, other) | (other, Form::Unknown) => Ok(other),
            (Form::Function(left), Form::Function(right)) if left.params.len() == right.params.len() => {
                left.types().zip(right.types()).try_for_each(|(&a, &b)| self.unify_types(a, b))?;
                self.unify_levels(left.aggregate, right.aggregate)?;
                Ok(Form::Function(left))
            }
            (Form::Tuple(left), Form::Tuple(right)) if left.len() == right.len() => {
                left.iter().zip(right).try_for_each(|(&a, b)| self.unify(a, b))?;
                Ok(Form::Tuple(left))
            }
            (Form::Tuple(left), Form::Tuple(right)) => {
                let message = format!("expected a tuple of {}, found one of {}", left.len(), right.len());
                self.doubtful_list(&[left, right].concat(), message)
            }
            (Form::Partial(known), Form::Tuple(items)) | (Form::Tuple(items), Form::Partial(known)) => {
                self.complete(&known, items)
            }
            (Form::Partial(mut known), Form::Partial(more)) => {
                for (index, item) in more {
                    self.unify(*known.entry(index).or_insert(item), item)?;
                }
                Ok(Form::Partial(known))
            }
            (Form::Record(left, left_extent), Form::Record(right, right_extent)) => {
                self.merge_records((left, left_extent), (right, right_extent))
            }
            (Form::List(item, left), Form::List(other, right)) => {
                self.unify(item, other)?;
                Ok(Form::List(item, self.weigh(left, right)))
            }
            (Form::List(item, evidence), other) | (other, Form::List(item, evidence)) => {
                let length = match &other {
                    Form::Tuple(items) => items.len(),
                    Form::Partial(known) => known.keys().last().map_or(0, |last| last + 1),
                    _ => return Err(Clash::Different),
                };
                other.children().into_iter().try_for_each(|each| self.unify(item, each))?;
                self.findings.reads_height |= length > 2 && matches!(evidence, Evidence::Coordinates);
                Ok(Form::List(item, evidence))
            }
            _ => Err(Clash::Different),
        }
    }

    fn merge_records(&mut self, expected: Known, found: Known) -> Unified<Form> {
        if let Some((part, others)) = missing(&found, &expected) {
            return Err(Clash::Lacks(part, others));
        }
        if let Some((part, others)) = missing(&expected, &found) {
            return Err(Clash::Surplus(part, others));
        }
        let (mut parts, extent) = expected;
        for (label, part) in found.0 {
            self.unify(*parts.entry(label).or_insert(part), part)?;
        }
        Ok(Form::Record(parts, if extent == Extent::Exactly { extent } else { found.1 }))
    }

    fn complete(&mut self, known: &BTreeMap<usize, Shape>, items: Vec<Shape>) -> Unified<Form> {
        if let Some((index, _)) = known.range(items.len()..).next() {
            let message = format!("there is no item {index} in a tuple of {}", count(items.len(), "item"));
            return self.doubtful_list(&Vec::from_iter(known.values().copied().chain(items)), message);
        }
        known.iter().try_for_each(|(&index, &item)| self.unify(item, items[index]))?;
        Ok(Form::Tuple(items))
    }

    /// Tuples whose lengths disagree are a mistake, unless they are later used as a list.
    fn doubtful_list(&mut self, items: &[Shape], message: String) -> Unified<Form> {
        let &first = items.first().ok_or(Clash::Different)?;
        items.iter().try_for_each(|&item| self.unify(first, item))?;
        self.doubts.push(Some(Diagnostic::error(self.at, message)));
        Ok(Form::List(first, Evidence::Doubts(vec![self.doubts.len() - 1])))
    }

    fn weigh(&mut self, left: Evidence, right: Evidence) -> Evidence {
        match (left, right) {
            (Evidence::Doubts(left), Evidence::Doubts(right)) => {
                self.afford(left.len() + right.len());
                Evidence::Doubts(Vec::from_iter(BTreeSet::from_iter(left.into_iter().chain(right))))
            }
            (Evidence::Doubts(doubts), sure) | (sure, Evidence::Doubts(doubts)) => {
                doubts.into_iter().for_each(|doubt| self.doubts[doubt] = None);
                sure
            }
            (Evidence::Use, other) | (other, _) => other,
        }
    }

    /// Allows only a number, or a tuple, list or record of such.
    pub(super) fn require_numeric(&mut self, shape: Shape) -> Unified {
        let parts = self.parts(shape);
        let is_other = |&part: &Shape| {
            part != Shape::NUMBER && matches!(self.node(part).form, Form::Scalar(_) | Form::Function(_))
        };
        if parts.iter().any(is_other) {
            return Err(Clash::Different);
        }
        parts.into_iter().for_each(|part| self.node_mut(part).is_numeric = true);
        Ok(())
    }

    /// `shape` and every shape inside it.
    pub(super) fn parts(&mut self, shape: Shape) -> BTreeSet<Shape> {
        let (mut parts, mut waiting) = (BTreeSet::new(), vec![shape]);
        while let Some(next) = waiting.pop().filter(|_| self.afford(1)) {
            if parts.insert(self.root(next)) {
                waiting.extend(self.node(next).form.children());
            }
        }
        parts
    }

    /// The levels that `shape` itself has, not counting those inside its parts.
    pub(super) fn own_levels(&self, shape: Shape) -> Vec<Level> {
        let of_calls = self
            .signature(shape)
            .into_iter()
            .flat_map(|signature| signature.types().map(|each| each.level).chain([signature.aggregate]));
        of_calls.chain([self.node(shape).captures]).collect()
    }

    /// Keeps everything in `shape` from generalizing any deeper than `depth`.
    pub(super) fn raise(&mut self, shape: Shape, depth: u32) {
        let mut waiting = vec![shape];
        while let Some(next) = waiting.pop().filter(|_| self.afford(1)) {
            if self.node(next).depth > depth {
                self.node_mut(next).depth = depth;
                self.own_levels(next).into_iter().for_each(|level| self.levels.raise(level, depth));
                waiting.extend(self.node(next).form.children());
            }
        }
    }
}

/// A part of `other` that `record` cannot have, and the parts that only `record` has.
fn missing((record, extent): &Known, (other, _): &Known) -> Option<(Label, Vec<Label>)> {
    let part = other.keys().find(|label| *extent == Extent::Exactly && !record.contains_key(label))?;
    Some((part.clone(), record.keys().filter(|label| !other.contains_key(label)).cloned().collect()))
}
