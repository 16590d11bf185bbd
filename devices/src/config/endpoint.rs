//! The files, commands, lines and topics that sensors and actuators name.

use std::path::{Path, PathBuf};

use super::keys::{CommandLine, LineName, Name};
use super::mistake::{ENDPOINT_KEYS, Mistake};
use super::mqtt;
use crate::process::Command;

/// What the rest of the config says about where the devices are.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    /// The node's name, which replaces `{node}` in topics.
    pub name: &'a str,
    /// Where relative paths start and commands run.
    pub directory: &'a Path,
}

pub(super) enum Endpoint {
    File(PathBuf),
    Command(Command),
    Topic(String),
    Line(String),
}

pub(super) struct Endpoints<'a> {
    pub(super) node: &'a str,
    pub(super) directory: PathBuf,
    pub(super) has_broker: bool,
}

impl Endpoints<'_> {
    pub(super) fn one_of(
        &self,
        file: Option<Name>,
        command: Option<CommandLine>,
        topic: Option<Name>,
        line: Option<LineName>,
    ) -> Result<Endpoint, Mistake> {
        match (file, command, topic, line) {
            (Some(file), None, None, None) => Ok(Endpoint::File(self.directory.join(file.0))),
            (None, Some(words), None, None) => {
                Ok(Endpoint::Command(self.command(words.0.ok_or(Mistake::ShellSyntax)?)))
            }
            (None, None, Some(_), None) if !self.has_broker => Err(Mistake::NoBroker),
            (None, None, Some(topic), None) => mqtt::topic(&topic.0, self.node).map(Endpoint::Topic),
            (None, None, None, Some(line)) => Ok(Endpoint::Line(line.0)),
            _ => Err(Mistake::NeedsOneOf(ENDPOINT_KEYS.into())),
        }
    }

    fn command(&self, words: Vec<String>) -> Command {
        let mut words = words.into_iter();
        let program = words.next().unwrap_or_default();
        let program = if program.contains('/') { self.directory.join(program) } else { program.into() };
        Command { program, arguments: words.collect(), directory: self.directory.clone() }
    }
}
