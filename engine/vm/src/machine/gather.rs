//! Reads one place of the neighbors' exports into a field.

use std::mem::discriminant;

use aggd_core::{DeviceId, Export, Neighbor, Slot, Value};

use super::Machine;
use super::columns::{Column, Columns, Field, WIDEST_SPLIT};
use crate::Fault;

impl Machine<'_> {
    /// The field of what the aligned neighbors exported at `place`, with `own` for this device.
    #[inline]
    pub(super) fn gather(&mut self, place: u32, own: &Value) -> Result<Value, Fault> {
        let columns = &mut self.work.columns;
        let domain = self.alignment.domain(columns)?;
        let (trees, reader) = (self.alignment.trees(), self.input.id);
        let plain = match own {
            Value::Number(_) => scalars(columns, trees, place, reader, own, number).map(Column::Numbers),
            Value::Bool(_) => scalars(columns, trees, place, reader, own, truth).map(Column::Bools),
            Value::Tuple(items) if own.depth() == 1 && own.weight() <= WIDEST_SPLIT => {
                flat_tuples(columns, trees, place, reader, items)
            }
            _ => None,
        };
        match plain {
            Some(column) => self.finish(Field { domain, column }),
            None => self.gather_values(place, own, None),
        }
    }

    /// Gathers entries of any kind, leaving out the neighbors without one that fits. A neighbor that was
    /// at `place` but addressed nothing to this device gets its entry of the field `unaddressed`.
    pub(super) fn gather_values(
        &mut self,
        place: u32,
        own: &Value,
        unaddressed: Option<&Value>,
    ) -> Result<Value, Fault> {
        let aligned = self.alignment.domain(&mut self.work.columns)?;
        let mut entries = self.work.pool.buffer();
        for position in 0..aligned.neighbors() {
            let slot = self.alignment.trees()[position].slot(place);
            let entry = match (slot.read_by(self.input.id), unaddressed) {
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
            && self.semantics.is_same_shape(own, entry)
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

    /// The field of a number that the platform knows of each aligned neighbor.
    #[inline]
    pub(super) fn measure(&mut self, own: f64, of: impl Fn(&Neighbor<'_>) -> f64) -> Result<Value, Fault> {
        let (columns, neighbors) = (&mut self.work.columns, self.input.neighbors);
        let everyone = super::columns::Domain::everyone(neighbors.len());
        let aligned = self.alignment.domain(columns)?;
        let (start, _, room) = columns.new_numbers(everyone.entries());
        room.iter_mut().zip(neighbors).for_each(|(cell, neighbor)| *cell = of(neighbor));
        room[neighbors.len()] = own;
        let all = self.finish(Field { domain: everyone, column: Column::Numbers(start) })?;
        if aligned == everyone { Ok(all) } else { self.restrict(&all) }
    }
}

/// Stands for a missing entry while a field is being put together; no entry is ever a field.
pub(super) const ABSENT: Value = Value::Field(u32::MAX);

#[inline]
fn number(value: &Value) -> Option<f64> {
    if let Value::Number(number) = *value { Some(number) } else { None }
}

#[inline]
fn truth(value: &Value) -> Option<f64> {
    if let Value::Bool(truth) = *value { Some(truth.into()) } else { None }
}

/// Gives up at the first entry that `read` does not take.
#[inline]
fn scalars(
    columns: &mut Columns,
    trees: &[&Export],
    place: u32,
    reader: DeviceId,
    own: &Value,
    read: impl Fn(&Value) -> Option<f64>,
) -> Option<u32> {
    let (start, _, room) = columns.new_numbers(trees.len() + 1);
    for (cell, tree) in room.iter_mut().zip(trees) {
        let slot = tree.slots.get(place as usize)?;
        *cell = match if let Slot::Value(entry) = slot { read(entry) } else { None } {
            Some(entry) => entry,
            None => read(addressed(slot, reader)?)?,
        };
    }
    room[trees.len()] = read(own)?;
    Some(start)
}

/// Kept out of line, so that the loops above stay tight.
#[cold]
fn addressed(slot: &Slot, reader: DeviceId) -> Option<&Value> {
    slot.read_by(reader)
}

/// Splits tuples of numbers and booleans into columns; gives up at the first entry of another shape.
fn flat_tuples(
    columns: &mut Columns,
    trees: &[&Export],
    place: u32,
    reader: DeviceId,
    own: &[Value],
) -> Option<Column> {
    let entries = trees.len() + 1;
    let (start, _, room) = columns.new_numbers(entries * own.len());
    let mut spread = |row: usize, items: &[Value]| {
        for (index, pair) in items.iter().zip(own).enumerate() {
            room[index * entries + row] = match pair {
                (Value::Number(number), Value::Number(_)) => *number,
                (Value::Bool(truth), Value::Bool(_)) => f64::from(*truth),
                _ => return None,
            };
        }
        (items.len() == own.len()).then_some(())
    };
    spread(trees.len(), own)?;
    for (row, tree) in trees.iter().enumerate() {
        match tree.slots.get(place as usize)? {
            Slot::Value(Value::Tuple(items)) => spread(row, items)?,
            other => match addressed(other, reader)? {
                Value::Tuple(items) => spread(row, items)?,
                _ => return None,
            },
        }
    }
    Some(columns.split(own.len(), |_, index| {
        let start = start + (index * entries) as u32;
        if matches!(own[index], Value::Bool(_)) { Column::Bools(start) } else { Column::Numbers(start) }
    }))
}
