//! `aggctl programs`

use std::collections::BTreeSet;
use std::process::ExitCode;

use aggd_client::View;
use aggd_proto::wire;
use serde::Serialize;
use serde_json::json;

use crate::options::Options;
use crate::output;

#[derive(Serialize)]
struct Listed<'a> {
    name: &'a str,
    /// The highest that any node runs.
    version: u64,
    /// None for a program that is built into the daemons.
    file: Option<&'a str>,
    /// The nodes that have that version.
    nodes: Vec<&'a str>,
    /// Those of them on which it fails.
    failing: Vec<&'a str>,
    /// The version that is on trial beside it.
    #[serde(skip_serializing_if = "Option::is_none")]
    staged: Option<u64>,
}

fn list<'a>(view: &'a View, name: &'a str) -> Option<Listed<'a>> {
    let runners = || view.nodes.iter().filter_map(|node| Some((node.name(), node.program(name)?)));
    let newest =
        runners().map(|(_, program)| program).max_by_key(|program| (program.version, &program.digest))?;
    let current = || runners().filter(|(_, program)| program.digest == newest.digest);
    Some(Listed {
        name,
        staged: view.nodes.iter().filter_map(|node| Some(node.staged(name)?.version)).max(),
        version: newest.version,
        file: output::unless_empty(&newest.file),
        nodes: current().map(|(node, _)| node).collect(),
        failing: current().filter(|(_, program)| !program.error.is_empty()).map(|(node, _)| node).collect(),
    })
}

pub(crate) async fn run(options: &Options) -> anyhow::Result<ExitCode> {
    let view = options.connect().await?.survey(wire::Survey::default()).await?;
    let programs: Vec<Listed<'_>> =
        view.program_names().into_iter().filter_map(|name| list(&view, name)).collect();
    if options.json {
        output::print(json!({ "programs": programs, "unreachable": view.unreachable_names() }))?;
    } else if programs.is_empty() {
        output::note("The fleet runs no program. Start one with `aggctl deploy FILE`.");
    } else {
        let rows = programs.iter().map(|program| {
            vec![
                program.name.to_owned(),
                program.staged.map_or(program.version.to_string(), |it| {
                    format!("{} ({it} is staged)", program.version)
                }),
                program.file.unwrap_or("(built in)").to_owned(),
                format!("{} of {}", program.nodes.len() - program.failing.len(), view.members().count()),
                if program.failing.is_empty() { "-".to_owned() } else { program.failing.join(", ") },
            ]
        });
        output::print(output::table(&["PROGRAM", "VERSION", "FILE", "NODES", "FAILING"], rows))?;
    }
    let on_trial =
        BTreeSet::from_iter(view.nodes.iter().flat_map(|node| &node.report.staged).map(|it| &*it.name));
    for name in on_trial.difference(&view.program_names()) {
        output::note(output::said_by(&[name], "it is staged, and has no live version yet"));
    }
    output::unreachable(&view.unreachable_names()).into_iter().for_each(output::note);
    Ok(output::exit_code(view.unreachable.is_empty()))
}
