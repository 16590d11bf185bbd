//! `aggctl deploy`

use std::process::ExitCode;

use aggd_client::Error;
use anyhow::anyhow;
use serde_json::json;

use crate::options::{self, Options};
use crate::rollout::{self, Wait};
use crate::{output, source};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: source::Args,
    /// The name to run it under; it replaces the program of that name [default: the file's stem]
    #[arg(long, value_parser = options::name)]
    name: Option<String>,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let program = args.source.compile()?;
    let stem = args.source.file.file_stem().unwrap_or_default().to_string_lossy();
    let name = options::name(args.name.as_deref().unwrap_or(&stem))
        .map_err(|why| anyhow!("the file's stem cannot name a program: {why}; pass --name"))?;
    let mut client = options.connect().await?;
    match client.deploy(&name, &program, args.wait.time, rollout::progress()).await {
        Err(ref error @ Error::TooOld { ref nodes, ref diagnostics }) => {
            source::show(diagnostics);
            output::note(error);
            if options.json {
                output::print(json!({ "program": name, "too_old": nodes }))?;
            }
            Ok(output::exit_code(false))
        }
        rollout => rollout::print_running(&rollout?, &name, options.json),
    }
}
