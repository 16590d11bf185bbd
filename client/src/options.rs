//! Which fleet, and how to reach it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crate::error::{Error, Warning};

/// Which fleet, and how to reach it. The defaults are those of `aggctl` without its variables.
#[derive(Clone)]
#[must_use]
pub struct Options {
    directory: Option<PathBuf>,
    pub(crate) node: Option<String>,
    pub(crate) timeout: Duration,
    pub(crate) warn: Arc<dyn Fn(Warning) + Send + Sync>,
}

impl Default for Options {
    fn default() -> Options {
        Options { directory: None, node: None, timeout: Duration::from_secs(3), warn: Arc::new(drop) }
    }
}

impl Options {
    /// The directory with the operator's key, in place of `~/.config/aggd`.
    pub fn directory(self, directory: impl Into<PathBuf>) -> Options {
        Options { directory: Some(directory.into()), ..self }
    }

    /// The `HOST:PORT` to talk to, in place of this host's daemon or else one found by mDNS.
    pub fn node(self, address: impl ToString) -> Options {
        Options { node: Some(address.to_string()), ..self }
    }

    /// How long the nodes get to answer, in place of 3 s.
    pub fn timeout(self, timeout: Duration) -> Options {
        Options { timeout, ..self }
    }

    /// Where warnings go. Without this they are dropped.
    pub fn on_warning(self, warn: impl Fn(Warning) + Send + Sync + 'static) -> Options {
        Options { warn: Arc::new(warn), ..self }
    }

    /// Where these options, or else the environment, put the operator's key.
    pub fn key_directory(&self) -> Result<PathBuf, Error> {
        let settings =
            std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let default =
            || settings.or_else(|| Some(std::env::home_dir()?.join(".config"))).map(|path| path.join("aggd"));
        self.directory.clone().or_else(default).ok_or(Error::NoHome)
    }
}
