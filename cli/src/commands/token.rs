//! `aggctl token`

use std::process::ExitCode;

use aggd_client::Operator;
use serde_json::json;

use crate::options::{self, Options};
use crate::output;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Print a new join token, for `token` under [fleet] in node.toml
    New {
        /// The name by which `aggctl revoke` knows it [default: token- and a few digits]
        #[arg(long, value_parser = options::name)]
        label: Option<String>,
    },
}

pub(crate) fn run(Command::New { label }: &Command, options: &Options) -> anyhow::Result<ExitCode> {
    let random_label = || format!("token-{:06x}", aggd_net::transport::random() >> 40);
    let label = label.clone().unwrap_or_else(random_label);
    let token = Operator::open(&options.for_client())?.new_token(&label)?;
    if options.json {
        output::print(json!({ "token": token, "label": label }))?;
    } else {
        output::print(token)?;
        output::note(format_args!(
            "Its label is `{label}`. Keep it secret: it admits any host to the fleet."
        ));
    }
    Ok(ExitCode::SUCCESS)
}
