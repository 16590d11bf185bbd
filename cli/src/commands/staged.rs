//! `aggctl promote` and `aggctl abort`

use std::process::ExitCode;

use serde_json::json;

use crate::options::{self, Options};
use crate::rollout::{self, Wait};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The program
    #[arg(value_parser = options::name)]
    name: String,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn promote(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let rollout = options.connect().await?.promote(&args.name, args.wait.time, rollout::progress()).await?;
    rollout::print_running(&rollout, &args.name, options.json)
}

pub(crate) async fn abort(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let rollout = options.connect().await?.abort(&args.name, args.wait.time, rollout::progress()).await?;
    let json =
        options.json.then(|| json!({ "program": args.name, "version": rollout.version, "aborted": true }));
    rollout::print(&rollout, &format!("{} version {} is aborted on", args.name, rollout.version), json)
}
