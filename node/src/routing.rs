//! Carries parcels to nodes any number of hops away. A relay keeps nothing; the ends retry.

use std::collections::BTreeMap;

use aggd_proto::Message;
use aggd_proto::wire::{self, frame, parcel};

use crate::{LinkId, Node, Session, limits};

impl Node {
    /// Sends `parcel` to the sessions `to`, which may include this node's own.
    pub(crate) fn post(&mut self, to: Vec<Session>, parcel: parcel::Kind) {
        let parcel = wire::Parcel { kind: Some(parcel) }.encode_to_vec();
        self.route(wire::Routed { from: self.session, to, hops_left: limits::HOPS, parcel });
    }

    pub(crate) fn route(&mut self, routed: wire::Routed) {
        let wire::Routed { from, to, hops_left, parcel } = routed;
        let (own, routes) = (self.session, self.routes());
        let mut onward: BTreeMap<LinkId, Vec<Session>> = BTreeMap::new();
        let mut lost = 0;
        for &session in to.iter().filter(|&&session| session != own) {
            match routes.get(&session) {
                Some(&link) if hops_left > 0 => onward.entry(link).or_default().push(session),
                _ => lost += 1,
            }
        }
        self.traffic.dropped += lost;
        for (link, to) in onward {
            let hops_left = hops_left.min(limits::HOPS) - 1;
            self.send(
                link,
                frame::Kind::Routed(wire::Routed { from, to, hops_left, parcel: parcel.clone() }),
            );
        }
        if to.contains(&own) {
            self.open_parcel(from, &parcel);
        }
    }

    fn open_parcel(&mut self, from: Session, bytes: &[u8]) {
        match wire::Parcel::decode(bytes).ok().and_then(|parcel| parcel.kind) {
            Some(parcel::Kind::Request(request)) => self.asked(from, request),
            Some(parcel::Kind::Response(response)) => self.answered(from, response),
            Some(parcel::Kind::Events(events)) => self.events_arrived(&events),
            Some(parcel::Kind::EventsTaken(next)) => self.events.taken(from, next, self.now),
            None => self.traffic.dropped += 1,
        }
    }
}
