//! `aggctl deploy`

use std::process::ExitCode;

use aggd_proto::wire;
use anyhow::anyhow;
use serde_json::json;

use crate::fleet::{self, Client, History, NodeReport, Wait};
use crate::{Options, output, source};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: source::Args,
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
    // Even a fleet that is all new gets the backport: an old node may be off, or join later.
    let bundle = match aggd_lang::backport(&bundle) {
        Ok(portable) => portable,
        Err(too_new) => {
            let old = old_nodes(&history.view.nodes);
            if !old.is_empty() {
                source::show(&too_new);
                return refuse(&name, &old, options.json);
            }
            if !history.view.unreachable.is_empty() {
                let warning = "did not answer; on the first release of aggd, this program will not compile";
                output::note(output::said_by(&history.view.unreachable_names(), warning));
            }
            bundle
        }
    };
    let runs_others = |node: &&NodeReport| node.report.programs.iter().any(|program| program.name != name);
    let shared =
        Vec::from_iter(history.view.nodes.iter().filter(runs_others).map(|node| node.report.session));
    let code = history.replace(&mut client, Some(bundle.into()), args.wait, options.json).await?;
    if !shared.is_empty() {
        let survey = wire::Survey { details: true, values: true, ..Default::default() };
        // The deployment stands, whether or not this is answered.
        let view = client.survey_within(shared, survey, client.timeout).await;
        let nodes = view.iter().flat_map(|view| &view.nodes);
        let warnings = Vec::from_iter(nodes.flat_map(|node| {
            contested_outputs(node, &name).into_iter().map(|warning| (node.name(), warning))
        }));
        output::grouped(warnings.iter().map(|(node, warning)| (*node, warning.as_str())))
            .into_iter()
            .for_each(output::note);
    }
    Ok(code)
}

/// A warning for each output that `program` shares with another, where an actuator must choose between them.
fn contested_outputs(node: &NodeReport, program: &str) -> Vec<String> {
    let report = &node.report;
    // A node of the first release does not list its actuators.
    let is_followed = |output: &str| {
        report.protocol == 0 || report.actuators.iter().any(|it| it.output == output && it.program.is_empty())
    };
    let outputs = node.program(program).into_iter().flat_map(|it| &it.outputs).map(|output| &output.name);
    let warnings = outputs.filter(|output| is_followed(output)).flat_map(|output| {
        let others = report.programs.iter().filter(|other| other.name != program);
        others.filter(move |other| other.outputs.iter().any(|it| it.name == *output)).map(move |other| {
            format!(
                "warning: the programs {} and {program} both have the output {output}, so its actuator follows \
                 neither; undeploy one, or set the actuator's `program`",
                other.name
            )
        })
    });
    warnings.collect()
}

/// Nodes of the first release are those that report no protocol version.
fn old_nodes(nodes: &[NodeReport]) -> Vec<&str> {
    nodes.iter().filter(|node| node.report.protocol == 0).map(NodeReport::name).collect()
}

fn refuse(program: &str, old: &[&str], as_json: bool) -> anyhow::Result<ExitCode> {
    let remedy =
        "too old for this program, so nothing was deployed; upgrade aggd there, or do without the above";
    output::note(output::said_by(old, remedy));
    if as_json {
        output::print(json!({ "program": program, "too_old": old }))?;
    }
    Ok(output::exit_code(false))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_nodes_without_a_protocol_version_are_too_old() {
        let nodes =
            [("attic", 0), ("hall", 1), ("porch", 2), ("shed", 0)].map(|(name, protocol)| NodeReport {
                member: wire::Member { name: name.to_owned(), ..Default::default() },
                report: wire::Report { protocol, ..Default::default() },
            });
        assert_eq!(old_nodes(&nodes), ["attic", "shed"]);
    }
}
