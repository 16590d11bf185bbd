//! What an operator publishes to the whole fleet, and the first two kinds of it: deployments and revocations.

use aggd_core::{Bundle, limits};
use sha2::{Digest as _, Sha256};

use crate::wire::{self, record::Kind};
use crate::{GRANT_SUBJECTS, Key, Permit, RULE_BYTES, RULE_CONDITIONS, Signable, TrustError};

const PROGRAM_PREFIX: &str = "program/";
/// Of the subjects of revocations.
pub const REVOCATION_SUBJECTS: &str = "revoked/";
/// Bytes in a signed record with one bundle. Each file has a name too.
const BUNDLE_RECORD_BYTES: usize = 2 * limits::BUNDLE_BYTES;
const GRANT_BYTES: usize = 2048;
/// Of a record under a permit, so that the first key can always sign a later one.
const HIGHEST_VERSION: u64 = 1 << 52;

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
    format!("{REVOCATION_SUBJECTS}{key}")
}

/// A record whose signature has been checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Its subject, and its place in the order of that subject's records.
    pub id: wire::RecordId,
    /// What it says; none for a kind that a later release added.
    pub kind: Option<Kind>,
    /// Its signer's, unless that is the first key.
    pub permit: Option<Permit>,
}

impl Record {
    /// Checks that an operator of `fleet` signed it. Revocations are for the caller to check.
    pub fn verify(signed: &[u8], fleet: Key) -> Result<Record, TrustError> {
        let (wire::Record { subject, version, kind, permit }, signer) = wire::Record::open(signed)?;
        let permit = Permit::of_change(signer, &permit, fleet)?;
        let is_for_first_key = matches!(kind, Some(Kind::Revocation(_) | Kind::Granted(_)))
            || [REVOCATION_SUBJECTS, GRANT_SUBJECTS].iter().any(|prefix| subject.starts_with(prefix))
            || version > HIGHEST_VERSION;
        if permit.is_some() && is_for_first_key {
            return Err(TrustError::NotAllowed);
        }
        let limit = match &kind {
            Some(Kind::Rule(rule))
                if rule.subject() != subject || rule.conditions.len() > RULE_CONDITIONS =>
            {
                return Err(TrustError::Damaged);
            }
            Some(Kind::Rule(_)) => RULE_BYTES,
            Some(Kind::Granted(_)) => GRANT_BYTES,
            Some(Kind::Staging(_) | Kind::Archived(_)) => BUNDLE_RECORD_BYTES,
            _ => crate::FRAME_BYTES,
        };
        if signed.len() > limit {
            return Err(TrustError::TooLarge { limit });
        }
        Ok(Record { id: wire::RecordId { subject, version, digest: digest(signed).to_vec() }, kind, permit })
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
    /// Still to be signed.
    pub fn new(subject: String, version: u64, kind: Kind) -> wire::Record {
        wire::Record { subject, version, kind: Some(kind), permit: Vec::new() }
    }

    /// Version `version` of the program called `name`.
    pub fn deploying(name: &str, version: u64, deployment: wire::Deployment) -> wire::Record {
        wire::Record::new(program_subject(name), version, Kind::Deployment(deployment))
    }

    /// Shuts out the node or the token with this key, for good.
    pub fn revoking(key: Key) -> wire::Record {
        wire::Record::new(revocation_subject(key), 1, Kind::Revocation(key.to_vec()))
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
