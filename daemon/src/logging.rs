//! The log, on standard error.

use std::fmt;
use std::io::{self, IsTerminal};

use tracing::Level;
use tracing::field::Field;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::{Writer, debug_fn};
use tracing_subscriber::prelude::*;

/// How a line of the log is written.
#[derive(Clone, Copy, Default, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    #[default]
    Text,
    Json,
}

/// `AGGD_LOG` or else `RUST_LOG` picks what is logged. A program that embeds the daemon may have its own log.
pub(crate) fn start(format: Format) {
    let setting = ["AGGD_LOG", "RUST_LOG"].iter().find_map(|name| std::env::var(name).ok());
    let setting = setting.filter(|setting| !setting.trim().is_empty());
    // A misspelled level parses as the name of a crate, which would silence everything else.
    let speaks_of_aggd = |filter: &Targets| {
        filter.default_level().is_some() || filter.iter().any(|(target, _)| target.starts_with("aggd"))
    };
    let chosen = setting.as_ref().and_then(|setting| setting.parse().ok()).filter(speaks_of_aggd);
    let ignored = setting.filter(|_| chosen.is_none());
    let filter = chosen.unwrap_or(Targets::new().with_default(Level::ERROR).with_target("aggd", Level::INFO));
    let color = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match format {
        Format::Text => lines.with_ansi(color).fmt_fields(debug_fn(write_field)).boxed(),
        Format::Json => lines.json().flatten_event(true).boxed(),
    };
    let _ = tracing_subscriber::registry().with(lines).with(filter).try_init();
    if let Some(setting) = ignored {
        tracing::warn!("ignoring the log setting {setting:?}; expected one such as `warn` or `aggd=debug`");
    }
}

/// The peer, program and version are fields so that a JSON log can be filtered; the message names them too.
fn write_field(line: &mut Writer<'_>, field: &Field, value: &dyn fmt::Debug) -> fmt::Result {
    match field.name() {
        "message" => write!(line, "{value:?}"),
        "peer" | "program" | "version" => Ok(()),
        name => write!(line, " {name}={value:?}"),
    }
}
