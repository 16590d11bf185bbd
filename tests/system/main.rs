//! Real daemons on networks of their own, in namespaces and containers. It needs root; see `docs/testbed.md`.
#![allow(clippy::unwrap_used)]

mod clocks;
mod compose;
mod crashes;
mod discovery;
mod disks;
mod doctor;
mod lab;
mod links;
mod radio;
mod reality;
mod releases;
#[path = "../support/mod.rs"]
mod support;
