//! Sensors and actuators on real files and processes. MQTT needs a broker: see `tests/pi` at the root.

mod actuators;
mod bench;
mod config;
mod gpio;
mod sensors;
