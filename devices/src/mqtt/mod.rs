//! MQTT: a node has one connection, and one more for each actuator whose safe value is a last will.
//!
//! rumqttc gives only the packets. Its own client speaks one version of the protocol, and drops the
//! connection at an oversized message, which here would cost every device on it.

mod availability;
mod broker;
mod client;
mod connection;
mod error;
mod identity;
mod packets;

pub(crate) use self::availability::Availability;
pub(crate) use self::broker::Broker;
pub(crate) use self::client::Client;
pub(crate) use self::connection::Connection;
pub use self::error::MqttError;
pub(crate) use self::identity::client_id;
pub(crate) use self::packets::Message;
