//! `aggctl rollback`

use std::process::ExitCode;

use crate::options::{self, Options};
use crate::rollout::{self, Wait};

#[derive(clap::Args)]
#[command(after_help = "The old source runs under a new version, so a second rollback undoes the first.")]
pub(crate) struct Args {
    /// The program
    #[arg(value_parser = options::name)]
    name: String,
    /// Go back to this version, from `aggctl versions` [default: the one before the latest]
    #[arg(long, value_name = "VERSION")]
    to: Option<u64>,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let mut client = options.connect().await?;
    let rollout = client.rollback(&args.name, args.to, args.wait.time, rollout::progress()).await?;
    rollout::print_running(&rollout, &args.name, options.json)
}
