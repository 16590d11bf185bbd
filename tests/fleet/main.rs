//! Real daemons and `aggctl`, over QUIC on loopback.
#![allow(clippy::unwrap_used)]

mod api;
mod commands;
mod doctor;
mod explain;
mod faults;
mod fixtures;
mod grants;
mod guards;
mod logs;
mod neighbors;
mod programs;
mod records;
mod rules;
mod seeing;
mod settings;
mod storage;
#[path = "../support/mod.rs"]
mod support;
mod versions;
mod visitor;
