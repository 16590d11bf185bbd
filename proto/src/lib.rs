//! Wire messages, the export codec and signed envelopes. `docs/formats.md` describes the formats.

mod fuzzing;
mod key;
mod membership;
mod packed;
mod record;
mod signed;

/// The messages of the schemas in `proto/schema`.
#[allow(missing_docs, clippy::large_enum_variant)]
pub mod wire {
    include!(concat!(env!("OUT_DIR"), "/aggd.rs"));
}

pub use fuzzing::decode_everything;
pub use key::{Key, SecretKey};
pub use membership::{Certificate, Token, check_name};
pub use packed::{Malformed, encoded_export_len, pack_tree, pack_value, unpack_tree, unpack_value};
pub use prost::Message;
pub use record::{Digest, Record, digest, program_subject, revocation_subject};
pub use signed::{Signable, TrustError};

use std::ops::RangeInclusive;

/// The protocol versions that this release speaks. Two sides link if their ranges meet.
pub const PROTOCOLS: RangeInclusive<u32> = 1..=1;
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

impl wire::frame::Kind {
    /// The encoded frame.
    pub fn into_bytes(self) -> Vec<u8> {
        wire::Frame { kind: Some(self) }.encode_to_vec()
    }
}

impl wire::NamedValue {
    /// Packs `value`.
    pub fn new(name: &str, value: &aggd_core::Value) -> wire::NamedValue {
        wire::NamedValue { name: name.to_owned(), value: pack_value(value) }
    }
}
