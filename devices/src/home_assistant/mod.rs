//! MQTT discovery: a node appears in Home Assistant as a device, with its sensors and outputs.

mod catalog;
mod discovery;
mod entity;

pub(crate) use self::catalog::Catalog;
pub(crate) use self::discovery::Discovery;
pub(crate) use self::entity::{Device, node_topic};
