//! Values and value trees as tagged bytes.
//!
//! As nested protobuf messages a float would cost 13 bytes, and prost stops at 100 levels.

mod read;
mod tag;
mod write;

use aggd_core::{DeviceId, Export, Slot};
use prost::Message;

pub use read::{Malformed, unpack_tree, unpack_value};
pub use write::{pack_tree, pack_value};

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
