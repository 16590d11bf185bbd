//! Why a node turns down a question or a command of the operator's. The words travel in the answer.

use aggd_core::closest;
use aggd_core::text::{printable, shortened};
use aggd_proto::wire::{self, answer};
use aggd_proto::{Malformed, NameError, TrustError};

use crate::limits;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("this release of aggd does not know that request")]
    UnknownRequest,
    #[error("this release of aggd does not know that command")]
    UnknownCommand,
    #[error("it has no such record")]
    NoSuchRecord,
    #[error("the record is refused: {0}")]
    UntrustedRecord(TrustError),
    #[error("a later change has overtaken it; try again")]
    Overtaken,
    #[error("a fleet runs at most {} programs; undeploy one", limits::PROGRAMS)]
    TooManyPrograms,
    #[error("a fleet keeps at most {} records of programs, versions, rules and revocations", limits::RECORDS)]
    TooManyRecords,
    #[error("a fleet has at most {} rules; `aggctl settings` lists them", limits::RULES)]
    TooManyRules,
    #[error("its signer's grant was revoked")]
    Revoked,
    #[error("cannot hold the actuator \"{}\": {why}", printable(&shortened(name, 80)))]
    Hold { name: String, why: String },
    #[error("it keeps no history: its [history] keep is 0s")]
    NoHistory,
    #[error("the command is refused: {0}")]
    UntrustedCommand(TrustError),
    #[error("the command is for another node, or its turn has passed")]
    Stale,
    #[error("cannot set the sensor \"{}\": {why}", printable(&shortened(name, 80)))]
    Sensor { name: String, why: BadSensor },
    #[error("the sensors set on a node may hold {} bytes together", limits::SENSOR_BYTES)]
    SensorsTooLarge,
    #[error("{} has too many events waiting", printable(program))]
    TooManyEvents { program: String },
    #[error(
        "no program on this node has an uncontrollable event `{}`; {}",
        printable(name),
        hint(name, declared)
    )]
    NoSuchEvent { name: String, declared: Vec<String> },
    #[error("it does not run a program called \"{}\"", printable(.0))]
    NoSuchProgram(String),
    #[error("its {0} is too large to report: the limit is {most} bytes", most = limits::ANSWER_BYTES)]
    TooLarge(&'static str),
}

/// Why a sensor cannot be set.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum BadSensor {
    #[error(transparent)]
    Name(NameError),
    #[error(transparent)]
    Value(Malformed),
    #[error("a position is two or three numbers, such as [3, 4.5]")]
    Position,
}

fn hint(event: &str, declared: &[String]) -> String {
    match closest(event, declared.iter().map(String::as_str)) {
        Some(name) => format!("did you mean `{name}`?"),
        None if declared.is_empty() => "only a .c3l program has such events".to_owned(),
        None => format!("there are: {}", declared.join(", ")),
    }
}

impl Refusal {
    pub(crate) fn into_answer(self) -> answer::Kind {
        let stale = matches!(self, Refusal::Stale);
        answer::Kind::Refused(wire::Refused { reason: self.to_string(), stale })
    }
}
