//! Shows how far a deployment or a revocation has come.

use std::process::ExitCode;
use std::time::Duration;

use aggd_client::{Outcome, Progress, Rollout};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;

use crate::{options, output};

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Wait {
    /// How long to wait for the nodes
    #[arg(long = "wait", id = "wait", default_value = "10s", value_name = "TIME", value_parser = options::time)]
    pub(crate) time: Duration,
}

/// Shows a bar on a terminal until it is dropped, and elsewhere a line for each step.
pub(crate) fn progress() -> impl FnMut(Progress) {
    let style = ProgressStyle::with_template("{bar:30} {pos} of {len} nodes").expect("the template is valid");
    let bar = ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear);
    move |Progress { settled, total }| {
        if bar.is_hidden() && bar.position() != settled as u64 {
            output::note(format_args!("{settled} of {total} nodes so far"));
        }
        bar.set_length(total as u64);
        bar.set_position(settled as u64);
    }
}

/// Prints where the new version of `program` runs.
pub(crate) fn print_running(rollout: &Rollout, program: &str, json: bool) -> anyhow::Result<ExitCode> {
    let json = json.then(|| json!({ "program": program, "version": rollout.version }));
    print(rollout, &format!("{program} version {} runs on", rollout.version), json)
}

/// Prints `done` with the number of nodes, or `json` with each node's outcome, and notes what is wrong.
pub(crate) fn print(
    rollout: &Rollout,
    done: &str,
    json: Option<serde_json::Value>,
) -> anyhow::Result<ExitCode> {
    let problem = |node: &Outcome| node.problem.as_ref().map(ToString::to_string);
    let all = output::counted(rollout.nodes.len() + rollout.unreachable.len(), "node");
    output::print(match json {
        Some(mut json) => {
            let each = |node: &Outcome| json!({ "name": node.name, "id": node.id, "error": problem(node) });
            json["nodes"] = rollout.nodes.iter().map(each).collect();
            json["unreachable"] = json!(rollout.unreachable);
            json.to_string()
        }
        None if rollout.is_complete() => format!("{done} {all}"),
        None => format!("{done} {} of {all}", rollout.done()),
    })?;
    let problems = rollout.nodes.iter().filter_map(|node| Some((&*node.name, problem(node)?)));
    output::grouped(problems).into_iter().for_each(output::note);
    if let Some(line) = output::unreachable(&rollout.unreachable) {
        output::note(format_args!(
            "{line}\nA node catches up when it is back. `aggctl revoke NODE` removes one for good."
        ));
    }
    let contested = rollout.contested.iter().map(|each| (&*each.node, format!("warning: {each}")));
    output::grouped(contested).into_iter().for_each(output::note);
    Ok(output::exit_code(rollout.is_complete()))
}
