//! Asks the fleet through one of its nodes.

use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};

use aggd_net::transport::{self, read_frame};
use aggd_proto::wire::{self, answer, frame, question, response};
use aggd_proto::{FRAME_BYTES, Key, Message, digest};

use crate::connect::{self, Entry};
use crate::error::{ConnectError, Error};
use crate::operator::Operator;
use crate::options::Options;
use crate::view::{NodeReport, View};

/// How much longer than the fleet's time to answer the first node may stay silent.
const GRACE: Duration = Duration::from_secs(15);
/// How often a question is asked again on a new connection.
const RECONNECTIONS: usize = 3;
/// The addresses that are kept for the next command.
const REMEMBERED_NODES: usize = 6;

/// The answers to one question with when each came, and the members that gave none.
pub(crate) type Answers = (Vec<(answer::Kind, SystemTime)>, Vec<wire::Member>);

/// The operator's connection to the fleet. If that is lost, it makes another and asks again: to be asked the same
/// question twice does a node no harm.
pub struct Client {
    pub(crate) operator: Operator,
    /// How long the nodes get to answer.
    pub timeout: Duration,
    /// The addresses to connect to; none for the nearest node.
    through: Vec<String>,
    entry: Entry,
    last_id: u64,
}

impl Client {
    /// Reads the operator's key, and connects to a node.
    pub async fn connect(options: &Options) -> Result<Client, Error> {
        let operator = Operator::open(options)?;
        let checked = |address: &String| {
            transport::with_port(address).map_err(|why| Error::Address { address: address.clone(), why })
        };
        let through = options.node.iter().map(checked).collect::<Result<Vec<_>, _>>()?;
        let entry = connect::to(&operator, &through).await?;
        Ok(Client { operator, timeout: options.timeout, through, entry, last_id: 0 })
    }

    /// Goes on through one of `addresses` instead.
    pub async fn move_to(&mut self, addresses: Vec<String>) -> Result<(), Error> {
        (self.entry, self.through) = (connect::to(&self.operator, &addresses).await?, addresses);
        Ok(())
    }

    /// Says goodbye, so that the node does not keep the connection until it times out.
    pub async fn close(&self) {
        transport::close(&self.entry.connection, wire::CloseCode::Leaving);
        tokio::time::sleep(Duration::from_millis(1)).await;
    }

    pub(crate) fn entry_address(&self) -> &str {
        &self.entry.address
    }

    /// The node at the other end.
    pub(crate) fn entry(&self) -> &wire::Member {
        &self.entry.member
    }

    /// Asks every node for a report.
    pub async fn survey(&mut self, survey: wire::Survey) -> Result<View, Error> {
        let view = self.survey_within(Vec::new(), survey, self.timeout).await?;
        let others = view.nodes.iter().map(|node| &node.report.address);
        let others = others.filter(|it| **it != self.entry.address && transport::with_port(it).is_ok());
        self.operator.remember(
            [&self.entry.address].into_iter().chain(others).take(REMEMBERED_NODES).cloned().collect(),
        );
        Ok(view)
    }

    /// Asks the nodes with these `sessions`, or all if there are none.
    pub(crate) async fn survey_within(
        &mut self,
        sessions: Vec<u64>,
        survey: wire::Survey,
        timeout: Duration,
    ) -> Result<View, Error> {
        let (answers, silent) = self.ask(Some(sessions), question::Kind::Survey(survey), timeout).await?;
        let reports = Vec::from_iter(answers.into_iter().filter_map(|(answer, _)| match answer {
            answer::Kind::Report(report) => Some(report),
            _ => None,
        }));
        self.repeat_revocations(&reports).await;
        Ok(View::new(reports.into_iter(), silent, |member| !self.operator.ledger.shuts_out(member)))
    }

    /// A revoked node answers only where its peers have not heard: a new node may link to no other.
    async fn repeat_revocations(&mut self, reports: &[wire::Report]) {
        let members = reports.iter().filter_map(|report| report.member.as_ref());
        let members = members.filter(|_| self.operator.signer.permit().is_none());
        let keys: BTreeSet<Key> =
            members.flat_map(|member| self.operator.ledger.revoked_keys(member)).collect();
        for key in keys {
            // Should this fail, the next command tries again.
            let _ = self.publish(wire::Record::revoking(key)).await;
        }
    }

    /// Asks one node. Its refusal is an error.
    pub(crate) async fn ask_node(
        &mut self,
        node: &NodeReport,
        question: question::Kind,
    ) -> Result<answer::Kind, Error> {
        let answer = self.ask_session(Some(node.report.session), node.name(), question).await?;
        unless_refused(answer, node.name())
    }

    /// Signs a record, hands it to the fleet, and waits until the first node has tried to save it.
    pub(crate) async fn publish(&mut self, record: wire::Record) -> Result<wire::RecordId, Error> {
        self.operator.may_change()?;
        let (subject, version) = (record.subject.clone(), record.version);
        let (name, signed) = (self.entry.member.name.clone(), self.operator.signer.sign_record(record));
        let digest = digest(&signed).to_vec();
        unless_refused(self.ask_session(None, &name, question::Kind::Publish(signed)).await?, &name)?;
        Ok(wire::RecordId { subject, version, digest })
    }

    /// Changes wait for the disk, and an SD card can be slow, so one node gets longer than a survey.
    pub(crate) async fn ask_session(
        &mut self,
        session: Option<u64>,
        name: &str,
        question: question::Kind,
    ) -> Result<answer::Kind, Error> {
        let timeout = self.timeout.saturating_mul(3);
        let answer = self.ask(session.map(|session| vec![session]), question, timeout).await?.0.pop();
        answer
            .map(|(answer, _)| answer)
            .ok_or_else(|| Error::TimedOut { node: name.to_owned(), waited: timeout })
    }

    /// Asks the sessions `to`, or else the node at the other end.
    pub(crate) async fn ask(
        &mut self,
        to: Option<Vec<u64>>,
        question: question::Kind,
        timeout: Duration,
    ) -> Result<Answers, Error> {
        let mut reconnections = 0;
        loop {
            let to = to.clone().unwrap_or(vec![self.entry.session]);
            let lost = match self.ask_once(to, question.clone(), timeout).await {
                Err(lost) if reconnections < RECONNECTIONS => lost,
                result => return result,
            };
            self.entry = connect::to(&self.operator, &self.through).await.map_err(|_| lost)?;
            reconnections += 1;
        }
    }

    async fn ask_once(
        &mut self,
        to: Vec<u64>,
        question: question::Kind,
        timeout: Duration,
    ) -> Result<Answers, Error> {
        self.last_id += 1;
        let request = wire::Request {
            id: self.last_id,
            to,
            timeout_millis: timeout.as_millis().try_into().unwrap_or(u32::MAX),
            question: wire::Question { kind: Some(question) }.encode_to_vec(),
        };
        let said = self.entry.say(frame::Kind::Request(request)).await;
        let Entry { receive, member, address, connection, .. } = &mut self.entry;
        let lost = || Error::ConnectionLost {
            node: member.name.clone(),
            address: address.clone(),
            why: connect::closed(connection, &self.operator).unwrap_or(ConnectError::StoppedAnswering),
        };
        said.map_err(|_| lost())?;
        let mut answers = Vec::new();
        while answers.len() <= aggd_node::limits::NODES {
            let Ok(Ok(bytes)) =
                tokio::time::timeout(timeout.saturating_add(GRACE), read_frame(receive, FRAME_BYTES)).await
            else {
                break;
            };
            match wire::Frame::decode(&*bytes).map_err(|_| lost())?.kind {
                Some(frame::Kind::Response(wire::Response { id, kind: Some(kind) }))
                    if id == self.last_id =>
                {
                    match kind {
                        response::Kind::Answer(bytes) => {
                            let answer = wire::Answer::decode(&*bytes).ok().and_then(|answer| answer.kind);
                            answers.extend(answer.map(|answer| (answer, SystemTime::now())));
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

pub(crate) fn unless_refused(answer: answer::Kind, name: &str) -> Result<answer::Kind, Error> {
    match answer {
        answer::Kind::Refused(refusal) => {
            Err(Error::Refused { node: name.to_owned(), reason: refusal.reason })
        }
        answer => Ok(answer),
    }
}
