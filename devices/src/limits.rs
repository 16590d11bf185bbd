//! Bounds on what devices may ask for and send.

/// Sensors with a source, and actuators. Each may take a thread, a process or a connection.
pub(crate) const DEVICES: usize = 64;
/// Bytes in one reading, and in one value written to an actuator.
pub(crate) const VALUE_BYTES: usize = 16 * 1024;
/// Bytes in a topic, a user name and a password.
pub(crate) const MQTT_TEXT_BYTES: usize = 1024;
