//! Asks the fleet through one of its nodes.

use std::collections::BTreeSet;
use std::time::Duration;

use aggd_core::text::printable;
use aggd_net::transport::{self, read_frame};
use aggd_proto::wire::{self, answer, command, frame, question, response};
use aggd_proto::{FRAME_BYTES, Key, Message, Signable};
use anyhow::{anyhow, bail};

use super::connect::{self, Entry};
use super::{NodeReport, Operator, View};
use crate::Options;

/// How much longer than the fleet's time to answer the first node may stay silent.
const GRACE: Duration = Duration::from_secs(15);
/// How often a command is signed anew because another took its turn.
const TURNS: usize = 20;
/// How often a question is asked again on a new connection.
const RECONNECTIONS: usize = 3;

/// The operator's connection to the fleet. If that is lost, it makes another and asks again: to be asked the same
/// question twice does a node no harm.
pub(crate) struct Client {
    pub(crate) operator: Operator,
    /// How long the nodes get to answer.
    pub(crate) timeout: Duration,
    /// The addresses to connect to; none for the nearest node.
    through: Vec<String>,
    entry: Entry,
    last_id: u64,
}

impl Client {
    pub(crate) async fn connect(options: &Options) -> anyhow::Result<Client> {
        let operator = Operator::open(options)?;
        let through = Vec::from_iter(options.node.clone());
        let entry = enter(&operator, &through).await?;
        Ok(Client { operator, timeout: options.timeout, through, entry, last_id: 0 })
    }

    /// Goes on through one of `addresses` instead.
    pub(crate) async fn move_to(&mut self, addresses: Vec<String>) -> anyhow::Result<()> {
        (self.entry, self.through) = (enter(&self.operator, &addresses).await?, addresses);
        Ok(())
    }

    /// The node at the other end.
    pub(crate) fn entry(&self) -> &wire::Member {
        &self.entry.member
    }

    /// Asks every node for a report.
    pub(crate) async fn survey(&mut self, survey: wire::Survey) -> anyhow::Result<View> {
        self.survey_within(Vec::new(), survey, self.timeout).await
    }

    /// Asks the nodes with these `sessions`, or all if there are none.
    pub(crate) async fn survey_within(
        &mut self,
        sessions: Vec<u64>,
        survey: wire::Survey,
        timeout: Duration,
    ) -> anyhow::Result<View> {
        let (answers, silent) = self.ask(Some(sessions), question::Kind::Survey(survey), timeout).await?;
        let reports = Vec::from_iter(answers.into_iter().filter_map(|answer| match answer {
            answer::Kind::Report(report) => Some(report),
            _ => None,
        }));
        self.repeat_revocations(&reports).await;
        Ok(View::new(reports.into_iter(), silent, |member| !self.operator.ledger.shuts_out(member)))
    }

    /// A revoked node answers only where its peers have not heard: a new node may link to no other.
    async fn repeat_revocations(&mut self, reports: &[wire::Report]) {
        let members = reports.iter().filter_map(|report| report.member.as_ref());
        let keys: BTreeSet<Key> =
            members.flat_map(|member| self.operator.ledger.revoked_keys(member)).collect();
        for key in keys {
            // Should this fail, the next command tries again.
            let _ = self.publish(wire::Record::revoking(key).sign(&self.operator.key)).await;
        }
    }

    /// Asks one node. Its refusal is an error.
    pub(crate) async fn ask_node(
        &mut self,
        node: &NodeReport,
        question: question::Kind,
    ) -> anyhow::Result<answer::Kind> {
        let answer = self.ask_session(Some(node.report.session), node.name(), question).await?;
        unless_refused(answer, node.name())
    }

    /// Hands a signed record to the fleet, and waits until the first node has tried to save it.
    pub(crate) async fn publish(&mut self, signed: Vec<u8>) -> anyhow::Result<()> {
        let name = self.entry.member.name.clone();
        unless_refused(self.ask_session(None, &name, question::Kind::Publish(signed)).await?, &name).map(drop)
    }

    /// Signs a command for the node called `target`, and has it carried out. Gives that node's report,
    /// and its warning if the change is not on disk.
    pub(crate) async fn command(
        &mut self,
        target: &str,
        kind: command::Kind,
    ) -> anyhow::Result<(NodeReport, String)> {
        for _ in 0..TURNS {
            let node = self.survey(wire::Survey::default()).await?.take(target)?;
            let command = wire::Command {
                node: node.member.key.clone(),
                session: node.report.session,
                turn: node.report.turn,
                nonce: transport::random(),
                kind: Some(kind.clone()),
            };
            let question = question::Kind::Command(command.sign(&self.operator.key));
            match self.ask_session(Some(command.session), node.name(), question).await? {
                answer::Kind::Refused(refusal) if refusal.stale => {}
                answer => match unless_refused(answer, node.name())? {
                    answer::Kind::Accepted(accepted) => return Ok((node, accepted.warning)),
                    _ => bail!("{} gave an answer that does not fit", node.name()),
                },
            }
        }
        bail!("{} is too busy with other commands; try again", printable(target))
    }

    /// Changes wait for the disk, and an SD card can be slow, so one node gets longer than a survey.
    async fn ask_session(
        &mut self,
        session: Option<u64>,
        name: &str,
        question: question::Kind,
    ) -> anyhow::Result<answer::Kind> {
        let timeout = self.timeout.saturating_mul(3);
        let answer = self.ask(session.map(|session| vec![session]), question, timeout).await?.0.pop();
        answer.ok_or_else(|| {
            let waited = humantime::format_duration(timeout);
            anyhow!(
                "{name} did not answer within {waited}, and may or may not have done it; see `aggctl nodes`"
            )
        })
    }

    /// Asks the sessions `to`, or else the node at the other end. Gives the answers, and who gave none.
    async fn ask(
        &mut self,
        to: Option<Vec<u64>>,
        question: question::Kind,
        timeout: Duration,
    ) -> anyhow::Result<(Vec<answer::Kind>, Vec<wire::Member>)> {
        let mut reconnections = 0;
        loop {
            let to = to.clone().unwrap_or(vec![self.entry.session]);
            let lost = match self.ask_once(to, question.clone(), timeout).await {
                Err(lost) if reconnections < RECONNECTIONS => lost,
                result => return result,
            };
            self.entry = enter(&self.operator, &self.through).await.map_err(|_| lost)?;
            reconnections += 1;
        }
    }

    async fn ask_once(
        &mut self,
        to: Vec<u64>,
        question: question::Kind,
        timeout: Duration,
    ) -> anyhow::Result<(Vec<answer::Kind>, Vec<wire::Member>)> {
        self.last_id += 1;
        let request = wire::Request {
            id: self.last_id,
            to,
            timeout_millis: timeout.as_millis().try_into().unwrap_or(u32::MAX),
            question: wire::Question { kind: Some(question) }.encode_to_vec(),
        };
        let said = self.entry.say(frame::Kind::Request(request)).await;
        let Entry { receive, member, address, connection, .. } = &mut self.entry;
        let lost = || {
            let why =
                transport::close_code(connection).map_or("it stopped answering", wire::CloseCode::explain);
            anyhow!("lost the connection to {} at {address}: {why}", member.name)
        };
        said.map_err(|_| lost())?;
        let mut answers = Vec::new();
        while answers.len() <= aggd_node::limits::NODES {
            let Ok(Ok(bytes)) = tokio::time::timeout(timeout + GRACE, read_frame(receive, FRAME_BYTES)).await
            else {
                break;
            };
            match wire::Frame::decode(&*bytes).map_err(|_| lost())?.kind {
                Some(frame::Kind::Response(wire::Response { id, kind: Some(kind) }))
                    if id == self.last_id =>
                {
                    match kind {
                        response::Kind::Answer(bytes) => {
                            answers.extend(wire::Answer::decode(&*bytes).ok().and_then(|answer| answer.kind));
                        }
                        response::Kind::Done(done) => return Ok((answers, done.silent)),
                    }
                }
                _ => {}
            }
        }
        Err(lost())
    }
}

async fn enter(operator: &Operator, through: &[String]) -> anyhow::Result<Entry> {
    match through {
        [] => connect::to_nearest(operator).await,
        addresses => connect::to_any(operator, addresses.to_vec()).await,
    }
}

fn unless_refused(answer: answer::Kind, name: &str) -> anyhow::Result<answer::Kind> {
    match answer {
        answer::Kind::Refused(refusal) => bail!("{name}: {}", printable(&refusal.reason)),
        answer => Ok(answer),
    }
}
