//! `aggctl versions` and `aggctl source`

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use aggd_client::Versions;
use aggd_core::text::printable;
use aggd_proto::wire::{self, Act};
use anyhow::bail;
use serde_json::json;

use crate::options::{self, Options};
use crate::{clock, output};

#[derive(clap::Args)]
pub(crate) struct ListArgs {
    /// The program
    #[arg(value_parser = options::name)]
    name: String,
}

#[derive(clap::Args)]
pub(crate) struct SourceArgs {
    /// The program
    #[arg(value_parser = options::name)]
    name: String,
    /// A version from `aggctl versions` [default: the one that runs]
    #[arg(long)]
    version: Option<u64>,
    /// One of its imports, in place of the main file
    #[arg(long, value_name = "NAME")]
    file: Option<String>,
}

/// The command that made `version`.
fn action(version: &wire::Archived) -> &'static str {
    match version.stamp.as_ref().map(wire::Stamp::act) {
        _ if version.bundle.is_none() => "undeploy",
        Some(Act::Promote) => "promote",
        Some(Act::Rollback) => "rollback",
        Some(Act::Adopt) => "adopt",
        _ => "deploy",
    }
}

pub(crate) async fn list(args: &ListArgs, options: &Options) -> anyhow::Result<ExitCode> {
    let Versions { deployed, staged, view } = options.connect().await?.versions(&args.name).await?;
    let state =
        |rank: usize, it: &wire::Archived| if rank == 0 && it.bundle.is_some() { "live" } else { "past" };
    let all = staged
        .iter()
        .map(|it| (it, "staged"))
        .chain(deployed.iter().enumerate().map(|(rank, it)| (it, state(rank, it))));
    if options.json {
        let versions = Vec::from_iter(all.map(as_json));
        output::print(
            json!({ "program": args.name, "versions": versions, "unreachable": view.unreachable_names() }),
        )?;
    } else {
        output::print(output::table(&["VERSION", "STATE", "WHEN", "BY", "ACTION", "FILE"], all.map(row)))?;
    }
    output::unreachable(&view.unreachable_names()).into_iter().for_each(output::note);
    Ok(output::exit_code(view.unreachable.is_empty()))
}

fn as_json((version, state): (&wire::Archived, &str)) -> serde_json::Value {
    let stamp = version.stamp.clone().unwrap_or_default();
    json!({
        "version": version.version,
        "state": state,
        "action": action(version),
        "restores": (stamp.restores > 0).then_some(stamp.restores),
        "time": clock::from_unix(stamp.unix_seconds).map(clock::exact),
        "user": output::unless_empty(&stamp.user),
        "grant": output::unless_empty(&version.operator),
        "file": version.bundle.as_ref().map(|bundle| &bundle.entry),
    })
}

fn row((version, state): (&wire::Archived, &str)) -> Vec<String> {
    let stamp = version.stamp.clone().unwrap_or_default();
    vec![
        version.version.to_string(),
        state.to_owned(),
        clock::from_unix(stamp.unix_seconds).map_or("-".to_owned(), clock::local),
        output::author(&stamp.user, output::unless_empty(&version.operator)),
        if stamp.restores > 0 {
            format!("rollback to {}", stamp.restores)
        } else {
            action(version).to_owned()
        },
        version.bundle.as_ref().map_or("-".to_owned(), |bundle| bundle.entry.clone()),
    ]
}

pub(crate) async fn source(args: &SourceArgs, options: &Options) -> anyhow::Result<ExitCode> {
    let (version, bundle) = options.connect().await?.source(&args.name, args.version).await?;
    let wire::Bundle { entry, mut files } = bundle.into();
    files.retain(|file| !aggd_lang::is_library(&file.name));
    if options.json {
        let files = Vec::from_iter(files.iter().map(|file| json!({ "name": file.name, "text": file.text })));
        output::print(json!({ "program": args.name, "version": version, "entry": entry, "files": files }))?;
        return Ok(ExitCode::SUCCESS);
    }
    let wanted = args.file.as_ref().unwrap_or(&entry);
    let names = Vec::from_iter(files.iter().map(|file| file.name.as_str())).join(", ");
    let Some(file) = files.iter().find(|file| file.name == *wanted) else {
        bail!("version {version} has no file {wanted:?}; it has {}", printable(&names));
    };
    // A file or a pipe gets the very bytes, so that they can be deployed again.
    match io::stdout().is_terminal() {
        true => output::print(Vec::from_iter(file.text.lines().map(output::source_line)).join("\n"))?,
        false => output::write(&file.text)?,
    };
    if files.len() > 1 && args.file.is_none() {
        output::note(format_args!("It has the files {}; --file NAME prints another.", printable(&names)));
    }
    Ok(ExitCode::SUCCESS)
}
