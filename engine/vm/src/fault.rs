//! A run-time error on its way out of a round.

use std::sync::Arc;

use aggd_core::{Place, RoundError};

use crate::bytecode::SourceMap;

/// A longer chain of calls keeps its two ends.
const LONGEST_TRACE: usize = 16;

/// Why an operation failed. The machine adds the source line and the chain of calls.
#[derive(Debug)]
pub struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    message: String,
    sites: Vec<(Arc<SourceMap>, u32)>,
}

impl Fault {
    /// A fault that says `message`.
    #[cold]
    pub fn new(message: impl Into<String>) -> Fault {
        Fault(Box::new(Details { message: message.into(), sites: Vec::new() }))
    }

    /// Notes that the fault passed through `site`, and through the calls inlined around it.
    #[cold]
    pub(crate) fn through(mut self, map: &Arc<SourceMap>, site: u32) -> Fault {
        let chain = std::iter::successors(Some(site), |&site| map.sites[site as usize].caller);
        self.0.sites.extend(chain.map(|site| (Arc::clone(map), site)));
        self
    }
}

impl From<Fault> for RoundError {
    fn from(fault: Fault) -> RoundError {
        let Details { message, mut sites } = *fault.0;
        sites.dedup_by_key(|(map, site)| map.sites[*site as usize].span);
        if sites.len() > LONGEST_TRACE {
            sites.drain(LONGEST_TRACE / 2..sites.len() - LONGEST_TRACE / 2);
        }
        let place = |(map, site): (Arc<SourceMap>, u32)| {
            let site = &map.sites[site as usize];
            Place {
                function: map.names[site.function.0 as usize].clone(),
                location: map.sources.locate(site.span),
            }
        };
        RoundError { message, trace: sites.into_iter().map(place).collect() }
    }
}
