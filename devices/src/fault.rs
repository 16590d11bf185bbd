//! What can go wrong with a running device.

use std::io;
use std::path::PathBuf;

use aggd_core::Text;

use crate::limits::VALUE_BYTES;

/// Why a sensor has no reading, or an actuator does not show its output.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Fault {
    #[error("garbled: {0}")]
    Garbled(String),
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("a write to {} is stuck", .0.display())]
    Stuck(PathBuf),
    #[error("cannot start {}: {cause}", program.display())]
    Start { program: PathBuf, cause: io::Error },
    #[error("{0}")]
    Ended(Exit),
    #[error("{0}; a command that prints once needs `every`")]
    PrintedOnce(Exit),
    #[error("{} does not read its input", .0.display())]
    InputUnread(PathBuf),
    #[error("MQTT broker {broker}: the login was refused; check username and password in [mqtt]")]
    LoginRefused { broker: String },
    #[error("MQTT broker {broker}: {cause}")]
    Connection { broker: String, cause: Box<dyn std::error::Error + Send + Sync> },
    #[error("the connection to the MQTT broker is closed")]
    Closed,
    #[error("the MQTT broker refuses the subscription to {0}")]
    SubscriptionRefused(String),
    #[error("the value is longer than {VALUE_BYTES} bytes")]
    TooLong,
    #[error(transparent)]
    NotJson(#[from] serde_json::Error),
    #[error("no program has had the output {output}; did you mean {similar}?")]
    Misspelled { output: Text, similar: Text },
    #[error(
        "the programs {first} and {second} both have the output {output}; undeploy one, or set `program`"
    )]
    Contested { output: Text, first: Text, second: Text },
}

/// How a command ended.
#[derive(Debug, thiserror::Error)]
#[error(
    "{} ended ({}){}",
    program.display(),
    status.as_ref().map_or_else(ToString::to_string, ToString::to_string),
    last_error_line.as_ref().map(|line| format!(": {line}")).unwrap_or_default()
)]
pub struct Exit {
    pub(crate) program: PathBuf,
    pub(crate) status: io::Result<std::process::ExitStatus>,
    pub(crate) last_error_line: Option<String>,
}
