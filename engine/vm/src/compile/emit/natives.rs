//! Calls of natives, and the ops that fast code has in place of some.

use aggd_core::Value;

use super::state::{Emitter, Known};
use crate::bytecode::{General, Measure, Op, Reading};
use crate::form::{Form, Formula, Term};
use crate::ir::{BinaryOp, Order, Sensor, Sort};
use crate::{Fields, Gives, Native, Sense, Shortcut};

impl Emitter<'_> {
    pub(super) fn native(&mut self, native: &'static Native, args: &[Known], place: u32) -> Known {
        if self.is_fast()
            && let Some(value) = self.shortcut(native, args, place)
        {
            return value;
        }
        let list = self.boxed_list(args);
        let result = self.compute(|to| General::Native { to, native, args: list, place });
        let lifts = |test: fn(&Known) -> bool| native.fields == Fields::Lifted && args.iter().any(test);
        let (is_field, sort) = match native.gives {
            _ if !self.is_fast() || lifts(Known::is_any) => return Known::any(result),
            Gives::Anything => return Known::any(result),
            Gives::Local(sort) => (lifts(|arg| arg.is_field), sort),
            Gives::Field(sort) => (true, sort),
            Gives::Argument(index) => return args[index].clone(),
            Gives::Like(index) => return self.shaped_like(Known::any(result), &args[index]),
        };
        let value =
            Known { form: if is_field { Form::Field(result) } else { Form::Value(result) }, is_field };
        if let Gives::Field(_) = native.gives {
            self.push(General::RequireField { field: result });
        }
        sort.map_or(value.clone(), |sort| self.known_as(&value, sort))
    }

    fn shaped_like(&mut self, value: Known, model: &Known) -> Known {
        if !model.is_local() {
            return value;
        }
        let from = self.boxed(&value);
        Known::local(self.unpacked(from, &model.form))
    }

    fn shortcut(&mut self, native: &Native, args: &[Known], place: u32) -> Option<Known> {
        let is_field = args.iter().any(|arg| arg.is_field);
        let form = match (native.shortcut?, args) {
            (Shortcut::Math(function), [first, ..]) => {
                let sort = if let Gives::Local(Some(sort)) = native.gives { sort } else { Sort::Number };
                self.math(function, &first.form, &args.last()?.form)?.form(sort)
            }
            (Shortcut::Least(order), [first, second]) => self.choose(Formula::Least, order, first, second)?,
            (Shortcut::Greatest(order), [first, second]) => {
                self.choose(Formula::Greatest, order, first, second)?
            }
            (Shortcut::KeepsLocal, [only]) if only.is_local() && !matches!(only.form, Form::Value(_)) => {
                only.form.clone()
            }
            (Shortcut::KeepsWhenApart, [only]) => {
                self.once(None, |_| 0, |_| Op::RequireApart);
                return Some(only.clone());
            }
            (Shortcut::KeepsShaped, [value, model]) if value.is_local() => {
                return Some(self.shaped_like(value.clone(), model));
            }
            (Shortcut::Senses(sense), [name, fallback @ ..]) if fallback.len() <= 1 => {
                self.sense(sense, name, fallback.first())?
            }
            (Shortcut::Outputs, [name, value]) if name.is_local() && value.is_local() => {
                let (name, plain) = (self.packed(&name.form), self.plain(&value.form));
                let from = self.form_id(&plain);
                self.push(Op::Output { name, from });
                value.form.clone()
            }
            (Shortcut::NeighborIds, _) => return Some(self.measure(Measure::Id)),
            (Shortcut::NeighborLags, _) => {
                let [ids, lags] = [Measure::Id, Measure::Lag].map(|measure| self.measure(measure).form);
                let own = Term::Cell(self.cell_of(|to| Op::Sensor { to, sensor: Sensor::SelfId }));
                let (is_own, zero) =
                    (self.apply(Formula::Eq, ids.term()?.1, own), self.constant(&0.0.into()));
                return Some(Known::field(self.select(is_own, &zero, &lags)));
            }
            (Shortcut::Folds(folding), _) => {
                let constants = Vec::from_iter(args.iter().map(|arg| self.value_of(&arg.form)));
                return self.fold(folding(&constants)?, args, place);
            }
            _ => return None,
        };
        Some(Known { form, is_field })
    }

    fn math(&mut self, function: fn(f64, f64) -> f64, left: &Form, right: &Form) -> Option<Term> {
        let ((Sort::Number, left), (Sort::Number, right)) = (left.term()?, right.term()?) else {
            return None;
        };
        self.tables.functions.push(function);
        let function = self.tables.functions.len() as u32 - 1;
        Some(match (left, right) {
            (Term::Cell(left), Term::Cell(right)) => {
                Term::Cell(self.cell_of(|to| Op::Math { to, function, left, right }))
            }
            _ => Term::Column(self.column_of(|to| Op::ZipMath { to, function, left, right })),
        })
    }

    fn choose(&mut self, formula: Formula, order: Order, first: &Known, second: &Known) -> Option<Form> {
        let (first, second) = match self.common(&first.form, &second.form) {
            Form::Cell(sort, _) => (self.taken_as(&first.form, sort), self.taken_as(&second.form, sort)),
            _ => (first.form.clone(), second.form.clone()),
        };
        if let (Order::NanLast, Some((sort, left)), Some((other, right))) =
            (order, first.term(), second.term())
        {
            return (sort == other).then(|| self.apply(formula, left, right).form(sort));
        }
        let (_, is_above) = self.ordered(BinaryOp::Gt, order, &first, &second)?.term()?;
        let [above, otherwise] = if formula == Formula::Least { [second, first] } else { [first, second] };
        Some(self.select(is_above, &above, &otherwise))
    }

    fn sense(&mut self, sense: Sense, name: &Known, fallback: Option<&Known>) -> Option<Form> {
        let Value::Text(name) = self.value_of(&name.form)? else { return None };
        let fallback = fallback.map_or(Some(None), |fallback| self.value_of(&fallback.form).map(Some))?;
        let ((sort, _), to) = (Sort::of(sense(None, fallback.as_ref())?)?, self.cell());
        self.push(Op::Sense { to, sort, reading: self.tables.readings.len() as u32 });
        self.tables.readings.push(Reading { sense, name, fallback });
        Some(Form::Cell(sort, to))
    }
}
