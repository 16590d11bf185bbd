//! Values and value trees as tagged bytes.
//!
//! As nested protobuf messages a float would cost 13 bytes, and prost stops at 100 levels.

mod read;
mod write;

use aggd_core::{DeviceId, Export, Slot};
use prost::Message;

pub use read::{Malformed, unpack_tree, unpack_value};
pub use write::{pack_tree, pack_value};

/// The first byte of each item. A byte below `NULL` is that whole number, as a float.
mod tag {
    pub(super) const NULL: u8 = 0x80;
    pub(super) const FALSE: u8 = 0x81;
    pub(super) const TRUE: u8 = 0x82;
    pub(super) const FLOAT: u8 = 0x83;
    pub(super) const WHOLE: u8 = 0x84;
    pub(super) const NEGATIVE_WHOLE: u8 = 0x85;
    pub(super) const INFINITY: u8 = 0x86;
    pub(super) const INT: u8 = 0x87;
    pub(super) const DEVICE: u8 = 0x88;
    pub(super) const TEXT: u8 = 0x89;
    pub(super) const TUPLE: u8 = 0x8A;
    pub(super) const RECORD: u8 = 0x8B;
    pub(super) const FUNCTION: u8 = 0x8C;
    pub(super) const TAGGED: u8 = 0x8D;
    // The rest occur only in trees.
    pub(super) const EMPTY: u8 = 0xF0;
    pub(super) const EMPTY_RUN: u8 = 0xF1;
    pub(super) const REACHED: u8 = 0xF2;
    pub(super) const CHILD: u8 = 0xF3;
    pub(super) const END: u8 = 0xF4;
}

/// A float holds every whole number below this.
const WHOLE_LIMIT: u64 = 1 << 53;

/// The size of the message in which a daemon sends `export` to one typical neighbor, timestamps aside.
pub fn encoded_export_len(export: &Export, sequence: u64) -> usize {
    let tree = pack_tree(export, addressee(export).unwrap_or(0));
    crate::wire::Export { handle: 1, sequence, tree, ..Default::default() }.encoded_len()
}

/// A device for which `export` holds a value of its own.
fn addressee(export: &Export) -> Option<DeviceId> {
    let here = export.slots.iter().find_map(|slot| match slot {
        Slot::Addressed(sent) => sent.entries.get(sent.entries.len() / 2).map(|entry| entry.0),
        _ => None,
    });
    here.or_else(|| export.children.iter().find_map(|child| addressee(&child.tree)))
}
