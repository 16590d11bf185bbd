//! `aggctl sim`

use std::process::ExitCode;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: crate::source::Args,
}

pub(crate) fn run(args: &Args, _json: bool) -> anyhow::Result<ExitCode> {
    args.source.compile()?;
    anyhow::bail!("this build has no simulator")
}
