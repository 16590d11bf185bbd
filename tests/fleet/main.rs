//! Real daemons and `aggctl`, over QUIC on loopback.
#![allow(clippy::unwrap_used)]

mod api;
mod commands;
mod faults;
mod fixtures;
mod guards;
mod grants;
mod rules;
mod seeing;
mod versions;
mod logs;
mod neighbors;
mod programs;
mod records;
mod settings;
mod storage;
#[path = "../support/mod.rs"]
mod support;
mod visitor;
