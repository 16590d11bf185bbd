//! Ed25519 keys: of operators, tokens and nodes.

use std::fmt;

use aggd_core::DeviceId;
use libp2p::identity::{Keypair, PublicKey, ed25519};

/// A public key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key([u8; 32]);

impl Key {
    /// The key in `bytes`, if they are as many as a key has.
    pub fn from_bytes(bytes: &[u8]) -> Option<Key> {
        bytes.try_into().ok().map(Key)
    }

    /// The same key as libp2p's, if that is an Ed25519 key.
    pub fn from_libp2p(key: &PublicKey) -> Option<Key> {
        key.clone().try_into_ed25519().ok().map(|key| Key(key.to_bytes()))
    }

    /// Its bytes, as messages hold them.
    pub fn to_vec(self) -> Vec<u8> {
        self.0.to_vec()
    }

    /// The id of the node with this key. 48 bits make a clash among 10,000 nodes a one in five million
    /// chance, and print in the 15 digits that a spreadsheet keeps.
    pub fn device_id(self) -> DeviceId {
        self.0[..6].iter().fold(0, |id, &byte| id << 8 | u64::from(byte))
    }
}

/// In hexadecimal.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&data_encoding::HEXLOWER.encode(&self.0))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// A key that can sign. It has no `Debug` or `Display`, so that it cannot reach a log.
#[derive(Clone)]
pub struct SecretKey(ed25519::Keypair);

impl SecretKey {
    /// A new key, from the operating system's randomness.
    pub fn generate() -> SecretKey {
        SecretKey(ed25519::Keypair::generate())
    }

    /// The key whose secret is `bytes`, if there are 32 of them.
    pub fn from_bytes(bytes: &[u8]) -> Option<SecretKey> {
        ed25519::SecretKey::try_from_bytes(bytes.to_vec()).ok().map(|secret| SecretKey(secret.into()))
    }

    /// The secret.
    pub fn expose(&self) -> Vec<u8> {
        self.0.secret().as_ref().to_vec()
    }

    /// The public half.
    pub fn public(&self) -> Key {
        Key(self.0.public().to_bytes())
    }

    /// The same key for libp2p.
    pub fn to_libp2p(&self) -> Keypair {
        self.0.clone().into()
    }
}
