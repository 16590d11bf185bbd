//! Where the records of a checked program keep their parts.
//!
//! In a generic function that depends on the caller, so each question is about one [`Instance`] of it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Span, Value, limits};

use super::store::{Extent, Form, Shape, Store};
use crate::fc::builtins::Layout;
use crate::fc::order::Label;

/// Parts of types that may be looked at, in all. One wide type can be asked about in many places.
const MOST_STEPS: usize = 5_000_000;

type Answer<T> = Result<T, Diagnostic>;

/// The layouts that one use of a generic function gives to its shapes. It is empty where no record is
/// involved, so that a function without records has one instance.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::fc) struct Instance(BTreeMap<Shape, Value>);

impl Instance {
    /// This, for a function inside the one that `outer` is an instance of.
    pub(in crate::fc) fn within(&self, outer: &Instance) -> Instance {
        Instance(outer.0.iter().chain(&self.0).map(|(shape, layout)| (*shape, layout.clone())).collect())
    }

    pub(in crate::fc) fn weight(&self) -> usize {
        self.0.values().map(|layout| layout.weight() as usize).sum()
    }
}

pub(crate) struct Layouts {
    store: Store,
    result: Shape,
    /// The layouts worked out so far for the empty instance, which most code has.
    known: RefCell<BTreeMap<Shape, Value>>,
    steps: Cell<usize>,
}

impl Layouts {
    pub(super) fn new(store: Store, result: Shape) -> Layouts {
        Layouts { store, result, known: RefCell::default(), steps: Cell::new(0) }
    }

    /// The variable or `def` that is declared `at`, with its type. A constant is a function of nothing.
    pub(in crate::fc) fn declaration(
        &self,
        at: Span,
        name: &str,
        params: &[String],
        is_constant: bool,
    ) -> Option<String> {
        let whole = *self.store.notes.declared.get(&at)?;
        let whole = if is_constant { self.store.signature(whole.shape)?.result } else { whole };
        Some(self.store.declaration(name, params, whole))
    }

    /// The labels, in order, of the record that is taken apart or copied `at`.
    pub(in crate::fc) fn labels(&self, at: Span, instance: &Instance) -> Answer<Vec<Label>> {
        self.store.notes.shapes.get(&at).map_or(Ok(vec![]), |&shape| self.labels_of(shape, instance, at))
    }

    /// The layout that the built-in named `at` needs, if it needs one.
    pub(in crate::fc) fn of_builtin(&self, at: Span, instance: &Instance) -> Answer<Value> {
        self.store.notes.shapes.get(&at).map_or(Ok(Layout::PLAIN), |&shape| self.whole(shape, instance, at))
    }

    /// The type of what the built-in named `at` keeps: a sample of each scalar, and null where it is not known.
    pub(in crate::fc) fn pattern(&self, at: Span) -> Answer<Value> {
        let Some(&shape) = self.store.notes.shapes.get(&at) else { return Ok(Value::Null) };
        self.pattern_of(shape, 0).filter(Value::is_within_limits).ok_or_else(|| too_large(at))
    }

    fn pattern_of(&self, shape: Shape, depth: u32) -> Option<Value> {
        self.spend(1).filter(|()| depth < limits::VALUE_DEPTH)?;
        let inner = |shape: &Shape| self.pattern_of(*shape, depth + 1);
        let root = self.store.root(shape);
        Some(match &self.store.node(root).form {
            _ if root == self.store.root(Shape::NUMBER) => Value::Number(0.0),
            _ if root == self.store.root(Shape::BOOL) => Value::Bool(false),
            _ if root == self.store.root(Shape::TEXT) => Value::text(""),
            Form::Tuple(items) => Value::tuple(items.iter().map(inner).collect::<Option<Vec<_>>>()?),
            Form::List(item, _) => Layout::list(inner(item)?),
            Form::Record(parts, Extent::Exactly) => {
                let parts = parts.iter().map(|(label, part)| Some((label.0.clone(), inner(part)?)));
                Value::record(parts.collect::<Option<Vec<_>>>()?)
            }
            _ => Value::Null,
        })
    }

    /// The layout of the variable that is declared `at`, or of the call there, as far as it is the same for all callers.
    pub(crate) fn of_value(&self, at: Span) -> Value {
        self.of_builtin(at, &Instance::default()).unwrap_or(Layout::PLAIN)
    }

    /// The layout of the program's result, which is written `at`.
    pub(in crate::fc) fn of_result(&self, at: Span) -> Answer<Value> {
        self.whole(self.result, &Instance::default(), at)
    }

    /// The instance of the function named `at`; none if the function has only one type there.
    pub(in crate::fc) fn instance(&self, at: Span, user: &Instance) -> Answer<Option<Instance>> {
        let Some(copies) = self.store.notes.uses.get(&at) else { return Ok(None) };
        let mut layouts = BTreeMap::new();
        for &(general, copy) in copies {
            let layout = match self.store.node(general).is_labeled {
                true => self.whole(copy, user, at)?,
                false => {
                    Value::record(self.labels_of(copy, user, at)?.into_iter().map(|it| (it.0, Layout::PLAIN)))
                }
            };
            layouts.extend((layout != Layout::PLAIN).then_some((general, layout)));
        }
        Ok(Some(Instance(layouts)))
    }

    /// A record that no caller completes has just the parts that are used.
    fn labels_of(&self, shape: Shape, instance: &Instance, at: Span) -> Answer<Vec<Label>> {
        let labels: Vec<Label> = match (instance.0.get(&self.store.root(shape)), &self.store.node(shape).form)
        {
            (Some(layout), _) => layout.entries().map(|(label, _)| Label(label.clone())).collect(),
            (None, Form::Record(parts, _)) => parts.keys().cloned().collect(),
            (None, _) => vec![],
        };
        self.spend(labels.len()).map(|()| labels).ok_or_else(|| too_large(at))
    }

    fn whole(&self, shape: Shape, instance: &Instance, at: Span) -> Answer<Value> {
        let known = if instance.0.is_empty() { &mut *self.known.borrow_mut() } else { &mut BTreeMap::new() };
        self.layout(shape, instance, known).ok_or_else(|| too_large(at))
    }

    fn spend(&self, steps: usize) -> Option<()> {
        self.steps.set(self.steps.get() + steps);
        (self.steps.get() <= MOST_STEPS).then_some(())
    }

    /// None if it is too large. Shapes share their parts, so each is worked out once.
    fn layout(&self, shape: Shape, instance: &Instance, done: &mut BTreeMap<Shape, Value>) -> Option<Value> {
        let shape = self.store.root(shape);
        if let Some(layout) = instance.0.get(&shape).or(done.get(&shape)) {
            return Some(layout.clone());
        }
        let form = &self.store.node(shape).form;
        let children = if matches!(form, Form::Function(_)) { vec![] } else { form.children() };
        let inner = children
            .into_iter()
            .map(|child| stacker::maybe_grow(64 * 1024, 1024 * 1024, || self.layout(child, instance, done)));
        let mut inner: Vec<Value> = inner.collect::<Option<_>>()?;
        // A type without records costs nothing where it is worked out only once.
        if !instance.0.is_empty() || inner.iter().any(|layout| *layout != Layout::PLAIN) {
            self.spend(inner.iter().map(|layout| layout.weight() as usize).sum())?;
        }
        let layout = match form {
            Form::Record(parts, _) => Value::record(parts.keys().map(|label| label.0.clone()).zip(inner)),
            _ if inner.iter().all(|layout| *layout == Layout::PLAIN) => Layout::PLAIN,
            Form::Partial(known) => {
                let last = *known.keys().last().filter(|&&last| last < limits::VALUE_WEIGHT as usize)?;
                self.spend(last)?;
                let mut items = vec![Layout::PLAIN; last + 1];
                known.keys().zip(inner).for_each(|(&index, layout)| items[index] = layout);
                Value::tuple(items)
            }
            // A caller may give a list where a function has a tuple of one type of item.
            _ if inner.windows(2).all(|pair| pair[0] == pair[1]) => Layout::list(inner.swap_remove(0)),
            _ => Value::tuple(inner),
        };
        done.insert(shape, layout.clone());
        layout.is_within_limits().then_some(layout)
    }
}

fn too_large(at: Span) -> Diagnostic {
    let (weight, depth) = (limits::VALUE_WEIGHT, limits::VALUE_DEPTH);
    Diagnostic::error(at, "the records here are too large to lay out").hint(format!(
        "one that is shown may have {weight} parts, {depth} deep; a program's may take {MOST_STEPS} steps"
    ))
}
