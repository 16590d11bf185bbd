//! IR expressions with their shapes, and the ways to combine them.

use aggd_core::{Diagnostic, Span, Value};
use aggd_vm::Native;
use aggd_vm::ir::{BinaryOp, Expr, Kind, Sensor, UnaryOp, Var};

use super::shape::Shape;

pub(super) type Lowered<T = Typed> = Result<T, Diagnostic>;

#[derive(Clone, Debug)]
pub(super) struct Typed {
    pub(super) expr: Expr,
    /// For a field, the shape of each entry.
    pub(super) shape: Shape,
    pub(super) is_field: bool,
}

impl Typed {
    pub(super) fn local(kind: Kind, shape: Shape, span: Span) -> Typed {
        Typed { expr: kind.at(span), shape, is_field: false }
    }

    pub(super) fn constant(value: impl Into<Value>, shape: Shape, span: Span) -> Typed {
        Typed::local(Kind::Const(value.into()), shape, span)
    }

    pub(super) fn number(number: f64, span: Span) -> Typed {
        Typed::constant(number, Shape::Scalar, span)
    }

    pub(super) fn truth(truth: bool, span: Span) -> Typed {
        Typed::constant(truth, Shape::Truth, span)
    }

    pub(super) fn zero(shape: &Shape, span: Span) -> Typed {
        Typed::constant(shape.zero(), shape.clone(), span)
    }

    pub(super) fn range(span: Span) -> Typed {
        Typed::local(Kind::Sensor(Sensor::Range), Shape::Scalar, span).field_if(true)
    }

    /// An operation that gives a field if any of its operands is one.
    pub(super) fn pointwise<const N: usize>(
        operands: [Typed; N],
        shape: Shape,
        span: Span,
        kind: impl FnOnce(Box<[Expr; N]>) -> Kind,
    ) -> Typed {
        let is_field = operands.iter().any(|operand| operand.is_field);
        Typed::local(kind(Box::new(operands.map(|operand| operand.expr))), shape, span).field_if(is_field)
    }

    pub(super) fn binary(op: BinaryOp, sides: [Typed; 2], shape: Shape, span: Span) -> Typed {
        Typed::pointwise(sides, shape, span, |sides| Kind::Binary(op, sides))
    }

    /// A call of a native that gives a field if any of its arguments is one.
    pub(super) fn native(
        native: &'static Native,
        args: impl IntoIterator<Item = Typed>,
        shape: Shape,
        span: Span,
    ) -> Typed {
        let (args, is_field) = expressions(args);
        Typed::local(Kind::Native(native, args), shape, span).field_if(is_field)
    }

    pub(super) fn tuple(items: impl IntoIterator<Item = Typed>, span: Span) -> Typed {
        let items: Vec<Typed> = items.into_iter().map(Typed::numeric).collect();
        let shape = Shape::tuple(items.iter().map(|item| item.shape.clone()));
        let constants: Option<Vec<Value>> = items.iter().map(|item| item.as_constant().cloned()).collect();
        if let Some(tuple) = constants.map(Value::tuple).filter(Value::is_within_limits) {
            return Typed::constant(tuple, shape, span);
        }
        let (items, is_field) = expressions(items);
        Typed::local(Kind::Tuple(items), shape, span).field_if(is_field)
    }

    /// A choice among `[test, first, second]`, where `kind` is `Kind::If` or `Kind::Mux`.
    pub(super) fn choice(parts: [Typed; 3], kind: fn(Box<[Expr; 3]>) -> Kind, span: Span) -> Lowered {
        let [test, first, second] = parts;
        let Some(shape) = first.shape.merged(&second.shape) else {
            return Err(Diagnostic::error(second.span(), "the branches have different shapes")
                .label(format!("this is {}", second.shape))
                .related(first.span(), format!("this is {}", first.shape)));
        };
        let fit = |branch: Typed| if shape == Shape::Truth { branch } else { branch.numeric() };
        Ok(Typed::pointwise([test, fit(first), fit(second)], shape, span, kind))
    }

    pub(super) fn span(&self) -> Span {
        self.expr.span
    }

    pub(super) fn at(mut self, span: Span) -> Typed {
        self.expr.span = span;
        self
    }

    pub(super) fn field_if(self, is_field: bool) -> Typed {
        Typed { is_field, ..self }
    }

    /// A variable that holds a value like this one.
    pub(super) fn held_in(&self, var: Var) -> Typed {
        Typed::local(Kind::Var(var), self.shape.clone(), self.span()).field_if(self.is_field)
    }

    pub(super) fn as_constant(&self) -> Option<&Value> {
        if let Kind::Const(value) = &self.expr.kind { Some(value) } else { None }
    }

    pub(super) fn as_number(&self) -> Option<f64> {
        self.as_constant()?.as_number()
    }

    /// The same value, with a truth as 1 or 0.
    pub(super) fn numeric(self) -> Typed {
        let span = self.span();
        match (&self.shape, self.as_constant()) {
            (Shape::Truth, Some(&Value::Bool(truth))) => Typed::number(truth.into(), span),
            (Shape::Truth, _) => {
                let parts = [self, Typed::number(1.0, span), Typed::number(0.0, span)];
                Typed::pointwise(parts, Shape::Scalar, span, Kind::Mux)
            }
            _ => self,
        }
    }

    /// The same value as a field over the aligned neighbors.
    pub(super) fn spread(self) -> Typed {
        if self.is_field {
            return self;
        }
        let (shape, span) = (self.shape.clone(), self.span());
        Typed::pointwise([Typed::truth(true, span), self, Typed::range(span)], shape, span, Kind::Mux)
    }

    pub(super) fn unary(self, op: UnaryOp, span: Span) -> Typed {
        let kind = match (op, self.as_number()) {
            (UnaryOp::Negate, Some(number)) => Kind::Const(Value::Number(-number)),
            _ => Kind::Unary(op, Box::new(self.expr)),
        };
        Typed { expr: kind.at(span), ..self }
    }

    pub(super) fn item(self, index: u32, span: Span) -> Typed {
        let shape = self.shape.item(Some(index as usize));
        Typed::local(Kind::Get(Box::new(self.expr), index), shape, span).field_if(self.is_field)
    }

    /// This value, after `steps` have run.
    pub(super) fn after(self, mut steps: Vec<Expr>) -> Typed {
        if steps.is_empty() {
            return self;
        }
        let span = self.span();
        steps.push(self.expr);
        Typed { expr: Kind::Block(steps).at(span), ..self }
    }

    /// The step that declares `var` with this value.
    pub(super) fn declaring(self, var: Var) -> Expr {
        let span = self.span();
        Kind::Let(var, Box::new(self.expr)).at(span)
    }

    /// This value as a number or a tuple, if its shape is what `user` needs.
    pub(super) fn checked(self, need: Need, user: &str) -> Lowered {
        let (fits, wanted) = match need {
            Need::Scalar => (self.shape.may_be_scalar(), "a scalar"),
            Need::Vector => (self.shape.may_be_vector(), "a vector"),
            Need::Tuple => (self.shape.may_be_tuple(), "a tuple"),
            Need::Summable => {
                (self.shape.may_be_scalar() || self.shape.may_be_vector(), "a scalar or a vector")
            }
        };
        if fits {
            return Ok(self.numeric());
        }
        Err(Diagnostic::error(self.span(), format!("{user} needs {wanted}, but this is {}", self.shape)))
    }

    /// This value, if it is not a field.
    pub(super) fn checked_local(self, role: &str) -> Lowered {
        if !self.is_field {
            return Ok(self);
        }
        Err(Diagnostic::error(self.span(), format!("{role} cannot differ from neighbor to neighbor"))
            .label("this depends on `nbr`, `nbr-range` or their kin")
            .hint("reduce it with a hood form, such as `min-hood` or `sum-hood`"))
    }
}

/// What an operation asks of an argument.
#[derive(Clone, Copy)]
pub(super) enum Need {
    Scalar,
    Vector,
    Tuple,
    Summable,
}

/// The expressions, and whether any is a field.
pub(super) fn expressions(all: impl IntoIterator<Item = Typed>) -> (Vec<Expr>, bool) {
    let mut has_field = false;
    let all = all.into_iter().inspect(|each| has_field |= each.is_field).map(|each| each.expr).collect();
    (all, has_field)
}
