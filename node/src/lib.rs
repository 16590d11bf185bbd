//! A node's logic, as a state machine without sockets, files, threads or a clock.
//!
//! Give a [`Node`] each [`Notice`] with the time, call [`Node::advance`] at [`Node::next_wake`], and after
//! either carry out every [`Action`]. The daemon does so with QUIC and a disk; the tests on virtual time.
//!
//! Each module adds one concern to `Node`, with the state that it needs.

mod addresses;
mod commands;
mod disk;
mod events;
mod executor;
mod exports;
mod interface;
pub mod limits;
mod links;
mod members;
mod node;
mod programs;
mod records;
mod reports;
mod requests;
mod routing;
mod sensors;
mod settings;
mod topology;

pub use addresses::explain_refusal;
pub use disk::is_state_file;
pub use executor::{Executor, Job, Round};
pub use interface::{Action, Handle, LinkId, Notice, Outputs, Source, Time};
pub use members::clashes;
pub use node::Node;
pub use reports::{ProgramStats, Stats};
pub use settings::{BuiltIn, Neighborhood, Rounds, Settings};

/// Names one run of one daemon. Two hosts with one key, or a host before and after a restart, differ in it.
type Session = u64;
