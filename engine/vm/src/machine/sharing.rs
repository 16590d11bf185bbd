//! `nbr`, `rep`, `share` and `exchange`.

use std::sync::Arc;

use aggd_core::{Items, Slot, Value};

use super::Machine;
use super::budget::check_size;
use super::columns::Field;
use crate::Fault;
use crate::ir::Delivery;

/// A copy of `value` that may outlive the round: lambdas lose the variables that they share.
#[inline]
pub(super) fn lasting(value: &Value, role: &str) -> Result<Value, Fault> {
    if value.is_transient() { without_cells(value, role) } else { Ok(value.clone()) }
}

fn without_cells(value: &Value, role: &str) -> Result<Value, Fault> {
    let rebuilt =
        |items: &Items| items.iter().map(|item| lasting(item, role)).collect::<Result<Items, Fault>>();
    Ok(match value {
        Value::Field(_) => {
            return Err(Fault::new(format!(
                "{role} cannot be or hold a field; reduce it with a hood function first"
            )));
        }
        Value::Tuple(items) => Value::Tuple(rebuilt(items)?),
        Value::Record(items) => Value::Record(rebuilt(items)?),
        Value::Function(number, items) => Value::Function(*number, rebuilt(items)?),
        Value::Tagged(tag, items) => Value::Tagged(*tag, rebuilt(items)?),
        _ => Value::Null,
    })
}

const SENT: &str = "a value sent to neighbors";

impl Machine<'_> {
    /// Like [`lasting`], within the round's budget.
    #[inline]
    pub(super) fn keep(&mut self, value: &Value, role: &str) -> Result<Value, Fault> {
        if value.is_transient() {
            self.budget.spend(value.weight().into())?;
        }
        lasting(value, role)
    }

    pub(super) fn nbr(&mut self, place: u32, value: &Value) -> Result<Value, Fault> {
        self.broadcast(place, value)?;
        self.gather(place, None, value, None)
    }

    pub(super) fn broadcast(&mut self, place: u32, value: &Value) -> Result<(), Fault> {
        let sent = self.keep(value, SENT)?;
        self.alignment.send(place, sent, &mut self.work.pool)
    }

    pub(super) fn remember(&mut self, place: u32, value: &Value) -> Result<(), Fault> {
        let kept = self.keep(value, "the state of `rep`")?;
        self.alignment.remember(place, kept, &mut self.work.pool)
    }

    /// The field that the body of a `share` sees.
    pub(super) fn hear(&mut self, place: u32, init: &Value, delivery: Delivery) -> Result<Value, Fault> {
        let previous = self.alignment.sent_before(place).read_by(self.input.id);
        match init {
            Value::Field(_) => self.hear_from_field(place, previous, init, delivery),
            _ => self.gather(place, None, previous.unwrap_or(init), None),
        }
    }

    #[inline(never)]
    fn hear_from_field(
        &mut self,
        place: u32,
        previous: Option<&Value>,
        init: &Value,
        delivery: Delivery,
    ) -> Result<Value, Fault> {
        if delivery == Delivery::Broadcast {
            return Err(Fault::new("the initial value of `share` cannot be a field"));
        }
        let own = previous.cloned().map_or_else(|| self.own_entry(self.work.columns.field(init)?), Ok)?;
        self.gather(place, None, &own, Some(init))
    }

    /// What this device gave at a `share` in its previous round.
    pub(super) fn own_share(&mut self, place: u32, init: &Value, delivery: Delivery) -> Result<Value, Fault> {
        let previous = self.alignment.sent_before(place);
        let Some(field) = self.work.columns.as_field(init).filter(|_| delivery == Delivery::AsInit) else {
            return Ok(previous.read_by(self.input.id).unwrap_or(init).clone());
        };
        let mut entries = self.work.pool.buffer();
        for index in 0..field.domain.entries() {
            let (id, initial) = self.identified_entry(field, index)?;
            entries.push(previous.read_by(id).cloned().unwrap_or(initial));
        }
        self.field_of_entries(field.domain, entries)
    }

    /// Exports the result of a `share` that may differ for each neighbor.
    pub(super) fn address(
        &mut self,
        place: u32,
        value: &Value,
        init: &Value,
        delivery: Delivery,
    ) -> Result<(), Fault> {
        let is_exchange = delivery == Delivery::Exchange;
        match (self.work.columns.as_field(value), matches!(init, Value::Field(_))) {
            (Some(field), from_field) if is_exchange || (from_field && delivery == Delivery::AsInit) => {
                self.send_field(place, field, is_exchange)
            }
            (None, true) if delivery == Delivery::AsInit => {
                Err(Fault::new("a `share` that starts from a field must give a field"))
            }
            _ => self.broadcast(place, value),
        }
    }

    fn send_field(&mut self, place: u32, field: Field, has_fallback: bool) -> Result<(), Fault> {
        let mut shared = self.work.pool.addressed();
        let sent = Arc::make_mut(&mut shared);
        sent.entries.clear();
        sent.fallback = None;
        let mut weight = 0;
        for index in 0..field.domain.entries() {
            let (id, entry) = self.identified_entry(field, index)?;
            let entry = self.keep(&entry, SENT)?;
            check_size(&entry)?;
            weight += u64::from(entry.weight());
            if index < field.domain.neighbors() {
                sent.entries.push((id, entry));
            } else if has_fallback {
                sent.fallback = Some(entry);
            } else {
                sent.entries.insert(sent.entries.partition_point(|other| other.0 < id), (id, entry));
            }
        }
        self.alignment.send_slot(place, weight, Slot::Addressed(shared), &mut self.work.pool)
    }
}
