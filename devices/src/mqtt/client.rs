//! A connection that is opened again whenever it is lost.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::watch;
use tokio::time::sleep;

use super::broker::Broker;
use super::connection::{Connection, Driver};
use super::error::MqttError;
use super::packets::Message;
use crate::backoff::Backoff;

/// Each clone is told of each connection. It runs on the devices' thread.
#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) broker: Arc<Broker>,
    state: watch::Receiver<Result<Connection, MqttError>>,
}

impl Client {
    /// A broker may refuse a login for the topic of its `will`; if it `may_do_without`, it then has none.
    pub(crate) fn start(
        broker: Arc<Broker>,
        id: String,
        will: Option<Message>,
        may_do_without: bool,
    ) -> Client {
        let (news, state) = watch::channel(Err(MqttError::Closed));
        let client = Client { broker: Arc::clone(&broker), state };
        tokio::task::spawn_local(async move {
            let mut backoff = Backoff::quick();
            while !news.is_closed() {
                let served = async {
                    let driver = match Driver::open(&broker, &id, will.as_ref()).await {
                        Err(MqttError::LoginRefused) if may_do_without && will.is_some() => {
                            Driver::open(&broker, &id, None).await?
                        }
                        opened => opened?,
                    };
                    driver.serve(|connection| _ = news.send(Ok(connection))).await
                };
                let Err(error) = served.await else { return };
                let _ = news.send(Err(error));
                sleep(backoff.pause(Instant::now())).await;
            }
        });
        client
    }

    /// Waits for a new connection, or for the next failure. Safe to cancel.
    pub(crate) async fn next(&mut self) -> Result<Connection, MqttError> {
        if self.state.changed().await.is_err() {
            std::future::pending::<()>().await;
        }
        self.state.borrow_and_update().clone()
    }

    /// Makes [`Client::next`] give the present connection again, for one that has refused something.
    pub(crate) fn retry(&mut self) {
        self.state.mark_changed();
    }
}
