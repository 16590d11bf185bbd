//! Questions from `aggctl`: the node that it talks to asks the others, repeats, and passes on each answer.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_proto::Message;
use aggd_proto::wire::{self, CloseCode, answer, frame, parcel, question, response};

use crate::{LinkId, Node, Session, Time, limits, records};

const FIRST_PAUSE: Duration = Duration::from_millis(400);
/// A route that is being replaced is missing for less than this.
const PATIENCE_WITHOUT_ROUTE: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

#[derive(Default)]
pub(crate) struct Requests {
    open: BTreeMap<u64, Open>,
    last_id: u64,
    /// Questions to this node whose answers wait for the disk, by who asked and their id.
    parked: BTreeMap<(Session, u64), wire::Request>,
}

struct Open {
    link: LinkId,
    request: wire::Request,
    awaited: BTreeMap<Session, wire::Member>,
    started_at: Time,
    /// When there last was a route to a node that is awaited.
    routed_at: Time,
    repeat_at: Time,
}

pub(crate) fn refused(reason: String) -> answer::Kind {
    answer::Kind::Refused(wire::Refused { reason, stale: false })
}

impl Node {
    pub(crate) fn request_arrived(&mut self, link: LinkId, request: wire::Request) {
        if self.requests.open.len() >= limits::REQUESTS {
            return self.refuse(link, CloseCode::Overloaded);
        }
        let mut awaited = self.reachable();
        awaited.retain(|session, _| request.to.is_empty() || request.to.contains(session));
        self.requests.last_id += 1;
        let id = self.requests.last_id;
        self.requests.open.insert(
            id,
            Open { link, request, awaited, started_at: self.now, routed_at: self.now, repeat_at: self.now },
        );
        self.pursue(id);
    }

    pub(crate) fn retry_requests(&mut self) {
        self.requests.open.retain(|_, open| self.links.is_operator(open.link));
        self.requests.open.keys().copied().collect::<Vec<_>>().into_iter().for_each(|id| self.pursue(id));
    }

    /// Ends a request that is answered or out of time, or asks the nodes that are still awaited.
    fn pursue(&mut self, id: u64) {
        self.routes();
        let Some(open) = self.requests.open.get_mut(&id) else { return };
        if open.awaited.keys().any(|&session| session == self.session || self.topology.leads_to(session)) {
            open.routed_at = self.now;
        }
        let waited = self.now - open.started_at;
        let patience = Duration::from_millis(open.request.timeout_millis.into()).min(LONGEST_WAIT);
        if open.awaited.is_empty() || waited > patience || self.now > open.routed_at + PATIENCE_WITHOUT_ROUTE
        {
            let done = wire::Done { silent: open.awaited.values().cloned().collect() };
            let response = wire::Response { id: open.request.id, kind: Some(response::Kind::Done(done)) };
            let link = open.link;
            self.requests.open.remove(&id);
            self.send(link, frame::Kind::Response(response));
        } else if open.repeat_at <= self.now {
            open.repeat_at = self.now + (waited / 2).max(FIRST_PAUSE);
            let request = wire::Request { id, question: open.request.question.clone(), ..Default::default() };
            let to = open.awaited.keys().copied().collect();
            self.post(to, parcel::Kind::Request(request));
        }
    }

    pub(crate) fn answered(&mut self, from: Session, response: wire::Response) {
        let Some(open) = self.requests.open.get_mut(&response.id) else { return };
        if matches!(response.kind, Some(response::Kind::Answer(_))) && open.awaited.remove(&from).is_some() {
            let (link, id, is_complete) = (open.link, open.request.id, open.awaited.is_empty());
            self.send(link, frame::Kind::Response(wire::Response { id, kind: response.kind }));
            if is_complete {
                self.pursue(response.id);
            }
        }
    }

    /// Answers a question. To be asked the same one twice does no harm.
    pub(crate) fn asked(&mut self, from: Session, request: wire::Request) {
        let Some(kind) = self.answer(&request.question) else {
            if self.requests.parked.len() < limits::REQUESTS {
                self.requests.parked.insert((from, request.id), request);
            }
            return;
        };
        let answer = wire::Answer { kind: Some(kind) }.encode_to_vec();
        let response = wire::Response { id: request.id, kind: Some(response::Kind::Answer(answer)) };
        self.post(vec![from], parcel::Kind::Response(response));
    }

    pub(crate) fn resume_requests(&mut self) {
        for ((from, _), request) in std::mem::take(&mut self.requests.parked) {
            self.asked(from, request);
        }
    }

    fn answer(&mut self, question: &[u8]) -> Option<answer::Kind> {
        Some(match wire::Question::decode(question).ok().and_then(|question| question.kind) {
            Some(question::Kind::Survey(survey)) => answer::Kind::Report(self.report(&survey)),
            Some(question::Kind::Inspect(name)) => {
                self.inspect(&name).map_or_else(refused, answer::Kind::Inspection)
            }
            Some(question::Kind::Command(signed)) => self.obey(&signed)?,
            Some(question::Kind::Publish(signed)) => self.publish(signed)?,
            Some(question::Kind::Fetch(subject)) => match self.records.get(&subject) {
                Some(held) => answer::Kind::Record(held.signed.clone()),
                None => refused("it has no such record".to_owned()),
            },
            None => refused("this release of aggd does not know that request".to_owned()),
        })
    }

    fn publish(&mut self, signed: Vec<u8>) -> Option<answer::Kind> {
        let record = match self.verify_record(&signed) {
            Ok(record) => record,
            Err(error) => return Some(refused(format!("the record is refused: {error}"))),
        };
        let adds_program = record.deployment().is_some_and(|(name, deployment)| {
            deployment.bundle.is_some() && self.programs.named(name).is_none()
        });
        let held = self.records.get(&record.id.subject);
        let reason = if held.is_some_and(|held| held.id.supersedes(&record.id)) {
            "another deployment of this name has overtaken it; try again".to_owned()
        } else if adds_program && self.programs.running.len() >= limits::PROGRAMS {
            format!("a fleet runs at most {} programs; undeploy one", limits::PROGRAMS)
        } else if held.is_none() && self.records.is_full() {
            format!("a fleet keeps at most {} program names and revocations", limits::RECORDS)
        } else {
            let file = records::file_of(&record.id.subject);
            self.accept_record(record, signed);
            return self.accepted_once_saved(&file);
        };
        Some(refused(reason))
    }

    pub(crate) fn accepted_once_saved(&self, file: &str) -> Option<answer::Kind> {
        let warning = self.disk.outcome(file)?.err().unwrap_or_default().to_owned();
        Some(answer::Kind::Accepted(wire::Accepted { warning }))
    }
}
