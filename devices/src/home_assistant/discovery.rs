//! Keeps what the broker retains in step with the catalog.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::time::{Duration, Instant};

use tokio::sync::watch;
use tokio::time::{sleep, sleep_until};

use super::catalog::Catalog;
use super::entity::{Device, PREFIX};
use crate::limits::{ANNOUNCED_OUTPUTS, DEVICES};
use crate::mqtt::{Connection, Message, MqttError};

/// Home Assistant records every state, so a value that changes faster skips some.
const UPDATE_GAP: Duration = Duration::from_millis(250);
/// How long programs get, after the start, to give again the outputs that an earlier run announced.
const START_TIME: Duration = Duration::from_secs(30);
const MOST_LEFTOVERS: usize = 2 * (ANNOUNCED_OUTPUTS + DEVICES);

pub(crate) struct Discovery {
    device: Device,
    catalog: watch::Sender<Catalog>,
    /// What this run has had retained, by topic; none where the broker may have lost it.
    published: BTreeMap<String, Option<String>>,
    /// The discovery topics of earlier runs, each with its object.
    leftovers: BTreeSet<(String, String)>,
    started: Instant,
}

impl Discovery {
    pub(crate) fn new(device: Device, catalog: watch::Sender<Catalog>) -> Discovery {
        let (published, leftovers) = Default::default();
        Discovery { device, catalog, published, leftovers, started: Instant::now() }
    }

    /// Calls `works` whenever the broker has taken all there is to say.
    pub(crate) async fn serve(
        &mut self,
        connection: &Connection,
        mut works: impl FnMut(),
    ) -> Result<Infallible, MqttError> {
        let mut status = connection.subscribe(&format!("{PREFIX}/status"), 2).await?;
        let mut retained = connection.subscribe(&self.device.config_topic("+", "+"), MOST_LEFTOVERS).await?;
        let mut changes = self.catalog.subscribe();
        self.forget();
        loop {
            changes.mark_unchanged();
            let next_look = self.update(connection).await?;
            works();
            sleep(UPDATE_GAP).await;
            loop {
                tokio::select! {
                    message = retained.next() => if !self.note_leftover(&*message?) { continue },
                    message = status.next() => if message?.payload == b"online" { self.forget() },
                    _ = changes.changed() => {}
                    () = sleep_until(next_look.unwrap_or(self.started).into()), if next_look.is_some() => {}
                }
                break;
            }
        }
    }

    fn forget(&mut self) {
        self.published.values_mut().for_each(|payload| *payload = None);
    }

    /// Whether it is one. Another program's entity under the same node name is left alone.
    fn note_leftover(&mut self, message: &Message) -> bool {
        let object = message.topic.split('/').nth(3).unwrap_or_default();
        let config: serde_json::Value = serde_json::from_slice(&message.payload).unwrap_or_default();
        let is_ours = config["unique_id"] == self.device.state_topic(object);
        (message.retain && is_ours)
            && !self.published.contains_key(&message.topic)
            && self.leftovers.len() < MOST_LEFTOVERS
            && self.leftovers.insert((message.topic.clone(), object.to_owned()))
    }

    /// Gives the time at which something is next to be removed.
    async fn update(&mut self, connection: &Connection) -> Result<Option<Instant>, MqttError> {
        let (now, mut next_look) = (Instant::now(), None);
        self.catalog.send_if_modified(|catalog| {
            next_look = catalog.expire(now);
            false
        });
        if now < self.started + START_TIME {
            next_look = next_look.into_iter().chain([self.started + START_TIME]).min();
        } else {
            self.adopt_leftovers();
        }
        let wanted = self.catalog.borrow().messages(&self.device);
        // In reverse, an entity goes before its state does.
        let gone = self.published.keys().rev().filter(|topic| !wanted.contains_key(*topic));
        for topic in Vec::from_iter(gone.cloned()) {
            connection.publish(Message::new(&topic, "", true)).await?;
            self.published.remove(&topic);
        }
        for (topic, payload) in wanted {
            let published = self.published.entry(topic.clone()).or_default();
            if published.as_ref() != Some(&payload) {
                connection.publish(Message::new(&topic, &payload, true)).await?;
                *published = Some(payload);
            }
        }
        Ok(next_look)
    }

    /// Takes them as published, so that those no longer wanted are emptied.
    fn adopt_leftovers(&mut self) {
        self.leftovers.retain(|(topic, object)| {
            let must_wait = self.catalog.borrow().awaits(object);
            if !must_wait {
                self.published.entry(topic.clone()).or_default();
                if self.device.availability_topic.as_ref() != Some(&self.device.state_topic(object)) {
                    self.published.entry(self.device.state_topic(object)).or_default();
                }
            }
            must_wait
        });
    }
}
