//! Moves a value from one form to another.

use aggd_core::Value;

use super::state::{Emitter, Known};
use crate::bytecode::{General, List, Measure, Op};
use crate::form::{Form, Operand};
use crate::ir::Sort;

/// A state whose shape has not settled after this many tries is kept whole.
const TRIES: usize = 4;

/// The shape of a value that is kept whole. As in any shape, where its parts are means nothing.
pub(super) const WHOLE: Form = Form::Value(Operand(0));

impl Emitter<'_> {
    /// The value in one register, as general ops take it.
    pub(super) fn boxed(&mut self, value: &Known) -> Operand {
        let first = self.packed(&value.form);
        if !value.is_field || value.form.varies() {
            return first;
        }
        let ranges = self.measure(Measure::Range);
        let (condition, second) = (self.operand(Value::Bool(true)), self.packed(&ranges.form));
        self.compute(|to| General::Mux { to, condition, first, second })
    }

    pub(super) fn boxed_list(&mut self, values: &[Known]) -> List {
        let operands = Vec::from_iter(values.iter().map(|value| self.boxed(value).0));
        self.list(operands)
    }

    /// A form in one register, which holds a field only if the form varies.
    pub(super) fn packed(&mut self, form: &Form) -> Operand {
        match *form {
            Form::Value(operand) | Form::Field(operand) | Form::Any(operand) => operand,
            Form::Closure(closure) => self.packed_closure(closure),
            Form::Column(sort, from) => {
                let pack = |to| General::PackColumn { to, sort, from }.into();
                Operand(self.once(Some(self.scope), Self::register, pack))
            }
            Form::Tuple(ref parts) if form.varies() => {
                let items = Vec::from_iter(parts.iter().map(|part| self.packed(part).0));
                let items = self.list(items);
                self.compute(|to| General::Tuple { to, items })
            }
            _ => match self.value_of(form) {
                Some(constant) => self.operand(constant),
                None => {
                    let form = self.plain(form);
                    let from = self.form_id(&form);
                    Operand(self.once(None, Self::register, |to| General::Pack { to, from }.into()))
                }
            },
        }
    }

    /// The same without closures, so that an op can take it.
    pub(super) fn plain(&mut self, form: &Form) -> Form {
        form.map(&mut |leaf| match leaf {
            Form::Closure(_) => Form::Value(self.packed(leaf)),
            other => other.clone(),
        })
    }

    /// The plain form of a value that fast code may take to be local, since a field would fail the round.
    pub(super) fn localized(&mut self, value: &Known) -> Form {
        if value.is_local() {
            return self.plain(&value.form);
        }
        let from = self.boxed(value);
        self.unpacked(from, &WHOLE)
    }

    /// New cells and registers for a local value of a shape.
    pub(super) fn fresh(&mut self, shape: &Form) -> Form {
        shape.map(&mut |leaf| match (leaf, leaf.term()) {
            (_, Some((sort, _))) => Form::Cell(sort, self.cell()),
            (Form::Any(_), _) => Form::Any(Operand(self.register())),
            _ => Form::Value(Operand(self.register())),
        })
    }

    pub(super) fn unpacked(&mut self, from: Operand, shape: &Form) -> Form {
        let form = self.fresh(shape);
        let to = self.form_id(&form);
        self.push(Op::Unpack { to, from });
        form
    }

    /// Fast code takes a value or a field that is kept whole to be of `sort`. Any other form stays as it is.
    pub(super) fn taken_as(&mut self, form: &Form, sort: Sort) -> Form {
        match *form {
            Form::Value(from) if self.is_fast() => self.unpacked(from, &Form::Cell(sort, 0)),
            Form::Field(from) if self.is_fast() => {
                let unpack = |to| General::UnpackColumn { to, sort, from }.into();
                Form::Column(sort, self.once(Some(self.scope), Self::column, unpack))
            }
            _ => form.clone(),
        }
    }

    /// The shape that holds either of two values, or an entry of either of two fields.
    pub(super) fn common(&self, first: &Form, second: &Form) -> Form {
        let sorts = [first, second].map(|form| form.term().map(|term| term.0));
        match (first, second, sorts) {
            (Form::Any(_), ..) | (_, Form::Any(_), _) => Form::Any(Operand(0)),
            (Form::Tuple(a), Form::Tuple(b), _) if a.len() == b.len() => {
                Form::Tuple(a.iter().zip(b.iter()).map(|(a, b)| self.common(a, b)).collect())
            }
            (.., [Some(a), Some(b)]) if a == b => Form::Cell(a, 0),
            // Nothing like this holds for a tuple, since a list of another length has the same type.
            (Form::Value(_) | Form::Field(_), _, [_, Some(sort)])
            | (_, Form::Value(_) | Form::Field(_), [Some(sort), _])
                if self.is_fast() && self.semantics.is_typed() =>
            {
                Form::Cell(sort, 0)
            }
            _ => WHOLE,
        }
    }

    /// A local value in a shape that [`Emitter::common`] gave for it.
    pub(super) fn conformed(&mut self, form: &Form, shape: &Form) -> Form {
        match (form, shape) {
            (Form::Tuple(parts), Form::Tuple(shapes)) => {
                Form::Tuple(parts.iter().zip(shapes.iter()).map(|(a, b)| self.conformed(a, b)).collect())
            }
            (_, Form::Value(_) | Form::Any(_)) => Form::Value(self.packed(form)),
            _ if form.is_like(shape) => form.clone(),
            _ => {
                let from = self.packed(form);
                self.unpacked(from, shape)
            }
        }
    }

    /// Copies a local value into the cells and registers of `to`, all at once.
    pub(super) fn transfer(&mut self, to: &Form, from: &Form) {
        let (from, targets) = (self.conformed(from, to), to.leaves());
        let mut moves = Vec::new();
        for (to, from) in targets.iter().zip(from.leaves()).filter(|(to, from)| **to != *from) {
            let spare = targets.contains(&from).then(|| self.fresh(from));
            spare.iter().for_each(|spare| self.transfer(spare, from));
            moves.push((*to, spare.unwrap_or(from.clone())));
        }
        for (to, from) in moves {
            match (to, &from) {
                (&Form::Cell(_, to), &Form::Cell(_, from)) => self.push(Op::Copy { to, from }),
                _ => {
                    let (to, from) = (self.packed(to).0, self.packed(&from));
                    self.push(General::Move { to, from });
                }
            }
        }
    }

    /// Compiles a `body` whose result is its next input, again and again until one shape holds both. Gives that shape
    /// and what `body` gave for it; the form of its result is the first of those two.
    pub(super) fn settle<T>(
        &mut self,
        initial: &Form,
        mut body: impl FnMut(&mut Self, &Form) -> (Form, T),
    ) -> (Form, Form, T) {
        let (mut shape, mut tries) = (initial.clone(), 0);
        loop {
            tries += 1;
            let (is_last, mark) = (tries > TRIES || self.allowance == 0, self.mark());
            if is_last {
                shape = WHOLE;
            }
            let (result, extra) = body(self, &shape);
            let wider = self.common(&shape, &result);
            if is_last || wider.is_like(&shape) {
                return (shape, result, extra);
            }
            self.go_back(mark);
            shape = if let Form::Any(_) = wider { WHOLE } else { wider };
        }
    }
}
