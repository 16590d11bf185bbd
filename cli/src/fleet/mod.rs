//! What the fleet commands share: the operator's directory, a connection to a node, and what comes back.

mod client;
mod connect;
mod field;
mod history;
mod operator;
mod rollout;
mod view;
mod warnings;

pub(crate) use client::Client;
pub(crate) use field::Field;
pub(crate) use history::History;
pub(crate) use operator::Operator;
pub(crate) use rollout::{Rollout, Wait};
pub(crate) use view::{NodeReport, View, unpacked};

/// Reads the name of a program, a sensor or a token from the command line.
pub(crate) fn name(text: &str) -> Result<String, aggd_proto::NameError> {
    aggd_proto::check_name(text).map(|()| text.to_owned())
}

/// Reads a value from the command line: JSON, else text.
pub(crate) fn value(text: &str) -> aggd_core::Value {
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}
