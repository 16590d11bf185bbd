//! Polymorphic types: generalizing a function's type, and copying it for each use.

use std::collections::BTreeMap;

use aggd_core::Span;

use super::bounds::Clause;
use super::levels::Level;
use super::rules::{Blame, Bound};
use super::store::{Form, Node, Shape, Signature, Store, Type};

/// A type in which everything deeper than `depth` stands for any shape or level within the bounds.
pub(super) struct Scheme {
    general: Type,
    depth: u32,
    /// Each with the parameter that it concerns, if any.
    bounds: Vec<(Bound, Option<usize>)>,
}

impl Scheme {
    /// A type that is the same at every use.
    pub(super) fn fixed(only: Type) -> Scheme {
        Scheme { general: only, depth: u32::MAX, bounds: Vec::new() }
    }
}

/// Where a name is used, and the arguments if it is called there.
#[derive(Clone, Copy)]
pub(super) struct Mention<'a> {
    pub(super) name: Span,
    pub(super) args: &'a [Span],
}

impl Mention<'_> {
    pub(super) fn of_param(&self, param: Option<usize>) -> Span {
        param.and_then(|param| self.args.get(param)).copied().unwrap_or(self.name)
    }
}

impl Store {
    /// Generalizes a type that was inferred one step deeper than now, under `clauses`.
    pub(super) fn generalize(&mut self, general: Type, clauses: &[(Clause, Blame)]) -> Scheme {
        if !self.afford(clauses.len()) {
            return Scheme::fixed(general);
        }
        // Where each atom stands; those in a parameter are blamed on the argument for it.
        let params = self.signature(general.shape).map_or(vec![], |signature| signature.params.clone());
        let mut visible = BTreeMap::new();
        for (part, param) in params.into_iter().zip((0..).map(Some)).chain([(general, None)]) {
            let inner = self.parts(part.shape).into_iter().flat_map(|shape| self.own_levels(shape));
            for level in Vec::from_iter(inner.chain([part.level])) {
                for atom in self.levels.atoms(level).into_iter().filter(|&atom| atom != Level::FIELD) {
                    visible.entry(atom).or_insert(param);
                }
            }
        }
        let is_inner = |store: &Store, atom| store.levels.depth(atom) > store.depth;
        let is_hidden = |store: &Store, atom| is_inner(store, atom) && !visible.contains_key(&atom);
        let mut bounds = Vec::new();
        for ((lower, then), blame) in self.project(clauses.to_vec(), is_hidden) {
            let atoms = || std::iter::once(&lower).chain(&then);
            let bound = Bound { lower, upper: self.levels.join(then.clone()), blame };
            if atoms().any(|&atom| is_inner(self, atom)) {
                bounds.push((bound, atoms().find_map(|atom| *visible.get(atom)?)));
            } else {
                self.bounds.push(bound);
            }
        }
        Scheme { general, depth: self.depth, bounds }
    }

    /// The type of one use of `scheme`. A bound that this use breaks is blamed on `mention`.
    pub(super) fn instantiate(&mut self, scheme: &Scheme, mention: Mention<'_>) -> Type {
        let mut copy = Copying { depth: scheme.depth, shapes: BTreeMap::new(), levels: BTreeMap::new() };
        if self.afford(scheme.bounds.len()) {
            for &(Bound { lower, upper, blame }, param) in &scheme.bounds {
                let blame =
                    Blame { at: mention.of_param(param), origin: blame.origin.or(Some(blame.at)), ..blame };
                let bound = Bound { lower: copy.level(self, lower), upper: copy.level(self, upper), blame };
                self.bounds.push(bound);
            }
        }
        let instance = copy.whole(self, scheme.general);
        if scheme.depth != u32::MAX {
            self.note_use(mention.name, copy.shapes);
        }
        instance
    }
}

struct Copying {
    depth: u32,
    shapes: BTreeMap<Shape, Shape>,
    levels: BTreeMap<Level, Level>,
}

impl Copying {
    fn whole(&mut self, store: &mut Store, original: Type) -> Type {
        self.shape(store, original.shape).at(self.level(store, original.level))
    }

    fn level(&mut self, store: &mut Store, original: Level) -> Level {
        let mut atoms = store.levels.atoms(original);
        store.afford(atoms.len());
        for atom in &mut atoms {
            if store.levels.depth(*atom) > self.depth {
                *atom = *self.levels.entry(*atom).or_insert_with(|| store.unknown_level());
            }
        }
        store.levels.join(atoms)
    }

    fn shape(&mut self, store: &mut Store, original: Shape) -> Shape {
        let original = store.root(original);
        if store.node(original).depth <= self.depth {
            return original;
        }
        if let Some(&copy) = self.shapes.get(&original) {
            return copy;
        }
        let copy = store.within(original, Shape::NUMBER, |store| {
            let node = store.node(original).clone();
            let (form, captures) = (self.form(store, node.form), self.level(store, node.captures));
            store.add(Node { form, captures, depth: store.depth, ..node })
        });
        self.shapes.insert(original, copy);
        copy
    }

    fn form(&mut self, store: &mut Store, mut form: Form) -> Form {
        match &mut form {
            Form::Same(_) | Form::Unknown | Form::Scalar(_) => {}
            Form::Tuple(items) => items.iter_mut().for_each(|item| *item = self.shape(store, *item)),
            Form::Partial(items) => items.values_mut().for_each(|item| *item = self.shape(store, *item)),
            Form::Record(parts, _) => parts.values_mut().for_each(|part| *part = self.shape(store, *part)),
            Form::List(item, _) => *item = self.shape(store, *item),
            Form::Function(Signature { params, result, aggregate }) => {
                params.iter_mut().chain([result]).for_each(|each| *each = self.whole(store, *each));
                *aggregate = self.level(store, *aggregate);
            }
        }
        form
    }
}
