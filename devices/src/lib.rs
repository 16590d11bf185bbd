//! Sensors and actuators: files, commands and MQTT topics.
//!
//! They all run on one thread of their own, and talk to the node through slots that keep only the
//! newest value. No device can therefore delay a round or fill a queue.

mod actuator;
mod backoff;
mod board;
mod config;
mod fault;
mod limits;
mod lines;
mod mqtt;
mod process;
mod sensor;

use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use aggd_core::{DeviceId, Text, Value};
use tokio::sync::oneshot;
use tokio::task::{JoinSet, LocalSet};

use crate::actuator::{Actuator, Binding};
pub use crate::board::{Board, Change};
pub use crate::config::{Config, ConfigError, Host, Mistake, MqttKeys};
pub use crate::fault::{Exit, Fault};

/// How long actuators get to take their safe values when the daemon stops.
const STOP_GRACE: Duration = Duration::from_secs(2);

/// A node's running sensors and actuators. Dropping this writes the safe values and ends the commands.
pub struct Devices {
    board: Arc<Board>,
    bindings: Vec<Binding>,
    worker: Option<(oneshot::Sender<()>, thread::JoinHandle<()>)>,
}

impl Devices {
    /// Starts the devices of the node `id`. Without any, no thread is started.
    pub fn start(config: &Config, id: DeviceId) -> io::Result<Devices> {
        let board = Arc::new(Board::default());
        if config.sensors.is_empty() && config.actuators.is_empty() {
            return Ok(Devices { board, bindings: Vec::new(), worker: None });
        }
        let followed = Arc::from_iter(config.actuators.iter().map(|(actuator, _)| actuator.output.clone()));
        let bind = |(actuator, _): &(Actuator, _)| Binding::new(actuator, Arc::clone(&followed));
        let (bindings, demands): (Vec<_>, Vec<_>) = config.actuators.iter().map(bind).unzip();
        let (stop, stopped) = oneshot::channel::<()>();
        let (config, shared) = (config.clone(), Arc::clone(&board));
        let work = async move {
            for (sensor, source) in config.sensors {
                tokio::task::spawn_local(sensor::run(sensor, source, id, Arc::clone(&shared)));
            }
            let mut actuators = JoinSet::new();
            for ((actuator, target), demands) in config.actuators.into_iter().zip(demands) {
                actuators.spawn_local(actuator::run(actuator, target, id, demands, Arc::clone(&shared)));
            }
            let _ = stopped.await;
            if tokio::time::timeout(STOP_GRACE, actuators.join_all()).await.is_err() {
                tracing::warn!(grace = ?STOP_GRACE, "an actuator did not finish in time and may lack its safe value");
            }
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let thread = thread::Builder::new().name("devices".into()).spawn(move || {
            LocalSet::new().block_on(&runtime, work);
            // A read from a dead device may never return, so its thread is not waited for.
            runtime.shutdown_background();
        })?;
        Ok(Devices { board, bindings, worker: Some((stop, thread)) })
    }

    /// Where the devices leave their news.
    pub fn board(&self) -> Arc<Board> {
        Arc::clone(&self.board)
    }

    /// Takes the outputs of a round of `program`; none if the round failed or the program stopped.
    pub fn set_outputs(&mut self, program: &str, outputs: &[(Text, Value)]) {
        for binding in &mut self.bindings {
            binding.offer(program, outputs);
        }
    }
}

impl Drop for Devices {
    fn drop(&mut self) {
        self.bindings.clear();
        if let Some((stop, thread)) = self.worker.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
