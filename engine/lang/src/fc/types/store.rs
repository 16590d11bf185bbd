//! The types of one compilation, and the limit on the work spent on them.

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Span};

use super::levels::{Level, Levels};
use super::rules::{Blame, Bound, Rule};
use crate::fc::order::Label;

/// Steps that any program may take. Types can double with each `def`, so there must be a limit.
const BASE_STEPS: usize = 300_000;
/// Further steps for each expression, so that a large program is not refused for its size alone.
const STEPS_PER_EXPRESSION: usize = 60;
/// How deeply a type may nest.
const DEEPEST_TYPE: usize = 1_000;

#[derive(Clone, Copy)]
pub(super) struct Type {
    pub(super) shape: Shape,
    pub(super) level: Level,
}

/// A type without its level: a position in the [`Store`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape(usize);

impl Shape {
    pub(super) const NUMBER: Shape = Shape(0);
    pub(super) const BOOL: Shape = Shape(1);
    pub(super) const TEXT: Shape = Shape(2);

    pub(super) fn at(self, level: Level) -> Type {
        Type { shape: self, level }
    }
}

#[derive(Clone)]
pub(super) struct Node {
    pub(super) form: Form,
    /// How many `let`s and `def`s enclose the outermost use. Only the deeper ones generalize.
    pub(super) depth: u32,
    /// A field if a value of this shape may hold a function that captures a field.
    pub(super) captures: Level,
    /// Whether arithmetic is done on it.
    pub(super) is_numeric: bool,
    /// Whether a value of it is shown or sensed, so that the records in it need their labels at run time.
    pub(super) is_labeled: bool,
}

/// The items of tuples, lists and records have no level: a tuple with a field in it is a field of tuples.
#[derive(Clone)]
pub(super) enum Form {
    /// Unified with another shape.
    Same(Shape),
    Unknown,
    /// A number, a boolean or text, by name.
    Scalar(&'static str),
    Tuple(Vec<Shape>),
    /// A tuple or a list of which only these items are known.
    Partial(BTreeMap<usize, Shape>),
    List(Shape, Evidence),
    Record(BTreeMap<Label, Shape>, Extent),
    Function(Signature),
}

/// Whether a record may have more parts than are known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Exactly,
    AtLeast,
}

/// Why a shape is a list.
#[derive(Clone)]
pub(super) enum Evidence {
    /// Only that tuples of different lengths met, at these positions in [`Store::doubts`].
    Doubts(Vec<usize>),
    /// It is `[]`, or a list function takes or gives it.
    Use,
    /// It is a position.
    Coordinates,
}

#[derive(Clone)]
pub(super) struct Signature {
    pub(super) params: Vec<Type>,
    pub(super) result: Type,
    /// A field if a call may reach an aggregate construct.
    pub(super) aggregate: Level,
}

impl Signature {
    pub(super) fn types(&self) -> impl Iterator<Item = &Type> {
        self.params.iter().chain([&self.result])
    }
}

impl Form {
    pub(super) fn children(&self) -> Vec<Shape> {
        match self {
            Form::Same(_) | Form::Unknown | Form::Scalar(_) => vec![],
            Form::Tuple(items) => items.clone(),
            Form::Partial(items) => items.values().copied().collect(),
            Form::Record(parts, _) => parts.values().copied().collect(),
            Form::List(item, _) => vec![*item],
            Form::Function(signature) => signature.types().map(|each| each.shape).collect(),
        }
    }
}

/// What the types say about how a program must run.
#[derive(Clone, Copy)]
pub(in crate::fc) struct Findings {
    /// Some tuple may vary in length.
    pub(in crate::fc) has_lists: bool,
    /// The program reads the third coordinate of a position.
    pub(in crate::fc) reads_height: bool,
}

/// What the checker notes on its way.
#[derive(Default)]
pub(super) struct Notes {
    /// The record that is taken apart or copied here, or the value that the built-in named here labels.
    pub(super) shapes: BTreeMap<Span, Shape>,
    /// For the generic function named here: each shape that its code depends on, and what that is here.
    pub(super) uses: BTreeMap<Span, Vec<(Shape, Shape)>>,
    /// Of the variable or `def` that is declared here.
    pub(super) declared: BTreeMap<Span, Type>,
}

pub(super) struct Store {
    nodes: Vec<Node>,
    pub(super) levels: Levels,
    /// What the levels must satisfy, since the innermost open `let` or `def` began and before.
    pub(super) bounds: Vec<Bound>,
    pub(super) depth: u32,
    /// The expression being checked.
    pub(super) at: Span,
    /// Mismatches of length. Each is withdrawn if the tuples turn out to be used as a list.
    pub(super) doubts: Vec<Option<Diagnostic>>,
    pub(super) findings: Findings,
    pub(super) notes: Notes,
    errors: Vec<Diagnostic>,
    steps_left: usize,
    nesting: usize,
    exhausted_at: Option<Span>,
}

impl Store {
    pub(super) fn new() -> Store {
        let scalar = |name| Node {
            form: Form::Scalar(name),
            depth: 0,
            captures: Level::LOCAL,
            is_numeric: false,
            is_labeled: false,
        };
        Store {
            nodes: ["number", "boolean", "text"].map(scalar).into(),
            levels: Levels::new(),
            bounds: Vec::new(),
            depth: 1,
            at: Span::default(),
            doubts: Vec::new(),
            findings: Findings { has_lists: false, reads_height: false },
            notes: Notes::default(),
            errors: Vec::new(),
            steps_left: BASE_STEPS,
            nesting: 0,
            exhausted_at: None,
        }
    }

    pub(super) fn add(&mut self, node: Node) -> Shape {
        self.nodes.push(node);
        Shape(self.nodes.len() - 1)
    }

    pub(super) fn shape(&mut self, form: Form) -> Shape {
        let captures = self.unknown_level();
        self.findings.has_lists |= matches!(form, Form::List(..));
        if !matches!(form, Form::Function(_)) {
            for item in form.children() {
                self.flow(self.node(item).captures, captures);
            }
        }
        self.add(Node { form, depth: self.depth, captures, is_numeric: false, is_labeled: false })
    }

    pub(super) fn unknown_level(&mut self) -> Level {
        self.levels.unknown(self.depth)
    }

    pub(super) fn unknown_type(&mut self) -> Type {
        self.shape(Form::Unknown).at(self.unknown_level())
    }

    /// The shape that stands for all those unified with `shape`.
    pub(super) fn root(&self, mut shape: Shape) -> Shape {
        while let Form::Same(other) = self.nodes[shape.0].form {
            shape = other;
        }
        shape
    }

    pub(super) fn node(&self, shape: Shape) -> &Node {
        &self.nodes[self.root(shape).0]
    }

    pub(super) fn node_mut(&mut self, shape: Shape) -> &mut Node {
        let root = self.root(shape);
        &mut self.nodes[root.0]
    }

    pub(super) fn signature(&self, shape: Shape) -> Option<&Signature> {
        if let Form::Function(signature) = &self.node(shape).form { Some(signature) } else { None }
    }

    pub(super) fn bound(&mut self, lower: Level, upper: Level, rule: Rule, at: Span) {
        if lower != Level::LOCAL && upper != Level::FIELD {
            self.bounds.push(Bound { lower, upper, blame: Blame { rule, at, origin: None } });
        }
    }

    pub(super) fn flow(&mut self, from: Level, to: Level) {
        self.bound(from, to, Rule::Flow, self.at);
    }

    pub(super) fn require_local(&mut self, level: Level, rule: Rule, at: Span) {
        self.bound(level, Level::LOCAL, rule, at);
    }

    pub(super) fn note_shape(&mut self, at: Span, shape: Shape) {
        self.notes.shapes.insert(at, shape);
    }

    pub(super) fn note_use(&mut self, at: Span, copies: BTreeMap<Shape, Shape>) {
        let matters = |&(general, _): &(Shape, Shape)| match self.node(general).form {
            Form::Record(_, Extent::AtLeast) => true,
            Form::Unknown | Form::Partial(_) => self.node(general).is_labeled,
            _ => false,
        };
        let copies = copies.into_iter().filter(matters).collect();
        self.notes.uses.insert(at, copies);
    }

    /// Marks `shape` and the data in it as shown or sensed.
    pub(super) fn require_labels(&mut self, shape: Shape) {
        let mut waiting = vec![shape];
        while let Some(next) = waiting.pop() {
            let node = self.node_mut(next);
            if !std::mem::replace(&mut node.is_labeled, true) && !matches!(node.form, Form::Function(_)) {
                waiting.extend(node.form.children());
            }
        }
    }

    /// Starts on an expression.
    pub(super) fn visit(&mut self, span: Span) {
        self.at = span;
        self.steps_left += STEPS_PER_EXPRESSION;
    }

    /// Whether there are `steps` left, which it takes. Once there are not, all work on types stops.
    pub(super) fn afford(&mut self, steps: usize) -> bool {
        if steps > self.steps_left || self.nesting > DEEPEST_TYPE {
            self.exhausted_at.get_or_insert(self.at);
        }
        self.steps_left = self.steps_left.saturating_sub(steps);
        self.exhausted_at.is_none()
    }

    /// Does `work` on the parts of `shape`, or gives `otherwise` if the limits are reached.
    pub(super) fn within<T>(&mut self, shape: Shape, otherwise: T, work: impl FnOnce(&mut Store) -> T) -> T {
        let parts = match &self.node(shape).form {
            Form::Tuple(items) => items.len(),
            Form::Partial(items) => items.len(),
            Form::Record(parts, _) => parts.len(),
            Form::Function(signature) => signature.params.len(),
            _ => 0,
        };
        self.nesting += 1;
        let result = if self.afford(1 + parts) { work(self) } else { otherwise };
        self.nesting -= 1;
        result
    }

    pub(super) fn report(&mut self, error: Diagnostic) {
        // Past the limits, types are no longer what the program says.
        if self.exhausted_at.is_none() {
            self.errors.push(error);
        }
    }

    pub(super) fn error_count(&self) -> usize {
        self.errors.len()
    }

    pub(super) fn finish(&mut self, diagnostics: &mut Vec<Diagnostic>) -> Findings {
        diagnostics.append(&mut self.errors);
        match self.exhausted_at {
            Some(span) => diagnostics.push(
                Diagnostic::error(span, "the types here are too large to check")
                    .hint("keep data of growing size in a list, rather than in nested tuples"),
            ),
            None => diagnostics.extend(self.doubts.drain(..).flatten()),
        }
        self.findings
    }
}
