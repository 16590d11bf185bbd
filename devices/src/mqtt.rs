//! Connections to the MQTT broker.
//!
//! Each sensor and actuator has its own. A connection carries one last will, so this lets the broker
//! publish every safe value when the plug is pulled; and a bad topic then costs only its own device.

use std::fmt;
use std::time::Duration;

use aggd_core::DeviceId;
use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, EventLoop, LastWill, MqttOptions, QoS,
};

use crate::fault::Fault;

/// The broker takes a node for dead after one and a half times this.
const KEEP_ALIVE: Duration = Duration::from_secs(10);
/// A larger packet ends the connection. Far above the limit of a reading, so that most are refused by name.
const PACKET_BYTES: usize = 256 * 1024;

#[derive(Clone)]
pub(crate) struct Broker {
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) login: Option<(String, String)>,
}

/// Leaves out the password.
impl fmt::Debug for Broker {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.host, self.port)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Topic {
    pub(crate) broker: Broker,
    pub(crate) name: String,
}

/// The same for each run, so that the broker drops a dead connection before the new one publishes.
pub(crate) fn client_id(node: DeviceId, kind: &str, device: &str) -> String {
    format!("aggd-{node}-{kind}-{device}")
}

pub(crate) struct Connection<'a> {
    broker: &'a Broker,
    events: EventLoop,
}

impl Topic {
    /// Connects. The broker publishes `will` on the topic if the connection dies.
    pub(crate) async fn connect(
        &self,
        client_id: &str,
        will: Option<&str>,
        retain: bool,
    ) -> Result<(AsyncClient, Connection<'_>), Fault> {
        let mut options = MqttOptions::new(client_id, &self.broker.host, self.broker.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(PACKET_BYTES, PACKET_BYTES);
        // Sizes a table. An actuator waits for each acknowledgment, so that no backlog can form.
        options.set_inflight(2);
        if let Some((user, password)) = &self.broker.login {
            options.set_credentials(user, password);
        }
        if let Some(will) = will {
            options.set_last_will(LastWill::new(&self.name, will, QoS::AtLeastOnce, retain));
        }
        let (client, events) = AsyncClient::new(options, 1);
        let mut connection = Connection { broker: &self.broker, events };
        connection.next().await?;
        Ok((client, connection))
    }
}

impl Connection<'_> {
    /// Keeps the connection going until something happens on it.
    pub(crate) async fn next(&mut self) -> Result<Event, Fault> {
        self.events.poll().await.map_err(|error| {
            let broker = format!("{:?}", self.broker);
            match error {
                ConnectionError::ConnectionRefused(
                    ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
                ) => Fault::LoginRefused { broker },
                ConnectionError::Io(cause) => Fault::Connection { broker, cause: cause.into() },
                ConnectionError::MqttState(cause) => Fault::Connection { broker, cause: cause.into() },
                other => Fault::Connection { broker, cause: other.into() },
            }
        })
    }
}
