//! Exports on their way out, and those that have come in.

mod feeds;
mod heard;

pub(crate) use feeds::Feeds;
pub(crate) use heard::{Arrival, Heard};
