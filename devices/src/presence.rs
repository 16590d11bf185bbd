//! What a node tells the broker of itself: its availability and, for Home Assistant, its entities.

use std::convert::Infallible;
use std::time::Instant;

use tokio::sync::watch;
use tokio::time::sleep;

use crate::backoff::Backoff;
use crate::board::{Change, Reporter};
use crate::fault::Fault;
use crate::home_assistant::Discovery;
use crate::mqtt::{Availability, Client, Connection, MqttError};

pub(crate) struct Presence {
    pub(crate) client: Client,
    pub(crate) availability: Option<Availability>,
    pub(crate) discovery: Option<Discovery>,
    pub(crate) reporter: Reporter,
}

impl Presence {
    /// Once `is_leaving`, says goodbye and ends the node's connection.
    pub(crate) async fn run(mut self, mut is_leaving: watch::Receiver<bool>) {
        let mut last = None;
        tokio::select! {
            never = self.stay(&mut last) => match never {},
            _ = is_leaving.wait_for(|is_leaving| *is_leaving) => {}
        }
        let Some(connection) = last else { return };
        if let Some(availability) = &self.availability {
            let _ = connection.publish(availability.offline()).await;
        }
        connection.disconnect().await;
    }

    async fn stay(&mut self, last: &mut Option<Connection>) -> Infallible {
        let mut backoff = Backoff::slow();
        loop {
            let connection = match self.client.next().await {
                Ok(connection) => last.insert(connection),
                Err(cause) => {
                    self.failed(Fault::of_broker(&self.client.broker, cause));
                    continue;
                }
            };
            let Err(fault) = self.attend(connection).await else { continue };
            self.failed(fault);
            tokio::select! {
                () = sleep(backoff.pause(Instant::now())) => self.client.retry(),
                () = connection.closed() => {}
            }
        }
    }

    /// Ends with the connection, or when something is refused.
    async fn attend(&mut self, connection: &Connection) -> Result<(), Fault> {
        let unless_closed = |fault: fn(MqttError) -> Fault| {
            move |cause| if let MqttError::Closed = cause { Ok(()) } else { Err(fault(cause)) }
        };
        if let Some(availability) = &self.availability {
            availability.announce(connection).await.or_else(unless_closed(Fault::Availability))?;
        }
        let mut works = || self.reporter.report(Change::Broker { problem: None });
        let Some(discovery) = &mut self.discovery else {
            works();
            return Ok(());
        };
        let Err(cause) = discovery.serve(connection, works).await;
        unless_closed(Fault::Discovery)(cause)
    }

    fn failed(&mut self, fault: Fault) {
        self.reporter.report(Change::Broker { problem: Some(fault.to_string()) });
    }
}
