//! Keeps and spreads the operator's records.
//!
//! A node offers each record's id to every peer, and a peer that lacks the record pulls it from one of
//! those who offered. So a bundle crosses the network once for each node, however many links there are.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_core::text;
use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, Key, Record, TrustError};

use crate::{LinkId, Node, Time, limits};

pub(crate) const FILE_PREFIX: &str = "record-";
/// How long one peer has to deliver before another is asked. It doubles, for a big bundle on slow links.
const PULL_TIME: Duration = Duration::from_secs(2);
const ID_BYTES: usize = 512;

#[derive(Default)]
pub(crate) struct Records {
    held: BTreeMap<String, Held>,
    revoked: BTreeSet<Key>,
    pulls: BTreeMap<String, Pull>,
}

pub(crate) struct Held {
    pub(crate) id: wire::RecordId,
    pub(crate) signed: Vec<u8>,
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

    fn lacks(&self, id: &wire::RecordId) -> bool {
        self.held.get(&id.subject).is_none_or(|held| id.supersedes(&held.id))
    }
}

impl Node {
    pub(crate) fn restore_records(&mut self, saved: &BTreeMap<String, Vec<u8>>) {
        for (file, signed) in saved.iter().filter(|(file, _)| file.starts_with(FILE_PREFIX)) {
            match self.verify_record(signed) {
                Ok(record) if self.records.lacks(&record.id) => self.apply(record, signed.clone()),
                Ok(_) => {}
                Err(error) => tracing::warn!("ignoring the state file {file}: {error}"),
            }
        }
    }

    pub(crate) fn verify_record(&self, signed: &[u8]) -> Result<Record, TrustError> {
        Record::verify(signed, self.certificate.operator)
    }

    /// Saves, applies and offers a record, unless this node has it or a later one.
    pub(crate) fn accept_record(&mut self, record: Record, signed: Vec<u8>) {
        if !self.records.lacks(&record.id) {
            return;
        }
        let id = record.id.clone();
        self.save(&file_of(&id.subject), signed.clone());
        self.records.pulls.remove(&id.subject);
        self.apply(record, signed);
        for peer in self.links.peers.values_mut() {
            peer.offers.retain(|_, offered| self.records.lacks(offered));
        }
        for link in self.links.peers.keys().copied().collect::<Vec<_>>() {
            self.send(link, frame::Kind::Offer(wire::Offer { records: vec![id.clone()] }));
        }
    }

    fn apply(&mut self, record: Record, signed: Vec<u8>) {
        if let Some((name, deployment)) = record.deployment() {
            self.deploy(name, &record.id, deployment.bundle.clone());
        }
        if let Some(key) = record.revoked() {
            tracing::info!("the key {key} is revoked");
            self.records.revoked.insert(key);
            self.expel_revoked();
        }
        self.records.held.insert(record.id.subject.clone(), Held { id: record.id, signed });
    }

    pub(crate) fn offer_all_records(&mut self, link: LinkId) {
        let records: Vec<_> = self.records.held.values().map(|held| held.id.clone()).collect();
        if !records.is_empty() {
            self.send(link, frame::Kind::Offer(wire::Offer { records }));
        }
    }

    pub(crate) fn offer_arrived(&mut self, link: LinkId, mut ids: Vec<wire::RecordId>) {
        let Some(peer) = self.links.peers.get_mut(&link) else { return };
        let mut is_news = false;
        ids.retain(|id| self.records.lacks(id));
        for id in ids {
            if peer.offers.len() >= limits::RECORDS || id.subject.len() + id.digest.len() > ID_BYTES {
                return self.refuse(link, CloseCode::Malformed);
            }
            match self.records.pulls.get_mut(&id.subject) {
                // Whatever it answered before, it now has something new to give.
                Some(pull) => pull.asked.retain(|&asked| asked != link),
                None => is_news = true,
            }
            peer.offers.insert(id.subject.clone(), id);
        }
        if is_news {
            self.pull_records();
        }
    }

    /// Asks for each record on offer, unless a peer that was asked may still deliver it.
    pub(crate) fn pull_records(&mut self) {
        let mut sources: BTreeMap<&str, Vec<LinkId>> = BTreeMap::new();
        for (&link, peer) in &self.links.peers {
            peer.offers.keys().for_each(|subject| sources.entry(subject).or_default().push(link));
        }
        self.records.pulls.retain(|subject, _| sources.contains_key(subject.as_str()));
        let mut asks = Vec::new();
        for (subject, links) in sources {
            let fresh = Pull { asked: Vec::new(), deadline: self.now };
            let pull = self.records.pulls.entry(subject.to_owned()).or_insert(fresh);
            pull.asked.retain(|link| links.contains(link));
            let is_due = pull.asked.is_empty() || pull.deadline <= self.now;
            if let Some(&link) = links.iter().find(|link| is_due && !pull.asked.contains(link)) {
                pull.deadline = self.now + PULL_TIME * (1 << pull.asked.len().min(5));
                pull.asked.push(link);
                asks.push((link, subject.to_owned()));
            }
        }
        asks.into_iter().for_each(|(link, subject)| self.send(link, frame::Kind::Pull(subject)));
    }

    pub(crate) fn pull_arrived(&mut self, link: LinkId, subject: &str) {
        if let Some(held) = self.records.held.get(subject) {
            self.send(link, frame::Kind::Record(held.signed.clone()));
        }
    }

    pub(crate) fn record_arrived(&mut self, link: LinkId, signed: Vec<u8>) {
        match self.verify_record(&signed) {
            Ok(record) => self.accept_record(record, signed),
            Err(error) => {
                let sender = self.links.peers.get(&link).map_or("", |peer| &peer.certificate.name);
                tracing::warn!(
                    "refused a deployment or revocation from {}: {error}",
                    text::printable(sender)
                );
                self.refuse(link, CloseCode::Malformed);
            }
        }
    }
}
