//! What can go wrong with a running device.

use std::io;
use std::path::PathBuf;

use aggd_core::Text;

use crate::garbled::Garbled;
use crate::gpio::GpioError;
use crate::limits::VALUE_BYTES;
use crate::mqtt::{Broker, MqttError};

/// Why a sensor has no reading, or an actuator does not show its output.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Fault {
    #[error("garbled: {0}")]
    Garbled(Garbled),
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("a write to {} is stuck", .0.display())]
    Stuck(PathBuf),
    #[error("cannot start {}: {cause}", program.display())]
    Start { program: PathBuf, cause: io::Error },
    #[error("{0}")]
    Ended(Exit),
    #[error("{0}; a command that prints once needs `every`")]
    PrintedOnce(Exit),
    #[error("{} does not read its input", .0.display())]
    InputUnread(PathBuf),
    #[error("MQTT broker {broker}: {cause}")]
    Broker { broker: String, cause: MqttError },
    #[error(
        "the broker is not told that the node is online: {0}, or set `availability` to another topic or false"
    )]
    Availability(MqttError),
    #[error("the broker is not told of the entities for Home Assistant: {0}")]
    Discovery(MqttError),
    #[error("GPIO line {line}: {cause}")]
    Gpio { line: String, cause: GpioError },
    #[error("a GPIO line takes a boolean or a number, not {0}")]
    NotALevel(String),
    #[error("it met a bug in aggd, and keeps its safe value until the daemon is restarted")]
    Crashed,
    #[error(
        "the system's clock is not known to be set; it is once NTP has answered, and a host with a clock battery \
         can say `trust = true`"
    )]
    ClockUnset,
    #[error("the time zone in TZ or /etc/localtime cannot be read; install tzdata, or set clock = \"utc\"")]
    NoTimeZone,
    #[error("this node has no such actuator; {}", actuator_hint(name, known))]
    NoSuchActuator { name: String, known: Vec<Text> },
    #[error("the value is longer than {VALUE_BYTES} bytes")]
    TooLong,
    #[error(transparent)]
    NotJson(#[from] serde_json::Error),
    #[error("no program has had the output {output}; did you mean {similar}?")]
    Misspelled { output: Text, similar: Text },
    #[error(
        "the programs {first} and {second} both have the output {output}; undeploy one, or set `program`"
    )]
    Contested { output: Text, first: Text, second: Text },
}

fn actuator_hint(name: &str, known: &[Text]) -> String {
    let listed =
        || if known.is_empty() { "it has none".to_owned() } else { format!("it has {}", known.join(", ")) };
    aggd_core::did_you_mean(name, known.iter().map(Text::as_str)).unwrap_or_else(listed)
}

impl Fault {
    pub(crate) fn of_broker(broker: &Broker, cause: MqttError) -> Fault {
        Fault::Broker { broker: format!("{broker:?}"), cause }
    }
}

/// How a command ended.
#[derive(Debug, thiserror::Error)]
#[error(
    "{} ended ({}){}",
    program.display(),
    status.as_ref().map_or_else(ToString::to_string, ToString::to_string),
    last_error_line.as_ref().map(|line| format!(": {line}")).unwrap_or_default()
)]
pub struct Exit {
    pub(crate) program: PathBuf,
    pub(crate) status: io::Result<std::process::ExitStatus>,
    pub(crate) last_error_line: Option<String>,
}
