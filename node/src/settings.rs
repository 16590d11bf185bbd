//! What a node is told when it starts.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Position, Program, Sensors, Text, Value};
use aggd_proto::{SecretKey, Token, wire};

use crate::interface::ShellError;

/// What `node.toml` says. Rules can override `neighbors`, `rounds` and `sensors`.
#[derive(Clone)]
pub struct Settings {
    /// Its name; see [`aggd_proto::check_name`].
    pub name: String,
    /// Its identity.
    pub key: SecretKey,
    /// Its right to join.
    pub token: Token,
    /// A random number that differs for each run of each node.
    pub seed: u64,
    /// Where it is, until the sensor `position` says otherwise.
    pub position: Option<Position>,
    /// Addresses to keep dialing.
    pub peers: Vec<String>,
    /// Whose exports count.
    pub neighbors: Neighborhood,
    /// When rounds run.
    pub rounds: Rounds,
    /// The sensors' values at the start.
    pub sensors: Sensors,
    /// The sensors that a device feeds. The others are constants, and so labels.
    pub live_sensors: BTreeSet<Text>,
    /// How far back its history goes; zero for none.
    pub history: Duration,
    /// What only its host knows.
    pub platform: Arc<dyn Platform>,
    /// Programs that are part of the daemon.
    pub built_in: Vec<BuiltIn>,
}

/// Answers a node's questions about its host, at once.
pub trait Platform: Send + Sync {
    /// Whether there is such an actuator, and it can show `value`. Null fits every actuator.
    fn check_hold(&self, actuator: &str, value: &Value) -> Result<(), ShellError>;

    /// The time since a sensor's device gave a good reading.
    fn sensor_age(&self, sensor: &str) -> Option<Duration>;

    /// The lines of the log after the one with this number.
    fn log(&self, after: u64) -> wire::LogPage;
}

/// Which of the members that a node discovers, is configured with or is dialed by are neighbors.
/// One must meet every rule that is set.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Neighborhood {
    /// The greatest distance. With it, a node without a position is no one's neighbor.
    pub radius: Option<f64>,
    /// The names that count.
    pub allow: Option<Vec<String>>,
    /// The most neighbors; at least 2.
    pub max: Option<usize>,
    /// How long a neighbor counts after it was last heard; by default, until it has failed a check.
    pub timeout: Option<Duration>,
}

/// When rounds run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rounds {
    /// The time between rounds.
    pub period: Duration,
    /// Whether a round also runs as soon as an input changes.
    pub reactive: bool,
    /// The least time between a round and a reactive one.
    pub min_period: Duration,
}

impl Default for Rounds {
    fn default() -> Rounds {
        Rounds { period: Duration::from_secs(1), reactive: false, min_period: Duration::from_millis(10) }
    }
}

/// A program compiled into the daemon. It aligns with those of the same name and version on other nodes.
#[derive(Clone)]
pub struct BuiltIn {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: u64,
    /// The program.
    pub program: Arc<dyn Program>,
}

impl Neighborhood {
    pub(crate) fn allows(&self, name: &str) -> bool {
        self.allow.as_ref().is_none_or(|names| names.iter().any(|allowed| allowed == name))
    }

    /// Whether it may leave anyone out.
    pub(crate) fn is_selective(&self) -> bool {
        self.radius.is_some() || self.allow.is_some() || self.max.is_some()
    }
}
