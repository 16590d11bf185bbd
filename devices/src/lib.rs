//! Sensors and actuators: files, commands, GPIO lines and MQTT topics.
//!
//! They all run on one thread of their own, and talk to the node through slots that keep only the
//! newest value. No device can therefore delay a round or fill a queue.

mod actuator;
mod backoff;
mod board;
mod config;
mod fault;
mod garbled;
mod gpio;
mod home_assistant;
mod limits;
mod lines;
mod mqtt;
mod presence;
mod process;
mod sensor;
mod worker;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use aggd_core::{DeviceId, Text, Value};

use crate::actuator::{Actuator, Binding};
pub use crate::board::{ActuatorState, Board, Change};
pub use crate::config::{Config, ConfigError, Host, Mistake, MqttKeys};
pub use crate::fault::{Exit, Fault};
pub use crate::garbled::Garbled;
pub use crate::gpio::GpioError;
pub use crate::mqtt::MqttError;
pub use crate::worker::Worker;

/// A node's running sensors and actuators. Dropping this writes the safe values and ends the commands.
pub struct Devices {
    board: Arc<Board>,
    bindings: Vec<Binding>,
    worker: Option<Arc<Worker>>,
}

impl Devices {
    /// Starts the devices of the node `id`, which keeps its state in `state`. Without any, no thread is started.
    pub fn start(config: &Config, id: DeviceId, state: &Path) -> io::Result<Devices> {
        let board = Arc::new(Board::new(config.catalog()));
        if config.sensors.is_empty() && config.actuators.is_empty() && config.mqtt.is_none() {
            return Ok(Devices { board, bindings: Vec::new(), worker: None });
        }
        let followed = Arc::from_iter(config.actuators.iter().map(|(actuator, _)| actuator.output.clone()));
        let bind = |(actuator, _): &(Actuator, _)| Binding::new(actuator, Arc::clone(&followed));
        let bindings = Vec::from_iter(config.actuators.iter().map(bind));
        let demands = bindings.iter().map(|binding| binding.demand.clone()).collect();
        let worker = Worker::start(config.clone(), mqtt::client_id(id, state), demands, Arc::clone(&board))?;
        Ok(Devices { board, bindings, worker: Some(worker.into()) })
    }

    /// Where the devices leave their news.
    pub fn board(&self) -> Arc<Board> {
        Arc::clone(&self.board)
    }

    /// For stopping the actuators from another thread; none if there are no actuators.
    pub fn worker(&self) -> Option<Arc<Worker>> {
        self.worker.clone().filter(|_| !self.bindings.is_empty())
    }

    /// Makes an actuator show `value` whatever the programs say, or with none follow them again.
    pub fn hold(&mut self, actuator: &str, value: Option<&Value>) {
        self.bindings.iter_mut().for_each(|binding| binding.hold(actuator, value));
    }

    /// Takes the outputs of a round of `program`: none if the round failed, and empty once it has stopped.
    pub fn set_outputs(&mut self, program: &str, outputs: Option<&[(Text, Value)]>) {
        for binding in &mut self.bindings {
            binding.offer(program, outputs.unwrap_or_default());
        }
        if let Some(catalog) = &self.board.catalog {
            catalog.send_if_modified(|catalog| catalog.set_outputs(program, outputs, Instant::now()));
        }
    }
}

impl Drop for Devices {
    fn drop(&mut self) {
        if let Some(worker) = &self.worker {
            worker.stop();
        }
    }
}
