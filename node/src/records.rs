//! Keeps and spreads the operator's records.
//!
//! A node offers each record's id to every peer, and a peer that lacks the record pulls it from one of
//! those who offered. So a bundle crosses the network once for each node, however many links there are.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_proto::wire::{self, frame};
use aggd_proto::{Certificate, Key, Permit, Record, Rule};

use crate::effects::Effects;
use crate::interface::{LinkId, Time};
use crate::limits;
use crate::timers::Timer;

pub(crate) const FILE_PREFIX: &str = "record-";
/// How long one peer has to deliver before another is asked. It doubles, for a big bundle on slow links.
const PULL_TIME: Duration = Duration::from_secs(2);
const ID_BYTES: usize = 512;

pub(crate) struct Records {
    fleet: Key,
    /// The rules that stand, by subject.
    rules: BTreeMap<String, Rule>,
    /// Links to nodes of protocol version 1, which close one on a record that the first key did not sign.
    legacy: BTreeSet<LinkId>,
    held: BTreeMap<String, Held>,
    revoked: BTreeSet<Key>,
    /// For each link, the records that its peer has and this node lacks, by subject.
    offers: BTreeMap<LinkId, BTreeMap<String, wire::RecordId>>,
    pulls: BTreeMap<String, Pull>,
}

pub(crate) struct Held {
    pub(crate) id: wire::RecordId,
    pub(crate) signed: Vec<u8>,
    /// The key that signed it under a permit, if one did.
    delegate: Option<Key>,
}

struct Pull {
    /// The links that have been asked, the latest last.
    asked: Vec<LinkId>,
    deadline: Time,
}

/// The state file that holds the record of `subject`, which may be no fit name for a file itself.
pub(crate) fn file_of(subject: &str) -> String {
    let hash: String =
        aggd_proto::digest(subject.as_bytes())[..12].iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{FILE_PREFIX}{hash}")
}

impl Records {
    pub(crate) fn new(fleet: Key) -> Records {
        let (rules, legacy, held, revoked, offers, pulls) = Default::default();
        Records { fleet, rules, legacy, held, revoked, offers, pulls }
    }

    pub(crate) fn open(&self, subject: &str) -> Option<Record> {
        Record::verify(&self.held.get(subject)?.signed, self.fleet).ok()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = &wire::RecordId> {
        self.held.values().map(|held| &held.id)
    }

    pub(crate) fn rules(&self) -> impl ExactSizeIterator<Item = &Rule> {
        self.rules.values()
    }

    pub(crate) fn is_revoked(&self, key: Key) -> bool {
        self.revoked.contains(&key)
    }

    /// What is signed under a revoked permit is worth nothing, whenever it was signed: no clock could say when.
    pub(crate) fn is_void(&self, permit: Option<&Permit>) -> bool {
        permit.is_some_and(|permit| self.is_revoked(permit.key))
    }

    /// Forgets what the revoked `key` signed, and asks the peers what they have in its place. Gives the ids.
    pub(crate) fn drop_signed_by(&mut self, cx: &mut Effects, key: Key) -> Vec<wire::RecordId> {
        let void = self.held.values().filter(|held| held.delegate == Some(key));
        let void = Vec::from_iter(void.map(|held| held.id.clone()));
        for wire::RecordId { subject, .. } in &void {
            self.held.remove(subject);
            self.rules.remove(subject);
            self.offers.keys().for_each(|&link| cx.send(link, frame::Kind::Pull(subject.clone())));
        }
        void
    }

    pub(crate) fn page(&self, listing: &wire::Listing) -> wire::RecordPage {
        let (mut page, mut size) = (wire::RecordPage::default(), 0);
        let signer = Key::from_bytes(&listing.signer);
        for (subject, held) in self.held.iter().filter(|(subject, _)| **subject > listing.after) {
            if subject.starts_with(&listing.prefix) && (signer.is_none() || held.delegate == signer) {
                size += held.signed.len();
                page.records.push(held.signed.clone());
            }
            if size >= limits::PAGE_BYTES {
                page.next.clone_from(subject);
                break;
            }
        }
        page
    }

    fn may_cross(&self, held: &Held, link: LinkId) -> bool {
        held.delegate.is_none() || !self.legacy.contains(&link)
    }

    pub(crate) fn get(&self, subject: &str) -> Option<&Held> {
        self.held.get(subject)
    }

    pub(crate) fn is_full(&self) -> bool {
        self.held.len() >= limits::RECORDS
    }

    pub(crate) fn shuts_out(&self, member: &Certificate) -> bool {
        self.revoked.contains(&member.node) || self.revoked.contains(&member.token)
    }

    pub(crate) fn shuts_out_member(&self, member: &wire::Member) -> bool {
        [&member.key, &member.token]
            .iter()
            .filter_map(|key| Key::from_bytes(key))
            .any(|key| self.revoked.contains(&key))
    }

    pub(crate) fn lacks(&self, id: &wire::RecordId) -> bool {
        self.held.get(&id.subject).is_none_or(|held| id.supersedes(&held.id))
    }

    /// Keeps a record that this node lacked, and offers it on every link.
    pub(crate) fn keep(&mut self, cx: &mut Effects, record: &Record, signed: Vec<u8>) {
        let id = &record.id;
        self.revoked.extend(record.revoked());
        self.pulls.remove(&id.subject);
        match record.rule() {
            Some(rule) => self.rules.insert(id.subject.clone(), rule),
            None => self.rules.remove(&id.subject),
        };
        let delegate = record.permit.as_ref().map(|permit| permit.key);
        self.held.insert(id.subject.clone(), Held { id: id.clone(), signed, delegate });
        for (&link, offers) in &mut self.offers {
            offers.retain(|subject, offered| *subject != id.subject || offered.supersedes(id));
            if delegate.is_none() || !self.legacy.contains(&link) {
                cx.send(link, frame::Kind::Offer(wire::Offer { records: vec![id.clone()] }));
            }
        }
        // A still later version may be on offer.
        self.pull(cx);
    }

    pub(crate) fn linked(&mut self, cx: &mut Effects, link: LinkId, is_legacy: bool) {
        self.legacy.extend(is_legacy.then_some(link));
        self.offers.insert(link, BTreeMap::new());
        let records = self.held.values().filter(|held| self.may_cross(held, link));
        let records = Vec::from_iter(records.map(|held| held.id.clone()));
        if !records.is_empty() {
            cx.send(link, frame::Kind::Offer(wire::Offer { records }));
        }
    }

    pub(crate) fn unlinked(&mut self, cx: &mut Effects, link: LinkId) {
        self.legacy.remove(&link);
        if self.offers.remove(&link).is_some_and(|offers| !offers.is_empty()) {
            self.pull(cx);
        }
    }

    /// Says whether the offer is within the limits.
    pub(crate) fn offer_arrived(
        &mut self,
        cx: &mut Effects,
        link: LinkId,
        mut ids: Vec<wire::RecordId>,
    ) -> bool {
        ids.retain(|id| self.lacks(id));
        let Some(offers) = self.offers.get_mut(&link).filter(|_| !ids.is_empty()) else { return true };
        for id in ids {
            if offers.len() >= limits::RECORDS || id.subject.len() + id.digest.len() > ID_BYTES {
                return false;
            }
            // Whatever it answered before, it now has something new to give.
            self.pulls.entry(id.subject.clone()).and_modify(|pull| pull.asked.retain(|&asked| asked != link));
            offers.insert(id.subject.clone(), id);
        }
        self.pull(cx);
        true
    }

    /// Asks for each record on offer, unless a peer that was asked may still deliver it.
    pub(crate) fn pull(&mut self, cx: &mut Effects) {
        let mut sources: BTreeMap<&str, Vec<LinkId>> = BTreeMap::new();
        for (&link, offers) in &self.offers {
            offers.keys().for_each(|subject| sources.entry(subject).or_default().push(link));
        }
        self.pulls.retain(|subject, _| sources.contains_key(subject.as_str()));
        for (subject, links) in sources {
            let fresh = Pull { asked: Vec::new(), deadline: cx.now };
            let pull = self.pulls.entry(subject.to_owned()).or_insert(fresh);
            pull.asked.retain(|link| links.contains(link));
            let is_due = pull.asked.is_empty() || pull.deadline <= cx.now;
            if let Some(&link) = links.iter().find(|link| is_due && !pull.asked.contains(link)) {
                pull.deadline = cx.now + PULL_TIME * (1 << pull.asked.len().min(5));
                pull.asked.push(link);
                cx.send(link, frame::Kind::Pull(subject.to_owned()));
            }
            if pull.deadline > cx.now {
                cx.wake(Timer::Pull, pull.deadline);
            }
        }
    }

    pub(crate) fn pull_arrived(&self, cx: &mut Effects, link: LinkId, subject: &str) {
        if let Some(held) = self.held.get(subject).filter(|held| self.may_cross(held, link)) {
            cx.send(link, frame::Kind::Record(held.signed.clone()));
        }
    }
}
