//! `aggctl undeploy`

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

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let mut client = options.connect().await?;
    let rollout = client.undeploy(&args.name, args.wait.time, rollout::progress()).await?;
    let json = options.json.then(|| json!({ "program": args.name, "version": rollout.version }));
    rollout::print(&rollout, &format!("{} is undeployed from", args.name), json)
}
