//! Carries events between the nodes that run a program: signed, in order, and at most once.
//!
//! The sender numbers its events for each recipient and repeats them until they are acknowledged, so
//! they survive a change of route.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use aggd_core::{Audience, Raised, Text, Value};
use aggd_proto::wire::{self, parcel};
use aggd_proto::{Certificate, Key, Message, SecretKey, Signable, pack_value};

use crate::effects::Effects;
use crate::interface::{Session, Time};
use crate::limits;
use crate::mesh::Mesh;
use crate::timers::Timer;

const FIRST_PAUSE: Duration = Duration::from_millis(400);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
/// How long events wait for a recipient without a route, and for one that has a route and takes nothing.
const PATIENCE_WITHOUT_ROUTE: Duration = Duration::from_secs(5);
const PATIENCE: Duration = Duration::from_secs(60);
const ROUTE_CHECK_PAUSE: Duration = Duration::from_millis(200);

pub(crate) struct Mail {
    key: SecretKey,
    certificate: Certificate,
    session: Session,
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

impl Mail {
    pub(crate) fn new(key: SecretKey, certificate: Certificate, session: Session) -> Mail {
        Mail { key, certificate, session, outboxes: BTreeMap::new(), senders: BTreeMap::new(), queued: 0 }
    }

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

    /// Sends what a round of the program with `digest` has raised. Gives how many events reach no recipient.
    pub(crate) fn send(&mut self, cx: &mut Effects, mesh: &Mesh, digest: &[u8], raised: &[Raised]) -> u64 {
        if raised.is_empty() {
            return 0;
        }
        let takers = mesh.takers(digest);
        let mut fresh: BTreeMap<Session, usize> = BTreeMap::new();
        let mut undeliverable = 0;
        for Raised { name, values, audience } in raised {
            let values = pack_value(&Value::tuple(values.iter().cloned()));
            let event = wire::Event { program: digest.to_vec(), name: name.to_string(), values };
            for &(session, _) in takers.iter().filter(|(_, name)| audience.includes(name)) {
                match self.queue(session, &event, cx.now) {
                    true => *fresh.entry(session).or_default() += 1,
                    false => undeliverable += 1,
                }
            }
            if let Audience::Only(names) = audience {
                let is_here = |name: &Text| {
                    *name == self.certificate.name || takers.iter().any(|taker| *name == taker.1)
                };
                undeliverable += names.iter().filter(|name| !is_here(name)).count() as u64;
            }
        }
        fresh.into_iter().for_each(|(session, count)| self.post(cx, session, count));
        cx.wake(Timer::Events, cx.now + ROUTE_CHECK_PAUSE);
        undeliverable
    }

    /// Sends the last `count` events of an outbox.
    fn post(&self, cx: &mut Effects, to: Session, count: usize) {
        let Some(outbox) = self.outboxes.get(&to) else { return };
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
            batch: batch.sign(&self.key),
        };
        cx.post(vec![to], parcel::Kind::Events(signed));
    }

    /// Repeats what is not acknowledged. Gives the events that are given up.
    pub(crate) fn retry(&mut self, cx: &mut Effects, mesh: &Mesh) -> Vec<wire::Event> {
        let (now, mut lost, mut due) = (cx.now, Vec::new(), Vec::new());
        self.outboxes.retain(|&session, outbox| {
            if mesh.leads_to(session) {
                outbox.routed_at = now;
            }
            if now > outbox.routed_at + PATIENCE_WITHOUT_ROUTE || now > outbox.progress_at + PATIENCE {
                lost.extend(outbox.events.drain(..));
                return false;
            }
            if outbox.routed_at == now && outbox.resend_at <= now {
                outbox.resend_at = now + (now - outbox.progress_at).clamp(FIRST_PAUSE, LONGEST_PAUSE);
                due.push(session);
            }
            cx.wake(Timer::Events, now + ROUTE_CHECK_PAUSE);
            true
        });
        due.into_iter().for_each(|session| self.post(cx, session, usize::MAX));
        lost
    }

    /// Acknowledges a batch, and gives its sender with the events that are new; none unless a member that is not
    /// revoked signed it for this session.
    pub(crate) fn receive(
        &mut self,
        cx: &mut Effects,
        signed: &wire::SignedEvents,
        is_revoked: impl Fn(&Certificate) -> bool,
    ) -> Option<(Certificate, Vec<wire::Event>)> {
        let (batch, key) = wire::EventBatch::open(&signed.batch).ok()?;
        let (certificate, next) = match self.senders.get(&(key, batch.from)) {
            Some(known) => (known.certificate.clone(), known.next),
            None => (Certificate::verify(&signed.certificate, self.certificate.operator).ok()?, 0),
        };
        if batch.to != self.session || certificate.node != key || is_revoked(&certificate) {
            return None;
        }
        let next = batch.oldest.max(next);
        // After a gap nothing is taken, and the sender repeats from the gap on.
        let seen = next.checked_sub(batch.first).and_then(|seen| usize::try_from(seen).ok());
        let events: Vec<wire::Event> = batch.events.into_iter().skip(seen.unwrap_or(usize::MAX)).collect();
        let next = next.saturating_add(events.len() as u64);
        cx.post(vec![batch.from], parcel::Kind::EventsTaken(next));
        if self.senders.len() >= limits::NODES
            && let Some((&quietest, _)) = self.senders.iter().min_by_key(|(_, sender)| sender.heard_at)
        {
            self.senders.remove(&quietest);
        }
        self.senders
            .insert((key, batch.from), Sender { certificate: certificate.clone(), next, heard_at: cx.now });
        Some((certificate, events))
    }
}
