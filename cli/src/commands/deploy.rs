//! `aggctl deploy`

use std::process::ExitCode;

use anyhow::anyhow;

use crate::Options;
use crate::fleet::{self, Client, History, Wait};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: crate::source::Args,
    /// The name to run it under; it replaces the program of that name [default: the file's stem]
    #[arg(long, value_parser = fleet::name)]
    name: Option<String>,
    #[command(flatten)]
    wait: Wait,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let bundle = args.source.compile()?.bundle;
    let stem = args.source.file.file_stem().unwrap_or_default().to_string_lossy();
    let name = fleet::name(args.name.as_deref().unwrap_or(&stem))
        .map_err(|why| anyhow!("the file's stem cannot name a program: {why}; pass --name"))?;
    let mut client = Client::connect(options).await?;
    let history = History::fetch(&mut client, &name).await?;
    history.refuse_if_built_in()?;
    history.replace(&mut client, Some(bundle.into()), args.wait, options.json).await
}
