//! Aggregate programs written in Rust, for the simulator and for real fleets.
//!
//! A program is a function of a [`Round`]; [`program`] wraps it for a [`Simulation`] or a [`Daemon`].
//! `docs/embedded.md` has an example. This crate is the public Rust API; the others are its parts.

pub use aggd_core::Value;
pub use aggd_daemon::Daemon;
pub use aggd_embedded::{Data, Field, Round, broadcast, collect, gradient, program};
pub use aggd_sim::{Scenario, Simulation};
