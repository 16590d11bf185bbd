//! Keeps QUIC moving on a radio, where most loss is no sign of congestion.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use quinn::Connection;
use quinn::congestion::{Controller, ControllerFactory, CubicConfig};
use quinn_proto::RttEstimator;
use tokio::sync::Notify;

/// Well above the 25 ms for which an acknowledgment may be held back.
const NUDGE_PAUSE: Duration = Duration::from_millis(120);
const MOST_NUDGES: u32 = 30;

/// Never ends. After each write that `wrote` tells of, it sends empty datagrams until one is acknowledged.
///
/// QUIC doubles its pause with each repetition that is lost, so at 50% loss one write in a hundred would take
/// many seconds. Any acknowledgment ends that pause.
pub async fn nudge<T>(connection: &Connection, wrote: &Notify) -> T {
    let counts = || {
        let stats = connection.stats();
        (stats.frame_rx.acks, stats.path.lost_packets, stats.frame_tx.stream)
    };
    loop {
        wrote.notified().await;
        let mut nudges = 0;
        while nudges < MOST_NUDGES {
            let (acks, lost, sent) = counts();
            if tokio::time::timeout(NUDGE_PAUSE + connection.rtt() * 2, wrote.notified()).await.is_ok() {
                continue;
            }
            let now = counts();
            let has_repeated = now.1 > lost && now.2 > sent;
            if now.0 > acks && !has_repeated || connection.send_datagram(Default::default()).is_err() {
                break;
            }
            nudges += 1;
        }
    }
}

/// Cubic, with a window that never falls below its first. A smaller one would fill up in an outage, and hold
/// back the very packets that find the link working again.
pub(crate) struct FlooredCubic;

struct Floored(Box<dyn Controller>);

impl ControllerFactory for FlooredCubic {
    fn build(self: Arc<Self>, now: Instant, mtu: u16) -> Box<dyn Controller> {
        Box::new(Floored(Arc::new(CubicConfig::default()).build(now, mtu)))
    }
}

impl Controller for Floored {
    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, rtt: &RttEstimator) {
        self.0.on_ack(now, sent, bytes, app_limited, rtt);
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, is_persistent: bool, lost_bytes: u64) {
        self.0.on_congestion_event(now, sent, is_persistent, lost_bytes);
    }

    fn on_mtu_update(&mut self, mtu: u16) {
        self.0.on_mtu_update(mtu);
    }

    fn window(&self) -> u64 {
        self.0.window().max(self.initial_window())
    }

    fn initial_window(&self) -> u64 {
        self.0.initial_window()
    }

    fn clone_box(&self) -> Box<dyn Controller> {
        Box::new(Floored(self.0.clone_box()))
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}
