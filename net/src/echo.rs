//! Lets `aggctl doctor` reach a daemon with a small packet, to tell a narrow path from a closed one.
//!
//! QUIC ignores a stranger's packets under 1,200 bytes. But it answers one for a connection that it has forgotten
//! with a reset, which is smaller and limited in rate. So every daemon takes one fixed id for its own.

use std::time::Duration;

use quinn_proto::{ConnectionId, ConnectionIdGenerator, HashedConnectionIdGenerator, InvalidCid};

const ID: &[u8; 8] = b"aggdecho";
const SHORT_HEADER: u8 = 0x40;

/// A packet of 64 bytes that a daemon answers. One of the first release does not.
pub fn packet() -> Vec<u8> {
    [&[SHORT_HEADER][..], ID, &[0; 55]].concat()
}

pub(crate) struct Ids(pub(crate) HashedConnectionIdGenerator);

impl ConnectionIdGenerator for Ids {
    fn generate_cid(&mut self) -> ConnectionId {
        self.0.generate_cid()
    }

    fn validate(&self, id: &ConnectionId) -> Result<(), InvalidCid> {
        if **id == *ID { Ok(()) } else { self.0.validate(id) }
    }

    fn cid_len(&self) -> usize {
        self.0.cid_len()
    }

    fn cid_lifetime(&self) -> Option<Duration> {
        self.0.cid_lifetime()
    }
}
