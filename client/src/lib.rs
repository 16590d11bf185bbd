//! A fleet as a library. It returns data and prints nothing.
//!
//! An [`Operator`] holds the fleet's key, and a [`Client`] asks the fleet through one of its nodes.

mod client;
mod commands;
mod connect;
mod deploy;
mod diagnostics;
mod doctor;
mod error;
mod explain;
mod field;
mod grants;
mod history;
mod lineage;
mod logs;
mod names;
mod operator;
mod options;
mod records;
mod revoke;
mod rollout;
mod rules;
mod select;
mod source;
mod staging;
mod versions;
mod view;
mod warnings;

pub use client::Client;
pub use commands::Receipt;
pub use diagnostics::{Diagnostic, Diagnostics};
pub use doctor::{Diagnosis, Finding, doctor};
pub use error::{ConnectError, Error, Warning};
pub use explain::{ExplainedActuator, ExplainedFile, Explanation, Note, origin};
pub use field::{Field, Point};
pub use grants::GrantRevoked;
pub use history::{History, Memory, Series};
pub use logs::{LogLine, LogReader};
pub use names::Unmatched;
pub use operator::Operator;
pub use options::Options;
pub use revoke::{Revocation, Revoked};
pub use rollout::{ContestedOutput, Outcome, Problem, Progress, Rollout};
pub use rules::{Ruled, Standing};
pub use source::{Compiled, Source, SourceError};
pub use staging::Verdict;
pub use versions::Versions;
pub use view::{NodeReport, View, unpacked};
pub use warnings::listed;
