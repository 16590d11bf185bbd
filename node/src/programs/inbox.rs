//! The events that wait for a program's next round.

use std::collections::BTreeMap;

use aggd_core::{Event, Text, Value};
use aggd_proto::{Message, unpack_value, wire};

use crate::limits;

#[derive(Default)]
pub(super) struct Inbox {
    events: Vec<Event>,
    /// How many events and bytes each source has put in.
    used: BTreeMap<Option<Text>, (usize, usize)>,
}

impl Inbox {
    /// Adds an event unless it is malformed or its source has used its share. Says whether it did.
    pub(super) fn offer(&mut self, event: &wire::Event, sender: Option<Text>) -> bool {
        let (count, bytes) = self.used.entry(sender.clone()).or_default();
        if *count >= limits::INBOX_EVENTS || *bytes + event.encoded_len() > limits::EVENT_BYTES {
            return false;
        }
        let Ok(Value::Tuple(values)) = unpack_value(&event.values) else { return false };
        (*count, *bytes) = (*count + 1, *bytes + event.encoded_len());
        self.events.push(Event { name: event.name.as_str().into(), values: values.to_vec(), sender });
        true
    }

    pub(super) fn take(&mut self) -> Vec<Event> {
        std::mem::take(self).events
    }
}
