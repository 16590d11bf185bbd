//! The log, on standard error.

mod recent;

use std::io::{self, IsTerminal};
use std::sync::OnceLock;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{Registry, reload};

pub(crate) use self::recent::page;
use self::recent::{Recorder, write_field};

static FILTER: OnceLock<(reload::Handle<Targets, Registry>, Level)> = OnceLock::new();

/// How a line of the log is written.
#[derive(Clone, Copy, Default, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
}

/// `AGGD_LOG` or else `RUST_LOG` overrides `level`. A program that embeds the daemon may have its own log.
pub(crate) fn start(format: Format, level: Level) {
    let setting = ["AGGD_LOG", "RUST_LOG"].iter().find_map(|name| std::env::var(name).ok());
    let setting = setting.filter(|setting| !setting.trim().is_empty());
    // A misspelled level parses as the name of a crate, which would silence everything else.
    let speaks_of_aggd = |filter: &Targets| {
        filter.default_level().is_some() || filter.iter().any(|(target, _)| target.starts_with("aggd"))
    };
    let chosen = setting.as_ref().and_then(|setting| setting.parse().ok()).filter(speaks_of_aggd);
    let ignored = setting.filter(|_| chosen.is_none());
    let is_fixed = chosen.is_some();
    let (filter, handle) = reload::Layer::new(chosen.unwrap_or(at_level(level)));
    let color = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match format {
        Format::Text => lines.with_ansi(color).fmt_fields(debug_fn(write_field)).boxed(),
        Format::Json => lines.json().flatten_event(true).boxed(),
    };
    if tracing_subscriber::registry().with(filter).with(lines).with(Recorder).try_init().is_ok() && !is_fixed
    {
        let _ = FILTER.set((handle, level));
    }
    if let Some(setting) = ignored {
        tracing::warn!("ignoring the log setting {setting:?}; expected one such as `warn` or `aggd=debug`");
    }
}

fn at_level(level: Level) -> Targets {
    Targets::new().with_default(Level::ERROR).with_target("aggd", level)
}

/// Follows a rule's `log.level`, unless the environment has chosen. None is the level of `node.toml`.
pub(crate) fn set_level(level: Option<Level>) {
    if let Some((handle, configured)) = FILTER.get() {
        let _ = handle.reload(at_level(level.unwrap_or(*configured)));
    }
}
