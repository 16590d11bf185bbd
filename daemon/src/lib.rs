//! The aggd daemon as a library: sockets, threads and a disk around [`aggd_node::Node`].
//!
//! ```no_run
//! # fn run(program: std::sync::Arc<dyn aggd_core::Program>) -> anyhow::Result<()> {
//! aggd_daemon::Daemon::from_args()?.with_program("distance", program).run()
//! # }
//! ```

mod config;
mod devices;
mod discovery;
mod http;
mod inbox;
mod link;
mod logging;
mod shell;
mod signals;
mod start;
mod store;
mod systemd;
mod workers;

pub use start::{Daemon, command_line, main};
