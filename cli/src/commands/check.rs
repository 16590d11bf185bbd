//! `aggctl check`

use std::process::ExitCode;

use aggd_client::SourceError;
use aggd_files::shown;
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
    let (ok, diagnostics) = match args.source.source().compile() {
        Err(SourceError::DoesNotCompile(errors)) => (false, errors),
        other => (true, other?.warnings),
    };
    output::print(json!({ "ok": ok, "diagnostics": Vec::from_iter(diagnostics.iter()) }))?;
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
