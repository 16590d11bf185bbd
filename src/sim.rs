//! What a [`Simulation`](crate::Simulation) takes and shows.

pub use aggd_core::{Addressed, Child, Export, Location, Place, RoundError, Slot};
pub use aggd_sim::{Cause, Device, Error, Failure, Placement, Stats};
