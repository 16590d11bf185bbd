//! Refuses a network that this process has no room for, before building it.

use crate::error::{Cause, Error};

/// About what a device takes with a small program: its record, its state and two exports.
const DEVICE_BYTES: usize = 450;
/// An index and a distance.
const NEIGHBOR_BYTES: usize = 12;

/// Asks the allocator for it all at once, and touches none of it.
pub(crate) fn check(devices: usize, neighbors: usize) -> Result<(), Error> {
    let mut all = Vec::<u8>::new();
    let outcome = all.try_reserve_exact(bytes(devices, neighbors));
    // An allocation that is never used may be optimized away.
    std::hint::black_box(&all);
    outcome.map_err(|_| shortage(devices, neighbors))
}

pub(crate) fn shortage(devices: usize, neighbors: usize) -> Error {
    Cause::OutOfMemory { devices, bytes: bytes(devices, neighbors) }.into()
}

fn bytes(devices: usize, neighbors: usize) -> usize {
    devices.saturating_mul(DEVICE_BYTES).saturating_add(neighbors.saturating_mul(NEIGHBOR_BYTES))
}
