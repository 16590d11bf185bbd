//! Follows a record until every reachable node has acted on it.

use std::time::{Duration, Instant};

use aggd_core::DeviceId;
use aggd_proto::{REVOCATION_SUBJECTS, wire};

use crate::client::Client;
use crate::error::Error;
use crate::view::{NodeReport, View};

/// The least time that nodes get to answer one look at their progress.
const LOOK_TIME: Duration = Duration::from_secs(1);
const PAUSES: (Duration, Duration) = (Duration::from_millis(40), Duration::from_millis(500));

/// How far a deployment or another change to the whole fleet has come.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Rollout {
    /// The version that was published.
    pub version: u64,
    /// Each node that answered, in the order of their names.
    pub nodes: Vec<Outcome>,
    /// The names of those that did not. They catch up when they are back.
    pub unreachable: Vec<String>,
    /// After a deploy, the outputs that the program shares with another.
    pub contested: Vec<ContestedOutput>,
}

/// Two programs on a node have the same output, and an actuator must choose between them.
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "the programs {other} and {program} both have the output {output}, so its actuator follows neither; \
     undeploy one, or set the actuator's `program`"
)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the message explains the fields")]
pub struct ContestedOutput {
    pub node: String,
    pub program: String,
    pub other: String,
    pub output: String,
}

/// Where one node stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The node's name.
    pub name: String,
    /// The node's id.
    pub id: DeviceId,
    /// None if it has acted on the record and saved it.
    pub problem: Option<Problem>,
    is_old: bool,
}

/// Why a node is not done.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum Problem {
    #[error("it has not received it yet")]
    NotReceivedYet,
    #[error("its first round has not ended yet")]
    NoRoundYet,
    #[error("it has not saved it yet")]
    NotSavedYet,
    #[error("another deployment, version {version}, has overtaken this one")]
    Overtaken { version: u64 },
    #[error("it has a built-in program of this name")]
    BuiltIn,
    /// The program does not compile there, or its rounds fail.
    #[error("{0}")]
    Fails(String),
    #[error("it is in effect, but not saved: {0}")]
    CannotSave(String),
    #[error("it is too old to follow this; upgrade aggd there")]
    TooOld,
}

/// A rollout that is still under way.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The nodes that are done or have failed.
    pub settled: usize,
    /// The nodes that are waited for.
    pub total: usize,
}

impl Rollout {
    /// How many nodes have acted on it.
    pub fn done(&self) -> usize {
        self.nodes.iter().filter(|node| node.problem.is_none()).count()
    }

    /// Whether every node of the fleet has.
    pub fn is_complete(&self) -> bool {
        self.done() == self.nodes.len() && self.unreachable.is_empty()
    }

    /// For a record that means nothing to old nodes: only those that it is `meant` for are at fault.
    pub(crate) fn refused_by_old(mut self, meant: &[String]) -> Rollout {
        for node in self.nodes.iter_mut().filter(|node| node.is_old) {
            node.problem = meant.contains(&node.name).then_some(Problem::TooOld);
        }
        self
    }
}

fn problem(node: &NodeReport, id: &wire::RecordId, runs: bool) -> Option<Problem> {
    let report = &node.report;
    let live = id.program().and_then(|name| node.program(name));
    let program = live.or_else(|| node.staged(id.staged_program()?)).filter(|_| runs);
    let is_new_kind = id.program().is_none() && !id.subject.starts_with(REVOCATION_SUBJECTS);
    Some(match (&report.record, program) {
        _ if is_new_kind && node.is_old() => Problem::TooOld,
        (Some(held), _) if held.supersedes(id) => Problem::Overtaken { version: held.version },
        (held, _) if held.as_ref() != Some(id) => Problem::NotReceivedYet,
        (_, Some(program)) if program.digest != id.digest => Problem::BuiltIn,
        (_, Some(program)) if !program.error.is_empty() => Problem::Fails(program.error.clone()),
        (_, Some(program)) if program.round == 0 => Problem::NoRoundYet,
        _ if report.record_saved => return None,
        _ if report.storage_error.is_empty() => Problem::NotSavedYet,
        _ => Problem::CannotSave(report.storage_error.clone()),
    })
}

/// Waits until every reachable node has the record `id` on disk and, if it `runs`, has run a round of it.
pub(crate) async fn follow(
    client: &mut Client,
    id: &wire::RecordId,
    runs: bool,
    wait: Duration,
    mut progress: impl FnMut(Progress),
) -> Result<Rollout, Error> {
    let (started, mut pause, mut last) = (Instant::now(), PAUSES.0, None);
    let survey = wire::Survey { subject: id.subject.clone(), ..Default::default() };
    let is_pending = |node: &NodeReport| {
        matches!(
            problem(node, id, runs),
            Some(Problem::NotReceivedYet | Problem::NoRoundYet | Problem::NotSavedYet)
        )
    };
    loop {
        let patience = wait.saturating_sub(started.elapsed()).min(client.timeout).max(LOOK_TIME);
        let view = look(client, &survey, patience, last, is_pending).await;
        let view = view.map_err(|error| Error::ProgressUnknown(Box::new(error)))?;
        let settled = view.nodes.iter().filter(|node| !is_pending(node)).count();
        let total = view.nodes.len() + view.silent;
        if settled == total || started.elapsed() >= wait {
            let outcome = |node: &NodeReport| Outcome {
                name: node.name().to_owned(),
                id: node.member.id(),
                problem: problem(node, id, runs),
                is_old: node.is_old(),
            };
            let nodes = view.nodes.iter().map(outcome).collect();
            return Ok(Rollout {
                version: id.version,
                nodes,
                unreachable: view.unreachable_names(),
                contested: Vec::new(),
            });
        }
        progress(Progress { settled, total });
        last = Some(view);
        tokio::time::sleep(pause).await;
        pause = (pause * 3 / 2).min(PAUSES.1);
    }
}

/// The same for records that run nothing. Gives the rollout that has come least far.
pub(crate) async fn follow_all(
    client: &mut Client,
    ids: &[wire::RecordId],
    wait: Duration,
    mut progress: impl FnMut(Progress),
) -> Result<Rollout, Error> {
    let (started, mut rollouts) = (Instant::now(), Vec::new());
    for id in ids {
        rollouts
            .push(follow(client, id, false, wait.saturating_sub(started.elapsed()), &mut progress).await?);
    }
    Ok(rollouts.into_iter().min_by_key(Rollout::done).unwrap_or_default())
}

/// Asks only the nodes that were pending in the `last` view, as long as all answer: questions compete
/// with the record for the same links.
async fn look(
    client: &mut Client,
    survey: &wire::Survey,
    patience: Duration,
    last: Option<View>,
    is_pending: impl Fn(&NodeReport) -> bool,
) -> Result<View, Error> {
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
