//! A run-time error on its way out of a round.

use aggd_core::{Place, RoundError};

/// Why an operation failed. The machine adds the source line and the chain of calls.
#[derive(Debug)]
pub struct Fault(pub(crate) Box<Details>);

#[derive(Debug)]
pub(crate) struct Details {
    pub(crate) message: String,
    pub(crate) trace: Vec<Place>,
    /// The neighbor, by position in the input, whose entry alone caused the fault.
    pub(crate) culprit: Option<u32>,
}

impl Fault {
    /// A fault that says `message`.
    #[cold]
    pub fn new(message: impl Into<String>) -> Fault {
        Fault(Box::new(Details { message: message.into(), trace: Vec::new(), culprit: None }))
    }
}

impl From<Fault> for RoundError {
    fn from(fault: Fault) -> RoundError {
        RoundError { message: fault.0.message, trace: fault.0.trace }
    }
}
