//! Reads one place of the neighbors' exports into a field.

use std::mem::discriminant;

use aggd_core::{Export, Slot, Value};

use super::Machine;
use super::columns::{Columns, Domain, LANES, Rows};
use super::frame::Frame;
use crate::Fault;
use crate::bytecode::FormId;
use crate::form::Form;
use crate::ir::Sort;

/// An item of a tuple, itself perhaps an item of another.
pub(super) struct Path<'a> {
    outer: Option<&'a Path<'a>>,
    index: usize,
}

fn follow<'v>(path: Option<&Path<'_>>, entry: &'v Value) -> Option<&'v Value> {
    let Some(path) = path else { return Some(entry) };
    follow(path.outer, entry)?.items()?.get(path.index)
}

/// Fills `rows` with the floats that `entry` gives for `sources`. None if one is missing or of another sort.
#[inline(always)]
fn fill<'v, T: Copy>(
    rows: &mut [f64],
    sources: &[T],
    sort: Sort,
    entry: impl Fn(T) -> Option<&'v Value>,
) -> Option<()> {
    let ((fours, rest), (row_fours, row_rest)) =
        (sources.as_chunks::<4>(), rows[..sources.len()].as_chunks_mut::<4>());
    let float = |source: &T| sort.float(entry(*source)?);
    for ([p, q, r, s], [a, b, c, d]) in row_fours.iter_mut().zip(fours) {
        (*p, *q, *r, *s) = (float(a)?, float(b)?, float(c)?, float(d)?);
    }
    row_rest.iter_mut().zip(rest).try_for_each(|(row, source)| float(source).map(|float| *row = float))
}

/// [`fill`], with a loop of its own for numbers.
#[inline(never)]
fn fill_any<'v, T: Copy>(
    rows: &mut [f64],
    sources: &[T],
    sort: Sort,
    entry: impl Fn(T) -> Option<&'v Value>,
) -> Option<()> {
    if sort == Sort::Number {
        fill(rows, sources, Sort::Number, entry)
    } else {
        fill(rows, sources, sort, entry)
    }
}

/// What a neighbor sent to everyone from `place`.
#[inline(always)]
fn sent(tree: &Export, place: u32) -> Option<&Value> {
    if let Slot::Value(value) = tree.slots.get(place as usize)? { Some(value) } else { None }
}

/// Tuples of `N` numbers, in one pass, into columns that are `stride` apart.
#[inline(never)]
fn fill_tuples<const N: usize>(
    rows: &mut [f64],
    stride: usize,
    trees: &[&Export],
    place: u32,
    own: &Value,
) -> Option<()> {
    let mut columns = rows.chunks_mut(stride);
    let mut columns: [&mut [f64]; N] =
        std::array::from_fn(|_| &mut columns.next().unwrap_or_default()[..trees.len() + 1]);
    let mut put = |row: usize, entry: &Value| {
        let Value::Tuple(items) = entry else { return None };
        let items: &[Value; N] = items.as_slice().try_into().ok()?;
        (0..N).try_for_each(|index| Sort::Number.float(&items[index]).map(|it| columns[index][row] = it))
    };
    (0..trees.len()).try_for_each(|row| put(row, sent(trees[row], place)?))?;
    put(trees.len(), own)
}

type TupleFill = fn(&mut [f64], usize, &[&Export], u32, &Value) -> Option<()>;
const TUPLE_FILLS: [TupleFill; 5] =
    [fill_tuples::<1>, fill_tuples::<2>, fill_tuples::<3>, fill_tuples::<4>, fill_tuples::<5>];

/// Neighbors whose tuples are taken apart together.
const BATCH: usize = 32;

/// Writes the floats of tuples to their columns, from the row `first` on. None if one has another shape.
#[inline(always)]
fn scatter<'v, T: Copy>(
    columns: &mut Columns,
    frame: &Frame<'_>,
    (parts, first): (&[Form], usize),
    sources: &[T],
    entry: impl Fn(T) -> Option<&'v Value>,
) -> Option<()> {
    let mut tuples: [&[Value]; BATCH] = [&[]; BATCH];
    for (tuple, source) in tuples.iter_mut().zip(sources) {
        let Value::Tuple(items) = entry(*source)? else { return None };
        *tuple = Some(items.as_slice()).filter(|items| items.len() == parts.len())?;
    }
    scatter_items(columns, frame, (parts, first), &tuples[..sources.len()])
}

#[inline(never)]
fn scatter_items(
    columns: &mut Columns,
    frame: &Frame<'_>,
    (parts, first): (&[Form], usize),
    tuples: &[&[Value]],
) -> Option<()> {
    parts.iter().enumerate().try_for_each(|(index, part)| match *part {
        Form::Column(sort, to) => {
            fill_any(&mut columns.rows_mut(frame.column(to))[first..], tuples, sort, |items| items.get(index))
        }
        Form::Tuple(ref inner) => scatter(columns, frame, (inner, first), tuples, |items| items.get(index)),
        _ => Some(()),
    })
}

/// What [`Machine::gather_form`] has left to do for each part.
#[derive(Clone, Copy)]
struct Gathering {
    place: u32,
    domain: Domain,
}

impl<'a> Machine<'a> {
    /// Runs [`Op::GatherFloat`](crate::bytecode::Op::GatherFloat).
    #[inline(always)]
    pub(super) fn gather_float(
        &mut self,
        to: Rows,
        sort: Sort,
        own: f64,
        place: u32,
        recalls: bool,
    ) -> Result<(), Fault> {
        let (domain, reader) = (self.alignment.domain(&mut self.work.columns)?, self.input.id);
        let (rows, trees) = (self.work.columns.rows_mut(to), self.alignment.trees());
        fill_any(rows, trees, sort, move |tree| sent(tree, place))
            .or_else(|| fill_any(rows, trees, sort, move |tree| tree.slot(place).read_by(reader)))
            .ok_or_else(Fault::miss)?;
        rows[trees.len()] = match recalls.then(|| self.alignment.sent_before(place).read_by(reader)).flatten()
        {
            Some(previous) => sort.float(previous).ok_or_else(Fault::miss)?,
            None => own,
        };
        self.work.columns.move_to_rows(to, domain, self.input.neighbors.len());
        Ok(())
    }

    /// Runs [`Op::Gather`](crate::bytecode::Op::Gather).
    #[inline(never)]
    pub(super) fn gather_form(
        &mut self,
        frame: &mut Frame<'_>,
        to: FormId,
        own: FormId,
        place: u32,
        recalls: bool,
    ) -> Result<(), Fault> {
        let (to, own, columns) = (frame.tables.form(to), frame.tables.form(own), &mut self.work.columns);
        let (domain, reader) = (self.alignment.domain(columns)?, self.input.id);
        let previous = if recalls { self.alignment.sent_before(place).read_by(reader) } else { None };
        if let (Form::Tuple(parts), trees) = (to, self.alignment.trees()) {
            let is_number = |part: &Form| matches!(part, Form::Column(Sort::Number, _));
            // The columns of one gather are numbered in a row.
            if let (Some(own), [Form::Column(_, first), ..]) = (previous, &parts[..])
                && let Some(fill) = TUPLE_FILLS.get(parts.len() - 1)
                && trees.len() == self.input.neighbors.len()
                && parts.iter().all(is_number)
                && let first = frame.column(*first)
                && fill(columns.rows_mut(first), first.groups as usize * LANES, trees, place, own).is_some()
            {
                return Ok(());
            }
            for (first, batch) in (0..).step_by(BATCH).zip(trees.chunks(BATCH)) {
                let entry = |tree: &'a Export| tree.slot(place).read_by(reader);
                scatter(columns, frame, (parts, first), batch, entry).ok_or_else(Fault::miss)?;
            }
        }
        self.complete(frame, to, own, previous, None, Gathering { place, domain })
    }

    /// Adds the own entry, `previous` or else `own`, to each column and puts its entries in their rows, and gathers each part that is no float.
    #[inline(always)]
    fn complete(
        &mut self,
        frame: &mut Frame<'_>,
        to: &Form,
        own: &Form,
        previous: Option<&Value>,
        path: Option<&Path<'_>>,
        gathering: Gathering,
    ) -> Result<(), Fault> {
        let (&Form::Column(sort, column), &Form::Cell(_, own)) = (to, own) else {
            return self.complete_other(frame, to, own, previous, path, gathering);
        };
        let (columns, rows) = (&mut self.work.columns, frame.column(column));
        let own = previous.map_or(Some(frame.cell(own)), |previous| sort.float(previous));
        columns.rows_mut(rows)[gathering.domain.neighbors()] = own.ok_or_else(Fault::miss)?;
        columns.move_to_rows(rows, gathering.domain, self.input.neighbors.len());
        Ok(())
    }

    fn complete_other(
        &mut self,
        frame: &mut Frame<'_>,
        to: &Form,
        own: &Form,
        previous: Option<&Value>,
        path: Option<&Path<'_>>,
        gathering: Gathering,
    ) -> Result<(), Fault> {
        match (to, own) {
            (Form::Tuple(parts), Form::Tuple(owns)) => {
                let items: &[Value] = match previous {
                    Some(Value::Tuple(items)) if items.len() == parts.len() => items,
                    Some(_) => return Err(Fault::miss()),
                    None => &[],
                };
                parts.iter().zip(owns.iter()).enumerate().try_for_each(|(index, (part, own))| {
                    self.complete(
                        frame,
                        part,
                        own,
                        items.get(index),
                        Some(&Path { outer: path, index }),
                        gathering,
                    )
                })
            }
            (Form::Field(register), &Form::Value(own)) => {
                self.general_steps += 1;
                let field = self.gather(gathering.place, path, previous.unwrap_or(frame.read(own)), None)?;
                self.whole_field(&field).ok_or_else(Fault::miss)?;
                frame.set(register.0, field, &mut self.work.pool);
                Ok(())
            }
            _ => Err(Fault::miss()),
        }
    }

    /// The field of what the aligned neighbors exported at `place`, or of a part of that, with `own` for this device.
    /// It leaves out the neighbors without an entry that fits. One that was at `place` but addressed nothing to this
    /// device gets its entry of the field `unaddressed`.
    pub(super) fn gather(
        &mut self,
        place: u32,
        path: Option<&Path<'_>>,
        own: &Value,
        unaddressed: Option<&Value>,
    ) -> Result<Value, Fault> {
        let aligned = self.alignment.domain(&mut self.work.columns)?;
        let mut entries = self.work.pool.buffer();
        for position in 0..aligned.neighbors() {
            let slot = self.alignment.trees()[position].slot(place);
            let entry = match (slot.read_by(self.input.id).and_then(|entry| follow(path, entry)), unaddressed)
            {
                (Some(entry), _) => self.admit(own, entry)?.then(|| entry.clone()),
                (None, Some(field)) if !matches!(slot, Slot::Empty) => {
                    self.entry_for(field, self.work.columns.members(aligned)[position])
                }
                (None, _) => None,
            };
            entries.push(entry.unwrap_or(ABSENT));
        }
        self.field_of_present(aligned, entries, own.clone())
    }

    fn admit(&mut self, own: &Value, entry: &Value) -> Result<bool, Fault> {
        if entry.items().is_none() && discriminant(entry) == discriminant(own) && !entry.is_transient() {
            return Ok(true);
        }
        self.heard_other_shapes = true;
        self.budget.read(entry)?;
        let fits = !entry.is_transient()
            && self.unit.semantics().is_same_shape(own, entry)
            && (!self.is_wary || self.is_exactly_shaped(own, entry));
        self.rejected += u32::from(!fits);
        Ok(fits)
    }

    fn is_exactly_shaped(&self, own: &Value, entry: &Value) -> bool {
        match (own, entry) {
            (Value::Function(ours, _), Value::Function(theirs, _)) if ours != theirs => {
                self.parameter_count(entry).is_some()
                    && self.parameter_count(entry) == self.parameter_count(own)
            }
            (Value::Tagged(ours, _), Value::Tagged(theirs, _)) if ours != theirs => false,
            _ if discriminant(own) != discriminant(entry) => false,
            _ => own.items().zip(entry.items()).is_none_or(|(ours, theirs)| {
                ours.len() == theirs.len()
                    && ours.iter().zip(theirs.iter()).all(|(a, b)| self.is_exactly_shaped(a, b))
            }),
        }
    }
}

/// Stands for a missing entry while a field is being put together; no entry is ever a field.
pub(super) const ABSENT: Value = Value::Field(u32::MAX);
