//! Operations that apply to each entry when an operand is a field.
//!
//! Columns of numbers and booleans take tight loops. Anything else goes entry by entry.

use aggd_core::{DeviceId, Value};

use super::Machine;
use super::budget::{VALUE_BYTES, check_size};
use super::columns::{Column, Columns, Domain, Field, WIDEST_SPLIT};
use crate::Fault;
use crate::ir::{BinaryOp, UnaryOp};

/// What a tuple takes besides its items.
const TUPLE_BYTES: u64 = 64;

/// Work on one entry of each argument.
type PerRow<'w, M> = &'w mut dyn FnMut(&mut M, &[Value]) -> Result<Value, Fault>;

impl Machine<'_> {
    /// Pays for a new field, and gives it as a value.
    #[inline]
    pub(super) fn finish(&mut self, field: Field) -> Result<Value, Fault> {
        self.budget.spend(field.domain.entries() as u64)?;
        self.budget.hold(self.work.columns.bytes())?;
        Ok(self.work.columns.register(field))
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
        let domain = self.work.columns.filter(domain, |position, _| is_present(&entries[position]));
        entries.retain(is_present);
        entries.push(own);
        self.field_of_entries(domain, entries)
    }

    /// One entry of a column, paid for if it has to be put together.
    #[inline]
    pub(super) fn entry(&mut self, column: Column, index: usize) -> Result<Value, Fault> {
        let entry = self.work.columns.entry(column, index, &mut self.work.pool);
        if let Column::Tuple { weight, .. } = column {
            check_size(&entry)?;
            self.budget.allocate(TUPLE_BYTES + u64::from(weight) * VALUE_BYTES)?;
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
        let id = member.map_or(self.input.id, |&member| self.input.neighbors[member as usize].id);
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
    #[inline]
    fn common_domain(&mut self, args: &[Value]) -> Option<Domain> {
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
        let Some(domain) = self.common_domain(args) else { return each(self, args) };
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
            self.budget.spend(args.len() as u64)?;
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
        let columns = &mut self.work.columns;
        let Some(Field { domain, column }) = columns.as_field(operand) else {
            return match (op, operand) {
                (UnaryOp::Negate, Value::Number(number)) => Ok(Value::Number(-number)),
                (UnaryOp::Not, Value::Bool(truth)) => Ok(Value::Bool(!truth)),
                _ => {
                    self.budget.read(operand)?;
                    self.budget.accept(self.semantics.unary(op, operand)?)
                }
            };
        };
        let column = match (op, column) {
            (UnaryOp::Negate, Column::Numbers(from)) => {
                Column::Numbers(zip(columns, from, from, domain, |x, _| -x))
            }
            (UnaryOp::Not, Column::Bools(from)) => {
                Column::Bools(zip(columns, from, from, domain, |x, _| 1.0 - x))
            }
            _ => {
                return self
                    .lift(std::slice::from_ref(operand), &mut |machine, row| machine.unary(op, &row[0]));
            }
        };
        self.finish(Field { domain, column })
    }

    pub(super) fn binary(&mut self, op: BinaryOp, operands: &[Value; 2]) -> Result<Value, Fault> {
        let Some(domain) = self.common_domain(operands) else {
            return self.local_binary(op, &operands[0], &operands[1]);
        };
        let columns = &mut self.work.columns;
        let column = match operands.each_ref().map(|operand| columns.over(operand, domain)) {
            [Column::Numbers(left), Column::Numbers(right)] => on_numbers(columns, op, left, right, domain),
            [Column::Bools(left), Column::Bools(right)] => on_bools(columns, op, left, right, domain),
            _ => None,
        };
        match column {
            Some(column) => self.finish(Field { domain, column }),
            None => self.lift(operands, &mut |machine, row| machine.local_binary(op, &row[0], &row[1])),
        }
    }

    fn local_binary(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Fault> {
        if let Some(result) = on_scalars(op, left, right) {
            return Ok(result);
        }
        self.budget.spend(u64::from(left.weight() + right.weight()))?;
        self.budget.accept(self.semantics.binary(op, left, right)?)
    }

    pub(super) fn mux(&mut self, operands: &[Value; 3]) -> Result<Value, Fault> {
        let [condition, first, second] = operands;
        let common = self.common_domain(operands);
        let columns = &mut self.work.columns;
        let (Some(domain), Value::Field(_)) = (common, condition) else {
            let takes_first = if let Value::Bool(truth) = condition {
                *truth
            } else {
                self.semantics.selects_first(condition)?
            };
            let chosen = if takes_first { first } else { second };
            let Some(domain) = common else { return Ok(chosen.clone()) };
            let column = columns.over(chosen, domain);
            return self.finish(Field { domain, column });
        };
        match operands.each_ref().map(|operand| columns.over(operand, domain)) {
            [Column::Bools(condition), first, second] => {
                let column = self.select(condition, first, second, domain)?;
                self.finish(Field { domain, column })
            }
            _ => self.lift(operands, &mut |machine, row| {
                machine.mux(&std::array::from_fn(|index| row[index].clone()))
            }),
        }
    }

    fn select(
        &mut self,
        condition: u32,
        first: Column,
        second: Column,
        domain: Domain,
    ) -> Result<Column, Fault> {
        if is_same_layout(&self.work.columns, first, second) {
            return Ok(select_columns(&mut self.work.columns, condition, first, second, domain));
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

    pub(super) fn tuple(&mut self, items: &[Value]) -> Result<Value, Fault> {
        let Some(domain) = self.common_domain(items) else {
            let tuple = Value::Tuple(self.work.pool.items(items.iter().cloned()));
            return self.made(tuple, items.len());
        };
        let columns = &mut self.work.columns;
        let weight =
            |item: &Value| columns.as_field(item).map_or(item.weight(), |field| field.column.weight());
        if items.iter().map(|item| u64::from(weight(item))).sum::<u64>() >= WIDEST_SPLIT.into() {
            return self.lift(items, &mut Self::tuple);
        }
        let column = columns.split(items.len(), |columns, index| columns.over(&items[index], domain));
        self.finish(Field { domain, column })
    }

    /// Checks and pays for a tuple or a closure of `items` items.
    #[inline]
    pub(super) fn made(&mut self, value: Value, items: usize) -> Result<Value, Fault> {
        check_size(&value)?;
        self.budget.allocate(TUPLE_BYTES + items as u64 * VALUE_BYTES)?;
        Ok(value)
    }

    pub(super) fn get(&mut self, tuple: &Value, index: u32) -> Result<Value, Fault> {
        match (tuple, self.work.columns.as_field(tuple)) {
            (_, Some(Field { domain, column: Column::Tuple { parts, arity, .. } }))
                if index < arity.into() =>
            {
                let column = self.work.columns.parts[(parts + index) as usize];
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
pub(super) fn on_scalars(op: BinaryOp, left: &Value, right: &Value) -> Option<Value> {
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => op.on_numbers(*left, *right),
        (&Value::Bool(left), &Value::Bool(right)) => match op {
            BinaryOp::And => Some(Value::Bool(left && right)),
            BinaryOp::Or => Some(Value::Bool(left || right)),
            BinaryOp::Eq => Some(Value::Bool(left == right)),
            BinaryOp::Ne => Some(Value::Bool(left != right)),
            _ => None,
        },
        _ => None,
    }
}

#[inline]
fn zip(columns: &mut Columns, left: u32, right: u32, domain: Domain, op: impl Fn(f64, f64) -> f64) -> u32 {
    let (start, earlier, room) = columns.new_numbers(domain.entries());
    let (left, right) = (&earlier[left as usize..][..room.len()], &earlier[right as usize..][..room.len()]);
    room.iter_mut().zip(left.iter().zip(right)).for_each(|(cell, (&a, &b))| *cell = op(a, b));
    start
}

#[inline]
fn flag(truth: bool) -> f64 {
    if truth { 1.0 } else { 0.0 }
}

fn on_numbers(columns: &mut Columns, op: BinaryOp, left: u32, right: u32, domain: Domain) -> Option<Column> {
    Some(match op {
        BinaryOp::Add => Column::Numbers(zip(columns, left, right, domain, |a, b| a + b)),
        BinaryOp::Sub => Column::Numbers(zip(columns, left, right, domain, |a, b| a - b)),
        BinaryOp::Mul => Column::Numbers(zip(columns, left, right, domain, |a, b| a * b)),
        BinaryOp::Div => Column::Numbers(zip(columns, left, right, domain, |a, b| a / b)),
        BinaryOp::Rem => Column::Numbers(zip(columns, left, right, domain, |a, b| a % b)),
        BinaryOp::Pow => Column::Numbers(zip(columns, left, right, domain, f64::powf)),
        BinaryOp::Eq => Column::Bools(zip(columns, left, right, domain, |a, b| flag(a == b))),
        BinaryOp::Ne => Column::Bools(zip(columns, left, right, domain, |a, b| flag(a != b))),
        BinaryOp::Lt => Column::Bools(zip(columns, left, right, domain, |a, b| flag(a < b))),
        BinaryOp::Le => Column::Bools(zip(columns, left, right, domain, |a, b| flag(a <= b))),
        BinaryOp::Gt => return on_numbers(columns, BinaryOp::Lt, right, left, domain),
        BinaryOp::Ge => return on_numbers(columns, BinaryOp::Le, right, left, domain),
        BinaryOp::And | BinaryOp::Or => return None,
    })
}

fn on_bools(columns: &mut Columns, op: BinaryOp, left: u32, right: u32, domain: Domain) -> Option<Column> {
    match op {
        BinaryOp::And => Some(Column::Bools(zip(columns, left, right, domain, |a, b| a * b))),
        BinaryOp::Or => Some(Column::Bools(zip(columns, left, right, domain, |a, b| flag(a + b > 0.0)))),
        BinaryOp::Eq | BinaryOp::Ne => on_numbers(columns, op, left, right, domain),
        _ => None,
    }
}

#[inline]
fn is_same_layout(columns: &Columns, a: Column, b: Column) -> bool {
    match (a, b) {
        (Column::Numbers(_), Column::Numbers(_)) | (Column::Bools(_), Column::Bools(_)) => true,
        (Column::Tuple { parts: a, arity, .. }, Column::Tuple { parts: b, arity: other, .. }) => {
            let part = |start: u32, index: u8| columns.parts[start as usize + usize::from(index)];
            arity == other && (0..arity).all(|index| is_same_layout(columns, part(a, index), part(b, index)))
        }
        _ => false,
    }
}

/// `first` and `second` have the same layout.
fn select_columns(
    columns: &mut Columns,
    condition: u32,
    first: Column,
    second: Column,
    domain: Domain,
) -> Column {
    let mut numbers = |first: u32, second: u32| {
        let (start, earlier, room) = columns.new_numbers(domain.entries());
        let [condition, first, second] =
            [condition, first, second].map(|at| &earlier[at as usize..][..room.len()]);
        for (index, cell) in room.iter_mut().enumerate() {
            let (a, b) = (first[index], second[index]);
            *cell = if condition[index] != 0.0 { a } else { b };
        }
        start
    };
    match (first, second) {
        (Column::Numbers(first), Column::Numbers(second)) => Column::Numbers(numbers(first, second)),
        (Column::Bools(first), Column::Bools(second)) => Column::Bools(numbers(first, second)),
        (Column::Tuple { parts: a, arity, .. }, Column::Tuple { parts: b, .. }) => {
            columns.split(arity.into(), |columns, index| {
                let (first, second) = (columns.parts[a as usize + index], columns.parts[b as usize + index]);
                select_columns(columns, condition, first, second, domain)
            })
        }
        _ => first,
    }
}
