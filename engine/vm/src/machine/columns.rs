//! Neighboring fields, stored as columns in memory that lasts for one round.
//!
//! A field has an entry for each neighbor in its domain, in ascending id, and then the device's own.

use std::ops::Range;

use aggd_core::{Items, Value};

use super::budget::BYTES;
use super::loops::Source;
use super::pool::Pool;
use crate::Fault;
use crate::ir::Members;

/// A tuple with more parts than this is kept whole in each entry rather than split into columns.
pub(super) const WIDEST_SPLIT: u32 = 32;

/// Numbers are stored in groups of this many, so that a loop over a column has no remainder.
pub(super) const LANES: usize = 4;
pub(super) type Lanes = [f64; LANES];

/// A set of neighbors: a stretch of [`Columns::members`], which holds their positions in the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(8))]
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

    /// How many entries a reduction over `members` takes.
    #[inline]
    pub(super) fn count(self, members: Members) -> usize {
        self.neighbors() + usize::from(members == Members::PlusSelf)
    }

    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..(self.start + self.len) as usize
    }
}

/// Where a field's entries start; for numbers and booleans, in groups of [`LANES`].
#[derive(Clone, Copy, Debug)]
pub(super) enum Column {
    Numbers(u32),
    /// Kept among the numbers, as 0 and 1, so that the same loops serve both.
    Bools(u32),
    Values(u32),
    /// A column for each item; see [`Columns::parts`].
    Tuple(u32),
}

/// The columns that a column of tuples is split into.
#[derive(Clone, Copy)]
struct Split {
    start: u32,
    arity: u32,
    weight: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub(super) domain: Domain,
    pub(super) column: Column,
}

/// A field that has been paid for and given a number. Unlike a [`Value`], it travels in a processor register.
#[derive(Clone, Copy, Debug)]
pub(super) struct Handle(u32);

impl From<Handle> for Value {
    #[inline]
    fn from(handle: Handle) -> Value {
        Value::Field(handle.0)
    }
}

#[derive(Default)]
pub(super) struct Columns {
    /// Starts with 0, 1, 2, ... up to `identity`, which serves as every round's full domain.
    members: Vec<u32>,
    identity: usize,
    /// Longer than `numbers_used`, so that making a column need not fill it first.
    numbers: Vec<Lanes>,
    numbers_used: usize,
    pub(super) values: Vec<Value>,
    splits: Vec<Split>,
    parts: Vec<Column>,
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
        self.splits.clear();
        self.parts.clear();
        self.fields.clear();
    }

    /// Whether the columns of numbers have outgrown a round's budget. They are never freed within a
    /// round, so this also bounds the work of the loops that fill them.
    #[inline(always)]
    pub(super) fn is_over_budget(&self) -> bool {
        self.numbers_used > BYTES as usize / size_of::<Lanes>()
    }

    #[inline(always)]
    pub(super) fn is_half_over_budget(&self) -> bool {
        self.numbers_used > BYTES as usize / size_of::<Lanes>() / 2
    }

    /// The memory of everything but the numbers.
    pub(super) fn other_bytes(&self) -> u64 {
        (self.members.len() * size_of::<u32>() + (self.values.len() + self.parts.len()) * size_of::<Value>())
            as u64
    }

    #[inline(always)]
    pub(super) fn register(&mut self, field: Field) -> Handle {
        self.fields.push(field);
        Handle(self.fields.len() as u32 - 1)
    }

    #[inline]
    pub(super) fn as_field(&self, value: &Value) -> Option<Field> {
        if let Value::Field(index) = *value { self.fields.get(index as usize).copied() } else { None }
    }

    #[inline]
    pub(super) fn field(&self, value: &Value) -> Result<Field, Fault> {
        self.as_field(value).ok_or_else(|| not_a_field(value))
    }

    /// The positions in the input of a domain's neighbors.
    #[inline]
    pub(super) fn members(&self, domain: Domain) -> &[u32] {
        &self.members[domain.range()]
    }

    /// The neighbors of `domain` that `keep` accepts, given each one's position in it.
    pub(super) fn filter(&mut self, domain: Domain, mut keep: impl FnMut(usize) -> bool) -> Domain {
        let start = self.members.len();
        for (position, index) in domain.range().enumerate() {
            let member = self.members[index];
            if keep(position) {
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
    #[inline(always)]
    pub(super) fn new_numbers(&mut self, entries: usize) -> (u32, &[Lanes], &mut [Lanes]) {
        let start = self.numbers_used;
        self.numbers_used += entries.div_ceil(LANES);
        if self.numbers.len() < self.numbers_used {
            self.grow();
        }
        let (earlier, room) = self.numbers[..self.numbers_used].split_at_mut(start);
        (start as u32, earlier, room)
    }

    #[cold]
    fn grow(&mut self) {
        self.numbers.resize(self.numbers_used, [0.0; LANES]);
    }

    #[inline]
    pub(super) fn numbers(&self, start: u32, entries: usize) -> &[f64] {
        &self.numbers.as_flattened()[start as usize * LANES..][..entries]
    }

    #[inline(always)]
    pub(super) fn number(&self, start: u32, index: usize) -> f64 {
        self.numbers.as_flattened()[start as usize * LANES + index]
    }

    #[inline(always)]
    pub(super) fn set_number(&mut self, start: u32, index: usize, number: f64) {
        self.numbers.as_flattened_mut()[start as usize * LANES + index] = number;
    }

    /// `value` as the operand of a loop, if it is a number or a column of numbers over `domain`.
    #[inline(always)]
    pub(super) fn source(&self, value: &Value, domain: Domain) -> Option<Source> {
        if let Value::Number(number) = *value {
            return Some(Source::Constant(number));
        }
        let Field { domain: own, column: Column::Numbers(start) } = self.as_field(value)? else {
            return None;
        };
        (own == domain).then_some(Source::Column(start))
    }

    /// A column of the tuples whose items are the columns that `part` makes.
    #[inline(always)]
    pub(super) fn split(
        &mut self,
        arity: usize,
        mut part: impl FnMut(&mut Columns, usize) -> Column,
    ) -> Column {
        let start = self.parts.len();
        (0..arity).for_each(|_| self.parts.push(Column::Numbers(0)));
        let mut weight = 1;
        for index in 0..arity {
            let column = part(self, index);
            weight += self.weight(column);
            self.parts[start + index] = column;
        }
        self.splits.push(Split { start: start as u32, arity: arity as u32, weight });
        Column::Tuple(self.splits.len() as u32 - 1)
    }

    /// The column of each item of `Column::Tuple(split)`.
    #[inline(always)]
    pub(super) fn parts(&self, split: u32) -> &[Column] {
        let Split { start, arity, .. } = self.splits[split as usize];
        &self.parts[start as usize..][..arity as usize]
    }

    /// The weight of an entry, counting an unsplit value as one.
    #[inline(always)]
    pub(super) fn weight(&self, column: Column) -> u32 {
        if let Column::Tuple(split) = column { self.splits[split as usize].weight } else { 1 }
    }

    /// The entries that `value` has over `domain`: a field's own, which must cover it, or else `value` for all.
    #[inline(always)]
    pub(super) fn over(&mut self, value: &Value, domain: Domain) -> Column {
        match self.as_field(value) {
            Some(field) if field.domain.len == domain.len => field.column,
            Some(field) => self.narrow(field.column, field.domain, domain),
            None => self.repeat(value, domain.entries()),
        }
    }

    pub(super) fn repeat_number(&mut self, number: f64, entries: usize) -> u32 {
        let (start, _, room) = self.new_numbers(entries);
        room.fill([number; LANES]);
        start
    }

    fn repeat(&mut self, value: &Value, entries: usize) -> Column {
        match value {
            Value::Number(number) => Column::Numbers(self.repeat_number(*number, entries)),
            Value::Bool(truth) => Column::Bools(self.repeat_number(f64::from(*truth), entries)),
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

    #[inline(never)]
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
            for (index, at) in kept.clone().enumerate() {
                self.set_number(start, index, self.number(from, self.members[at] as usize));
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
            Column::Tuple(split) => self.split(self.parts(split).len(), |columns, index| {
                columns.pick(columns.parts(split)[index], kept.clone())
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
        for (cell, entry) in room.as_flattened_mut().iter_mut().zip(entries.drain(..)) {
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
            Column::Numbers(start) => Value::Number(self.number(start, index)),
            Column::Bools(start) => Value::Bool(self.number(start, index) != 0.0),
            Column::Values(start) => self.values[start as usize + index].clone(),
            Column::Tuple(split) => Value::Tuple(self.joined(split, index, pool)),
        }
    }

    /// One entry of a column of tuples.
    #[inline]
    pub(super) fn joined(&self, split: u32, index: usize, pool: &mut Pool) -> Items {
        let (mut items, parts) = (pool.spare_items(), self.parts(split));
        let number = |part: usize| {
            if let Column::Numbers(start) = parts[part] { Some(self.number(start, index)) } else { None }
        };
        if !items.overwrite_numbers(parts.len(), number) {
            items.rewrite(|values| parts.iter().for_each(|&part| values.push(self.entry(part, index, pool))));
        }
        items
    }
}

#[cold]
fn not_a_field(value: &Value) -> Fault {
    Fault::new(format!("expected a field, but got {}", value.kind()))
}
