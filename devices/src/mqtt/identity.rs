//! The name under which a node connects.

use std::collections::BTreeSet;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use aggd_core::DeviceId;

/// The same for each run, so that the broker drops a dead connection, and sends its last will, before the
/// new one publishes. A cloned card has the same `node`, but other network cards; a clone on the same host
/// has another `state` directory.
pub(crate) fn client_id(node: DeviceId, state: &Path) -> String {
    let interfaces = fs::read_dir("/sys/class/net").into_iter().flatten().flatten();
    let (cards, others): (Vec<_>, Vec<_>) =
        interfaces.map(|entry| entry.path()).partition(|interface| interface.join("device").exists());
    // Virtual interfaces come and go, but they are all that a container has.
    let lasting = if cards.is_empty() { others } else { cards };
    let addresses = lasting.iter().filter_map(|interface| fs::read(interface.join("address")).ok());
    let mut hasher = DefaultHasher::new();
    (BTreeSet::from_iter(addresses), state.canonicalize().ok()).hash(&mut hasher);
    format!("aggd-{node}-{:08x}", hasher.finish() as u32)
}
