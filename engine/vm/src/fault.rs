//! A run-time error on its way out of a round.

use std::sync::Arc;

use aggd_core::{Place, RoundError, Sources, Span};

use crate::ir::FunctionId;

/// A longer chain of calls keeps its two ends.
const LONGEST_TRACE: usize = 16;

/// Why an operation failed. The machine adds the source line and the chain of calls.
#[derive(Debug)]
pub struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    message: String,
    sites: Vec<(Arc<SourceMap>, FunctionId, Span)>,
}

/// What turns a span back into a source line.
#[derive(Debug)]
pub(crate) struct SourceMap {
    pub(crate) sources: Sources,
    /// By function number.
    pub(crate) names: Vec<String>,
}

impl Fault {
    /// A fault that says `message`.
    #[cold]
    pub fn new(message: impl Into<String>) -> Fault {
        Fault(Box::new(Details { message: message.into(), sites: Vec::new() }))
    }

    /// A value was not what fast code expected. The round is then run again, so this needs no words.
    #[cold]
    pub(crate) fn miss() -> Fault {
        Fault::new("")
    }

    pub(crate) fn is_miss(&self) -> bool {
        self.0.message.is_empty()
    }

    /// Notes that the fault passed through `span`, in `function`.
    #[cold]
    pub(crate) fn through(mut self, map: &Arc<SourceMap>, function: FunctionId, span: Span) -> Fault {
        self.0.sites.push((Arc::clone(map), function, span));
        self
    }
}

impl From<Fault> for RoundError {
    fn from(fault: Fault) -> RoundError {
        let Details { message, mut sites } = *fault.0;
        sites.dedup_by_key(|site| site.2);
        if sites.len() > LONGEST_TRACE {
            sites.drain(LONGEST_TRACE / 2..sites.len() - LONGEST_TRACE / 2);
        }
        let place = |(map, function, span): (Arc<SourceMap>, FunctionId, Span)| Place {
            function: map.names[function.0 as usize].clone(),
            location: map.sources.locate(span),
        };
        RoundError { message, trace: sites.into_iter().map(place).collect() }
    }
}
