//! What a scenario may ask for.

/// Devices in one simulation.
pub const DEVICES: usize = 5_000_000;
/// Neighbors, summed over all devices. Each takes 12 bytes.
pub const NEIGHBORS: usize = 200_000_000;
/// Rounds in one simulation.
pub const ROUNDS: u32 = 100_000_000;
/// Bytes in a scenario file or a table of positions.
pub const FILE_BYTES: usize = 64 * 1024 * 1024;
/// Bytes in a device's name.
pub const NAME_BYTES: usize = 255;
/// The size of a coordinate, a distance or a speed.
pub const DISTANCE: f64 = 1e15;
/// The longest delay or expiry, in periods. A device keeps an export for each.
pub const HELD_PERIODS: f64 = 1000.0;
/// Events on their way at one time. Further ones are counted as undelivered.
pub const PENDING_EVENTS: usize = 10_000_000;
/// Devices named by `[[link]]`s, summed over both ends of each.
pub const LINK_ENDS: usize = 20_000_000;
/// Straight pieces of wall.
pub const WALL_SEGMENTS: usize = 10_000;
/// How many times longer or shorter than the scenario's a device's own period may be.
pub const PERIOD_RATIO: f64 = 100.0;
/// Devices in an animation.
pub const ANIMATED_DEVICES: usize = 100_000;
/// Cells of a table that is held in memory. Each takes up to 16 bytes.
pub const CELLS: usize = 500_000_000;

/// A float holds every id up to this one.
pub(crate) const LAST_ID: u64 = (1 << 53) - 1;
