//! Answers the operator's questions. To be asked the same one twice does no harm.

use aggd_proto::wire::{self, answer, command, parcel, question, response};
use aggd_proto::{Message, Record, Signable, digest};

use super::Node;
use crate::interface::Session;
use crate::refusal::Refusal;
use crate::{limits, records, sensors};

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
            None => Refusal::UnknownRequest.into_answer(),
        })
    }

    fn publish(&mut self, signed: Vec<u8>) -> Option<answer::Kind> {
        let record = match Record::verify(&signed, self.certificate.operator) {
            Ok(record) => record,
            Err(error) => return Some(Refusal::UntrustedRecord(error).into_answer()),
        };
        let adds_program = record.deployment().is_some_and(|(name, deployment)| {
            deployment.bundle.is_some() && self.programs.named(name).is_none()
        });
        let held = self.records.get(&record.id.subject);
        let refusal = if held.is_some_and(|held| held.id.supersedes(&record.id)) {
            Refusal::Overtaken
        } else if adds_program && self.programs.iter().len() >= limits::PROGRAMS {
            Refusal::TooManyPrograms
        } else if held.is_none() && self.records.is_full() {
            Refusal::TooManyRecords
        } else {
            self.accept(&record, signed);
            return self.accepted_once_saved(&records::file_of(&record.id.subject));
        };
        Some(refusal.into_answer())
    }

    fn obey(&mut self, signed: &[u8]) -> Option<answer::Kind> {
        let command = match wire::Command::open_from(signed, self.certificate.operator) {
            Ok(command) => command,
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
