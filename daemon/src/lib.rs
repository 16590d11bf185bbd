//! The aggd daemon as a library: sockets, threads and a disk around [`aggd_node::Node`].

mod config;
mod devices;
mod discovery;
mod error;
mod http;
mod inbox;
mod link;
mod logging;
mod running;
mod shell;
mod signals;
mod start;
mod store;
mod systemd;
mod workers;

pub use error::{Error, SettingsError};
pub use http::{METRICS_MEDIA_TYPE, fleet_metrics};
pub use running::Running;
pub use start::{Daemon, Outputs, command_line, main};
pub use store::StateError;
