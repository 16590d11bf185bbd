//! Neighboring fields, stored as columns in memory that lasts for one round.
//!
//! A field has an entry for each neighbor in its domain, in ascending id, and then the device's own.

use std::ops::Range;

use aggd_core::{Items, Value};

use super::budget::BYTES;
use super::pool::Pool;
use crate::Fault;
use crate::ir::{Members, Sort};

/// A tuple with more parts than this is kept whole in each entry rather than split into columns.
pub(super) const WIDEST_SPLIT: u32 = 32;

/// A longer tuple of numbers that a neighbor has sent is kept whole.
const LONGEST_VECTOR: usize = 8;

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

/// Room for a column of numbers, in groups of [`LANES`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Rows {
    pub(super) start: u32,
    pub(super) groups: u32,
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

    /// The memory of everything but the numbers.
    pub(super) fn other_bytes(&self) -> u64 {
        (self.members.len() * size_of::<u32>() + (self.values.len() + self.parts.len()) * size_of::<Value>())
            as u64
    }

    #[inline(always)]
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

    /// Makes room for `count` columns of numbers, and gives the first.
    #[inline(always)]
    pub(super) fn allocate(&mut self, entries: usize, count: usize) -> Rows {
        let rows = Rows { start: self.numbers_used as u32, groups: entries.div_ceil(LANES) as u32 };
        self.numbers_used += count * rows.groups as usize;
        if self.numbers.len() < self.numbers_used {
            self.grow();
        }
        rows
    }

    /// Whether that would stay within the budget.
    #[inline(always)]
    pub(super) fn has_room(&self, entries: usize, count: usize) -> bool {
        self.numbers_used as u64 + entries.div_ceil(LANES) as u64 * count as u64
            <= BYTES / size_of::<Lanes>() as u64
    }

    /// The earlier columns, and this one.
    #[inline(always)]
    pub(super) fn room(&mut self, rows: Rows) -> (&[Lanes], &mut [Lanes]) {
        let (earlier, rest) = self.numbers.split_at_mut(rows.start as usize);
        (earlier, &mut rest[..rows.groups as usize])
    }

    /// The numbers from the start of a column on.
    #[inline(always)]
    pub(super) fn rows_mut(&mut self, rows: Rows) -> &mut [f64] {
        self.numbers[rows.start as usize..].as_flattened_mut()
    }

    pub(super) fn spread(&mut self, number: f64, to: Rows) {
        self.room(to).1.fill([number; LANES]);
    }

    /// The entries of `domain` in a column that has a row for each of the input's `neighbors`.
    #[inline(always)]
    pub(super) fn of_members(&mut self, start: u32, domain: Domain, neighbors: usize) -> u32 {
        if domain.neighbors() == neighbors {
            start
        } else {
            self.pick_numbers(start, domain.range(), neighbors)
        }
    }

    /// The reverse of that, in place.
    #[inline(always)]
    pub(super) fn move_to_rows(&mut self, rows: Rows, domain: Domain, neighbors: usize) {
        if domain.neighbors() != neighbors {
            let numbers = self.numbers[rows.start as usize..].as_flattened_mut();
            numbers[neighbors] = numbers[domain.neighbors()];
            for (position, &row) in self.members[domain.range()].iter().enumerate().rev() {
                numbers[row as usize] = numbers[position];
            }
        }
    }

    /// A column of the entries whose positions are in the stretch `kept` of `members`, and then of `own`.
    #[inline(never)]
    fn pick_numbers(&mut self, from: u32, kept: Range<usize>, own: usize) -> u32 {
        let to = self.allocate(kept.len() + 1, 1);
        let (earlier, room) = self.numbers.split_at_mut(to.start as usize);
        let (from, room) = (earlier[from as usize..].as_flattened(), room.as_flattened_mut());
        room[kept.len()] = from[own];
        room.iter_mut()
            .zip(&self.members[kept])
            .for_each(|(entry, &position)| *entry = from[position as usize]);
        to.start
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

    fn repeat_number(&mut self, number: f64, entries: usize) -> u32 {
        let to = self.allocate(entries, 1);
        self.spread(number, to);
        to.start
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
        let narrowed = self.pick(column, first_kept..self.members.len(), from.neighbors());
        self.members.truncate(first_kept);
        narrowed
    }

    fn pick(&mut self, column: Column, kept: Range<usize>, own: usize) -> Column {
        match column {
            Column::Numbers(from) => Column::Numbers(self.pick_numbers(from, kept, own)),
            Column::Bools(from) => Column::Bools(self.pick_numbers(from, kept, own)),
            Column::Values(from) => {
                let start = self.values.len() as u32;
                for &position in self.members[kept].iter().chain([&(own as u32)]) {
                    self.values.push(self.values[(from + position) as usize].clone());
                }
                Column::Values(start)
            }
            Column::Tuple(split) => self.split(self.parts(split).len(), |columns, index| {
                columns.pick(columns.parts(split)[index], kept.clone(), own)
            }),
        }
    }

    /// A column of `entries`: of plain floats if they are all numbers, booleans or short vectors of one length. Takes
    /// what it keeps out of `entries`.
    pub(super) fn pack(&mut self, entries: &mut Vec<Value>) -> Column {
        let (used, count) = (self.numbers_used, entries.len());
        let packed = match entries.last() {
            Some(Value::Number(_)) => {
                self.floats(entries, |entry| Sort::Number.float(entry)).map(Column::Numbers)
            }
            Some(Value::Bool(_)) => self.floats(entries, |entry| Sort::Bool.float(entry)).map(Column::Bools),
            Some(Value::Tuple(own)) if (1..=LONGEST_VECTOR).contains(&own.len()) => {
                self.vectors(entries, own.len())
            }
            _ => None,
        };
        packed.unwrap_or_else(|| {
            self.numbers_used = used;
            self.values.append(entries);
            Column::Values((self.values.len() - count) as u32)
        })
    }

    fn vectors(&mut self, entries: &[Value], len: usize) -> Option<Column> {
        let mut starts = [0; LONGEST_VECTOR];
        for (index, start) in starts[..len].iter_mut().enumerate() {
            *start = self.floats(entries, |entry| match entry {
                Value::Tuple(items) if items.len() == len => Sort::Number.float(&items[index]),
                _ => None,
            })?;
        }
        Some(self.split(len, |_, index| Column::Numbers(starts[index])))
    }

    #[inline(always)]
    fn floats(&mut self, entries: &[Value], float: impl Fn(&Value) -> Option<f64>) -> Option<u32> {
        let to = self.allocate(entries.len(), 1);
        self.rows_mut(to)
            .iter_mut()
            .zip(entries)
            .try_for_each(|(row, entry)| float(entry).map(|it| *row = it))?;
        Some(to.start)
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
