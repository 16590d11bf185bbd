//! What the operator publishes to the whole fleet: deployments and revocations.

use aggd_core::Bundle;
use sha2::{Digest as _, Sha256};

use crate::wire::{self, record::Kind};
use crate::{Key, Signable, TrustError};

const PROGRAM_PREFIX: &str = "program/";

/// A SHA-256 hash.
pub type Digest = [u8; 32];

/// The hash of `bytes`.
pub fn digest(bytes: &[u8]) -> Digest {
    Sha256::digest(bytes).into()
}

/// The subject of the deployments of the program called `name`.
pub fn program_subject(name: &str) -> String {
    format!("{PROGRAM_PREFIX}{name}")
}

/// The subject of the revocation of `key`.
pub fn revocation_subject(key: Key) -> String {
    format!("revoked/{key}")
}

/// A record whose signature has been checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Its subject, and its place in the order of that subject's records.
    pub id: wire::RecordId,
    /// What it says; none for a kind that a later release added.
    pub kind: Option<Kind>,
}

impl Record {
    /// Checks that `operator` signed it.
    pub fn verify(signed: &[u8], operator: Key) -> Result<Record, TrustError> {
        let wire::Record { subject, version, kind } = wire::Record::open_from(signed, operator)?;
        Ok(Record { id: wire::RecordId { subject, version, digest: digest(signed).to_vec() }, kind })
    }

    /// The program's name and its deployment, if this is one.
    pub fn deployment(&self) -> Option<(&str, &wire::Deployment)> {
        match &self.kind {
            Some(Kind::Deployment(deployment)) => Some((self.id.program()?, deployment)),
            _ => None,
        }
    }

    /// The key that it shuts out, if this is a revocation.
    pub fn revoked(&self) -> Option<Key> {
        match &self.kind {
            Some(Kind::Revocation(key)) => Key::from_bytes(key),
            _ => None,
        }
    }
}

impl wire::RecordId {
    /// Whether this record replaces `other`, which has the same subject.
    pub fn supersedes(&self, other: &wire::RecordId) -> bool {
        (self.version, &self.digest) > (other.version, &other.digest)
    }

    /// The name of the program that it is about, if it is about one.
    pub fn program(&self) -> Option<&str> {
        self.subject.strip_prefix(PROGRAM_PREFIX)
    }
}

impl wire::Record {
    /// Version `version` of the program called `name`.
    pub fn deploying(name: &str, version: u64, deployment: wire::Deployment) -> wire::Record {
        wire::Record { subject: program_subject(name), version, kind: Some(Kind::Deployment(deployment)) }
    }

    /// Shuts out the node or the token with this key, for good.
    pub fn revoking(key: Key) -> wire::Record {
        let kind = Some(Kind::Revocation(key.to_vec()));
        wire::Record { subject: revocation_subject(key), version: 1, kind }
    }
}

impl From<Bundle> for wire::Bundle {
    fn from(bundle: Bundle) -> wire::Bundle {
        let files = bundle.files.into_iter().map(|(name, text)| wire::SourceFile { name, text });
        wire::Bundle { entry: bundle.entry, files: files.collect() }
    }
}

impl From<wire::Bundle> for Bundle {
    fn from(bundle: wire::Bundle) -> Bundle {
        let files = bundle.files.into_iter().map(|file| (file.name, file.text));
        Bundle { entry: bundle.entry, files: files.collect() }
    }
}
