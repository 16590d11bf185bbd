//! `aggctl undeploy`

use std::process::ExitCode;

use crate::Options;
use crate::fleet::{self, Client, History, Wait};

#[derive(clap::Args)]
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
    if history.latest.bundle.is_none() {
        return Err(history.view.no_such_program(&args.name));
    }
    history.replace(&mut client, None, args.wait, options.json).await
}
