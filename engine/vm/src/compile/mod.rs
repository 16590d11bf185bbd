//! From IR to bytecode.

mod emit;
mod layout;
mod prune;
mod signature;
mod split;
mod unit;
mod usage;

pub(crate) use emit::EVALUATED;
pub(crate) use layout::{Construct, Layout};
pub(crate) use signature::{Argument, Signature};
pub(crate) use unit::{Code, Unit};
