//! `aggctl init`

use std::path::PathBuf;
use std::process::ExitCode;

use aggd_client::Operator;
use aggd_files::{create_private, shown};
use anyhow::{Context, bail};
use serde_json::json;

use crate::options::Options;
use crate::output;

const LABEL: &str = "default";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to write the nodes' settings
    #[arg(long, value_name = "FILE", default_value = "node.toml")]
    config: PathBuf,
    /// Succeed, and change nothing, if both the key and that file exist
    #[arg(long)]
    if_missing: bool,
}

pub(crate) fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let fleet = options.for_client();
    let (directory, file) = (fleet.key_directory()?, shown(&args.config));
    let paths = json!({ "fleet": directory.to_string_lossy(), "config": args.config.to_string_lossy() });
    if args.if_missing && args.config.exists() {
        Operator::open(&fleet)?;
        let found = format!("the fleet in {} and {file} already exist", shown(&directory));
        output::print(if options.json { paths.to_string() } else { found })?;
        return Ok(ExitCode::SUCCESS);
    }
    if args.config.symlink_metadata().is_ok() {
        bail!(
            "{file} already exists, and is left as it is; move it away, or name another file with --config"
        );
    }
    let mut operator = Operator::create(&fleet)?;
    let settings = include_str!("init.toml").replace("TOKEN", &operator.new_token(LABEL)?);
    if let Err(error) = create_private(&args.config, settings.as_bytes()) {
        operator.discard();
        return Err(error).with_context(|| format!("cannot write {file}"));
    }
    if options.json {
        output::print(paths)?;
    } else {
        output::print(format_args!("made the operator's key in {}\nwrote {file}", shown(&directory)))?;
        output::note(format_args!(
            "Back up that directory: without the key, nothing can be deployed to this fleet.\n\
             Copy {file} to each host, and there run: aggd --config {file}"
        ));
    }
    Ok(ExitCode::SUCCESS)
}
