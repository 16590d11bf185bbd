//! Carries the news of sensors and actuators to the node.

use std::sync::Arc;

use aggd_devices::{Board, Change};
use aggd_node::Notice;

use crate::inbox::Inbox;

pub(crate) async fn forward(board: Arc<Board>, node: Inbox) {
    loop {
        for change in board.take().await {
            node.notify(notice(change)).await;
        }
    }
}

fn notice(change: Change) -> Notice {
    match change {
        Change::Sensor { name, value, problem } => Notice::Sensed { name, value, problem },
        Change::Actuator { name, problem } => {
            let topic = format!("actuator {name}");
            Notice::Warning { text: problem.map(|problem| format!("{topic}: {problem}")), topic }
        }
    }
}
