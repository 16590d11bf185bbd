//! Publishes a record, and follows it until every reachable node has acted on it.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use aggd_proto::{Record, Signable, wire};
use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::{Client, NodeReport, View};
use crate::output;

/// The least time that nodes get to answer one look at their progress.
const LOOK_TIME: Duration = Duration::from_secs(1);
const PAUSES: (Duration, Duration) = (Duration::from_millis(40), Duration::from_millis(500));

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Wait {
    /// How long to wait for the nodes
    #[arg(long, default_value = "10s", value_name = "TIME", value_parser = crate::time)]
    pub(crate) wait: Duration,
}

/// How far a record has come.
pub(crate) struct Rollout {
    view: View,
    /// Each node that answered, in order, with what is wrong there.
    outcomes: Vec<Option<String>>,
}

/// Where one node stands.
enum Stage {
    Done,
    Failed(String),
    Pending(&'static str),
}

fn stage(node: &NodeReport, id: &wire::RecordId, runs: bool) -> Stage {
    let report = &node.report;
    let program = id.program().and_then(|name| node.program(name)).filter(|_| runs);
    match (&report.record, program) {
        (Some(held), _) if held.supersedes(id) => {
            Stage::Failed(format!("another deployment, version {}, has overtaken this one", held.version))
        }
        (held, _) if held.as_ref() != Some(id) => Stage::Pending("it has not received it yet"),
        (_, Some(program)) if program.digest != id.digest => {
            Stage::Failed("it has a built-in program of this name".to_owned())
        }
        (_, Some(program)) if !program.error.is_empty() => Stage::Failed(program.error.clone()),
        (_, Some(program)) if program.round == 0 => Stage::Pending("its first round has not ended yet"),
        _ if report.record_saved => Stage::Done,
        _ if report.storage_error.is_empty() => Stage::Pending("it has not saved it yet"),
        _ => Stage::Failed(format!("it is in effect, but not saved: {}", report.storage_error)),
    }
}

impl Rollout {
    pub(crate) async fn publish(
        client: &mut Client,
        record: &wire::Record,
    ) -> anyhow::Result<wire::RecordId> {
        let signed = record.sign(&client.operator.key);
        let id = Record::verify(&signed, client.operator.key.public())?.id;
        client.publish(signed).await?;
        Ok(id)
    }

    /// Waits until every reachable node has the record `id` on disk and, if it `runs`, has run a round of it.
    pub(crate) async fn follow(
        client: &mut Client,
        id: &wire::RecordId,
        runs: bool,
        wait: Duration,
    ) -> anyhow::Result<Rollout> {
        let (started, mut pause) = (Instant::now(), PAUSES.0);
        let style = ProgressStyle::with_template("{bar:30} {pos} of {len} nodes")?;
        let progress = ProgressBar::new(0).with_style(style).with_finish(indicatif::ProgressFinish::AndClear);
        let survey = wire::Survey { subject: id.subject.clone(), ..Default::default() };
        let mut last: Option<View> = None;
        loop {
            let patience = wait.saturating_sub(started.elapsed()).min(client.timeout).max(LOOK_TIME);
            let is_pending = |node: &NodeReport| matches!(stage(node, id, runs), Stage::Pending(_));
            let view = look(client, &survey, patience, last, is_pending).await;
            let view = view.context("the fleet has taken it, but how far it has come is not known")?;
            let stages: Vec<Stage> = view.nodes.iter().map(|node| stage(node, id, runs)).collect();
            let settled = stages.iter().filter(|stage| !matches!(stage, Stage::Pending(_))).count();
            let total = stages.len() + view.silent;
            if settled == total || started.elapsed() >= wait {
                let outcomes = stages.into_iter().map(|stage| match stage {
                    Stage::Done => None,
                    Stage::Failed(problem) => Some(problem),
                    Stage::Pending(problem) => Some(problem.to_owned()),
                });
                return Ok(Rollout { outcomes: outcomes.collect(), view });
            }
            if progress.is_hidden() && progress.position() != settled as u64 {
                output::note(format_args!("{settled} of {total} nodes so far"));
            }
            progress.set_length(total as u64);
            progress.set_position(settled as u64);
            last = Some(view);
            tokio::time::sleep(pause).await;
            pause = (pause * 3 / 2).min(PAUSES.1);
        }
    }

    /// How many nodes have acted on it.
    pub(crate) fn done(&self) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.is_none()).count()
    }

    /// Prints `done` with the number of nodes, or `json` with each node's outcome, and notes what is wrong.
    pub(crate) fn print(&self, done: &str, json: Option<serde_json::Value>) -> anyhow::Result<ExitCode> {
        let nodes = || self.view.nodes.iter().zip(&self.outcomes);
        let good = self.done();
        let total = self.outcomes.len() + self.view.unreachable.len();
        match json {
            Some(mut json) => {
                let each = nodes().map(
                    |(node, error)| json!({ "name": node.name(), "id": node.member.id(), "error": error }),
                );
                json["nodes"] = each.collect();
                json["unreachable"] = self.view.unreachable_names().into();
                output::print(json)?
            }
            None if good == total => {
                output::print(format_args!("{done} {}", output::counted(total, "node")))?
            }
            None => output::print(format_args!("{done} {good} of {}", output::counted(total, "node")))?,
        };
        let problems = nodes().filter_map(|(node, problem)| Some((node.name(), problem.as_deref()?)));
        output::grouped(problems).into_iter().for_each(output::note);
        if let Some(line) = self.view.unreachable_line() {
            output::note(format_args!(
                "{line}\nA node catches up when it is back. `aggctl revoke NODE` removes one for good."
            ));
        }
        Ok(output::exit_code(good == total))
    }
}

/// Asks only the nodes that were pending in the `last` view, as long as all answer: questions compete
/// with the record for the same links.
async fn look(
    client: &mut Client,
    survey: &wire::Survey,
    patience: Duration,
    last: Option<View>,
    is_pending: impl Fn(&NodeReport) -> bool,
) -> anyhow::Result<View> {
    if let Some(mut view) = last.filter(|view| view.unreachable.is_empty()) {
        let pending: Vec<&mut NodeReport> = view.nodes.iter_mut().filter(|node| is_pending(node)).collect();
        let sessions = pending.iter().map(|node| node.report.session).collect();
        let news = client.survey_within(sessions, survey.clone(), patience).await?;
        if news.unreachable.is_empty() && news.nodes.len() == pending.len() {
            pending.into_iter().zip(news.nodes).for_each(|(old, new)| *old = new);
            return Ok(view);
        }
    }
    client.survey_within(Vec::new(), survey.clone(), patience).await
}
