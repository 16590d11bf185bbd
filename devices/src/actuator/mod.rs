//! Actuators: a binding to an output, the payloads that follow from it, and the target that takes them.

mod binding;
mod dwell;
mod encoding;
mod payloads;
mod target;

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::spawn_local;

pub(crate) use self::binding::Binding;
pub(crate) use self::dwell::Dwell;
pub(crate) use self::encoding::{Encoding, Format};
pub(crate) use self::payloads::{Actuator, Demand};
use self::payloads::{Doubt, Health, Payloads};
pub(crate) use self::target::Target;
use crate::board::Board;
use crate::mqtt::Client;

/// Ends after the last demand, once the safe value is written or cannot be.
pub(crate) async fn run(
    actuator: Actuator,
    target: Target,
    client: Option<Client>,
    demands: watch::Receiver<Demand>,
    board: Arc<Board>,
) {
    let follow = move |demands| {
        let (actuator, target, client, board) =
            (actuator.clone(), target.clone(), client.clone(), board.clone());
        async move {
            let health = Health::new(&actuator, board);
            target.run(&mut Payloads::new(&actuator, &health, demands), client).await;
        }
    };
    safe_after_a_panic(demands, follow).await;
}

async fn safe_after_a_panic<F: Future<Output = ()> + 'static>(
    mut demands: watch::Receiver<Demand>,
    follow: impl Fn(watch::Receiver<Demand>) -> F,
) {
    if spawn_local(follow(demands.clone())).await.is_err() {
        let (safe_only, demand) = watch::channel(Demand { doubt: Some(Doubt::Crashed), ..Demand::default() });
        let task = spawn_local(follow(demand));
        let _ = demands.wait_for(|demand| demand.is_last).await;
        drop(safe_only);
        let _ = task.await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_actuator_that_panics_is_started_again_for_its_safe_value() {
        let (_binding, demands) =
            watch::channel(Demand { value: Some(true.into()), doubt: None, is_last: true });
        let (sender, seen) = std::sync::mpsc::channel();
        let follow = |demands: watch::Receiver<Demand>| {
            let value = demands.borrow().value.clone();
            sender.send(value.clone()).unwrap();
            async move { assert!(value.is_none(), "a fault in a target") }
        };
        tokio::task::LocalSet::new().run_until(safe_after_a_panic(demands, follow)).await;
        assert_eq!(Vec::from_iter(seen.try_iter()), [Some(true.into()), None]);
    }
}
