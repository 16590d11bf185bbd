//! Why a daemon does not run, and the words for it.

use std::io;
use std::net::SocketAddr;

use aggd_net::transport::EndpointError;
use aggd_proto::NameError;

use crate::config;
use crate::store::StateError;

/// Why a daemon does not start, or refuses what it is given.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum Error {
    #[error(transparent)]
    Settings(SettingsError),
    #[error("a daemon runs at most {} programs", aggd_node::limits::PROGRAMS)]
    TooManyPrograms,
    #[error("{name:?} cannot name a program: {why}")]
    ProgramName { name: String, why: NameError },
    #[error("two programs are called {0:?}")]
    DuplicateProgram(String),
    #[error(transparent)]
    State(#[from] StateError),
    #[error(transparent)]
    Endpoint(#[from] EndpointError),
    #[error("cannot listen on {address}, the `listen` of [http]: {error}")]
    Http { address: SocketAddr, error: io::Error },
    #[error("cannot start the devices: {0}")]
    Devices(io::Error),
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    #[error("{name:?} cannot name a sensor: {why}")]
    SensorName { name: String, why: NameError },
    #[error("the value of the sensor {0:?} is too large, nests too deeply, or is not data")]
    SensorValue(String),
    #[error("the daemon has stopped after a panic")]
    Panicked,
}

/// A fault in `node.toml` or in a variable that overrides it. It prints with the line and the key.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct SettingsError(pub(crate) Box<config::Error>);
