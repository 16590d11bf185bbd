//! The topic that says whether a node is there.

use super::connection::Connection;
use super::error::MqttError;
use super::packets::Message;

/// The words are Home Assistant's defaults.
#[derive(Clone, Debug)]
pub(crate) struct Availability {
    pub(crate) topic: String,
}

impl Availability {
    pub(crate) fn offline(&self) -> Message {
        Message::new(&self.topic, "offline", true)
    }

    pub(crate) async fn announce(&self, connection: &Connection) -> Result<(), MqttError> {
        connection.publish(Message::new(&self.topic, "online", true)).await
    }
}
