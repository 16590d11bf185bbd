//! Actuators: a binding to an output, the payloads that follow from it, and the target that takes them.

mod binding;
mod encoding;
mod payloads;
mod target;

use std::sync::Arc;

use aggd_core::DeviceId;
use tokio::sync::watch;

pub(crate) use self::binding::Binding;
pub(crate) use self::encoding::Encoding;
pub(crate) use self::payloads::Actuator;
use self::payloads::{Demand, Health, Payloads};
pub(crate) use self::target::Target;
use crate::board::Board;
use crate::mqtt;

/// Ends once the binding is dropped and the safe value is written, or cannot be.
pub(crate) async fn run(
    actuator: Actuator,
    target: Target,
    node: DeviceId,
    demands: watch::Receiver<Demand>,
    board: Arc<Board>,
) {
    let health = Health::new(&actuator.name, board);
    let mut payloads = Payloads { actuator: &actuator, health: &health, demands, given: None };
    target.run(&mut payloads, &mqtt::client_id(node, "actuator", &actuator.name)).await;
}
