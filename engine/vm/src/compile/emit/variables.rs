//! Where variables are kept, and when reading one restricts a field.

use aggd_core::{Span, Value};

use super::{Emitter, Known, Lazy, ScopeId};
use crate::bytecode::{Op, Register};
use crate::ir::{Expr, FunctionId, Var};

pub(super) struct Binding {
    value: Lazy,
    scope: ScopeId,
    /// The value as last restricted, and to which scope.
    restricted: Option<(ScopeId, Known)>,
}

impl Emitter<'_> {
    pub(super) fn declare(&mut self, var: Var, value: Lazy, span: Span) {
        let is_cell = self.usage.is_cell(var);
        if !is_cell && !self.usage.is_assigned(var) {
            return self.bind(var, value);
        }
        let from = self.build(value, span).operand;
        let home = self.compute(span, false, |to| {
            if is_cell { Op::NewCell { to, from, var } } else { Op::Move { to, from } }
        });
        self.bind(var, Lazy::Built(home));
    }

    pub(super) fn bind(&mut self, var: Var, value: Lazy) {
        let binding = Binding { value, scope: self.scope, restricted: None };
        self.frames.last_mut().map(|frame| frame.bindings.insert(var, binding));
    }

    pub(super) fn read(&mut self, var: Var, span: Span) -> Lazy {
        let (scope, usage) = (self.scope, self.usage);
        if !usage.is_cell(var) && !usage.is_assigned(var) {
            match self.binding(var) {
                Some(&mut Binding { restricted: Some((seen_in, value)), .. }) if seen_in == scope => {
                    return Lazy::Built(value);
                }
                Some(&mut Binding {
                    value: Lazy::Built(Known { is_local: false, .. }),
                    scope: made_in,
                    ..
                }) if made_in != scope => {}
                Some(binding) => return binding.value,
                None => {}
            }
        }
        let from = self.home(var, span).operand;
        let value = self.compute(span, false, |to| {
            if usage.is_cell(var) { Op::ReadCell { to, cell: from, var } } else { Op::Restrict { to, from } }
        });
        if let Some(binding) = self.binding(var) {
            binding.restricted = Some((scope, value));
        }
        Lazy::Built(value)
    }

    pub(super) fn assign(&mut self, var: Var, value: &Expr, span: Span) -> Known {
        let (value, home) = (self.expr(value), self.home(var, span).operand);
        if self.usage.is_cell(var) {
            self.push(Op::WriteCell { cell: home, from: value.operand, var }, span);
        } else if !home.is_constant() {
            self.push(Op::Assign { to: home.index() as Register, from: value.operand }, span);
        }
        value
    }

    pub(super) fn captured(&mut self, function: FunctionId, span: Span) -> Vec<Known> {
        self.usage.captures(function).iter().map(|&var| self.home(var, span)).collect()
    }

    fn binding(&mut self, var: Var) -> Option<&mut Binding> {
        self.frames.iter_mut().rev().find_map(|frame| frame.bindings.get_mut(&var))
    }

    /// Where a variable, or its cell, is kept.
    fn home(&mut self, var: Var, span: Span) -> Known {
        match self.binding(var).map(|binding| binding.value) {
            Some(value) => self.build(value, span),
            None => self.constant(Value::Null),
        }
    }
}
