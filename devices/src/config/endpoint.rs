//! The files, commands and topics that sensors and actuators name.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use aggd_core::text;

use super::keys::{CommandLine, MqttKeys, Name};
use super::mistake::{ENDPOINT_KEYS, Mistake};
use crate::limits::MQTT_TEXT_BYTES;
use crate::mqtt::{Broker, Topic};
use crate::process::Command;

const MQTT_PORT: u16 = 1883;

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
    Topic(Topic),
}

pub(super) struct Endpoints<'a> {
    node: &'a str,
    directory: PathBuf,
    broker: Option<Broker>,
}

impl<'a> Endpoints<'a> {
    pub(super) fn new(mut mqtt: MqttKeys, host: Host<'a>) -> Result<Endpoints<'a>, Mistake> {
        // Commands run in this directory, so a relative one would be applied twice to their paths.
        let directory = Path::new(".").join(host.directory);
        let directory = std::path::absolute(&directory).unwrap_or(directory);
        let (broker, login) = (mqtt.broker.take(), login(mqtt, &directory)?);
        let broker = broker.map(|given| address(&given.0)).transpose()?;
        let broker = broker.map(|(host, port)| Broker { host, port, login });
        Ok(Endpoints { node: host.name, directory, broker })
    }

    pub(super) fn one_of(
        &self,
        file: Option<Name>,
        command: Option<CommandLine>,
        topic: Option<Name>,
    ) -> Result<Endpoint, Mistake> {
        match (file, command, topic) {
            (Some(file), None, None) => Ok(Endpoint::File(self.directory.join(file.0))),
            (None, Some(words), None) => {
                Ok(Endpoint::Command(self.command(words.0.ok_or(Mistake::ShellSyntax)?)))
            }
            (None, None, Some(topic)) => {
                self.topic(topic.0.replace("{node}", self.node)).map(Endpoint::Topic)
            }
            _ => Err(Mistake::NeedsOneOf(ENDPOINT_KEYS.into())),
        }
    }

    fn command(&self, words: Vec<String>) -> Command {
        let mut words = words.into_iter();
        let program = words.next().unwrap_or_default();
        let program = if program.contains('/') { self.directory.join(program) } else { program.into() };
        Command { program, arguments: words.collect(), directory: self.directory.clone() }
    }

    fn topic(&self, name: String) -> Result<Topic, Mistake> {
        match self.broker.clone() {
            None => Err(Mistake::NoBroker),
            _ if name.contains("://") => Err(Mistake::AddressAsTopic),
            _ if name.len() > MQTT_TEXT_BYTES || name.contains(char::is_control) => Err(Mistake::UnfitTopic),
            Some(broker) => Ok(Topic { broker, name }),
        }
    }
}

fn address(given: &str) -> Result<(String, u16), Mistake> {
    let address = match given.trim().split_once("://") {
        None => given.trim(),
        Some(("mqtt" | "tcp", rest)) => rest.trim_end_matches('/'),
        Some(_) => return Err(Mistake::BrokerScheme),
    };
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => (host, port.parse().unwrap_or(0)),
        _ => (address, MQTT_PORT),
    };
    let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
    if host.is_empty() || port == 0 || is_bare_ipv6 || host.contains(['@', '/', ' ']) {
        return Err(Mistake::BrokerAddress);
    }
    Ok((host.to_owned(), port))
}

fn login(mqtt: MqttKeys, directory: &Path) -> Result<Option<(String, String)>, Mistake> {
    let password = match (mqtt.password, mqtt.password_file.map(|file| directory.join(file.0))) {
        (Some(_), Some(_)) => return Err(Mistake::TwoPasswords),
        (_, Some(path)) => Some(read_password(&path).map_err(|cause| Mistake::PasswordFile { path, cause })?),
        (given, None) => given.map(|password| password.0),
    };
    let Some(user) = mqtt.username else { return password.map_or(Ok(None), |_| Err(Mistake::NoUsername)) };
    let password = password.unwrap_or_default();
    if user.0.len().max(password.len()) > MQTT_TEXT_BYTES {
        return Err(Mistake::LongLogin);
    }
    Ok(Some((user.0, password)))
}

fn read_password(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(8 * MQTT_TEXT_BYTES as u64).read_to_end(&mut bytes)?;
    Ok(text::decode(&bytes).map_err(io::Error::other)?.trim_end_matches('\n').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brokers_are_written_in_the_usual_ways() {
        for (given, host, port) in [
            ("hub.local", "hub.local", 1883),
            ("mqtt://hub:1884/", "hub", 1884),
            ("[::1]", "[::1]", 1883),
            ("[::1]:99", "[::1]", 99),
        ] {
            assert_eq!(address(given).unwrap(), (host.into(), port));
        }
        for given in ["hub:port", ":1883", "::1", "mqtts://hub", "mqtt://me:secret@hub:1883"] {
            assert!(address(given).is_err(), "{given}");
        }
    }
}
