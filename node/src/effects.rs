//! What every part is handed: the time, chance, and a place for what it wants done.

use std::collections::VecDeque;
use std::time::Duration;

use aggd_proto::wire::{frame, parcel};

use crate::interface::{Action, LinkId, Session, Time};
use crate::timers::{Timer, Timers};

pub(crate) struct Effects {
    pub(crate) now: Time,
    pub(crate) rng: fastrand::Rng,
    pub(crate) timers: Timers,
    pub(crate) traffic: Traffic,
    actions: VecDeque<Action>,
    parcels: VecDeque<(Vec<Session>, parcel::Kind)>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub(crate) bytes_sent: u64,
    pub(crate) bytes_received: u64,
    /// Messages that were malformed, refused, without a route, or without room to be sent.
    pub(crate) dropped: u64,
}

impl Effects {
    pub(crate) fn new(seed: u64) -> Effects {
        Effects {
            now: Time::ZERO,
            rng: fastrand::Rng::with_seed(seed),
            timers: Timers::default(),
            traffic: Traffic::default(),
            actions: VecDeque::new(),
            parcels: VecDeque::new(),
        }
    }

    pub(crate) fn act(&mut self, action: Action) {
        if let Action::Frame { bytes, .. } | Action::Datagram { bytes, .. } | Action::Stream { bytes, .. } =
            &action
        {
            self.traffic.bytes_sent += bytes.len() as u64;
        }
        self.actions.push_back(action);
    }

    pub(crate) fn send(&mut self, link: LinkId, frame: frame::Kind) {
        self.act(Action::Frame { link, bytes: frame.into_bytes() });
    }

    /// Sends `parcel` over any number of hops to the sessions `to`, which may include this node's own.
    pub(crate) fn post(&mut self, to: Vec<Session>, parcel: parcel::Kind) {
        self.parcels.push_back((to, parcel));
    }

    pub(crate) fn wake(&mut self, timer: Timer, at: Time) {
        self.timers.set(timer, at);
    }

    /// A random moment within `span` from now, so that nodes which saw the same thing do not act as one.
    pub(crate) fn within(&mut self, span: Duration) -> Time {
        self.now + span.mul_f64(self.rng.f64())
    }

    pub(crate) fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    pub(crate) fn next_parcel(&mut self) -> Option<(Vec<Session>, parcel::Kind)> {
        self.parcels.pop_front()
    }
}
