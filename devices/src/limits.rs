//! Bounds on what devices may ask for and send.

/// Sensors with a source, and actuators. Each may take a thread, a process or a connection.
pub(crate) const DEVICES: usize = 64;
/// Bytes in one reading, and in one value written to an actuator.
pub(crate) const VALUE_BYTES: usize = 16 * 1024;
/// Bytes in a topic, a user name and a password.
pub(crate) const MQTT_TEXT_BYTES: usize = 1024;
/// Bytes in a file with a password, certificates or a key.
pub(crate) const CREDENTIAL_FILE_BYTES: usize = 1024 * 1024;
/// Outputs that a node announces to Home Assistant.
pub(crate) const ANNOUNCED_OUTPUTS: usize = 128;
/// Bytes in the name of such an output.
pub(crate) const ANNOUNCED_NAME_BYTES: usize = 128;
