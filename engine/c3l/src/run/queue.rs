//! The input queue: first in, first out, and bounded so that a flood costs only its source.

use std::collections::{BTreeMap, VecDeque};

use aggd_core::{Text, Value};

use crate::limits;

/// An event that has a handler.
pub(super) struct Queued {
    pub(super) name: Text,
    /// Among the handlers of that name.
    pub(super) handler: usize,
    pub(super) values: Vec<Value>,
    /// None is the plant.
    pub(super) sender: Option<Text>,
}

#[derive(Default)]
pub(super) struct Queue {
    /// Each with the number of events admitted before it.
    events: VecDeque<(u64, Queued)>,
    admitted: u64,
    from_plant: usize,
    by_sender: BTreeMap<Text, usize>,
    /// The sender with the most events, once a full queue has asked and until it changes.
    heaviest: Option<(Text, usize)>,
}

impl Queue {
    /// Adds an event. Gives false if that one, or the newest of a heavier sender, had to be refused.
    pub(super) fn push(&mut self, event: Queued) -> bool {
        let has_room = match &event.sender {
            None => self.from_plant < limits::QUEUED_EVENTS,
            Some(_) => self.events.len() - self.from_plant < limits::QUEUED_EVENTS,
        };
        if has_room || event.sender.as_ref().is_some_and(|sender| self.make_room_for(sender)) {
            match &event.sender {
                None => self.from_plant += 1,
                Some(sender) => *self.by_sender.entry(sender.clone()).or_default() += 1,
            }
            self.events.push_back((self.admitted, event));
            (self.admitted, self.heaviest) = (self.admitted + 1, None);
        }
        has_room
    }

    fn make_room_for(&mut self, sender: &Text) -> bool {
        if self.heaviest.is_none() {
            let most = self.by_sender.iter().max_by_key(|(_, count)| **count);
            self.heaviest = most.map(|(name, count)| (name.clone(), *count));
        }
        let own = self.by_sender.get(sender).copied().unwrap_or(0);
        let Some((heaviest, _)) = self.heaviest.as_ref().filter(|(_, count)| *count > own + 1) else {
            return false;
        };
        let newest = self.events.iter().rposition(|(_, event)| event.sender.as_ref() == Some(heaviest));
        newest.and_then(|position| self.take(position)).is_some()
    }

    /// A mark between the events that are queued now and those to come.
    pub(super) fn mark(&self) -> u64 {
        self.admitted
    }

    /// The oldest event, if it was queued before `mark`.
    pub(super) fn pop_before(&mut self, mark: u64) -> Option<Queued> {
        if self.events.front()?.0 < mark { self.take(0) } else { None }
    }

    fn take(&mut self, position: usize) -> Option<Queued> {
        let (_, event) = self.events.remove(position)?;
        match &event.sender {
            None => self.from_plant -= 1,
            Some(sender) => match self.by_sender.get_mut(sender) {
                Some(count @ 2..) => *count -= 1,
                _ => drop(self.by_sender.remove(sender)),
            },
        }
        self.heaviest = None;
        Some(event)
    }
}
