//! The thread that runs a node's devices.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{io, thread};

use tokio::sync::{oneshot, watch};
use tokio::task::{JoinSet, LocalSet, spawn_local};
use tokio::time::timeout;

use crate::actuator::{self, Demand, Target};
use crate::board::{Board, Reporter};
use crate::config::Config;
use crate::home_assistant::Discovery;
use crate::mqtt::{Availability, Client, Message};
use crate::presence::Presence;
use crate::sensor;

/// How long actuators get to take their safe values when the daemon stops.
const STOP_GRACE: Duration = Duration::from_secs(2);
/// How long the broker then gets to hear that the node is offline. The last will says so otherwise.
const FAREWELL_TIME: Duration = Duration::from_millis(250);

/// The thread of a node's devices.
pub struct Worker {
    /// Each actuator's, and whether it has a safe value.
    demands: Vec<(watch::Sender<Demand>, bool)>,
    thread: Mutex<Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>>,
}

impl Worker {
    pub(crate) fn start(
        config: Config,
        client_id: String,
        demands: Vec<watch::Sender<Demand>>,
        board: Arc<Board>,
    ) -> io::Result<Worker> {
        let receivers = demands.iter().map(watch::Sender::subscribe).collect();
        let has_safe = config.actuators.iter().map(|(actuator, _)| actuator.safe.is_some());
        let demands = demands.into_iter().zip(has_safe).collect();
        let (stop, stopped) = oneshot::channel();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let thread = thread::Builder::new().name("devices".into()).spawn(move || {
            LocalSet::new().block_on(&runtime, work(config, client_id, receivers, board, stopped));
            // A read from a dead device may never return, so its thread is not waited for.
            runtime.shutdown_background();
        })?;
        Ok(Worker { demands, thread: Mutex::new(Some((stop, thread))) })
    }

    /// Writes the safe values, ends the commands, and waits for that. Later outputs reach no actuator.
    pub fn stop(&self) {
        for (demand, has_safe) in &self.demands {
            demand.send_modify(|demand| {
                (demand.value, demand.is_last) = (demand.value.take().filter(|_| !has_safe), true);
            });
        }
        // The lock is held to the end, so that a second caller waits too.
        let mut running = self.thread.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((stop, thread)) = running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

async fn work(
    config: Config,
    client_id: String,
    demands: Vec<watch::Receiver<Demand>>,
    board: Arc<Board>,
    stopped: oneshot::Receiver<()>,
) {
    let (leaving, is_leaving) = watch::channel(false);
    let (shared, presence) = config
        .mqtt
        .map(|mqtt| {
            let will = mqtt.availability.as_ref().map(Availability::offline);
            let client = Client::start(mqtt.broker, client_id.clone(), will, true);
            let discovery = mqtt.home_assistant.zip(board.catalog.clone());
            let presence = Presence {
                client: client.clone(),
                availability: mqtt.availability,
                discovery: discovery.map(|(device, catalog)| Discovery::new(device, catalog)),
                reporter: Reporter::new(Arc::clone(&board)),
            };
            (client, spawn_local(presence.run(is_leaving)))
        })
        .unzip();
    let mut actuators = JoinSet::new();
    for ((actuator, target), demands) in config.actuators.into_iter().zip(demands) {
        let client = match (&target, &actuator.safe, &shared) {
            (Target::Mqtt { topic, retain }, Some(safe), Some(shared)) => {
                let (id, will) =
                    (format!("{client_id}-{}", actuator.name), Message::new(topic, &safe.text, *retain));
                Some(Client::start(Arc::clone(&shared.broker), id, Some(will), false))
            }
            _ => shared.clone(),
        };
        actuators.spawn_local(actuator::run(actuator, target, client, demands, Arc::clone(&board)));
    }
    for (sensor, source) in config.sensors {
        spawn_local(sensor::run(sensor, source, shared.clone(), Arc::clone(&board)));
    }
    let _ = stopped.await;
    if timeout(STOP_GRACE, actuators.join_all()).await.is_err() {
        tracing::warn!(grace = ?STOP_GRACE, "an actuator did not finish in time and may lack its safe value");
    }
    leaving.send_replace(true);
    if let Some(presence) = presence {
        let _ = timeout(FAREWELL_TIME, presence).await;
    }
}
