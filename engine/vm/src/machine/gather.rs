//! Reads one place of the neighbors' exports into a field.

use std::mem::discriminant;

use aggd_core::{Neighbor, Slot, Value};

use super::Machine;
use super::columns::{Column, Domain, Field, Handle};
use super::unpack::{Entries, number, scalars, sent};
use crate::Fault;

impl Machine<'_> {
    /// The field of what the aligned neighbors exported at `place`, with `own` for this device.
    #[inline(never)]
    pub(super) fn gather(&mut self, place: u32, own: &Value) -> Result<Handle, Fault> {
        let columns = &mut self.work.columns;
        let domain = self.alignment.domain(columns)?;
        if let Value::Number(own) = *own
            && let Some(start) =
                scalars(columns, self.alignment.neighbors(), own, |from| number(sent(from, place)?))
        {
            return self.finish_numbers(Field { domain, column: Column::Numbers(start) });
        }
        self.gather_columns(place, own, domain)
    }

    #[inline(never)]
    fn gather_columns(&mut self, place: u32, own: &Value, domain: Domain) -> Result<Handle, Fault> {
        let entries = Entries { neighbors: self.alignment.neighbors(), place, reader: self.input.id };
        match entries.unpack(&mut self.work.columns, own) {
            Some(column) => self.finish_numbers(Field { domain, column }),
            None => self.gather_values(place, own, None),
        }
    }

    /// Gathers entries of any kind, leaving out the neighbors without one that fits. A neighbor that was
    /// at `place` but addressed nothing to this device gets its entry of the field `unaddressed`.
    #[inline(never)]
    pub(super) fn gather_values(
        &mut self,
        place: u32,
        own: &Value,
        unaddressed: Option<&Value>,
    ) -> Result<Handle, Fault> {
        let aligned = self.alignment.domain(&mut self.work.columns)?;
        let mut entries = self.work.pool.buffer();
        for position in 0..aligned.neighbors() {
            let slot = self.alignment.neighbors()[position].export.slot(place);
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
    #[inline(never)]
    pub(super) fn measure(&mut self, own: f64, of: impl Fn(&Neighbor<'_>) -> f64) -> Result<Handle, Fault> {
        let domain = self.alignment.domain(&mut self.work.columns)?;
        let start =
            scalars(&mut self.work.columns, self.alignment.neighbors(), own, |neighbor| Some(of(neighbor)));
        self.finish_numbers(Field { domain, column: Column::Numbers(start.unwrap_or_default()) })
    }
}

/// Stands for a missing entry while a field is being put together; no entry is ever a field.
pub(super) const ABSENT: Value = Value::Field(u32::MAX);
