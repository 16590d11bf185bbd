//! aggd against the tools around a Raspberry Pi. These need mosquitto, mosquitto-clients, promtool,
//! chromium, systemd-analyze, man and cargo-deb; a missing one fails its test.
#![allow(clippy::unwrap_used)]

mod browser;
mod dashboard;
mod mqtt;
mod package;
mod prometheus;
#[path = "../support/mod.rs"]
mod support;
#[path = "../devices/web.rs"]
#[allow(dead_code, reason = "each test binary uses a part")]
mod web;
