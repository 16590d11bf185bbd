//! What can be wrong in the devices' settings.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use aggd_core::text::{printable, shortened};
use aggd_core::{Text, Value, closest};
use aggd_settings::{Item, Problem};

use crate::fault::Fault;
use crate::limits::{DEVICES, MQTT_TEXT_BYTES};

/// The keys that say where a device is.
pub(super) const ENDPOINT_KEYS: &[&str] = &["file", "command", "mqtt", "gpio"];

/// A key of the config that is wrong.
#[derive(Debug, thiserror::Error)]
#[error("{}: {mistake}", printable(key))]
pub struct ConfigError {
    /// Its dotted path.
    pub key: String,
    /// What is wrong.
    pub mistake: Mistake,
}

/// What is wrong with a key.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Mistake {
    #[error("{problem}{}", found.iter().map(|found| format!(", found {}", shortened(&found.to_string(), 60))).collect::<String>())]
    Value { problem: Problem, found: Option<Value> },
    #[error("unknown key; did you mean `{0}`?")]
    Misspelled(&'static str),
    #[error("needs exactly one of these keys: {}", .0.join(", "))]
    NeedsOneOf(Vec<&'static str>),
    #[error("has {0} files, commands, lines and topics; the limit is {DEVICES}")]
    TooMany(usize),
    #[error("a topic is not polled; remove this key")]
    PolledTopic,
    #[error("must be longer than `every`, which is {}", humantime::format_duration(*every))]
    StaleTooSoon { every: Duration },
    #[error("`scale`, `offset`, `min` and `max` apply only to numbers")]
    ScaledNonNumber,
    #[error("must not be less than `min`")]
    EmptyRange,
    #[error("must differ from `on`")]
    SameWords,
    #[error("{rule}")]
    Misplaced { key: &'static str, rule: &'static str },
    #[error("`{}` already has this line", printable(.0))]
    SharedLine(Text),
    #[error(transparent)]
    SafeValue(Fault),
    #[error(r#"commands do not run in a shell; to use one, write ["sh", "-c", "…"]"#)]
    ShellSyntax,
    #[error(r#"no broker is set; add a section [mqtt] with broker = "HOST:1883""#)]
    NoBroker,
    #[error("expected a topic; the broker's address belongs in [mqtt]")]
    AddressAsTopic,
    #[error("a topic is at most {MQTT_TEXT_BYTES} bytes, without control characters")]
    UnfitTopic,
    #[error("{0:?} is not valid: + and # must be whole levels")]
    PartialWildcard(String),
    #[error("{0:?} is not valid: an actuator's topic cannot hold + or #")]
    ActuatorWildcard(String),
    #[error("expected HOST or HOST:PORT")]
    BrokerAddress,
    #[error("only mqtt:// and mqtts:// are supported; for WebSockets, bridge through a local broker")]
    BrokerScheme,
    #[error("has both `password` and `password_file`; keep one")]
    TwoPasswords,
    #[error("has a password but no `username`")]
    NoUsername,
    #[error("a user name or password is at most {MQTT_TEXT_BYTES} bytes")]
    LongLogin,
    #[error("cannot read {}: {cause}", path.display())]
    File { key: &'static str, path: PathBuf, cause: io::Error },
    #[error("is false, but the broker's scheme or a certificate asks for TLS")]
    TlsTurnedOff,
    #[error("the file holds no certificate in PEM, which starts with -----BEGIN CERTIFICATE-----")]
    NoCertificate(&'static str),
    #[error("the file holds no private key in PEM, or one with a passphrase")]
    NoPrivateKey,
    #[error("this host trusts no CA; install ca-certificates, or set `ca_file`")]
    NoSystemRoots,
    #[error("needs `{partner}` too")]
    Unpaired { key: &'static str, partner: &'static str },
    #[error("cannot be used with this `key_file`; it must be an X.509 v3 certificate of that key ({0})")]
    Tls(#[from] tokio_rustls::rustls::Error),
    #[error("needs `broker`")]
    DiscoveryWithoutBroker,
    #[error("expected a topic of at most {MQTT_TEXT_BYTES} bytes, without + or #")]
    Availability,
}

impl Mistake {
    /// This mistake, at the key of `table` that it is about.
    pub(super) fn within(self, table: &str) -> ConfigError {
        let key = match self {
            Mistake::PolledTopic => "every",
            Mistake::StaleTooSoon { .. } => "stale_after",
            Mistake::ScaledNonNumber => "type",
            Mistake::EmptyRange => "max",
            Mistake::SameWords => "off",
            Mistake::SharedLine(_) => "gpio",
            Mistake::SafeValue(_) => "safe",
            Mistake::ShellSyntax => "command",
            Mistake::NoBroker | Mistake::AddressAsTopic | Mistake::UnfitTopic => "mqtt",
            Mistake::PartialWildcard(_) | Mistake::ActuatorWildcard(_) => "mqtt",
            Mistake::BrokerAddress | Mistake::BrokerScheme => "broker",
            Mistake::TlsTurnedOff | Mistake::NoSystemRoots => "tls",
            Mistake::NoPrivateKey => "key_file",
            Mistake::Tls(_) => "cert_file",
            Mistake::DiscoveryWithoutBroker => "home_assistant",
            Mistake::Availability => "availability",
            Mistake::Misplaced { key, .. } | Mistake::File { key, .. } | Mistake::Unpaired { key, .. } => key,
            Mistake::NoCertificate(key) => key,
            _ => return ConfigError { key: table.to_owned(), mistake: self },
        };
        ConfigError { key: format!("{table}.{key}"), mistake: self }
    }
}

/// Refuses the first of `keys` that is given, for this `rule`.
pub(super) fn refuse_any(
    keys: impl IntoIterator<Item = (&'static str, bool)>,
    rule: &'static str,
) -> Result<(), Mistake> {
    keys.into_iter()
        .find(|(_, is_given)| *is_given)
        .map_or(Ok(()), |(key, _)| Err(Mistake::Misplaced { key, rule }))
}

/// Reads one device's keys.
pub(super) fn read<T: serde::de::DeserializeOwned>(device: &Item) -> Result<T, ConfigError> {
    device.read().map_err(|aggd_settings::Error { place, problem }| {
        let meant = |keys: &[&'static str]| {
            closest(&place.name, keys.iter().copied().filter(|key| device.get(key).is_none()))
        };
        let mistake = match problem {
            Problem::UnknownKey { known } => meant(ENDPOINT_KEYS)
                .filter(|key| known.contains(key))
                .or(meant(known))
                .map_or(Mistake::Value { problem, found: None }, Mistake::Misspelled),
            problem => {
                Mistake::Value { problem, found: device.get(&place.name).unwrap_or(device).read().ok() }
            }
        };
        ConfigError { key: place.key.to_string(), mistake }
    })
}
