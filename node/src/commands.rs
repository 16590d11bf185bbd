//! The operator's signed commands to one node.
//!
//! A command names the node's session and its current turn, and ends that turn. So it needs no clock to
//! be good once only, and nothing on disk: a restart ends the session.

use std::collections::VecDeque;

use aggd_core::{closest, text};
use aggd_proto::wire::{self, answer, command};
use aggd_proto::{Digest, Signable, digest};

use crate::requests::refused;
use crate::{Node, sensors};

/// A command whose answer was lost comes again, and must get the same answer.
const REMEMBERED: usize = 256;

#[derive(Default)]
pub(crate) struct Commands {
    pub(crate) turn: u64,
    recent: VecDeque<(Digest, Result<(), String>)>,
}

impl Node {
    /// The answer; none until the change is on disk.
    pub(crate) fn obey(&mut self, signed: &[u8]) -> Option<answer::Kind> {
        let command = match wire::Command::open_from(signed, self.certificate.operator) {
            Ok(command) => command,
            Err(error) => {
                tracing::warn!("refused a command: {error}");
                return Some(refused(format!("the command is refused: {error}")));
            }
        };
        let id = digest(signed);
        let result = match self.commands.recent.iter().find(|(seen, _)| *seen == id) {
            Some((_, result)) => result.clone(),
            None if command.node != self.certificate.node.to_vec()
                || (command.session, command.turn) != (self.session, self.commands.turn) =>
            {
                let reason = "the command is for another node, or its turn has passed".to_owned();
                return Some(answer::Kind::Refused(wire::Refused { reason, stale: true }));
            }
            None => {
                let result = match &command.kind {
                    Some(command::Kind::Set(changes)) => self.set_sensors(changes),
                    Some(command::Kind::Raise(event)) => self.raise(event),
                    None => Err("this release of aggd does not know that command".to_owned()),
                };
                self.commands.turn += 1;
                self.commands.recent.truncate(REMEMBERED - 1);
                self.commands.recent.push_front((id, result.clone()));
                result
            }
        };
        match (result, command.kind) {
            (Err(reason), _) => Some(refused(reason)),
            (Ok(()), Some(command::Kind::Set(_))) => self.accepted_once_saved(sensors::FILE),
            (Ok(()), _) => Some(answer::Kind::Accepted(wire::Accepted::default())),
        }
    }

    /// Gives an uncontrollable event to every program here that declares it.
    fn raise(&mut self, event: &wire::Event) -> Result<(), String> {
        let (mut declared, mut taken) = (Vec::new(), false);
        for running in self.programs.running.values_mut() {
            let names = running.program.as_ref().map(|program| program.uncontrollables()).unwrap_or_default();
            if names.iter().any(|name| *name == event.name) {
                if !running.inbox.offer(event, None) {
                    running.rejected += 1;
                    return Err(format!("{} has too many events waiting", text::printable(&running.name)));
                }
                (running.unsettled, taken) = (true, true);
            }
            declared.extend(names);
        }
        if taken {
            return Ok(());
        }
        let names: Vec<&str> = declared.iter().map(|name| name.as_str()).collect();
        let hint = match closest(&event.name, names.iter().copied()) {
            Some(name) => format!("did you mean `{name}`?"),
            None if names.is_empty() => "only a .c3l program has such events".to_owned(),
            None => format!("there are: {}", names.join(", ")),
        };
        Err(format!(
            "no program on this node has an uncontrollable event `{}`; {hint}",
            text::printable(&event.name)
        ))
    }
}
