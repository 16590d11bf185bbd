//! Real daemons with sensors, actuators, HTTP and a service manager, and the dashboard's server.
#![allow(clippy::unwrap_used)]

mod dashboard;
mod hardware;
mod monitoring;
mod safety;
#[path = "../support/mod.rs"]
mod support;
mod web;
