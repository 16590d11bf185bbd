//! `aggctl check`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aggd_client::SourceError;
use aggd_files::shown;
use anyhow::bail;
use serde_json::json;

use crate::{output, source};

#[derive(clap::Args)]
#[command(
    after_help = "With - for FILE, it reads standard input. A .fc or .pt file may also be a module of only `def`s."
)]
pub(crate) struct Args {
    #[command(flatten)]
    source: source::Args,
    /// The file that standard input stands for, which gives the language and the imports
    #[arg(long, value_name = "FILE", default_value = "stdin.fc")]
    stdin_name: PathBuf,
}

pub(crate) fn run(args: &Args, json: bool) -> anyhow::Result<ExitCode> {
    let (file, source) = match args.source.file == Path::new("-") {
        true => (&args.stdin_name, args.source.at(&args.stdin_name).text(source::standard_input()?)),
        false => (&args.source.file, args.source.source()),
    };
    let (ok, diagnostics) = match source.check() {
        Err(SourceError::DoesNotCompile(errors)) => (false, errors),
        other => (true, other?),
    };
    if json {
        output::print(json!({ "ok": ok, "diagnostics": Vec::from_iter(diagnostics.iter()) }))?;
        return Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    source::show(&diagnostics);
    if !ok {
        bail!("{} does not compile", shown(file));
    }
    output::print(format_args!("{} compiles", shown(file)))?;
    Ok(ExitCode::SUCCESS)
}
