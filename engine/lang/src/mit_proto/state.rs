//! State that lasts from round to round: `rep`, `letfed`, `seq` and `loop`.

use aggd_core::{Diagnostic, Span, Value};
use aggd_vm::ir::{BinaryOp, Expr, Kind, Rep, Sensor, Var};

use super::forms::Use;
use super::lower::Lowerer;
use super::natives::tuples;
use super::reader::Form;
use super::scope::{Context, Operand, Scope};
use super::shape::Shape;
use super::typed::{Lowered, Need, Typed};

/// A variable with its initial value and its update.
struct Feedback<'f> {
    pattern: &'f Form,
    init: &'f Form,
    update: &'f Form,
}

/// A two-part binding of `letfed`: its pattern and its value.
type Stateless<'f> = (&'f Form, &'f Form);

pub(super) fn rep(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let feedback = Feedback { pattern: &it.parts[0], init: &it.parts[1], update: &it.parts[2] };
    this.evolve(&[feedback], &[], it, &mut Scope::default())
}

pub(super) fn letfed(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let (mut feedbacks, mut stateless) = (Vec::new(), Vec::new());
    for binding in it.parts[0].list().ok_or_else(|| it.malformed(it.parts[0].span))? {
        match binding.list() {
            Some([pattern, init, update]) => feedbacks.push(Feedback { pattern, init, update }),
            Some([pattern, value]) => stateless.push((pattern, value)),
            _ => return Err(it.malformed(binding.span)),
        }
    }
    let (mut inside, mut steps) = (it.context.clone(), Vec::new());
    let state = this.evolve(&feedbacks, &stateless, it, &mut inside.scope)?;
    this.bind_state(&feedbacks, state, &mut inside.scope, &mut steps)?;
    Ok(this.body(&it.parts[1..], it.span, &inside)?.after(steps))
}

/// The state is `[value flag next-stream]`.
pub(super) fn seq(this: &mut Lowerer<'_, '_>, it: &Use<'_>) -> Lowered {
    let (span, var) = (it.span, this.var());
    let init = Typed::tuple([0.0, 1.0, 0.0].map(|number| Typed::number(number, span)), span);
    let (previous, mut steps) = (init.held_in(var), Vec::new());
    let index = this.keep(previous.clone().item(2, span), &mut steps);
    let yielded = this.select(&index, it.parts, &it.context.once())?;
    let yielded = yielded.checked_local("a stream")?.checked(Need::Tuple, &format!("`{}`", it.name))?;
    let shape = Shape::tuple([yielded.shape.item(Some(0)), Shape::Scalar, Shape::Scalar]);
    let args = [previous, yielded, Typed::number(it.parts.len() as f64, span)];
    let next = Typed::native(&tuples::ADVANCE_STREAMS, args, shape, span).after(steps);
    let mut steps = Vec::new();
    let state = this.keep(remembered(var, init, next, span), &mut steps);
    let value = state.clone().item(0, span);
    Ok(if it.name == "loop" { value } else { Typed::tuple([value, state.item(1, span)], span) }.after(steps))
}

fn remembered(var: Var, init: Typed, next: Typed, span: Span) -> Typed {
    Typed::local(Kind::Rep(Box::new(Rep { var, init: init.expr, body: next.expr })), next.shape, span)
}

/// Tells the machine the shape of a state that was null at first.
fn shaped(state: Typed) -> Typed {
    let (shape, span) = (state.shape.clone(), state.span());
    if !shape.is_known() {
        return state;
    }
    Typed::native(&tuples::SHAPED, [state, Typed::zero(&shape, span)], shape, span)
}

impl Lowerer<'_, '_> {
    /// The new state: the one variable's value, or else a tuple of them. Adds `stateless` to `after`.
    fn evolve(
        &mut self,
        feedbacks: &[Feedback<'_>],
        stateless: &[Stateless<'_>],
        it: &Use<'_>,
        after: &mut Scope,
    ) -> Lowered {
        let (span, is_core) = (it.span, self.is_core(it.span));
        let mut inside = Context { dt: self.var(), ..it.context.once() };
        let init = self.state(feedbacks.iter().map(|feedback| feedback.init), span, &inside)?;
        let (old, mut steps) = (self.var(), Vec::new());
        self.bind_state(feedbacks, init.held_in(old), &mut inside.scope, &mut steps)?;
        for (pattern, value) in stateless {
            let value = self.value(value, &inside)?;
            self.bind_pattern(pattern, value, after, &mut steps)?;
        }
        let next = self.state(feedbacks.iter().map(|feedback| feedback.update), span, &inside)?;
        let reads_dt = self.wanted.contains(&inside.dt);
        if init.as_constant().is_some() && !reads_dt && !is_core {
            return Ok(remembered(old, init, next.after(steps), span));
        }

        // The state starts as null, which tells the first round from the others.
        let (var, null) = (self.var(), Typed::constant(Value::Null, Shape::Unknown, span));
        let (previous, mut opening) = (init.held_in(var), Vec::new());
        let is_first = Typed::binary(BinaryOp::Eq, [previous.clone(), null.clone()], Shape::Truth, span);
        let is_first = self.keep(is_first, &mut opening);
        let at_first = |first: Typed, later: Typed, kind| {
            let shape = later.shape.clone();
            Typed::pointwise([is_first.clone(), first, later], shape, span, kind)
        };
        let (branch, mux): (fn(_) -> _, fn(_) -> _) = (Kind::If, Kind::Mux);
        if reads_dt {
            let elapsed = Typed::local(Kind::Sensor(Sensor::Dt), Shape::Scalar, span);
            opening.push(at_first(Typed::number(0.0, span), elapsed, mux).declaring(inside.dt));
        }
        let start = init.held_in(old);
        let previous = if is_core || next.shape != previous.shape { previous } else { shaped(previous) };
        opening.push(at_first(init, previous, if is_core { mux } else { branch }).declaring(old));
        let next = if is_core { at_first(start, next, branch) } else { next };
        Ok(remembered(var, null, next.after(steps).after(opening), span))
    }

    fn state<'f>(&mut self, forms: impl Iterator<Item = &'f Form>, span: Span, context: &Context) -> Lowered {
        let lower = |form| self.value(form, context)?.checked_local("the state of `rep` or `letfed`");
        Ok(match <[Typed; 1]>::try_from(forms.map(lower).collect::<Lowered<Vec<_>>>()?) {
            Ok([only]) => only.numeric(),
            Err(several) => Typed::tuple(several, span),
        })
    }

    fn bind_state(
        &mut self,
        feedbacks: &[Feedback<'_>],
        state: Typed,
        scope: &mut Scope,
        steps: &mut Vec<Expr>,
    ) -> Lowered<()> {
        if let [only] = feedbacks {
            return self.bind_pattern(only.pattern, state, scope, steps);
        }
        self.bind_items(feedbacks.iter().map(|feedback| feedback.pattern), state, scope, steps)
    }

    /// Binds a name, or each name of `(tup a b ...)`.
    fn bind_pattern(
        &mut self,
        pattern: &Form,
        value: Typed,
        scope: &mut Scope,
        steps: &mut Vec<Expr>,
    ) -> Lowered<()> {
        self.spend(1 + value.shape.parts(), pattern.span)?;
        if let Some(name) = pattern.name() {
            let value = self.keep(value, steps);
            self.bind(scope, name, Operand::Value(value));
            return Ok(());
        }
        let Some(("tup", patterns)) = pattern.headed() else {
            return Err(Diagnostic::error(pattern.span, "expected a name, or `(tup names...)`"));
        };
        if !value.shape.may_be_tuple()
            || value.shape.items().is_some_and(|items| items.len() < patterns.len())
        {
            let message = format!("this takes a tuple of {} apart, but gets {}", patterns.len(), value.shape);
            return Err(Diagnostic::error(pattern.span, message));
        }
        self.bind_items(patterns.iter(), value, scope, steps)
    }

    fn bind_items<'f>(
        &mut self,
        patterns: impl Iterator<Item = &'f Form>,
        tuple: Typed,
        scope: &mut Scope,
        steps: &mut Vec<Expr>,
    ) -> Lowered<()> {
        let tuple = self.keep(tuple, steps);
        (0..).zip(patterns).try_for_each(|(index, pattern)| {
            self.bind_pattern(pattern, tuple.clone().item(index, pattern.span), scope, steps)
        })
    }
}
