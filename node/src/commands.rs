//! The operator's signed commands to one node.
//!
//! A command names the node's session and its current turn, and ends that turn. So it needs no clock to
//! be good once only, and nothing on disk: a restart ends the session.

use std::collections::VecDeque;

use aggd_proto::Digest;

use crate::refusal::Refusal;

/// A command whose answer was lost comes again, and must get the same answer.
const REMEMBERED: usize = 256;

#[derive(Default)]
pub(crate) struct Commands {
    turn: u64,
    recent: VecDeque<(Digest, Result<(), Refusal>)>,
}

impl Commands {
    /// The turn that the next command must name.
    pub(crate) fn turn(&self) -> u64 {
        self.turn
    }

    /// What became of the command with this digest, if it has been carried out.
    pub(crate) fn recall(&self, id: &Digest) -> Option<Result<(), Refusal>> {
        self.recent.iter().find(|(seen, _)| seen == id).map(|(_, result)| result.clone())
    }

    pub(crate) fn end_turn(&mut self, id: Digest, result: Result<(), Refusal>) {
        self.turn += 1;
        self.recent.truncate(REMEMBERED - 1);
        self.recent.push_front((id, result));
    }
}
