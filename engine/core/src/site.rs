//! Who and where a device is.

/// A device's id: a whole number below 2^53, so that a float holds it.
pub type DeviceId = u64;

/// Coordinates. A point in the plane has a third coordinate of 0.
pub type Position = [f64; 3];

/// Who and where a device is.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// Its id.
    pub id: DeviceId,
    /// Its position, if known.
    pub position: Option<Position>,
}
