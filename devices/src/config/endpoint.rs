//! The files, commands and topics that sensors and actuators name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use aggd_core::{Value, text};

use super::Host;
use super::table::{Result, Table, as_text};
use crate::mqtt::{Broker, Topic};
use crate::process::Command;

const MQTT_PORT: u16 = 1883;
/// Of a topic, a user name and a password.
const MQTT_TEXT_BYTES: usize = 1024;
const SHELL_SYNTAX: [char; 7] = ['|', '&', ';', '<', '>', '$', '`'];

pub(super) struct Endpoints<'a> {
    node: &'a str,
    directory: PathBuf,
    broker: Option<Broker>,
}

impl<'a> Endpoints<'a> {
    pub(super) fn new(mqtt: &Table<'_>, host: Host<'a>) -> Result<Endpoints<'a>> {
        mqtt.allow(&[&["broker", "username", "password", "password_file"]])?;
        // Commands run in this directory, so a relative one would be applied twice to their paths.
        let directory = Path::new(".").join(host.directory);
        let directory = std::path::absolute(&directory).unwrap_or(directory);
        let login = login(mqtt, &directory)?;
        let broker = mqtt.text("broker")?.map(address).transpose();
        let broker = broker.map_err(|problem| mqtt.error_at("broker", problem))?;
        let broker = broker.map(|(host, port)| Broker { host, port, login });
        Ok(Endpoints { node: host.name, directory, broker })
    }

    pub(super) fn file(&self, table: &Table<'_>) -> Result<PathBuf> {
        Ok(self.directory.join(table.text("file")?.unwrap_or_default()))
    }

    pub(super) fn command(&self, table: &Table<'_>) -> Result<Command> {
        if table.get("command").and_then(as_text).is_some_and(|line| line.contains(SHELL_SYNTAX)) {
            let advice = r#"commands do not run in a shell; to use one, write ["sh", "-c", "…"]"#;
            return Err(table.error_at("command", advice));
        }
        let words = table.read("command", r#"a list of words such as ["python3", "read.py"]"#, |value| {
            let words = match value {
                Value::Text(line) => shlex::split(line)?,
                Value::Tuple(words) => words.iter().map(word).collect::<Option<_>>()?,
                _ => return None,
            };
            words.first().is_some_and(|program| !program.is_empty()).then_some(words)
        })?;
        let mut words = words.into_iter().flatten();
        let program = words.next().unwrap_or_default();
        let program = if program.contains('/') { self.directory.join(program) } else { program.into() };
        Ok(Command { program, arguments: words.collect(), directory: self.directory.clone() })
    }

    pub(super) fn topic(&self, table: &Table<'_>, is_valid: fn(&str) -> bool, rule: &str) -> Result<Topic> {
        let refuse = |problem: &str| Err(table.error_at("mqtt", problem));
        let name = table.text("mqtt")?.unwrap_or_default().replace("{node}", self.node);
        match self.broker.clone() {
            None => refuse("no broker is set; add a section [mqtt] with broker = \"HOST:1883\""),
            _ if name.contains("://") => refuse("expected a topic; the broker's address belongs in [mqtt]"),
            _ if name.len() > MQTT_TEXT_BYTES || name.contains(char::is_control) => {
                refuse(&format!("a topic is at most {MQTT_TEXT_BYTES} bytes, without control characters"))
            }
            _ if !is_valid(&name) => refuse(&format!("{name:?} is not valid: {rule}")),
            Some(broker) => Ok(Topic { broker, name }),
        }
    }
}

fn word(value: &Value) -> Option<String> {
    match value {
        Value::Text(text) => Some(text.to_string()),
        Value::Number(_) => Some(value.to_string()),
        _ => None,
    }
}

fn address(given: &str) -> std::result::Result<(String, u16), &'static str> {
    const FORM: &str = "expected HOST or HOST:PORT";
    let address = match given.trim().split_once("://") {
        None => given.trim(),
        Some(("mqtt" | "tcp", rest)) => rest.trim_end_matches('/'),
        Some(_) => {
            return Err("only plain MQTT is supported; for TLS or WebSockets, bridge through a local broker");
        }
    };
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => (host, port.parse().map_err(|_| FORM)?),
        _ => (address, MQTT_PORT),
    };
    let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
    if host.is_empty() || port == 0 || is_bare_ipv6 || host.contains(['@', '/', ' ']) {
        return Err(FORM);
    }
    Ok((host.to_owned(), port))
}

fn login(mqtt: &Table<'_>, directory: &Path) -> Result<Option<(String, String)>> {
    let password = match (mqtt.get("password"), mqtt.text("password_file")?) {
        (Some(_), Some(_)) => return Err(mqtt.error("has both `password` and `password_file`; keep one")),
        // The usual message would quote the value.
        (Some(given), None) => Some(word(given).ok_or_else(|| mqtt.error_at("password", "expected text"))?),
        (None, Some(file)) => {
            let path = directory.join(file);
            let unreadable = |cause| format!("cannot read {}: {cause}", path.display());
            Some(read_password(&path).map_err(|cause| mqtt.error_at("password_file", unreadable(cause)))?)
        }
        (None, None) => None,
    };
    match (mqtt.read("username", "text", word)?, password) {
        (None, None) => Ok(None),
        (None, Some(_)) => Err(mqtt.error("has a password but no `username`")),
        (Some(user), password) => {
            let password = password.unwrap_or_default();
            if user.len().max(password.len()) > MQTT_TEXT_BYTES {
                return Err(mqtt.error(format!("a user name or password is at most {MQTT_TEXT_BYTES} bytes")));
            }
            Ok(Some((user, password)))
        }
    }
}

fn read_password(path: &Path) -> std::result::Result<String, Box<dyn std::error::Error>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(8 * MQTT_TEXT_BYTES as u64).read_to_end(&mut bytes)?;
    Ok(text::decode(&bytes)?.trim_end_matches('\n').to_owned())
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
            assert_eq!(address(given), Ok((host.into(), port)));
        }
        for given in ["hub:port", ":1883", "::1", "mqtts://hub", "mqtt://me:secret@hub:1883"] {
            assert!(address(given).is_err(), "{given}");
        }
    }
}
