//! Operations that apply to each entry when an operand is a field.
//!
//! Columns of numbers and booleans take tight loops. Anything else goes entry by entry.

use aggd_core::{DeviceId, Items, Value};

use super::Machine;
use super::budget::out_of_memory;
use super::columns::{Column, Domain, Field, WIDEST_SPLIT};
use super::loops::{Source, select, zip_formula, zip_function};
use crate::Fault;
use crate::form::Formula;
use crate::ir::{BinaryOp, UnaryOp};

/// Work on one entry of each argument.
type PerRow<'w, M> = &'w mut dyn FnMut(&mut M, &[Value]) -> Result<Value, Fault>;

impl Machine<'_> {
    /// Pays for a new field, and numbers it.
    pub(super) fn finish(&mut self, field: Field) -> Result<Value, Fault> {
        self.budget.spend(field.domain.entries() as u64)?;
        self.budget.hold(self.work.columns.other_bytes())?;
        self.finish_numbers(field)
    }

    /// [`Machine::finish`] for a field that took only new columns of numbers.
    pub(super) fn finish_numbers(&mut self, field: Field) -> Result<Value, Fault> {
        if self.work.columns.is_over_budget() {
            Err(out_of_memory())
        } else {
            Ok(self.work.columns.register(field))
        }
    }

    /// A field of `entries`, a buffer from the pool that has the own entry last.
    pub(super) fn field_of_entries(
        &mut self,
        domain: Domain,
        mut entries: Vec<Value>,
    ) -> Result<Value, Fault> {
        if entries.iter().any(|entry| matches!(entry, Value::Field(_))) {
            return Err(Fault::new("an entry of a field cannot itself be a field"));
        }
        let column = self.work.columns.pack(&mut entries);
        self.work.pool.keep_buffer(entries);
        self.finish(Field { domain, column })
    }

    /// A field of `own` and those of the neighbors' `entries` that are not [`super::gather::ABSENT`].
    pub(super) fn field_of_present(
        &mut self,
        domain: Domain,
        mut entries: Vec<Value>,
        own: Value,
    ) -> Result<Value, Fault> {
        let is_present = |entry: &Value| !matches!(entry, Value::Field(u32::MAX));
        let domain = self.work.columns.filter(domain, |position| is_present(&entries[position]));
        entries.retain(is_present);
        entries.push(own);
        self.field_of_entries(domain, entries)
    }

    /// One entry of a column, paid for if it has to be put together.
    #[inline]
    pub(super) fn entry(&mut self, column: Column, index: usize) -> Result<Value, Fault> {
        let entry = self.work.columns.entry(column, index, &mut self.work.pool);
        if let (Column::Tuple(_), Value::Tuple(items)) = (column, &entry) {
            self.budget.accept_items(items, self.work.columns.weight(column) as usize)?;
        }
        Ok(entry)
    }

    #[inline]
    pub(super) fn own_entry(&mut self, field: Field) -> Result<Value, Fault> {
        self.entry(field.column, field.domain.neighbors())
    }

    pub(super) fn identified_entry(
        &mut self,
        field: Field,
        index: usize,
    ) -> Result<(DeviceId, Value), Fault> {
        self.budget.spend(1)?;
        let member = self.work.columns.members(field.domain).get(index);
        let id = member.map_or(self.input.id, |&member| self.input.neighbors.at(member as usize).site.id);
        Ok((id, self.entry(field.column, index.min(field.domain.neighbors()))?))
    }

    /// The entry of the neighbor at position `member` of the input.
    pub(super) fn entry_for(&mut self, field: &Value, member: u32) -> Option<Value> {
        let field = self.work.columns.as_field(field)?;
        let index = self.work.columns.members(field.domain).binary_search(&member).ok()?;
        self.entry(field.column, index).ok()
    }

    /// Cuts a field down to the aligned neighbors; any other value is unchanged.
    #[inline]
    pub(super) fn restrict(&mut self, value: &Value) -> Result<Value, Fault> {
        let columns = &mut self.work.columns;
        let Some(field) = columns.as_field(value) else { return Ok(value.clone()) };
        let aligned = self.alignment.domain(columns)?;
        let domain = columns.intersect(field.domain, aligned);
        if domain == field.domain {
            return Ok(value.clone());
        }
        let column = columns.over(value, domain);
        self.finish(Field { domain, column })
    }

    /// The neighbors that all the fields among `args` have; none if no argument is a field.
    #[inline(always)]
    fn common_domain<'v>(&mut self, args: impl IntoIterator<Item = &'v Value>) -> Option<Domain> {
        let (columns, mut common) = (&mut self.work.columns, None);
        for arg in args {
            if let Some(Field { domain, .. }) = columns.as_field(arg) {
                common = Some(common.map_or(domain, |so_far| columns.intersect(so_far, domain)));
            }
        }
        common
    }

    /// Runs `each` once if no argument is a field, and else for each entry.
    pub(super) fn lift(&mut self, args: &[Value], each: PerRow<'_, Self>) -> Result<Value, Fault> {
        match self.common_domain(args) {
            Some(domain) => self.for_each_entry(domain, args, each),
            None => each(self, args),
        }
    }

    #[inline(never)]
    fn for_each_entry<'v>(
        &mut self,
        domain: Domain,
        args: impl IntoIterator<Item = &'v Value>,
        each: PerRow<'_, Self>,
    ) -> Result<Value, Fault> {
        let (mut fields, mut row, mut results) =
            (self.work.pool.buffer(), self.work.pool.buffer(), self.work.pool.buffer());
        for arg in args {
            fields.push(match self.work.columns.as_field(arg) {
                Some(field) if field.domain != domain => {
                    let column = self.work.columns.over(arg, domain);
                    self.finish(Field { domain, column })?
                }
                _ => arg.clone(),
            });
        }
        for index in 0..domain.entries() {
            self.budget.spend(fields.len() as u64)?;
            for arg in &fields {
                row.push(
                    self.work
                        .columns
                        .as_field(arg)
                        .map_or_else(|| Ok(arg.clone()), |field| self.entry(field.column, index))?,
                );
            }
            results.push(each(self, &row)?);
            self.work.pool.clear(&mut row);
        }
        self.work.pool.keep_buffer(row);
        self.work.pool.keep_buffer(fields);
        self.field_of_entries(domain, results)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &Value) -> Result<Value, Fault> {
        match (op, operand, self.work.columns.as_field(operand).map(|field| field.column)) {
            (UnaryOp::Negate, Value::Number(number), _) => Ok(Value::Number(-number)),
            (UnaryOp::Not, Value::Bool(truth), _) => Ok(Value::Bool(!truth)),
            (UnaryOp::Negate, _, Some(Column::Numbers(_))) => {
                self.binary(BinaryOp::Mul, operand, &Value::Number(-1.0))
            }
            (UnaryOp::Not, _, Some(Column::Bools(_))) => {
                self.binary(BinaryOp::Eq, operand, &Value::Bool(false))
            }
            (.., Some(_)) => {
                self.lift(std::slice::from_ref(operand), &mut |machine, row| machine.unary(op, &row[0]))
            }
            _ => {
                self.budget.read(operand)?;
                self.budget.accept(self.unit.semantics().unary(op, operand)?)
            }
        }
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
        let Some(domain) = self.common_domain([left, right]) else {
            return self.local_binary(op, left, right);
        };
        let columns = &mut self.work.columns;
        let (ours, theirs) = match (columns.over(left, domain), columns.over(right, domain)) {
            (Column::Numbers(left), Column::Numbers(right)) if op.takes_numbers() => (left, right),
            (Column::Bools(left), Column::Bools(right)) if op.is_logic() => (left, right),
            _ => {
                let mut each = |machine: &mut Self, row: &[Value]| machine.local_binary(op, &row[0], &row[1]);
                return self.for_each_entry(domain, [left, right], &mut each);
            }
        };
        let to = columns.allocate(domain.entries(), 1);
        zip_formula(columns, Formula::from(op), Source::Column(ours), Source::Column(theirs), to);
        let column = if op.is_arithmetic() { Column::Numbers(to.start) } else { Column::Bools(to.start) };
        self.finish_numbers(Field { domain, column })
    }

    /// A function of the first and the last argument, if they are numbers and at least one is a field.
    pub(super) fn field_math(&mut self, function: fn(f64, f64) -> f64, args: &[Value]) -> Option<Field> {
        let (domain, columns) = (self.common_domain(args)?, &mut self.work.columns);
        let [left, right] = [args.first()?, args.last()?].map(|arg| columns.over(arg, domain));
        let (Column::Numbers(left), Column::Numbers(right)) = (left, right) else { return None };
        let to = columns.allocate(domain.entries(), 1);
        zip_function(columns, function, Source::Column(left), Source::Column(right), to);
        Some(Field { domain, column: Column::Numbers(to.start) })
    }

    fn local_binary(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
        if let Some(result) = on_scalars(op, left, right) {
            return Ok(result);
        }
        self.budget.spend(u64::from(left.weight() + right.weight()))?;
        self.budget.accept(self.unit.semantics().binary(op, left, right)?)
    }

    #[inline(always)]
    pub(super) fn takes_first(&self, condition: &Value) -> Result<bool, Fault> {
        if let Value::Bool(truth) = *condition {
            Ok(truth)
        } else {
            self.unit.semantics().selects_first(condition)
        }
    }

    pub(super) fn mux(&mut self, condition: &Value, first: &Value, second: &Value) -> Result<Value, Fault> {
        let Some(domain) = self.common_domain([condition, first, second]) else {
            return Ok(if self.takes_first(condition)? { first } else { second }.clone());
        };
        let column =
            match self.work.columns.as_field(condition).map(|_| self.work.columns.over(condition, domain)) {
                None => {
                    self.work.columns.over(if self.takes_first(condition)? { first } else { second }, domain)
                }
                Some(Column::Bools(condition)) => {
                    let (first, second) =
                        (self.work.columns.over(first, domain), self.work.columns.over(second, domain));
                    self.select(condition, first, second, domain)?
                }
                Some(_) => {
                    let mut choose = |machine: &mut Self, row: &[Value]| {
                        Ok(row[if machine.takes_first(&row[0])? { 1 } else { 2 }].clone())
                    };
                    return self.for_each_entry(domain, [condition, first, second], &mut choose);
                }
            };
        self.finish(Field { domain, column })
    }

    fn select(
        &mut self,
        condition: u32,
        first: Column,
        second: Column,
        domain: Domain,
    ) -> Result<Column, Fault> {
        if let (Column::Numbers(a), Column::Numbers(b)) | (Column::Bools(a), Column::Bools(b)) =
            (first, second)
        {
            let ([condition, a, b], to) =
                ([condition, a, b].map(Source::Column), self.work.columns.allocate(domain.entries(), 1));
            select(&mut self.work.columns, condition, a, b, to);
            return Ok(if let Column::Bools(_) = first {
                Column::Bools(to.start)
            } else {
                Column::Numbers(to.start)
            });
        }
        let mut entries = self.work.pool.buffer();
        for index in 0..domain.entries() {
            let takes_first = self.work.columns.numbers(condition, domain.entries())[index] != 0.0;
            entries.push(self.entry(if takes_first { first } else { second }, index)?);
        }
        let column = self.work.columns.pack(&mut entries);
        self.work.pool.keep_buffer(entries);
        Ok(column)
    }

    #[inline(never)]
    pub(super) fn local_tuple<'v>(
        &mut self,
        items: impl ExactSizeIterator<Item = &'v Value> + Clone,
    ) -> Result<Items, Fault> {
        let count = items.len();
        let items = self.work.pool.items(items);
        self.budget.accept_items(&items, count).map(|()| items)
    }

    #[inline(never)]
    pub(super) fn field_tuple<'v>(
        &mut self,
        mut items: impl ExactSizeIterator<Item = &'v Value> + Clone,
    ) -> Result<Value, Fault> {
        let (columns, mut common, mut weight) = (&mut self.work.columns, None, 0u64);
        for item in items.clone() {
            let Some(Field { domain, column }) = columns.as_field(item) else {
                weight += u64::from(item.weight());
                continue;
            };
            common = Some(common.map_or(domain, |so_far| columns.intersect(so_far, domain)));
            weight += u64::from(columns.weight(column));
        }
        let domain = common.unwrap_or_default();
        if weight >= WIDEST_SPLIT.into() {
            return self.for_each_entry(domain, items, &mut |machine, row| {
                machine.local_tuple(row.iter()).map(Value::Tuple)
            });
        }
        let column = columns
            .split(items.len(), |columns, _| columns.over(items.next().unwrap_or(&Value::Null), domain));
        self.finish(Field { domain, column })
    }

    #[inline(never)]
    pub(super) fn get(&mut self, tuple: &Value, index: u32) -> Result<Value, Fault> {
        match (tuple, self.work.columns.as_field(tuple)) {
            (_, Some(Field { domain, column: Column::Tuple(split) }))
                if (index as usize) < self.work.columns.parts(split).len() =>
            {
                let column = self.work.columns.parts(split)[index as usize];
                self.finish(Field { domain, column })
            }
            (_, Some(_)) => {
                self.lift(std::slice::from_ref(tuple), &mut |machine, row| machine.get(&row[0], index))
            }
            (Value::Tuple(items), _) => items.get(index as usize).cloned().ok_or_else(|| {
                Fault::new(format!("index {index} is out of range for a tuple of {}", items.len()))
            }),
            _ => Err(Fault::new(format!("expected a tuple, but got {}", tuple.kind()))),
        }
    }
}

/// The operators that every language agrees on.
#[inline]
fn on_scalars(op: BinaryOp, left: &Value, right: &Value) -> Option<Value> {
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => op.on_numbers(*left, *right),
        (Value::Bool(left), Value::Bool(right)) => op
            .is_logic()
            .then(|| Value::Bool(Formula::from(op).apply((*left).into(), (*right).into()) != 0.0)),
        _ => None,
    }
}
