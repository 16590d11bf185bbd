//! The syntax tree. Operators are calls of built-in functions.

use std::cell::Cell;

use aggd_core::{Span, Value};

use super::builtins::Builtin;

/// One source file.
#[derive(Default)]
pub(super) struct File {
    pub(super) imports: Vec<Identifier>,
    pub(super) defs: Vec<Def>,
    pub(super) main: Option<Expr>,
}

/// A name where it is declared. Its span tells it from all others.
#[derive(Clone)]
pub(super) struct Identifier {
    pub(super) text: String,
    pub(super) span: Span,
}

pub(super) struct Def {
    pub(super) name: Identifier,
    pub(super) function: Function,
}

/// A position among the `def`s of all the program's files.
pub(super) type DefId = usize;

pub(super) struct Function {
    pub(super) params: Vec<Pattern>,
    pub(super) body: Expr,
}

pub(super) enum Pattern {
    Name(Identifier),
    Tuple(Vec<Pattern>, Span),
}

pub(super) struct Expr {
    pub(super) kind: Kind,
    pub(super) span: Span,
    /// The levels in this tree, which the parser limits so that later passes may recurse.
    pub(super) height: usize,
}

pub(super) enum Kind {
    Const(Value),
    /// A name, with what the resolver found that it means.
    Name(String, Cell<Target>),
    Tuple(Vec<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    Lambda(Box<Function>),
    If(Box<[Expr; 3]>),
    Nbr(Box<Expr>),
    Stateful(Box<Stateful>),
    Block(Vec<(Pattern, Expr)>, Box<Expr>),
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Unknown,
    /// The variable declared at this span.
    Variable(Span),
    Def(DefId),
    Builtin(&'static Builtin),
}

/// `rep`, `share` or `exchange`.
pub(super) struct Stateful {
    pub(super) construct: Construct,
    pub(super) init: Expr,
    pub(super) param: Pattern,
    pub(super) body: Expr,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Construct {
    Rep,
    Share,
    Exchange,
}

impl Construct {
    pub(super) fn keyword(self) -> &'static str {
        ["rep", "share", "exchange"][self as usize]
    }
}

impl Pattern {
    /// The names that this declares.
    pub(super) fn names(&self) -> Vec<&Identifier> {
        match self {
            Pattern::Name(name) => vec![name],
            Pattern::Tuple(items, _) => items.iter().flat_map(Pattern::names).collect(),
        }
    }
}

impl Kind {
    /// The direct subexpressions, in source order.
    pub(super) fn children(&self) -> Vec<&Expr> {
        match self {
            Kind::Const(_) | Kind::Name(..) => vec![],
            Kind::Tuple(items) => items.iter().collect(),
            Kind::Call(callee, args) => std::iter::once(&**callee).chain(args).collect(),
            Kind::Lambda(function) => vec![&function.body],
            Kind::If(parts) => parts.iter().collect(),
            Kind::Nbr(sent) => vec![sent],
            Kind::Stateful(stateful) => vec![&stateful.init, &stateful.body],
            Kind::Block(lets, last) => lets.iter().map(|(_, value)| value).chain([&**last]).collect(),
        }
    }
}

impl Expr {
    /// What this means, if it is a name.
    pub(super) fn target(&self) -> Target {
        if let Kind::Name(_, target) = &self.kind { target.get() } else { Target::Unknown }
    }

    /// The expression that gives this one its value, past any `let`s.
    pub(super) fn tail(&self) -> &Expr {
        if let Kind::Block(_, last) = &self.kind { last.tail() } else { self }
    }

    /// The index that this spells, if it is a literal whole number.
    pub(super) fn as_index(&self) -> Option<u32> {
        let Kind::Const(Value::Number(number)) = self.kind else { return None };
        (f64::from(number as u32) == number).then_some(number as u32)
    }
}
