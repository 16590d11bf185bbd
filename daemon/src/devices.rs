//! Carries outputs to the actuators, and the news of sensors and actuators to the node.

use std::sync::Arc;
use std::time::Duration;

use aggd_core::Value;
use aggd_devices::{Board, Change, Config, Devices};
use aggd_node::{Notice, Outputs, Platform, ShellError};
use aggd_proto::{pack_value, wire};

use crate::inbox::Inbox;
use crate::logging;

/// What the node asks of its host.
pub(crate) struct Host {
    pub(crate) config: Config,
    pub(crate) board: Arc<Board>,
}

impl Platform for Host {
    fn check_hold(&self, actuator: &str, value: &Value) -> Result<(), ShellError> {
        Ok(self.config.check_hold(actuator, value)?)
    }

    fn sensor_age(&self, sensor: &str) -> Option<Duration> {
        self.board.age(sensor)
    }

    fn log(&self, after: u64) -> wire::LogPage {
        logging::page(after)
    }
}

pub(crate) fn drive(devices: &mut Devices, outputs: &Outputs) {
    if !outputs.are_withheld {
        // Without a round, the program has stopped or does not compile.
        let of_no_round = outputs.took.is_none().then_some(&[][..]);
        devices.set_outputs(&outputs.program, outputs.values.as_deref().or(of_no_round));
    }
}

pub(crate) async fn forward(board: Arc<Board>, node: Inbox) {
    loop {
        for notice in board.take().await.into_iter().flat_map(notices) {
            node.notify(notice).await;
        }
    }
}

fn notices(change: Change) -> Vec<Notice> {
    match change {
        Change::Sensor { name, value, problem } => vec![Notice::Sensed { name, value, problem }],
        Change::Broker { problem } => vec![Notice::Warning { topic: "mqtt".to_owned(), text: problem }],
        Change::Actuator(state) => {
            let topic = format!("actuator {}", state.name);
            let text = state.problem.as_ref().map(|problem| format!("{topic}: {problem}"));
            let report = wire::ActuatorReport {
                name: state.name.to_string(),
                output: state.output.to_string(),
                program: state.program.unwrap_or_default().to_string(),
                wanted: state.wanted.as_ref().map(pack_value),
                written: state.written.as_ref().map(pack_value),
                problem: state.problem.unwrap_or_default(),
                held_millis: None,
            };
            vec![Notice::Warning { topic, text }, Notice::Actuated(report)]
        }
    }
}
