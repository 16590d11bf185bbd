//! `if`, and the forms that restrict as it does.

use aggd_core::Span;
use aggd_vm::ir::{BinaryOp, Kind, UnaryOp};

use super::forms::Use;
use super::lower::Lowerer;
use super::reader::{Form, Syntax};
use super::scope::{Context, Guard};
use super::shape::Shape;
use super::typed::{Lowered, Need, Typed};

/// One way that a chain of branches can go.
struct Clause<'c> {
    test: Test<'c>,
    body: &'c [Form],
    span: Span,
}

enum Test<'c> {
    Form(&'c Form),
    /// The subject equals this position.
    Position(&'c Typed, usize),
    /// The subject equals this number or unquoted symbol.
    Key(&'c Typed, &'c Form),
}

impl Lowerer<'_, '_> {
    /// Runs one of two branches. The second is told the shape of the first.
    fn branch(
        &mut self,
        test: Typed,
        span: Span,
        context: &Context,
        first: impl FnOnce(&mut Self, &Context) -> Lowered,
        second: impl FnOnce(&mut Self, &Context, &Shape) -> Lowered,
    ) -> Lowered {
        if !context.is_per_member && !test.is_field {
            let first = first(self, context)?;
            let second = second(self, context, &first.shape)?;
            let has_field = first.is_field || second.is_field;
            let [first, second] = [first, second].map(|arm| if has_field { arm.spread() } else { arm });
            return Typed::choice([test, first, second], Kind::If, span);
        }
        let mut steps = Vec::new();
        let test = self.keep(test, &mut steps);
        let first = self.guarded(test.clone(), context, first)?;
        let second = self.guarded(test.clone().unary(UnaryOp::Not, span), context, |this, context| {
            second(this, context, &first.shape)
        })?;
        Ok(Typed::choice([test, first, second], Kind::Mux, span)?.after(steps))
    }

    /// A branch that runs for all members, and whose effects count only where `is_chosen` holds.
    fn guarded(
        &mut self,
        is_chosen: Typed,
        context: &Context,
        arm: impl FnOnce(&mut Self, &Context) -> Lowered,
    ) -> Lowered {
        let is_field = is_chosen.is_field || context.guard.is_some_and(|outer| outer.is_field);
        let (guard, span) = (Guard { var: self.var(), is_field }, is_chosen.span());
        let value = arm(self, &Context { guard: Some(guard), is_per_member: true, ..context.clone() })?;
        if !self.wanted.contains(&guard.var) {
            return Ok(value);
        }
        let holds = match self.guard(context, span) {
            Some(outer) => Typed::binary(BinaryOp::And, [outer, is_chosen], Shape::Truth, span),
            None => is_chosen,
        };
        Ok(value.after(vec![holds.declaring(guard.var)]))
    }

    /// Runs the form at position `index`; with none there, gives zeros shaped like the first.
    pub(super) fn select(&mut self, index: &Typed, forms: &[Form], context: &Context) -> Lowered {
        let clause = |(position, form)| {
            let body: &[Form] = std::slice::from_ref(form);
            Clause { test: Test::Position(index, position), body, span: body[0].span }
        };
        self.chain(&forms.iter().enumerate().map(clause).collect::<Vec<_>>(), None, index.span(), context)
    }

    /// Runs the first clause whose test holds, or gives zeros shaped like the first clause.
    fn chain(
        &mut self,
        clauses: &[Clause<'_>],
        first: Option<&Shape>,
        end: Span,
        context: &Context,
    ) -> Lowered {
        let Some((&Clause { ref test, body, span }, later)) = clauses.split_first() else {
            return Ok(Typed::zero(first.unwrap_or(&Shape::Scalar), end));
        };
        let equals =
            |subject: &Typed, key| Typed::binary(BinaryOp::Eq, [subject.clone(), key], Shape::Truth, span);
        let test = match *test {
            Test::Form(form) if later.is_empty() && self.is_else(form, context)? => {
                return self.body(body, span, context);
            }
            Test::Form(form) => {
                let value = self.value(form, context)?;
                self.test(value, span)?
            }
            Test::Position(subject, position) => equals(subject, Typed::number(position as f64, span)),
            Test::Key(subject, Form { syntax: Syntax::Name(_), span }) => {
                equals(subject, self.symbol(&self.spelling(*span), *span))
            }
            Test::Key(subject, key) => equals(subject, self.value(key, context)?.numeric()),
        };
        self.branch(
            test,
            span,
            context,
            |this, context| this.body(body, span, context),
            |this, context, shape| {
                this.deeper(span, |this| this.chain(later, first.or(Some(shape)), end, context))
            },
        )
    }

    fn is_else(&mut self, form: &Form, context: &Context) -> Lowered<bool> {
        let is_named_so = form.name().is_some_and(|name| **name == *"else");
        Ok(is_named_so && self.find("else", &context.scope, form.span)?.is_none())
    }

    /// `(and forms...)` or `(or forms...)`, for one form or more.
    fn short_circuit(&mut self, it: &Use<'_>, forms: &[Form], context: &Context) -> Lowered {
        let (value, later) = (self.value(&forms[0], context)?, &forms[1..]);
        if later.is_empty() {
            return Ok(value);
        }
        let (mut steps, span) = (Vec::new(), it.span);
        let value = self.keep(value, &mut steps);
        let test = self.test(value.clone(), span)?;
        let rest = |this: &mut Self, context: &Context| {
            this.deeper(span, |this| this.short_circuit(it, later, context))
        };
        let result = if it.name == "and" {
            self.branch(test, span, context, rest, |_, _, _| Ok(Typed::truth(false, span)))
        } else {
            self.branch(test, span, context, |_, _| Ok(value), |this, context, _| rest(this, context))
        };
        Ok(result?.after(steps))
    }
}

pub(super) fn if_else(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let value = this.value(&it.parts[0], it.context)?;
    let test = this.test(value, it.span)?;
    this.branch(
        test,
        it.span,
        it.context,
        |this, context| this.value(&it.parts[1], context),
        |this, context, _| this.value(&it.parts[2], context),
    )
}

pub(super) fn short_circuit(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    this.short_circuit(it, it.parts, it.context)
}

pub(super) fn select(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    with_subject(this, it, |this, index| this.select(index, &it.parts[1..], it.context))
}

pub(super) fn case(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    with_subject(this, it, |this, subject| {
        let clauses =
            clauses(it, &it.parts[1..], |key| key.list().is_none().then_some(Test::Key(subject, key)))?;
        this.chain(&clauses, None, it.span, it.context)
    })
}

pub(super) fn cond(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    this.chain(&clauses(it, it.parts, |test| Some(Test::Form(test)))?, None, it.span, it.context)
}

/// Evaluates the first part once, for `rest` to compare with.
fn with_subject<'a, 'f>(
    this: &mut Lowerer<'a, 'f>,
    it: &Use<'_>,
    rest: impl FnOnce(&mut Lowerer<'a, 'f>, &Typed) -> Lowered,
) -> Lowered {
    let subject = this.value(&it.parts[0], it.context)?.checked(Need::Scalar, &format!("`{}`", it.name))?;
    let mut steps = Vec::new();
    let subject = this.keep(subject, &mut steps);
    Ok(rest(this, &subject)?.after(steps))
}

fn clauses<'c>(
    it: &Use<'_>,
    forms: &'c [Form],
    test: impl Fn(&'c Form) -> Option<Test<'c>>,
) -> Lowered<Vec<Clause<'c>>> {
    let clause = |form: &'c Form| match form.list()? {
        [first, body @ ..] if !body.is_empty() => Some(Clause { test: test(first)?, body, span: form.span }),
        _ => None,
    };
    forms.iter().map(|form| clause(form).ok_or_else(|| it.malformed(form.span))).collect()
}
