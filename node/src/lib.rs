//! A node's logic, as a state machine without sockets, files, threads or a clock.
//!
//! Give a [`Node`] each [`Notice`] with the time, call [`Node::advance`] at [`Node::next_wake`], and after
//! either carry out every [`Action`]. The daemon does so with QUIC and a disk; the tests on virtual time.
//!
//! Each module is a part that owns its state. `Node` only passes messages between them.

mod commands;
mod disk;
mod effects;
mod events;
mod executor;
mod exports;
mod history;
mod holds;
mod interface;
pub mod limits;
mod members;
mod mesh;
mod node;
mod pace;
mod programs;
mod records;
mod refusal;
mod requests;
mod sensors;
mod settings;
mod stats;
mod timers;
mod tuning;

pub use executor::{Executor, Job, Round};
pub use interface::{Action, Handle, LinkId, Notice, Outputs, Quality, Session, ShellError, Source, Time};
pub use members::clashes;
pub use node::{Node, is_state_file};
pub use refusal::BadSensor;
pub use sensors::check_sensor;
pub use settings::{BuiltIn, Neighborhood, Platform, Rounds, Settings};
pub use stats::{ProgramStats, Stats};
pub use tuning::{SettingError, check_settings, level_named};
