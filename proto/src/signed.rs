//! Messages in libp2p signed envelopes.

use libp2p::core::SignedEnvelope;
use prost::Message;

use crate::{Key, SecretKey, wire};

const DOMAIN: &str = "aggd";

/// Why something signed is not believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TrustError {
    /// It cannot be decoded, or breaks a rule of its format.
    #[error("it is cut off or damaged")]
    Damaged,
    /// The signature does not fit the content, or was made for another kind of message.
    #[error("its signature is not valid")]
    Forged,
    /// The signature is good, but not the one required.
    #[error("it is not signed by this fleet's operator")]
    WrongSigner,
    /// The signer has a permit, but not for this.
    #[error("its signer's grant does not allow it")]
    NotAllowed,
    /// It passes the limit of its kind.
    #[error("it is larger than the limit of {limit} bytes")]
    TooLarge {
        /// In bytes.
        limit: usize,
    },
}

/// A message that travels signed.
pub trait Signable: Message + Default {
    /// Keeps a signature on one kind of message from passing for one on another.
    const KIND: &'static str;

    /// The encoded envelope.
    fn sign(&self, key: &SecretKey) -> Vec<u8> {
        SignedEnvelope::new(&key.to_libp2p(), DOMAIN.to_owned(), Self::KIND.into(), self.encode_to_vec())
            .expect("signing with an Ed25519 key cannot fail")
            .into_protobuf_encoding()
    }

    /// The message and whoever signed it.
    fn open(signed: &[u8]) -> Result<(Self, Key), TrustError> {
        let envelope = SignedEnvelope::from_protobuf_encoding(signed).map_err(|_| TrustError::Damaged)?;
        let (payload, signer) = envelope
            .payload_and_signing_key(DOMAIN.to_owned(), Self::KIND.as_bytes())
            .map_err(|_| TrustError::Forged)?;
        let opened = Self::decode(payload).ok().zip(Key::from_libp2p(signer));
        // Padding an envelope must not make a second version of it, with another digest.
        opened.filter(|_| envelope.into_protobuf_encoding() == signed).ok_or(TrustError::Damaged)
    }

    /// The message, if `signer` signed it.
    fn open_from(signed: &[u8], signer: Key) -> Result<Self, TrustError> {
        let (message, actual) = Self::open(signed)?;
        if actual == signer { Ok(message) } else { Err(TrustError::WrongSigner) }
    }
}

impl Signable for wire::Grant {
    const KIND: &'static str = "grant";
}

impl Signable for wire::Permit {
    const KIND: &'static str = "permit";
}

impl Signable for wire::Admission {
    const KIND: &'static str = "admission";
}

impl Signable for wire::Record {
    const KIND: &'static str = "record";
}

impl Signable for wire::Command {
    const KIND: &'static str = "command";
}

impl Signable for wire::EventBatch {
    const KIND: &'static str = "events";
}
