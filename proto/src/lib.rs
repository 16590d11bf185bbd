//! Wire messages, the export codec and signed envelopes. `docs/formats.md` describes the formats.

mod fuzzing;
mod key;
mod membership;
mod packed;
mod permit;
mod record;
mod rule;
mod signed;
mod versions;

/// The messages of the schemas in `proto/schema`.
#[allow(missing_docs, clippy::large_enum_variant)]
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/aggd.rs"));
}

pub use fuzzing::decode_everything;
pub use key::{Key, SecretKey};
pub use membership::{Certificate, NameError, Token, check_name};
pub use packed::{Malformed, encoded_export_len, pack_tree, pack_value, unpack_tree, unpack_value};
pub use permit::{GRANT_SUBJECTS, Permit, Signer};
pub use prost::Message;
pub use record::{Digest, REVOCATION_SUBJECTS, Record, digest, program_subject, revocation_subject};
pub use rule::{NAME_LABEL, RULE_BYTES, RULE_CONDITIONS, RULE_SUBJECTS, Rule, Selector};
pub use signed::{Signable, TrustError};
pub use versions::{ARCHIVED_VERSIONS, archive_subject, staging_subject};

use std::ops::RangeInclusive;

/// The protocol versions that this release speaks. Two sides link if their ranges meet.
pub const PROTOCOLS: RangeInclusive<u32> = 1..=2;
/// Bytes in the first frame of a link, which comes from a stranger.
pub const HELLO_BYTES: usize = 4096;
/// Bytes in any later frame, and in an export. It holds the heaviest export that a round can make.
pub const FRAME_BYTES: usize = 6 * 1024 * 1024;

impl wire::Hello {
    /// A greeting that offers this release's protocols, and says no more.
    pub fn to(address: &str) -> wire::Hello {
        wire::Hello {
            oldest_protocol: *PROTOCOLS.start(),
            newest_protocol: *PROTOCOLS.end(),
            your_address: address.to_owned(),
            ..wire::Hello::default()
        }
    }

    /// Whether its sender and this release have a protocol in common.
    pub fn is_compatible(&self) -> bool {
        self.oldest_protocol <= *PROTOCOLS.end() && self.newest_protocol >= *PROTOCOLS.start()
    }
}

impl wire::CloseCode {
    /// Why the other side closed a link with this code, as the side that was refused says it.
    pub fn explain(self) -> &'static str {
        match self {
            Self::Leaving => "it has stopped",
            Self::OtherFleet => "it belongs to another fleet",
            Self::Revoked => "it refuses this node, whose key or token was revoked",
            Self::Incompatible => "it runs an incompatible version of aggd",
            Self::Malformed => "a message on the link was malformed",
            Self::Duplicate => "the link was replaced by another",
            Self::SameNode => "it is this node",
            Self::Overloaded => "the link was overloaded",
            Self::Silent => "no answer came in time",
            Self::Unneeded => "the link is no longer needed",
        }
    }
}

impl wire::frame::Kind {
    /// The encoded frame.
    pub fn into_bytes(self) -> Vec<u8> {
        wire::Frame { kind: Some(self) }.encode_to_vec()
    }
}

impl From<aggd_core::TreeEntry> for wire::TreeEntry {
    fn from(entry: aggd_core::TreeEntry) -> wire::TreeEntry {
        let value = pack_value(&entry.value);
        let bare =
            wire::TreeEntry { path: entry.path, construct: entry.construct, value, ..Default::default() };
        let Some(at) = entry.location else { return bare };
        wire::TreeEntry { file: at.file, line: at.line, column: at.column, text: at.text, ..bare }
    }
}

impl wire::NamedValue {
    /// Packs `value`.
    pub fn new(name: &str, value: &aggd_core::Value) -> wire::NamedValue {
        wire::NamedValue { name: name.to_owned(), value: pack_value(value) }
    }
}
