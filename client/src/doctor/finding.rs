//! One thing that is wrong.

use serde::Serialize;

/// One thing that is wrong. Its words are not yet safe on a terminal.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    /// Its kind, for scripts. `docs/operations.md` lists them.
    pub code: &'static str,
    /// The names of the nodes that have it; none for this machine or the fleet as a whole.
    pub nodes: Vec<String>,
    /// What is wrong.
    pub problem: String,
    /// What to do about it.
    pub remedy: String,
}

impl Finding {
    pub(super) fn new(code: &'static str, problem: impl Into<String>, remedy: impl Into<String>) -> Finding {
        Finding { code, nodes: Vec::new(), problem: problem.into(), remedy: remedy.into() }
    }

    /// From a message that has its remedy after a semicolon, if it has one.
    pub(super) fn from_message(code: &'static str, message: &str, otherwise: &str) -> Finding {
        let (problem, remedy) = message.split_once("; ").unwrap_or((message, otherwise));
        Finding::new(code, problem, remedy)
    }

    pub(super) fn on(self, nodes: impl IntoIterator<Item = impl Into<String>>) -> Finding {
        Finding { nodes: nodes.into_iter().map(Into::into).collect(), ..self }
    }
}
