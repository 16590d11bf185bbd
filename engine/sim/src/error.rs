//! Why a scenario cannot run.

use aggd_core::{DeviceId, Diagnostic, Sources, Span, Text, Value, text};

use crate::limits;

/// A fault in a scenario. It prints with the file, line and column, where it has them.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{shown}")]
pub struct Error {
    cause: Cause,
    shown: String,
}

/// What is wrong with a scenario.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message describes its variant")]
pub enum Cause {
    /// A scenario file or a table of positions is not as it must be.
    #[error("{0}")]
    Malformed(String),
    #[error("the text of {0} was not given to `with_csv`")]
    TableNotGiven(String),
    #[error("cannot simulate {0} devices: the limit is 1 to {most}", most = limits::DEVICES)]
    DeviceCount(u64),
    #[error(
        "the {devices} devices have more neighbors in all than the limit of {}; use a smaller radius",
        limits::NEIGHBORS
    )]
    TooManyNeighbors { devices: usize },
    #[error(
        "{devices} devices and their links need about {} MB of memory, more than this process may take; \
         use fewer devices or a smaller radius",
        bytes / 1_000_000
    )]
    OutOfMemory { devices: usize, bytes: usize },
    #[error("{0} rounds are over the limit of {most}", most = limits::ROUNDS)]
    TooManyRounds(u32),
    #[error("the limit here is {} periods", limits::HELD_PERIODS)]
    HeldTooLong,
    #[error("there is no device {id}; the ids run from {first} to {last}")]
    NoSuchDevice { id: DeviceId, first: DeviceId, last: DeviceId },
    #[error("there is no device {0}; the scenario has only one device")]
    NotTheOnlyDevice(DeviceId),
    #[error("duplicate id {0}")]
    DuplicateId(DeviceId),
    #[error("a name must have 1 to {} bytes", limits::NAME_BYTES)]
    NameLength,
    #[error("device {by} is already called \"{name}\"")]
    NameTaken { name: Text, by: DeviceId },
    #[error("the radius must be a number that is not negative: {0}")]
    NegativeRadius(Value),
    #[error("device {0} has no `position` to link it by; give it one, or list `links`")]
    NoPosition(DeviceId),
    #[error("devices need positions in order to move")]
    NothingToMove,
    #[error("the program has no uncontrollable event `{0}`")]
    UnknownEvent(Text),
    #[error("the text of {0} was not given to `with_tables`")]
    ReplayNotGiven(String),
    #[error("there is no device called \"{0}\"")]
    NoSuchName(Text),
    #[error("the `link`s name more devices in all than the limit of {}", limits::LINK_ENDS)]
    TooManyLinkEnds,
    #[error("a device's period must be within {} times the scenario's", limits::PERIOD_RATIO)]
    PeriodTooFar,
    #[error("this field has no value: {0}")]
    BadField(String),
    #[error("a position must be numbers within ±1e15")]
    BadPosition,
    #[error("the table has more cells than the limit of {}; record fewer rounds", limits::CELLS)]
    TooManyCells,
    #[error("an animation has a limit of {} devices", limits::ANIMATED_DEVICES)]
    TooManyToAnimate,
    #[error("this can never be checked: {0}")]
    NeverChecked(String),
    #[error("the program gives no output `{0}`")]
    NoSuchOutput(Text),
}

impl Error {
    /// What is wrong, without the place.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// What a builder method set has no place.
    pub(crate) fn at(place: Option<Span>, cause: Cause, sources: &Sources) -> Error {
        let Some(span) = place else { return cause.into() };
        Error::explained(span, cause, sources, |plain| plain)
    }

    /// `explain` adds a hint or another place.
    pub(crate) fn explained(
        span: Span,
        cause: Cause,
        sources: &Sources,
        explain: impl FnOnce(Diagnostic) -> Diagnostic,
    ) -> Error {
        Error {
            cause: cause.clone(),
            ..Error::in_file(explain(Diagnostic::error(span, cause.to_string())), sources)
        }
    }

    /// The caller says "error" itself, as for any other failure.
    pub(crate) fn in_file(fault: Diagnostic, sources: &Sources) -> Error {
        let shown = fault.render(sources, false);
        Error {
            shown: shown.strip_prefix("error: ").unwrap_or(&shown).into(),
            cause: Cause::Malformed(fault.message),
        }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Error {
        Error { shown: text::printable(&cause.to_string()).into_owned(), cause }
    }
}
