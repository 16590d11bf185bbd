//! The types of expressions.

use aggd_core::{Diagnostic, Span, Value};

use super::{Checker, Part};
use crate::math::{Arithmetic, Comparison, FUNCTIONS};
use crate::model::{Expr, Kind};
use crate::syntax::ast::{self, Name, Operator};
use crate::types::Type;

const FAULTY: (Kind, Type) = (Kind::Constant(Value::Null), Type::Null);

pub(super) fn type_of(literal: &Value) -> Type {
    match literal {
        Value::Int(_) => Type::Integer,
        Value::Number(_) => Type::Real,
        Value::Bool(_) => Type::Boolean,
        Value::Text(_) => Type::String,
        _ => Type::Null,
    }
}

impl Checker<'_> {
    pub(super) fn require(&mut self, wanted: &Type, given: &Type, span: Span) {
        if wanted.accepts(given) || *wanted == Type::Null {
            return;
        }
        let error = Diagnostic::error(span, format!("wrong type: expected {wanted}, but this is {given}"));
        self.diagnostics.push(match (wanted, given) {
            (Type::Integer, Type::Real) => {
                error.hint("only integer converts to real; use `floor`, `ceil` or `round`")
            }
            _ => error,
        });
    }

    pub(super) fn condition(&mut self, written: &ast::Expr) -> Expr {
        let (condition, ty) = self.expression(written);
        self.require(&Type::Boolean, &ty, condition.span);
        condition
    }

    /// The expression, and whether it is a real.
    fn number(&mut self, written: &ast::Expr) -> (Expr, bool) {
        let (number, ty) = self.expression(written);
        if !ty.is_numeric() {
            self.error(number.span, format!("wrong type: expected integer or real, but this is {ty}"));
        }
        (number, ty == Type::Real)
    }

    pub(super) fn expression(&mut self, written: &ast::Expr) -> (Expr, Type) {
        let span = written.span;
        let (kind, ty) = match &written.kind {
            ast::Kind::Literal(value) => (Kind::Constant(value.clone()), type_of(value)),
            ast::Kind::Named(name, indices) => self.named(name, indices),
            ast::Kind::Call(name, args) => self.math(name, args),
            ast::Kind::Me => (Kind::Me, Type::String),
            ast::Kind::You => (Kind::You, Type::String),
            ast::Kind::All => {
                self.error(span, "`all` is a group, not a value");
                FAULTY
            }
            ast::Kind::Not(operand) => (Kind::Not(Box::new(self.condition(operand))), Type::Boolean),
            ast::Kind::Negate(operand) => {
                let minus_one = Expr { kind: Kind::Constant(Value::Int(-1)), span };
                arithmetic(Arithmetic::Multiply, [(minus_one, false), self.number(operand)])
            }
            ast::Kind::Infix(operator, sides) => self.infix(*operator, sides, span),
        };
        (Expr { kind, span }, ty)
    }

    fn infix(&mut self, operator: Operator, [left, right]: &[ast::Expr; 2], span: Span) -> (Kind, Type) {
        let kind = match operator {
            Operator::Arithmetic(op) => return arithmetic(op, [self.number(left), self.number(right)]),
            Operator::And => Kind::And(Box::new([self.condition(left), self.condition(right)])),
            Operator::Or => Kind::Or(Box::new([self.condition(left), self.condition(right)])),
            Operator::In => Kind::In(self.devices(left), self.devices(right)),
            Operator::Compare(comparison) => {
                if [left, right].iter().any(|side| matches!(side.kind, ast::Kind::Literal(Value::Null))) {
                    let warning = Diagnostic::warning(span, "a comparison with NULL is always false");
                    self.diagnostics.push(warning.hint("`not(X = X)` holds exactly when X is NULL"));
                }
                let ((left, ours), (right, theirs)) = (self.expression(left), self.expression(right));
                self.check_comparable(comparison, &ours, &theirs, span);
                Kind::Compare(comparison, Box::new([left, right]))
            }
        };
        (kind, Type::Boolean)
    }

    fn check_comparable(&mut self, comparison: Comparison, left: &Type, right: &Type, span: Span) {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if !left.accepts(right) && !right.accepts(left) || matches!(left, Type::Array(..)) {
            self.error(span, format!("wrong type: {left} cannot be compared with {right}"));
        } else if *left == Type::Boolean && !is_equality {
            self.error(span, "wrong type: booleans have no order");
        }
    }

    /// A variable or an item of one, or else a function without arguments.
    fn named(&mut self, name: &Name, indices: &[ast::Expr]) -> (Kind, Type) {
        let is_function =
            || FUNCTIONS.iter().any(|(known, function)| *known == name.text && function.arity() == 0);
        if indices.is_empty() && self.variable_names.position(&name.text).is_none() && is_function() {
            return self.math(name, &[]);
        }
        let Some(variable) = self.known_variable(name) else { return FAULTY };
        self.note_read(variable, name.span);
        let (indices, ty) = self.indices(variable, indices);
        (Kind::Read(variable, indices), ty)
    }

    pub(super) fn known_variable(&mut self, name: &Name) -> Option<usize> {
        let position = self.variable_names.position(&name.text);
        if position.is_none() {
            let error = Diagnostic::error(name.span, format!("unknown variable `{}`", name.text));
            let error = error.hint("declare it under `parameter` or `memory`");
            self.diagnostics.push(self.suggesting(error, name, self.variable_names.iter()));
        }
        position
    }

    /// Pathology 5.
    pub(super) fn note_read(&mut self, variable: usize, span: Span) {
        let variable = &self.variables[variable];
        let mut first_cell = &variable.initial;
        while let Some(item) = first_cell.items().and_then(|items| items.first()) {
            first_cell = item;
        }
        if self.part == Part::Precondition && *first_cell == Value::Null {
            let message = format!("`{}` is used in a precondition without being initialized", variable.name);
            let warning = Diagnostic::warning(span, message).related(variable.span, "this starts as NULL");
            self.diagnostics
                .push(warning.hint("give it a value in parentheses; a condition on NULL is false"));
        }
    }

    /// The indices into a variable, and the type that they lead to.
    pub(super) fn indices(&mut self, variable: usize, written: &[ast::Expr]) -> (Vec<Expr>, Type) {
        let (mut indices, mut ty) = (Vec::new(), self.variables[variable].ty.clone());
        for index in written {
            let (index, is_real) = self.number(index);
            let Type::Array(item, length) = ty else {
                self.error(index.span, format!("wrong type: {ty} is not an array, and takes no index"));
                return (indices, Type::Null);
            };
            if is_real
                || matches!(index.kind, Kind::Constant(Value::Int(at)) if at < 0 || at as u64 >= length as u64)
            {
                let message = format!("this index is not one of the integers 0 to {}", length - 1);
                self.diagnostics.push(Diagnostic::warning(index.span, message));
            }
            indices.push(index);
            ty = *item;
        }
        (indices, ty)
    }

    fn math(&mut self, name: &Name, written: &[ast::Expr]) -> (Kind, Type) {
        let (args, reals): (Vec<Expr>, Vec<bool>) = written.iter().map(|arg| self.number(arg)).unzip();
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name.text) else {
            let error = Diagnostic::error(name.span, format!("unknown function `{}`", name.text));
            self.diagnostics.push(self.suggesting(error, name, FUNCTIONS.iter().map(|entry| entry.0)));
            return FAULTY;
        };
        if args.len() != function.arity() {
            let wanted = ["no arguments", "1 argument", "2 arguments"][function.arity()];
            self.error(name.span, format!("`{}` takes {wanted}, but got {}", name.text, args.len()));
        }
        (Kind::Math(function, args), function.result(reals.contains(&true)))
    }
}

fn arithmetic(op: Arithmetic, sides: [(Expr, bool); 2]) -> (Kind, Type) {
    let ty = if sides.iter().any(|(_, is_real)| *is_real) { Type::Real } else { Type::Integer };
    (Kind::Arithmetic(op, Box::new(sides.map(|(side, _)| side))), ty)
}
