//! `aggctl check`

use std::process::ExitCode;

use aggd_core::text;
use aggd_lang::Report;
use serde_json::json;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: crate::source::Args,
}

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    if !json {
        args.source.compile()?;
        println!("{} compiles", text::printable(&args.source.file.to_string_lossy()));
        return Ok(ExitCode::SUCCESS);
    }
    let (ok, report) = match args.source.build()? {
        Ok(compiled) => (true, compiled.warnings),
        Err(report) => (false, report),
    };
    println!("{}", json!({ "ok": ok, "diagnostics": as_json(&report) }));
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
