//! The syntax tree. Operators are calls of built-in functions.

use std::cell::Cell;

use aggd_core::{Span, Value};

use super::builtins::Builtin;
use super::order::Label;

/// One source file.
#[derive(Default)]
pub(super) struct File {
    pub(super) imports: Vec<Identifier>,
    pub(super) defs: Vec<Def>,
    pub(super) main: Option<Expr>,
    /// Whether it has a record or a constant.
    pub(super) has_new_syntax: bool,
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
    /// A `const` is a function of nothing, which is called wherever it is named.
    pub(super) is_constant: bool,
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
    Record(Vec<Part<Pattern>>, Span),
}

/// One part of a record or of its pattern. A record keeps its parts in the order of their labels.
pub(super) struct Part<T> {
    pub(super) label: Label,
    /// Where the label is written.
    pub(super) span: Span,
    pub(super) value: T,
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
    Record(Vec<Part<Expr>>),
    /// `{..record, parts}`
    Update(Box<Expr>, Vec<Part<Expr>>),
    /// `record.label`
    Select(Box<Part<Expr>>),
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
    /// This and each pattern inside it that takes a record apart.
    pub(super) fn records(&self) -> Vec<(&[Part<Pattern>], Span)> {
        match self {
            Pattern::Name(_) => vec![],
            Pattern::Tuple(items, _) => items.iter().flat_map(Pattern::records).collect(),
            Pattern::Record(parts, span) => {
                let inner = parts.iter().flat_map(|part| part.value.records());
                std::iter::once((&parts[..], *span)).chain(inner).collect()
            }
        }
    }

    /// The names that this declares.
    pub(super) fn names(&self) -> Vec<&Identifier> {
        match self {
            Pattern::Name(name) => vec![name],
            Pattern::Tuple(items, _) => items.iter().flat_map(Pattern::names).collect(),
            Pattern::Record(parts, _) => parts.iter().flat_map(|part| part.value.names()).collect(),
        }
    }
}

impl Kind {
    /// The patterns that this declares variables with.
    pub(super) fn patterns(&self) -> Vec<&Pattern> {
        match self {
            Kind::Lambda(function) => function.params.iter().collect(),
            Kind::Stateful(stateful) => vec![&stateful.param],
            Kind::Block(lets, _) => lets.iter().map(|(pattern, _)| pattern).collect(),
            _ => vec![],
        }
    }

    pub(super) fn name(text: &str, target: Target) -> Kind {
        Kind::Name(text.to_owned(), Cell::new(target))
    }

    /// This expression, written at `span`.
    pub(super) fn at(self, span: Span) -> Expr {
        let height = 1 + self.children().iter().map(|child| child.height).max().unwrap_or(0);
        Expr { kind: self, span, height }
    }

    /// The direct subexpressions, in the order of evaluation.
    pub(super) fn children(&self) -> Vec<&Expr> {
        match self {
            Kind::Const(_) | Kind::Name(..) => vec![],
            Kind::Tuple(items) => items.iter().collect(),
            Kind::Record(parts) => parts.iter().map(|part| &part.value).collect(),
            Kind::Update(record, parts) => {
                std::iter::once(&**record).chain(parts.iter().map(|part| &part.value)).collect()
            }
            Kind::Select(part) => vec![&part.value],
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

    /// This and every expression inside it.
    pub(super) fn descendants(&self) -> impl Iterator<Item = &Expr> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            waiting.pop().inspect(|next| waiting.extend(next.kind.children().into_iter().rev()))
        })
    }

    /// The `def`s and constants that are named in this.
    pub(super) fn named_defs(&self) -> impl Iterator<Item = DefId> {
        self.descendants()
            .filter_map(|each| if let Target::Def(def) = each.target() { Some(def) } else { None })
    }

    /// The index that this spells, if it is a literal whole number.
    pub(super) fn as_index(&self) -> Option<u32> {
        let Kind::Const(Value::Number(number)) = self.kind else { return None };
        (f64::from(number as u32) == number).then_some(number as u32)
    }
}
