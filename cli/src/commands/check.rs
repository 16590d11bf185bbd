//! `aggctl check`

use std::process::ExitCode;

use aggd_daemon::files::shown;
use aggd_lang::Report;
use serde_json::json;

use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: crate::source::Args,
}

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    if !json {
        args.source.compile()?;
        output::print(format_args!("{} compiles", shown(&args.source.file)))?;
        return Ok(ExitCode::SUCCESS);
    }
    let (ok, report) = match args.source.build()? {
        Ok(compiled) => (true, compiled.warnings),
        Err(report) => (false, report),
    };
    output::print(json!({ "ok": ok, "diagnostics": as_json(&report) }))?;
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn as_json(report: &Report) -> Vec<serde_json::Value> {
    let entries = report.diagnostics.iter().map(|diagnostic| {
        let location = report.sources.locate(diagnostic.primary.span);
        json!({
            "severity": if diagnostic.is_error() { "error" } else { "warning" },
            "message": diagnostic.message,
            "file": location.file,
            "line": location.line,
            "column": location.column,
            "hint": diagnostic.hint,
        })
    });
    entries.collect()
}
