//! Carries events between the nodes that run a program: signed, in order, and at most once.
//!
//! The sender numbers its events for each recipient and repeats them until they are acknowledged, so
//! they survive a change of route.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use aggd_core::{Audience, Event, Raised, Text, Value};
use aggd_proto::wire::{self, parcel};
use aggd_proto::{Certificate, Key, Message, Signable, pack_value, unpack_value};

use crate::{Handle, Node, Session, Time, limits};

const FIRST_PAUSE: Duration = Duration::from_millis(400);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// How long events wait for a recipient without a route, and for one that has a route and takes nothing.
const PATIENCE_WITHOUT_ROUTE: Duration = Duration::from_secs(5);
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Mail {
    outboxes: BTreeMap<Session, Outbox>,
    senders: BTreeMap<(Key, Session), Sender>,
    /// Events ever queued. A new outbox numbers on from here, so that no recipient sees a number twice.
    queued: u64,
}

struct Outbox {
    /// The sequence number of the first of `events`.
    oldest: u64,
    events: VecDeque<wire::Event>,
    bytes: usize,
    progress_at: Time,
    routed_at: Time,
    resend_at: Time,
}

struct Sender {
    certificate: Certificate,
    next: u64,
    heard_at: Time,
}

/// The events that wait for a program's next round.
#[derive(Default)]
pub(crate) struct Inbox {
    events: Vec<Event>,
    /// How many events and bytes each source has put in.
    used: BTreeMap<Option<Text>, (usize, usize)>,
}

impl Inbox {
    /// Adds an event unless it is malformed or its source has used its share. Says whether it did.
    pub(crate) fn offer(&mut self, event: &wire::Event, sender: Option<Text>) -> bool {
        let (count, bytes) = self.used.entry(sender.clone()).or_default();
        if *count >= limits::INBOX_EVENTS || *bytes + event.encoded_len() > limits::EVENT_BYTES {
            return false;
        }
        let Ok(Value::Tuple(values)) = unpack_value(&event.values) else { return false };
        (*count, *bytes) = (*count + 1, *bytes + event.encoded_len());
        self.events.push(Event { name: event.name.as_str().into(), values: values.to_vec(), sender });
        true
    }

    pub(crate) fn take(&mut self) -> Vec<Event> {
        std::mem::take(self).events
    }
}

impl Mail {
    pub(crate) fn taken(&mut self, recipient: Session, next: u64, now: Time) {
        let Some(outbox) = self.outboxes.get_mut(&recipient) else { return };
        while outbox.oldest < next
            && let Some(event) = outbox.events.pop_front()
        {
            (outbox.oldest, outbox.bytes) = (outbox.oldest + 1, outbox.bytes - event.encoded_len());
            (outbox.progress_at, outbox.resend_at) = (now, now + FIRST_PAUSE);
        }
        if outbox.events.is_empty() {
            self.outboxes.remove(&recipient);
        }
    }

    /// Says whether there was room.
    fn queue(&mut self, recipient: Session, event: &wire::Event, now: Time) -> bool {
        let outbox = self.outboxes.entry(recipient).or_insert_with(|| Outbox {
            oldest: self.queued,
            events: VecDeque::new(),
            bytes: 0,
            progress_at: now,
            routed_at: now,
            resend_at: now + FIRST_PAUSE,
        });
        let bytes = outbox.bytes + event.encoded_len();
        let has_room = outbox.events.len() < limits::OUTBOX_EVENTS && bytes <= limits::EVENT_BYTES;
        if has_room {
            outbox.events.push_back(event.clone());
            (outbox.bytes, self.queued) = (bytes, self.queued + 1);
        }
        has_room
    }
}

impl Node {
    pub(crate) fn send_events(&mut self, handle: Handle, raised: &[Raised]) {
        let running = self.programs.running.get(&handle).filter(|_| !raised.is_empty());
        let Some(digest) = running.map(|program| program.digest.clone()) else { return };
        let takers = self.takers(&digest);
        let mut fresh: BTreeMap<Session, usize> = BTreeMap::new();
        let mut undeliverable = 0;
        for Raised { name, values, audience } in raised {
            let values = pack_value(&Value::tuple(values.iter().cloned()));
            let event = wire::Event { program: digest.clone(), name: name.to_string(), values };
            for &(session, _) in takers.iter().filter(|(_, name)| audience.includes(name)) {
                match self.events.queue(session, &event, self.now) {
                    true => *fresh.entry(session).or_default() += 1,
                    false => undeliverable += 1,
                }
            }
            if let Audience::Only(names) = audience {
                let is_here =
                    |name: &Text| *name == self.settings.name || takers.iter().any(|taker| *name == taker.1);
                undeliverable += names.iter().filter(|name| !is_here(name)).count() as u64;
            }
        }
        self.programs.running.entry(handle).and_modify(|program| program.undeliverable += undeliverable);
        fresh.into_iter().for_each(|(session, count)| self.post_events(session, count));
    }

    /// Sends the last `count` events of an outbox.
    fn post_events(&mut self, to: Session, count: usize) {
        let Some(outbox) = self.events.outboxes.get(&to) else { return };
        let skipped = outbox.events.len().saturating_sub(count);
        let batch = wire::EventBatch {
            from: self.session,
            to,
            oldest: outbox.oldest,
            first: outbox.oldest + skipped as u64,
            events: outbox.events.range(skipped..).cloned().collect(),
        };
        let signed = wire::SignedEvents {
            certificate: self.certificate.encoded.clone(),
            batch: batch.sign(&self.settings.key),
        };
        self.post(vec![to], parcel::Kind::Events(signed));
    }

    pub(crate) fn retry_events(&mut self) {
        let now = self.now;
        for session in self.events.outboxes.keys().copied().collect::<Vec<_>>() {
            let has_route = self.routes().contains_key(&session);
            let Some(outbox) = self.events.outboxes.get_mut(&session) else { continue };
            if has_route {
                outbox.routed_at = now;
            }
            if now > outbox.routed_at + PATIENCE_WITHOUT_ROUTE || now > outbox.progress_at + PATIENCE {
                for event in
                    self.events.outboxes.remove(&session).into_iter().flat_map(|outbox| outbox.events)
                {
                    if let Some(program) = self.programs.with_digest(&event.program) {
                        program.undeliverable += 1;
                    }
                }
            } else if has_route && outbox.resend_at <= now {
                outbox.resend_at = now + (now - outbox.progress_at).clamp(FIRST_PAUSE, LONGEST_PAUSE);
                self.post_events(session, usize::MAX);
            }
        }
    }

    pub(crate) fn events_arrived(&mut self, signed: &wire::SignedEvents) {
        let Some((batch, mut sender)) = self.authenticate(signed) else {
            self.traffic.dropped += 1;
            return;
        };
        let (key, name) = (sender.certificate.node, Text::from(sender.certificate.name.as_str()));
        // Programs authorize by name, so a name that two keys claim proves nothing.
        let is_ambiguous =
            self.reachable().values().any(|other| name == other.name && other.key != key.to_vec());
        sender.next = sender.next.max(batch.oldest);
        // After a gap nothing is taken, and the sender repeats from the gap on.
        let seen = sender.next.checked_sub(batch.first).and_then(|seen| usize::try_from(seen).ok());
        for event in batch.events.iter().skip(seen.unwrap_or(usize::MAX)) {
            sender.next = sender.next.saturating_add(1);
            match self.programs.with_digest(&event.program).filter(|program| program.uses_events()) {
                Some(program) => match !is_ambiguous && program.inbox.offer(event, Some(name.clone())) {
                    true => program.unsettled = true,
                    false => program.rejected += 1,
                },
                None => self.traffic.dropped += 1,
            }
        }
        self.post(vec![batch.from], parcel::Kind::EventsTaken(sender.next));
        let senders = &mut self.events.senders;
        if senders.len() >= limits::NODES
            && let Some((&quietest, _)) = senders.iter().min_by_key(|(_, sender)| sender.heard_at)
        {
            senders.remove(&quietest);
        }
        senders.insert((key, batch.from), sender);
    }

    /// The batch and its sender, if a member signed it for this session.
    fn authenticate(&self, signed: &wire::SignedEvents) -> Option<(wire::EventBatch, Sender)> {
        let (batch, key) = wire::EventBatch::open(&signed.batch).ok()?;
        let (certificate, next) = match self.events.senders.get(&(key, batch.from)) {
            Some(known) => (known.certificate.clone(), known.next),
            None => (Certificate::verify(&signed.certificate, self.certificate.operator).ok()?, 0),
        };
        let is_valid =
            batch.to == self.session && certificate.node == key && !self.records.shuts_out(&certificate);
        is_valid.then_some((batch, Sender { certificate, next, heard_at: self.now }))
    }
}
