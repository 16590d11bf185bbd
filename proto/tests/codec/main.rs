//! The codec and the chain of trust.
#![allow(clippy::unwrap_used)]

mod fixtures;
mod packed;
mod trust;
