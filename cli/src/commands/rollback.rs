//! `aggctl rollback`

use std::process::ExitCode;

use anyhow::bail;

use crate::Options;
use crate::fleet::{self, Client, History, Wait};

#[derive(clap::Args)]
#[command(after_help = "The old source runs under a new version, so a second rollback undoes the first.")]
pub(crate) struct Args {
    /// The program
    #[arg(value_parser = fleet::name)]
    name: String,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let mut client = Client::connect(options).await?;
    let history = History::fetch(&mut client, &args.name).await?;
    history.refuse_if_built_in()?;
    match history.latest.previous.clone() {
        Some(previous) => history.replace(&mut client, Some(previous), args.wait, options.json).await,
        None if history.latest.bundle.is_some() => {
            bail!("{} has no earlier version to go back to", args.name)
        }
        None => Err(history.view.no_such_program(&args.name)),
    }
}
