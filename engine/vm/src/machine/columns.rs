//! Neighboring fields, stored as columns in memory that lasts for one round.
//!
//! A field has an entry for each neighbor in its domain, in ascending id, and then the device's own.

use std::ops::Range;

use aggd_core::Value;

use super::budget::VALUE_BYTES;
use super::pool::Pool;
use crate::Fault;

/// A tuple with more parts than this is kept whole in each entry rather than split into columns.
pub(super) const WIDEST_SPLIT: u32 = 32;

/// A set of neighbors: a stretch of [`Columns::members`], which holds their positions in the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Domain {
    start: u32,
    len: u32,
}

impl Domain {
    /// All of `neighbors` neighbors.
    #[inline]
    pub(super) fn everyone(neighbors: usize) -> Domain {
        Domain { start: 0, len: neighbors as u32 }
    }

    /// The number of neighbors, which is also the position of the own entry.
    #[inline]
    pub(super) fn neighbors(self) -> usize {
        self.len as usize
    }

    #[inline]
    pub(super) fn entries(self) -> usize {
        self.len as usize + 1
    }

    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

/// Where a field's entries start.
#[derive(Clone, Copy, Debug)]
pub(super) enum Column {
    Numbers(u32),
    /// Kept among the numbers, as 0 and 1, so that the same loops serve both.
    Bools(u32),
    Values(u32),
    /// A column for each item.
    Tuple {
        parts: u32,
        arity: u8,
        weight: u8,
    },
}

impl Column {
    /// The weight of an entry, counting an unsplit value as one.
    #[inline]
    pub(super) fn weight(self) -> u32 {
        if let Column::Tuple { weight, .. } = self { weight.into() } else { 1 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub(super) domain: Domain,
    pub(super) column: Column,
}

#[derive(Default)]
pub(super) struct Columns {
    /// Starts with 0, 1, 2, ... up to `identity`, which serves as every round's full domain.
    members: Vec<u32>,
    identity: usize,
    /// Longer than `numbers_used`, so that making a column need not fill it first.
    numbers: Vec<f64>,
    numbers_used: usize,
    pub(super) values: Vec<Value>,
    pub(super) parts: Vec<Column>,
    fields: Vec<Field>,
}

impl Columns {
    #[inline]
    pub(super) fn reset(&mut self, neighbors: usize) {
        self.members.truncate(self.identity);
        if neighbors > self.identity {
            self.members.extend(self.identity as u32..neighbors as u32);
            self.identity = neighbors;
        }
        self.numbers_used = 0;
        self.parts.clear();
        self.fields.clear();
    }

    #[inline]
    pub(super) fn bytes(&self) -> u64 {
        (self.numbers_used + self.members.len()) as u64 * 8
            + (self.values.len() + self.fields.len()) as u64 * VALUE_BYTES
    }

    #[inline]
    pub(super) fn register(&mut self, field: Field) -> Value {
        self.fields.push(field);
        Value::Field(self.fields.len() as u32 - 1)
    }

    #[inline]
    pub(super) fn as_field(&self, value: &Value) -> Option<Field> {
        if let Value::Field(index) = *value { self.fields.get(index as usize).copied() } else { None }
    }

    #[inline]
    pub(super) fn field(&self, value: &Value) -> Result<Field, Fault> {
        self.as_field(value).ok_or_else(|| Fault::new(format!("expected a field, but got {}", value.kind())))
    }

    /// The positions in the input of a domain's neighbors.
    #[inline]
    pub(super) fn members(&self, domain: Domain) -> &[u32] {
        &self.members[domain.range()]
    }

    /// The neighbors of `domain` that `keep` accepts, given each one's position in the domain and the input.
    pub(super) fn filter(&mut self, domain: Domain, mut keep: impl FnMut(usize, u32) -> bool) -> Domain {
        let start = self.members.len();
        for (position, index) in domain.range().enumerate() {
            let member = self.members[index];
            if keep(position, member) {
                self.members.push(member);
            }
        }
        let kept = Domain { start: start as u32, len: (self.members.len() - start) as u32 };
        if kept.len == domain.len {
            self.members.truncate(start);
            return domain;
        }
        kept
    }

    #[inline]
    pub(super) fn intersect(&mut self, a: Domain, b: Domain) -> Domain {
        if a == b { a } else { self.intersect_distinct(a, b) }
    }

    fn intersect_distinct(&mut self, a: Domain, b: Domain) -> Domain {
        let (smaller, larger) = if a.len <= b.len { (a, b) } else { (b, a) };
        let start = self.members.len();
        for index in smaller.range() {
            let member = self.members[index];
            if self.members(larger).binary_search(&member).is_ok() {
                self.members.push(member);
            }
        }
        let common = Domain { start: start as u32, len: (self.members.len() - start) as u32 };
        if common.len == smaller.len {
            self.members.truncate(start);
            return smaller;
        }
        common
    }

    /// Makes room for a column of numbers. Gives its start, the earlier columns, and the room.
    #[inline]
    pub(super) fn new_numbers(&mut self, entries: usize) -> (u32, &[f64], &mut [f64]) {
        let start = self.numbers_used;
        self.numbers_used += entries;
        if self.numbers.len() < self.numbers_used {
            self.numbers.resize(self.numbers_used, 0.0);
        }
        let (earlier, room) = self.numbers[..self.numbers_used].split_at_mut(start);
        (start as u32, earlier, room)
    }

    #[inline]
    pub(super) fn numbers(&self, start: u32, entries: usize) -> &[f64] {
        &self.numbers[start as usize..][..entries]
    }

    /// A column of the tuples whose items are the columns that `part` makes.
    pub(super) fn split(
        &mut self,
        arity: usize,
        mut part: impl FnMut(&mut Columns, usize) -> Column,
    ) -> Column {
        let parts = self.parts.len();
        self.parts.resize(parts + arity, Column::Numbers(0));
        let mut weight = 1;
        for index in 0..arity {
            let column = part(self, index);
            weight += column.weight();
            self.parts[parts + index] = column;
        }
        Column::Tuple { parts: parts as u32, arity: arity as u8, weight: weight.min(u8::MAX.into()) as u8 }
    }

    /// The entries that `value` has over `domain`: a field's own, which must cover it, or else `value` for all.
    #[inline]
    pub(super) fn over(&mut self, value: &Value, domain: Domain) -> Column {
        match self.as_field(value) {
            Some(field) if field.domain.len == domain.len => field.column,
            Some(field) => self.narrow(field.column, field.domain, domain),
            None => self.repeat(value, domain.entries()),
        }
    }

    fn repeat(&mut self, value: &Value, entries: usize) -> Column {
        let mut fill = |number: f64| {
            let (start, _, room) = self.new_numbers(entries);
            room.fill(number);
            start
        };
        match value {
            Value::Number(number) => Column::Numbers(fill(*number)),
            Value::Bool(truth) => Column::Bools(fill(f64::from(*truth))),
            Value::Tuple(items) if value.weight() <= WIDEST_SPLIT => {
                self.split(items.len(), |columns, index| columns.repeat(&items[index], entries))
            }
            _ => {
                let start = self.values.len();
                self.values.resize(start + entries, value.clone());
                Column::Values(start as u32)
            }
        }
    }

    fn narrow(&mut self, column: Column, from: Domain, to: Domain) -> Column {
        let first_kept = self.members.len();
        for index in to.range() {
            let position = self.members(from).partition_point(|&member| member < self.members[index]);
            self.members.push(position as u32);
        }
        self.members.push(from.len);
        let narrowed = self.pick(column, first_kept..self.members.len());
        self.members.truncate(first_kept);
        narrowed
    }

    /// The entries whose positions are in the stretch `kept` of `members`.
    fn pick(&mut self, column: Column, kept: Range<usize>) -> Column {
        let mut numbers = |from: u32| {
            let (start, ..) = self.new_numbers(kept.len());
            for (index, &position) in self.members[kept.clone()].iter().enumerate() {
                self.numbers[start as usize + index] = self.numbers[(from + position) as usize];
            }
            start
        };
        match column {
            Column::Numbers(from) => Column::Numbers(numbers(from)),
            Column::Bools(from) => Column::Bools(numbers(from)),
            Column::Values(from) => {
                let start = self.values.len() as u32;
                for &position in &self.members[kept] {
                    self.values.push(self.values[(from + position) as usize].clone());
                }
                Column::Values(start)
            }
            Column::Tuple { parts, arity, .. } => self.split(arity.into(), |columns, index| {
                columns.pick(columns.parts[parts as usize + index], kept.clone())
            }),
        }
    }

    /// A column of `entries`, as plain numbers or booleans if they all are. Empties `entries`.
    pub(super) fn pack(&mut self, entries: &mut Vec<Value>) -> Column {
        let all_numbers = entries.iter().all(|entry| matches!(entry, Value::Number(_)));
        if !all_numbers && !entries.iter().all(|entry| matches!(entry, Value::Bool(_))) {
            let start = self.values.len() as u32;
            self.values.append(entries);
            return Column::Values(start);
        }
        let (start, _, room) = self.new_numbers(entries.len());
        for (cell, entry) in room.iter_mut().zip(entries.drain(..)) {
            *cell = if let Value::Number(number) = entry {
                number
            } else {
                f64::from(matches!(entry, Value::Bool(true)))
            };
        }
        if all_numbers { Column::Numbers(start) } else { Column::Bools(start) }
    }

    /// One entry of a column.
    #[inline]
    pub(super) fn entry(&self, column: Column, index: usize, pool: &mut Pool) -> Value {
        match column {
            Column::Numbers(start) => Value::Number(self.numbers[start as usize + index]),
            Column::Bools(start) => Value::Bool(self.numbers[start as usize + index] != 0.0),
            Column::Values(start) => self.values[start as usize + index].clone(),
            Column::Tuple { parts, arity, .. } => {
                self.joined(&self.parts[parts as usize..][..arity.into()], index, pool)
            }
        }
    }

    fn joined(&self, parts: &[Column], index: usize, pool: &mut Pool) -> Value {
        let mut items = pool.spare_items();
        items.refill(parts.iter().map(|&part| self.entry(part, index, pool)));
        Value::Tuple(items)
    }
}
