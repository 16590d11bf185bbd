//! The aggd daemon as a library: sockets, threads and a disk around [`aggd_node::Node`].
//!
//! ```no_run
//! # fn run(program: std::sync::Arc<dyn aggd_core::Program>) -> anyhow::Result<()> {
//! aggd_daemon::Daemon::from_args()?.with_program("distance", program).run()
//! # }
//! ```

mod broadcast;
mod certificate;
mod config;
mod devices;
pub mod discovery;
pub mod files;
pub mod http;
mod link;
mod logging;
mod shell;
mod start;
mod store;
mod systemd;
pub mod transport;
mod workers;

pub use start::{Daemon, command_line, main};
