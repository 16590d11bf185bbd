//! Answers the operator's questions. To be asked the same one twice does no harm.

use std::collections::BTreeSet;
use std::time::Duration;

use aggd_proto::wire::{self, answer, command, parcel, question, response};
use aggd_proto::{Message, Record, Rule, digest, unpack_value};

use super::Node;
use crate::interface::Session;
use crate::refusal::Refusal;
use crate::{holds, limits, records, sensors};

impl Node {
    pub(super) fn asked(&mut self, from: Session, request: wire::Request) {
        let Some(kind) = self.answer(&request.question) else { return self.requests.park(from, request) };
        let answer = wire::Answer { kind: Some(kind) }.encode_to_vec();
        let response = wire::Response { id: request.id, kind: Some(response::Kind::Answer(answer)) };
        self.cx.post(vec![from], parcel::Kind::Response(response));
    }

    /// None until a change is on disk, or a trial has run.
    fn answer(&mut self, question: &[u8]) -> Option<answer::Kind> {
        Some(match wire::Question::decode(question).ok().and_then(|question| question.kind) {
            Some(question::Kind::Survey(survey)) => answer::Kind::Report(self.report(&survey)),
            Some(question::Kind::Inspect(name)) => {
                self.inspect(&name).map_or_else(Refusal::into_answer, answer::Kind::Inspection)
            }
            Some(question::Kind::Explain(name)) => self.explain(&name)?,
            Some(question::Kind::Command(signed)) => self.obey(&signed)?,
            Some(question::Kind::Publish(signed)) => self.publish(signed)?,
            Some(question::Kind::Fetch(subject)) => match self.records.get(&subject) {
                Some(held) => answer::Kind::Record(held.signed.clone()),
                None => Refusal::NoSuchRecord.into_answer(),
            },
            Some(question::Kind::List(listing)) => answer::Kind::Records(self.records.page(&listing)),
            Some(question::Kind::Recall(_)) if !self.history.is_on() => Refusal::NoHistory.into_answer(),
            Some(question::Kind::Recall(recall)) => {
                let page = self.history.recall(&recall, self.cx.now);
                answer::Kind::Recollection(wire::Recollection { session: self.session, ..page })
            }
            Some(question::Kind::Log(after)) => answer::Kind::Log(self.settings.platform.log(after)),
            None => Refusal::UnknownRequest.into_answer(),
        })
    }

    fn publish(&mut self, signed: Vec<u8>) -> Option<answer::Kind> {
        let record = match Record::verify(&signed, self.certificate.operator) {
            Ok(record) => record,
            Err(error) => return Some(Refusal::UntrustedRecord(error).into_answer()),
        };
        let deployed = record.deployment().map(|(name, deployment)| (name, &deployment.bundle));
        let started = deployed.or(record.staging().map(|(name, staging)| (name, &staging.bundle)));
        let running = BTreeSet::from_iter(self.programs.iter().map(|(_, it)| it.identity.name.as_str()));
        let adds_program = started.is_some_and(|(name, bundle)| bundle.is_some() && !running.contains(name));
        let is_new_rule = |rule: Rule| self.records.rules().all(|other| other.id.subject != rule.id.subject);
        let held = self.records.get(&record.id.subject);
        let refusal = if self.records.is_void(record.permit.as_ref()) {
            Refusal::Revoked
        } else if held.is_some_and(|held| held.id.supersedes(&record.id)) {
            Refusal::Overtaken
        } else if adds_program && running.len() >= limits::PROGRAMS {
            Refusal::TooManyPrograms
        } else if self.records.rules().len() >= limits::RULES && record.rule().is_some_and(is_new_rule) {
            Refusal::TooManyRules
        } else if held.is_none() && self.records.is_full() {
            Refusal::TooManyRecords
        } else {
            self.accept(&record, signed);
            return self.accepted_once_saved(&records::file_of(&record.id.subject));
        };
        Some(refusal.into_answer())
    }

    fn obey(&mut self, signed: &[u8]) -> Option<answer::Kind> {
        let command = match wire::Command::verify(signed, self.certificate.operator) {
            Ok((_, permit)) if self.records.is_void(permit.as_ref()) => {
                return Some(Refusal::Revoked.into_answer());
            }
            Ok((command, _)) => command,
            Err(error) => {
                tracing::warn!("refused a command: {error}");
                return Some(Refusal::UntrustedCommand(error).into_answer());
            }
        };
        let id = digest(signed);
        let is_current = command.node == self.certificate.node.to_vec()
            && (command.session, command.turn) == (self.session, self.commands.turn());
        if is_current {
            let result = self.carry_out(command.kind.as_ref());
            self.commands.end_turn(id, result);
        }
        match (self.commands.recall(&id), command.kind) {
            (None, _) => Some(Refusal::Stale.into_answer()),
            (Some(Err(refusal)), _) => Some(refusal.into_answer()),
            (Some(Ok(())), Some(command::Kind::Set(_))) => self.accepted_once_saved(sensors::FILE),
            (Some(Ok(())), Some(command::Kind::Hold(_))) => self.accepted_once_saved(holds::FILE),
            (Some(Ok(())), _) => Some(answer::Kind::Accepted(wire::Accepted::default())),
        }
    }

    fn carry_out(&mut self, command: Option<&command::Kind>) -> Result<(), Refusal> {
        match command {
            Some(command::Kind::Set(changes)) => {
                match self.change_sensors(|sensors| sensors.set(changes))? {
                    Some(file) => self.disk.save(&mut self.cx, sensors::FILE, file),
                    None => self.disk.hurry(&mut self.cx, sensors::FILE),
                }
                self.follow_rules();
                Ok(())
            }
            Some(command::Kind::Hold(wire::Hold { actuator, value, millis })) => {
                let refuse = |why: String| Refusal::Hold { name: actuator.clone(), why };
                let value = unpack_value(value).map_err(|error| refuse(error.to_string()))?;
                self.settings
                    .platform
                    .check_hold(actuator, &value)
                    .map_err(|error| refuse(error.to_string()))?;
                self.holds.set(&mut self.cx, actuator, value, Duration::from_millis(*millis));
                let file = self.holds.file(self.cx.now);
                self.disk.save(&mut self.cx, holds::FILE, file);
                Ok(())
            }
            Some(command::Kind::Raise(event)) => self.programs.raise(event),
            None => Err(Refusal::UnknownCommand),
        }
    }

    fn accepted_once_saved(&self, file: &str) -> Option<answer::Kind> {
        let warning = self.disk.outcome(file)?.err().unwrap_or_default().to_owned();
        Some(answer::Kind::Accepted(wire::Accepted { warning }))
    }
}
