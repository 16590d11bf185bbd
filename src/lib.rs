//! Program a fleet as one computer, from Rust.
//!
//! | To | Start at |
//! |---|---|
//! | compile a file and read its diagnostics | [`Source`] |
//! | write a program as a function of a [`Round`] | [`program`] |
//! | write it as in ScaFi; use the library of `.fc` in it | [`Scafi`]; [`Block`] |
//! | give a Protelis program functions in Rust, in place of Java | [`Host`] |
//! | run a program on simulated devices | [`Simulation`] |
//! | be a node, feed its sensors and follow its outputs | [`Daemon`] |
//! | deploy to a fleet and query it | [`Fleet`] |
//!
//! `docs/embedded.md` is the manual, and `examples/thermostat.rs` goes through all of it.

pub mod fleet;
pub mod sim;

pub use aggd_client::Source;
pub use aggd_core::{DeviceId, Items, Position, Program, Text, Value};
pub use aggd_daemon::Daemon;
pub use aggd_embedded::{Block, Data, Field, Round, Scafi, broadcast, collect, gradient, leader, program};
pub use aggd_lang::{Host, HostCall, HostError};
pub use aggd_sim::{Scenario, Simulation};
pub use fleet::Fleet;

/// What a [`Source`] compiles to.
pub mod source {
    pub use aggd_client::{Compiled, Diagnostic, Diagnostics, SourceError as Error};
    pub use aggd_core::Bundle;
}

/// What a [`Daemon`] gives.
pub mod daemon {
    pub use aggd_daemon::{Error, Outputs, Running, SettingsError, StateError};
}

/// The causes that the errors of the other modules share.
pub mod error {
    pub use aggd_core::text::DecodeError;
    pub use aggd_files::ReadError;
    pub use aggd_net::transport::{AddressError, DialError, EndpointError};
    pub use aggd_node::{BadSensor, SettingError};
    pub use aggd_proto::{Malformed, NameError};
    #[doc(no_inline)]
    pub use anyhow::Error as AnyError;
}
