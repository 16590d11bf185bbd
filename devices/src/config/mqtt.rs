//! The section `[mqtt]`.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use aggd_core::text;

use super::keys::{Flag, MqttKeys, Name, TopicOrFlag};
use super::mistake::Mistake;
use super::tls;
use crate::home_assistant::{Device, node_topic};
use crate::limits::{CREDENTIAL_FILE_BYTES, MQTT_TEXT_BYTES};
use crate::mqtt::{Availability, Broker};

const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;

#[derive(Clone, Debug)]
pub(crate) struct Mqtt {
    pub(crate) broker: Arc<Broker>,
    pub(crate) availability: Option<Availability>,
    pub(crate) home_assistant: Option<Device>,
    /// Whether the node is to connect even if no device has a topic.
    pub(super) is_asked_for: bool,
}

impl Mqtt {
    /// None if there is no broker.
    pub(super) fn read(mut keys: MqttKeys, node: &str, directory: &Path) -> Result<Option<Mqtt>, Mistake> {
        let file = |key: &'static str, name: Option<Name>| {
            let read = |path: std::path::PathBuf| {
                read_text(&path).map_err(|cause| Mistake::File { key, path, cause })
            };
            name.map(|name| read(directory.join(name.0))).transpose()
        };
        let password = match (keys.password.take(), keys.password_file.take()) {
            (Some(_), Some(_)) => return Err(Mistake::TwoPasswords),
            (Some(given), None) => Some(given.0),
            (None, name) => file("password_file", name)?.map(|text| text.trim_end_matches('\n').to_owned()),
        };
        let login = login(keys.username.map(|user| user.0), password)?;
        let home_assistant = keys.home_assistant.is_some_and(Flag::get);
        let Some(given) = keys.broker else {
            return if home_assistant { Err(Mistake::DiscoveryWithoutBroker) } else { Ok(None) };
        };
        let (has_tls_scheme, address) = without_scheme(&given.0)?;
        let files = tls::Files {
            ca: file("ca_file", keys.ca_file)?,
            certificate: file("cert_file", keys.cert_file)?,
            key: file("key_file", keys.key_file)?,
        };
        let implies_tls =
            has_tls_scheme || files.ca.is_some() || files.certificate.is_some() || files.key.is_some();
        let tls = match keys.tls.map_or(implies_tls, Flag::get) {
            true => Some(tls::client(files)?),
            false if implies_tls => return Err(Mistake::TlsTurnedOff),
            false => None,
        };
        let (host, port) = host_and_port(address, if tls.is_some() { TLS_PORT } else { PLAIN_PORT })?;
        let availability = keys.availability.map(|given| given.0);
        let is_asked_for = home_assistant || !matches!(availability, None | Some(TopicOrFlag::Flag(false)));
        let topic = match availability {
            None | Some(TopicOrFlag::Flag(true)) => Some(node_topic(node, "status")),
            Some(TopicOrFlag::Flag(false)) => None,
            Some(TopicOrFlag::Topic(given)) => Some(
                topic(&given, node)
                    .ok()
                    .filter(|it| rumqttc::valid_topic(it))
                    .ok_or(Mistake::Availability)?,
            ),
        };
        Ok(Some(Mqtt {
            broker: Broker { host, port, login, tls }.into(),
            home_assistant: home_assistant
                .then(|| Device { node: node.to_owned(), availability_topic: topic.clone() }),
            availability: topic.map(|topic| Availability { topic }),
            is_asked_for,
        }))
    }
}

pub(super) fn topic(given: &str, node: &str) -> Result<String, Mistake> {
    match given.replace("{node}", node) {
        name if name.contains("://") => Err(Mistake::AddressAsTopic),
        name if name.len() > MQTT_TEXT_BYTES || name.contains(char::is_control) => Err(Mistake::UnfitTopic),
        name => Ok(name),
    }
}

/// Also whether the scheme asks for TLS.
fn without_scheme(given: &str) -> Result<(bool, &str), Mistake> {
    match given.trim().split_once("://") {
        None => Ok((false, given.trim())),
        Some(("mqtt" | "tcp", rest)) => Ok((false, rest.trim_end_matches('/'))),
        Some(("mqtts" | "ssl" | "tls", rest)) => Ok((true, rest.trim_end_matches('/'))),
        Some(_) => Err(Mistake::BrokerScheme),
    }
}

fn host_and_port(address: &str, usual_port: u16) -> Result<(String, u16), Mistake> {
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !address.ends_with(']') => (host, port.parse().unwrap_or(0)),
        _ => (address, usual_port),
    };
    let is_bare_ipv6 = host.contains(':') && !host.starts_with('[');
    if host.is_empty() || port == 0 || is_bare_ipv6 || host.contains(['@', '/', ' ']) {
        return Err(Mistake::BrokerAddress);
    }
    Ok((host.to_owned(), port))
}

fn login(user: Option<String>, password: Option<String>) -> Result<Option<(String, String)>, Mistake> {
    let Some(user) = user else { return password.map_or(Ok(None), |_| Err(Mistake::NoUsername)) };
    let password = password.unwrap_or_default();
    if user.len().max(password.len()) > MQTT_TEXT_BYTES {
        return Err(Mistake::LongLogin);
    }
    Ok(Some((user, password)))
}

fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(CREDENTIAL_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > CREDENTIAL_FILE_BYTES {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    text::decode(&bytes).map_err(io::Error::other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brokers_are_written_in_the_usual_ways() {
        let address = |given| host_and_port(without_scheme(given)?.1, PLAIN_PORT);
        for (given, host, port) in [
            ("hub.local", "hub.local", 1883),
            ("mqtt://hub:1884/", "hub", 1884),
            ("mqtts://hub:8884", "hub", 8884),
            ("[::1]", "[::1]", 1883),
            ("[::1]:99", "[::1]", 99),
        ] {
            assert_eq!(address(given).unwrap(), (host.into(), port));
        }
        for given in ["hub:port", ":1883", "::1", "ws://hub", "mqtt://me:secret@hub:1883"] {
            assert!(address(given).is_err(), "{given}");
        }
    }
}
