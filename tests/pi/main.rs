//! aggd against the tools around a Raspberry Pi. These need mosquitto, mosquitto-clients, openssl, promtool,
//! chromium, Docker, systemd-analyze, man and cargo-deb; a missing one fails its test.
#![allow(clippy::unwrap_used)]

mod animation;
mod broker;
mod browser;
mod dashboard;
mod home_assistant;
mod image;
mod mqtt;
mod mqtt_access;
mod package;
mod prometheus;
mod recipe;
#[path = "../support/mod.rs"]
mod support;
#[path = "../devices/web.rs"]
#[allow(dead_code, reason = "each test binary uses a part")]
mod web;
