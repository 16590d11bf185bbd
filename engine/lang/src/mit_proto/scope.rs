//! What names stand for, and the surroundings that a form is lowered in.

use std::rc::{Rc, Weak};

use aggd_core::{Diagnostic, Span};
use aggd_vm::ir::Var;

use super::primitives::Primitive;
use super::reader::Form;
use super::typed::{Lowered, Typed};

/// The text of a `def` or a `fun`.
pub(super) struct Lambda {
    pub(super) name: Rc<str>,
    pub(super) params: Vec<Rc<str>>,
    pub(super) body: Vec<Form>,
    pub(super) span: Span,
}

impl Lambda {
    /// Reads `(params) body...`. The types of the neo dialect, as in `x|scalar`, are skipped.
    pub(super) fn parse(name: Rc<str>, parts: &[Form], span: Span) -> Lowered<Rc<Lambda>> {
        let split = parts.split_first().and_then(|(params, body)| Some((params.list()?, body)));
        let Some((written, body @ [_, ..])) = split else {
            return Err(Diagnostic::error(span, "a function needs a list of parameters and a body")
                .hint("write `(def name (params) body)` or `(fun (params) body)`"));
        };
        let (mut written, mut params) = (written.iter(), Vec::new());
        while let Some(param) = written.next() {
            let text = param.name().ok_or_else(|| Diagnostic::error(param.span, "expected a name"))?;
            if text.ends_with('|') {
                written.next();
            }
            params.push(text.split('|').next().unwrap_or(text).into());
        }
        Ok(Rc::new(Lambda { name, params, body: body.to_vec(), span }))
    }
}

/// A function. It exists only at compile time.
#[derive(Clone)]
pub(super) enum Callee {
    Closure(Rc<Lambda>, Scope),
    Primitive(Primitive),
    /// Of a `defstruct` with this many members.
    Constructor(Rc<str>, usize),
    /// Of the member of a `defstruct` at this index.
    Accessor(Rc<str>, u32),
}

/// Equal for callees that lower alike.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum CalleeKey {
    Closure(Span, u32),
    Named(Rc<str>, usize),
}

impl Callee {
    pub(super) fn key(&self) -> CalleeKey {
        match self {
            Callee::Closure(lambda, scope) => {
                CalleeKey::Closure(lambda.span, scope.0.as_ref().map_or(0, |binding| binding.serial))
            }
            Callee::Primitive(primitive) => CalleeKey::Named(primitive.name().into(), usize::MAX),
            Callee::Constructor(name, members) => CalleeKey::Named(name.clone(), *members),
            Callee::Accessor(name, index) => CalleeKey::Named(name.clone(), *index as usize),
        }
    }
}

/// What an argument or a variable can be.
#[derive(Clone)]
pub(super) enum Operand {
    Value(Typed),
    Function(Callee, Span),
}

impl Operand {
    pub(super) fn value(self) -> Lowered {
        match self {
            Operand::Value(value) => Ok(value),
            Operand::Function(_, span) => {
                Err(Diagnostic::error(span, "this is a function, where a value is needed")
                    .hint("call it, as in `(name ...)`"))
            }
        }
    }

    pub(super) fn function(self) -> Lowered<Callee> {
        match self {
            Operand::Function(callee, _) => Ok(callee),
            Operand::Value(value) => {
                let message = format!("this is {}, where a function is needed", value.shape);
                Err(Diagnostic::error(value.span(), message))
            }
        }
    }

    pub(super) fn is_field(&self) -> bool {
        matches!(self, Operand::Value(value) if value.is_field)
    }
}

pub(super) struct Binding {
    pub(super) name: Rc<str>,
    /// A value here can be copied freely: it only reads a constant or a variable.
    pub(super) operand: Operand,
    /// Unique in the compilation, and higher than those of the bindings around it.
    pub(super) serial: u32,
    outer: Scope,
}

/// The local names at some point of the program.
#[derive(Clone, Default)]
pub(super) struct Scope(Option<Rc<Binding>>);

impl Scope {
    pub(super) fn with(&self, name: Rc<str>, operand: Operand, serial: u32) -> Scope {
        Scope(Some(Rc::new(Binding { name, operand, serial, outer: self.clone() })))
    }

    /// Innermost first.
    pub(super) fn bindings(&self) -> impl Iterator<Item = &Binding> {
        std::iter::successors(self.0.as_deref(), |binding| binding.outer.0.as_deref())
    }

    pub(super) fn downgrade(&self) -> WhileOpen {
        WhileOpen(self.0.as_ref().map_or_else(Weak::new, Rc::downgrade))
    }
}

/// The scope around a `def`. The definition is global, but those variables last only as long as their form.
#[derive(Default)]
pub(super) struct WhileOpen(Weak<Binding>);

impl WhileOpen {
    pub(super) fn scope(&self) -> Scope {
        Scope(self.0.upgrade())
    }
}

/// Whether the branches around a form were chosen, where they run whether chosen or not.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    pub(super) var: Var,
    pub(super) is_field: bool,
}

#[derive(Clone)]
pub(super) struct Context {
    pub(super) scope: Scope,
    /// The variable that `(dt)` reads.
    pub(super) dt: Var,
    /// In the per-member part of a hood form, where `if` chooses for each member and restricts nothing.
    pub(super) is_per_member: bool,
    pub(super) guard: Option<Guard>,
    /// The scope outside the hood form that this is written in.
    pub(super) outside_hood: Option<Scope>,
}

impl Context {
    /// For a form that runs once a round, even if it is written in the per-member part of a hood form.
    pub(super) fn once(&self) -> Context {
        Context { is_per_member: false, guard: None, outside_hood: None, ..self.clone() }
    }
}
