//! Branches and subtrees, and asking who is aligned in them.

use aggd_core::Value;

use super::state::{BODY, Emitter, Known, Mode};
use crate::bytecode::{General, Measure, Op, Target};
use crate::form::{Cell, Form, Operand};
use crate::ir::{Expr, Sensor, Sort};

impl Emitter<'_> {
    pub(super) fn ask(&mut self) {
        if self.mode != Mode::Round || self.scope != BODY {
            self.once(Some(self.scope), |_| 0, |_| Op::Ask);
        }
    }

    pub(super) fn measure(&mut self, measure: Measure) -> Known {
        self.ask();
        Known::field(Form::Column(Sort::Number, self.column_of(|to| Op::Measure { to, measure })))
    }

    pub(super) fn count(&mut self) -> Cell {
        self.ask();
        self.once(Some(self.scope), Self::cell, |to| Op::Sensor { to, sensor: Sensor::NeighborCount })
    }

    pub(super) fn branch(&mut self, [condition, first, second]: &[Expr; 3], place: u32) -> Known {
        let condition = match self.expr(condition) {
            Known { form: Form::Cell(Sort::Bool, cell), is_field: false } => cell,
            other => {
                let from = self.boxed(&other);
                self.cell_of(|to| General::Truth { to, from, is_strict: true }.into())
            }
        };
        let arm = |this: &mut Self, expr: &Expr, taken: bool| {
            let (mark, value) = (this.mark(), this.scoped(|this| this.expr(expr), Self::confined));
            if this.asks > mark.asks {
                this.code[mark.code].0 = Op::EnterBranch { place, taken };
                this.push(Op::LeaveBranch);
                this.will_send(place);
            }
            value.form
        };
        let test = |target| Op::JumpUnless { condition, target };
        Known::local(self.fork(test, |this| arm(this, first, true), |this, _| arm(this, second, false)))
    }

    /// The value of `second` if `test` jumps, and else that of `first`. Neither has a column or a closure.
    pub(super) fn fork(
        &mut self,
        test: impl FnOnce(Target) -> Op,
        first: impl FnOnce(&mut Self) -> Form,
        second: impl FnOnce(&mut Self, &Form) -> Form,
    ) -> Form {
        let ([other, after_first, end], mark) = ([(); 3].map(|()| self.label()), self.mark());
        self.push(test(other));
        let first = first(self);
        self.computed.truncate(mark.computed);
        self.push(Op::Jump { target: after_first });
        self.push(Op::Label(other));
        let second = second(self, &first);

        // The result goes where the first arm has left it, unless something else is there too.
        let (shape, mut taken) = (self.common(&first, &second), Vec::new());
        let mut spares = first.is_like(&shape).then(|| first.leaves()).into_iter().flatten();
        let result = shape.map(&mut |leaf| match spares.next() {
            Some(spare @ &Form::Cell(_, cell))
                if cell >= mark.cells && self.number_in(cell).is_none() && !taken.contains(&cell) =>
            {
                taken.push(cell);
                spare.clone()
            }
            _ => self.fresh(leaf),
        });
        self.transfer(&result, &second);
        self.computed.truncate(mark.computed);
        self.push(Op::Jump { target: end });
        self.push(Op::Label(after_first));
        self.transfer(&result, &first);
        self.computed.truncate(mark.computed);
        self.push(Op::Label(end));
        result
    }

    pub(super) fn align(&mut self, [key, body]: &[Expr; 2], place: u32) -> Known {
        let key = self.expr(key);
        let fixed = match key.form {
            Form::Closure(closure) => {
                Some(Value::Function(self.function_number(closure), Default::default()))
            }
            ref other => self.value_of(other),
        };
        match fixed.filter(|_| self.is_fast() && key.is_local()) {
            Some(key) => self.shared_subtree(key, place, |this| this.expr(body)),
            None => {
                let key = self.boxed(&key);
                self.subtree(key, place, true, |this| this.expr(body), Self::confined)
            }
        }
    }

    /// A subtree that every aligned neighbor has too, so that a field from it is as good outside.
    pub(super) fn shared_subtree(
        &mut self,
        key: Value,
        place: u32,
        body: impl FnOnce(&mut Self) -> Known,
    ) -> Known {
        let key = self.operand(key);
        self.subtree(key, place, false, body, |this, value| {
            if value.is_field {
                this.ask();
                this.push(Op::RequireAll);
            }
            value
        })
    }

    /// Unless its key `may_fail`, a subtree that would stay empty is left out.
    fn subtree(
        &mut self,
        key: Operand,
        place: u32,
        may_fail: bool,
        body: impl FnOnce(&mut Self) -> Known,
        finish: impl FnOnce(&mut Self, Known) -> Known,
    ) -> Known {
        let (mark, first_place) = (self.mark(), std::mem::take(&mut self.first_place));
        self.subtrees += 1;
        let value = self.scoped(body, finish);
        (self.subtrees, self.first_place) = (self.subtrees - 1, first_place);
        if may_fail || self.asks > mark.asks || self.states > mark.states {
            self.code[mark.code].0 = General::EnterKey { key, place }.into();
            self.push(General::LeaveKey);
        }
        value
    }

    /// Compiles `body` and then `finish` in a new scope. The first op is a blank, for the one that enters it.
    fn scoped(
        &mut self,
        body: impl FnOnce(&mut Self) -> Known,
        finish: impl FnOnce(&mut Self, Known) -> Known,
    ) -> Known {
        let (outer, scope) = (self.scope, self.label());
        self.push(Op::Label(scope));
        self.scope = scope;
        let value = body(self);
        let value = finish(self, value);
        self.scope = outer;
        value
    }

    /// A value that leaves a scope which some neighbors are not in.
    fn confined(&mut self, value: Known) -> Known {
        if value.is_field { Known::any(self.boxed(&value)) } else { Known::local(self.plain(&value.form)) }
    }
}
