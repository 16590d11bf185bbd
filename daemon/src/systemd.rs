//! Readiness and the watchdog. Without `NOTIFY_SOCKET` these do nothing.

use std::time::Duration;

use sd_notify::NotifyState;

use crate::inbox::Inbox;

/// Says that the node runs once its loop answers, and goes on saying so for as long as the loop does.
pub(crate) async fn report(node: Inbox) {
    if node.stats().await.is_some() {
        notify(NotifyState::Ready);
    }
    let mut limit_micros = 0;
    if sd_notify::watchdog_enabled(false, &mut limit_micros) {
        // Two signs of life in a row may then be late.
        let pause = Duration::from_micros(limit_micros / 3).max(Duration::from_millis(10));
        while node.stats().await.is_some() {
            notify(NotifyState::Watchdog);
            tokio::time::sleep(pause).await;
        }
    }
}

pub(crate) fn stopping() {
    notify(NotifyState::Stopping);
}

fn notify(state: NotifyState<'_>) {
    if let Err(error) = sd_notify::notify(false, &[state]) {
        tracing::warn!("cannot notify systemd: {error}");
    }
}
