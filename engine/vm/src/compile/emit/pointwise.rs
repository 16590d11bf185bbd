//! Operators, `mux` and tuples, which apply to each entry when an operand is a field.

use std::array;

use aggd_core::Value;

use super::state::{Emitter, Known, WIDEST_FORM};
use crate::bytecode::{General, Op};
use crate::form::{Form, Formula, Operand, Register, Term};
use crate::ir::{BinaryOp, Order, Sort, UnaryOp};

impl Emitter<'_> {
    pub(super) fn tuple(&mut self, items: &[Known]) -> Known {
        let form = Form::Tuple(items.iter().map(|item| item.form.clone()).collect());
        if items.is_empty() {
            return Known::local(self.constant(&Value::tuple([])));
        }
        if form.weight() <= WIDEST_FORM && !items.iter().any(Known::is_any) {
            return Known { form, is_field: items.iter().any(|item| item.is_field) };
        }
        self.lifted(items, |this, operands| {
            let items = this.list(operands.iter().map(|operand| operand.0));
            this.compute(|to| General::Tuple { to, items })
        })
    }

    pub(super) fn get(&mut self, tuple: &Known, index: u32) -> Known {
        if let Form::Tuple(parts) = &tuple.form
            && let Some(part) = parts.get(index as usize)
        {
            return Known { form: part.clone(), is_field: tuple.is_field };
        }
        self.general(array::from_ref(tuple), |to, [from]| General::Get { to, from, index })
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &Known) -> Known {
        let form = match (op, operand.form.term()) {
            (UnaryOp::Not, Some((Sort::Bool, term))) => {
                let zero = Term::Cell(self.number(0.0));
                Some(self.apply(Formula::Eq, term, zero).form(Sort::Bool))
            }
            (UnaryOp::Negate, _)
                if operand.form.sample(1.0).is_some_and(|it| self.semantics.unary(op, &it).is_ok()) =>
            {
                let factor = self.constant(&Value::Number(-1.0));
                self.itemwise(BinaryOp::Mul, &operand.form, &factor)
            }
            _ => None,
        };
        let known = form.map(|form| Known { form, is_field: operand.is_field });
        let known = known.unwrap_or_else(|| {
            self.general(array::from_ref(operand), |to, [from]| General::Unary { to, op, from })
        });
        if op == UnaryOp::Not { self.known_as(&known, Sort::Bool) } else { known }
    }

    pub(super) fn binary(&mut self, op: BinaryOp, sides: &[Known; 2]) -> Known {
        let [mut left, mut right] = sides.clone().map(|side| side.form);
        // A number can be added to a vector, but is compared only with a number.
        if !op.is_arithmetic()
            && let Form::Cell(sort, _) = self.common(&left, &right)
        {
            (left, right) = (self.taken_as(&left, sort), self.taken_as(&right, sort));
        }
        if let Some(form) = self.on_floats(op, &left, &right) {
            return Known { form, is_field: sides.iter().any(|side| side.is_field) };
        }
        let known = self.general(sides, |to, [left, right]| General::Binary { to, op, left, right });
        if op.is_arithmetic() { known } else { self.known_as(&known, Sort::Bool) }
    }

    fn on_floats(&mut self, op: BinaryOp, left: &Form, right: &Form) -> Option<Form> {
        let (sample, other) = (left.sample(1.0)?, right.sample(1.0)?);
        let is_common = match (left.term(), right.term()) {
            (Some((Sort::Bool, _)), Some((Sort::Bool, _))) => op.is_logic(),
            (Some((Sort::Number, _)), Some((Sort::Number, _))) => op.takes_numbers(),
            _ => false,
        };
        (is_common || self.semantics.binary(op, &sample, &other).is_ok()).then_some(())?;
        match (left.term(), right.term()) {
            _ if op.is_arithmetic() => self.itemwise(op, left, right),
            (Some((ours, left)), Some((theirs, right))) if (ours == Sort::Bool) == (theirs == Sort::Bool) => {
                Some(self.apply(Formula::from(op), left, right).form(Sort::Bool))
            }
            _ if op.is_comparison() => self.ordered(op, self.semantics.order_of_items(), left, right),
            _ => None,
        }
    }

    pub(super) fn itemwise(&mut self, op: BinaryOp, left: &Form, right: &Form) -> Option<Form> {
        let parts: Option<_> = match (left, right) {
            (Form::Tuple(a), Form::Tuple(b)) if a.len() != b.len() => None,
            (Form::Tuple(a), Form::Tuple(b)) => {
                a.iter().zip(b.iter()).map(|(a, b)| self.itemwise(op, a, b)).collect()
            }
            (Form::Tuple(parts), _) => parts.iter().map(|part| self.itemwise(op, part, right)).collect(),
            (_, Form::Tuple(parts)) => parts.iter().map(|part| self.itemwise(op, left, part)).collect(),
            _ => {
                let [left, right] = [left, right].map(|side| side.term().filter(|term| term.0 != Sort::Bool));
                return Some(self.apply(Formula::from(op), left?.1, right?.1).form(Sort::Number));
            }
        };
        parts.map(Form::Tuple)
    }

    /// A comparison in lexicographic order, of two values of one shape that hold only floats.
    pub(super) fn ordered(&mut self, op: BinaryOp, order: Order, left: &Form, right: &Form) -> Option<Form> {
        left.sample(0.0).filter(|_| left.is_like(right))?;
        let mut rest = None;
        for (left, right) in left.leaves().into_iter().zip(right.leaves()).rev() {
            let first = self.apply(order.into(), left.term()?.1, right.term()?.1);
            rest = Some(rest.map_or(first, |rest| self.apply(Formula::Then, first, rest)));
        }
        let zero = Term::Cell(self.number(0.0));
        Some(self.apply(Formula::from(op), rest?, zero).form(Sort::Bool))
    }

    pub(super) fn apply(&mut self, formula: Formula, left: Term, right: Term) -> Term {
        let (Term::Cell(left), Term::Cell(right)) = (left, right) else {
            return Term::Column(self.column_of(|to| Op::Zip { to, formula, left, right }));
        };
        Term::Cell(match self.number_in(left).zip(self.number_in(right)) {
            Some((left, right)) => self.number(formula.apply(left, right)),
            None => self.cell_of(|to| Op::Apply { to, formula, left, right }),
        })
    }

    pub(super) fn mux(&mut self, parts: &[Known; 3]) -> Known {
        let condition = match parts[0].form {
            _ if parts.iter().any(Known::is_any) => None,
            Form::Value(from) => {
                Some(Term::Cell(self.cell_of(|to| General::Truth { to, from, is_strict: false }.into())))
            }
            Form::Field(_) if self.semantics.is_typed() => {
                self.taken_as(&parts[0].form, Sort::Bool).term().map(|it| it.1)
            }
            ref other => other.term().filter(|term| term.0 == Sort::Bool).map(|term| term.1),
        };
        let Some(condition) = condition else { return self.general_mux(parts) };
        let form = self.select(condition, &parts[1].form, &parts[2].form);
        Known { form, is_field: parts.iter().any(|part| part.is_field) }
    }

    pub(super) fn select(&mut self, condition: Term, first: &Form, second: &Form) -> Form {
        let constant = if let Term::Cell(cell) = condition { self.number_in(cell) } else { None };
        if constant.is_some() || first == second {
            return if constant == Some(0.0) { second } else { first }.clone();
        }
        let terms = match (self.common(first, second), first, second) {
            (Form::Tuple(_), Form::Tuple(a), Form::Tuple(b)) => {
                return Form::Tuple(
                    a.iter().zip(b.iter()).map(|(a, b)| self.select(condition, a, b)).collect(),
                );
            }
            (Form::Cell(sort, _), ..) => {
                self.taken_as(first, sort).term().zip(self.taken_as(second, sort).term())
            }
            _ => None,
        };
        match (condition, terms) {
            (Term::Cell(condition), Some(((sort, Term::Cell(first)), (_, Term::Cell(second))))) => {
                Form::Cell(sort, self.cell_of(|to| Op::Pick { to, condition, first, second }))
            }
            (_, Some(((sort, first), (_, second)))) => {
                Form::Column(sort, self.column_of(|to| Op::Select { to, condition, first, second }))
            }
            (_, None) => {
                let parts = [condition.form(Sort::Bool), first.clone(), second.clone()];
                self.general_mux(&parts.map(|form| Known { is_field: form.varies(), form })).form
            }
        }
    }

    fn general_mux(&mut self, parts: &[Known; 3]) -> Known {
        self.general(parts, |to, [condition, first, second]| General::Mux { to, condition, first, second })
    }

    pub(super) fn known_as(&mut self, value: &Known, sort: Sort) -> Known {
        Known { form: self.taken_as(&value.form, sort), is_field: value.is_field }
    }

    fn general<const N: usize>(
        &mut self,
        operands: &[Known; N],
        op: impl FnOnce(Register, [Operand; N]) -> General,
    ) -> Known {
        self.lifted(operands, |this, operands| {
            this.compute(|to| op(to, array::from_fn(|index| operands[index])))
        })
    }

    /// The result of a general op that gives a field if any of its operands is one.
    fn lifted(&mut self, operands: &[Known], emit: impl FnOnce(&mut Self, &[Operand]) -> Operand) -> Known {
        let is_any = operands.iter().any(Known::is_any);
        let pack = |value: &Known| if is_any { self.boxed(value) } else { self.packed(&value.form) };
        let packed = Vec::from_iter(operands.iter().map(pack));
        let result = emit(self, &packed);
        match operands.iter().any(|operand| operand.form.varies()) {
            _ if is_any => Known::any(result),
            true => Known::field(Form::Field(result)),
            false => {
                Known { form: Form::Value(result), is_field: operands.iter().any(|operand| operand.is_field) }
            }
        }
    }
}
