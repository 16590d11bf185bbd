//! One entry to every decoder, for fuzzers.

use prost::Message;

use crate::{Certificate, Record, Signable, Token, pack_tree, pack_value, unpack_tree, unpack_value, wire};

/// Gives `bytes` to every decoder of this crate.
///
/// # Panics
/// If a value or a tree is accepted that breaks a limit or does not survive being packed again.
pub fn decode_everything(bytes: &[u8]) {
    if let Ok(value) = unpack_value(bytes) {
        assert!(value.is_within_limits() && !value.is_transient());
        assert_eq!(unpack_value(&pack_value(&value)), Ok(value));
    }
    if let Ok(tree) = unpack_tree(bytes) {
        assert_eq!(unpack_tree(&pack_tree(&tree, 0)), Ok(tree));
    }
    if let Ok(export) = wire::Export::decode(bytes) {
        drop(unpack_tree(&export.tree));
    }
    drop((wire::Frame::decode(bytes), wire::Parcel::decode(bytes), wire::Members::decode(bytes)));
    drop((wire::Question::decode(bytes), wire::Answer::decode(bytes), wire::Record::decode(bytes)));
    drop((wire::Command::decode(bytes), wire::EventBatch::decode(bytes), wire::Command::open(bytes)));
    let _ = (wire::Exports::decode(bytes), wire::Probe::decode(bytes), wire::KeptValues::decode(bytes));
    drop(Token::parse(&String::from_utf8_lossy(bytes)));
    drop((crate::Signer::parse(&String::from_utf8_lossy(bytes)), wire::Holds::decode(bytes)));
    if let Some(operator) = crate::Key::from_bytes(&[0; 32]) {
        drop((Certificate::verify(bytes, operator), Record::verify(bytes, operator)));
        drop((crate::Permit::verify(bytes, operator), wire::Command::verify(bytes, operator)));
    }
}
