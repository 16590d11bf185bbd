//! Real daemons and `aggctl`, over QUIC on loopback.
#![allow(clippy::unwrap_used)]

mod commands;
#[path = "../support/mod.rs"]
mod support;
