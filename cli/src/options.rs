//! The options that every command takes, and how arguments are read.

use std::path::PathBuf;
use std::time::Duration;

use aggd_client::Client;
use aggd_core::Value;
use aggd_proto::NameError;

use crate::{misread, output};

/// What every command takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Options {
    /// The node to talk to [default: this host's daemon, else one that worked before or that mDNS finds]
    #[arg(long, global = true, env = "AGGCTL_NODE", value_name = "HOST:PORT")]
    #[arg(value_parser = aggd_net::transport::with_port)]
    node: Option<String>,
    /// The directory with the operator's key [default: ~/.config/aggd]
    #[arg(long, global = true, env = "AGGCTL_FLEET", value_name = "DIR")]
    fleet: Option<PathBuf>,
    /// How long to wait for the nodes' answers
    #[arg(long, global = true, default_value = "3s", value_name = "TIME", value_parser = time)]
    timeout: Duration,
    /// Print JSON, for scripts
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

impl Options {
    pub(crate) fn for_client(&self) -> aggd_client::Options {
        let options = aggd_client::Options::default().timeout(self.timeout).on_warning(output::note);
        let options = self.node.iter().fold(options, aggd_client::Options::node);
        self.fleet.iter().fold(options, aggd_client::Options::directory)
    }

    pub(crate) async fn connect(&self) -> Result<Client, aggd_client::Error> {
        Client::connect(&self.for_client()).await
    }
}

/// Reads a time such as `10s`, of at most a day.
pub(crate) fn time(text: &str) -> Result<Duration, &'static str> {
    let time = humantime::parse_duration(text).ok().filter(|time| time.as_secs() <= 24 * 3600);
    time.ok_or("expected a time with its unit, such as 500ms or 10s, up to 24h")
}

/// Reads the name of a program, a sensor or a token.
pub(crate) fn name(text: &str) -> Result<String, NameError> {
    aggd_proto::check_name(text).map(|()| text.to_owned())
}

/// Reads a value: JSON, else text.
pub(crate) fn value(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}

/// Reads a time such as `2h` or `7d`, of at most 30 days.
pub(crate) fn long_time(text: &str) -> Result<Duration, &'static str> {
    let time = humantime::parse_duration(text).ok().filter(|time| *time <= aggd_node::limits::HOLD_TIME);
    time.ok_or("expected a time with its unit, such as 90s or 2h, up to 30d")
}

/// Reads `NAME=VALUE`, where the name is that of a `thing` such as a sensor.
pub(crate) fn assignment(thing: &str, example: &str, text: &str) -> Result<(String, Value), String> {
    let expected = || format!("expected {}=VALUE, such as {example}", thing.to_uppercase());
    let (left, right) = text.split_once('=').ok_or_else(expected)?;
    misread::warn(right);
    Ok((name(left.trim()).map_err(|why| format!("the {thing}'s name: {why}"))?, value(right)))
}

/// A mistake in the arguments that only the command itself can see. It ends with the code for wrong usage.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(pub(crate) String);
