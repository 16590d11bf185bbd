//! Picks the few links that hold the fleet together, and carry its map.
//!
//! Each node asks for up to three, to members picked at random, and so ends with about five. Besides, it asks
//! for any link of its own to a peer that the backbone does not lead to. So the backbone joins whatever the
//! links join.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::Duration;

use super::links::{Links, Peer};
use super::map::Map;
use super::ranking::pair_hash;
use crate::effects::Effects;
use crate::interface::{Action, Session, Time};
use crate::timers::Timer;

const MOST_ASKED: usize = 3;
/// A node with fewer backbone links than the first seeks more, and one with more than the second sheds some.
const DEGREES: (usize, usize) = (4, 6);
/// A peer that the backbone does not lead to has at least this long to be joined by itself or by another.
const JOIN_WAIT: Duration = Duration::from_millis(300);
const JOIN_SPREAD: Duration = Duration::from_secs(1);
/// The pause before a link is sought doubles from the first to the second while dials fail.
const PAUSES: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(120));
const DIAL_TIME: Duration = Duration::from_secs(5);
/// A member that could not be dialed is most likely on another network.
const SHUN_TIME: Duration = Duration::from_secs(1800);
const SHED_INTERVAL: Duration = Duration::from_secs(10);

pub(super) struct Backbone {
    session: Session,
    asked: BTreeSet<Session>,
    join_at: Option<Time>,
    /// The member that is being dialed, and until when.
    sought: Option<(Session, Time)>,
    shunned: BTreeMap<Session, Time>,
    pause: Duration,
    seek_at: Time,
    shed_at: Option<Time>,
}

/// What [`Backbone::review`] must know of the rest of the node.
pub(super) struct Situation<'a> {
    pub(super) links: &'a Links,
    pub(super) map: &'a Map,
    /// Whether this node has an address of a member that should work.
    pub(super) is_near: &'a dyn Fn(Session) -> bool,
    pub(super) is_checked: &'a dyn Fn(Session) -> bool,
}

impl Backbone {
    pub(super) fn new(session: Session) -> Backbone {
        let (asked, join_at, sought, shunned, shed_at) = Default::default();
        Backbone { session, asked, join_at, sought, shunned, pause: PAUSES.0, seek_at: PAUSES.0, shed_at }
    }

    pub(super) fn asks_for(&self, session: Session) -> bool {
        self.asked.contains(&session)
    }

    pub(super) fn seeks(&self, session: Session) -> bool {
        self.sought.is_some_and(|sought| sought.0 == session)
    }

    pub(super) fn includes(&self, peer: &Peer) -> bool {
        self.asks_for(peer.session) || peer.says(|state| state.backbone)
    }

    /// Whether a link is outside the backbone, and the backbone does not bring this node all news of that peer.
    pub(super) fn is_stray(&self, peer: &Peer, map: &Map) -> bool {
        !self.includes(peer)
            && (!map.is_joined(peer.session) || !peer.is_legacy && map.card(peer.session).is_none())
    }

    /// Says whether it has asked for a link, or no longer does.
    pub(super) fn review(&mut self, cx: &mut Effects, situation: &Situation<'_>) -> bool {
        self.asked.retain(|&session| situation.links.to(session).is_some());
        let before = self.asked.len();
        let degree = situation.links.peers().filter(|peer| self.includes(peer)).count();
        self.join_stray(cx, situation, degree);
        self.follow_dial(cx, situation.links);
        if self.asked.len() == before && self.sought.is_none() && degree < DEGREES.0 && before < MOST_ASKED {
            self.seek(cx, situation);
        } else if self.asked.len() == before && degree > DEGREES.1 && before > 0 {
            self.shed(cx, situation.map);
        }
        self.asked.len() != before
    }

    /// One at a time, since one link may join them all.
    fn join_stray(&mut self, cx: &mut Effects, situation: &Situation<'_>, degree: usize) {
        let is_eligible =
            |peer: &&Peer| self.is_stray(peer, situation.map) && !(situation.is_checked)(peer.session);
        let strays: Vec<Session> =
            situation.links.peers().filter(is_eligible).map(|peer| peer.session).collect();
        let Some(&stray) = cx.rng.choice(&strays) else { return self.join_at = None };
        // News takes longer to cross a larger fleet.
        let wait = JOIN_WAIT + Duration::from_millis(8 * situation.map.reachable().len() as u64);
        // Many strays in a row more likely mean that news is slow, which more links would make worse.
        let wait = wait * (1 << self.asked.len().saturating_sub(MOST_ASKED).min(4));
        let join_at = *self.join_at.get_or_insert_with(|| cx.within(JOIN_SPREAD) + wait);
        if degree < 2 || situation.links.count() <= DEGREES.0 || join_at <= cx.now {
            self.asked.insert(stray);
            self.join_at = None;
        } else {
            cx.wake(Timer::Review, join_at);
        }
    }

    fn follow_dial(&mut self, cx: &mut Effects, links: &Links) {
        let Some((session, deadline)) = self.sought else { return };
        if links.to(session).is_some() {
            self.asked.insert(session);
            (self.sought, self.pause) = (None, PAUSES.0);
        } else if deadline <= cx.now {
            self.shunned.insert(session, cx.now + SHUN_TIME);
            (self.sought, self.seek_at) = (None, cx.now + self.pause);
            self.pause = (self.pause * 2).min(PAUSES.1);
        } else {
            cx.wake(Timer::Review, deadline);
        }
    }

    fn seek(&mut self, cx: &mut Effects, situation: &Situation<'_>) {
        let Situation { links, map, .. } = situation;
        self.shunned.retain(|_, until| *until > cx.now);
        let is_free = |&session: &Session| {
            !map.is_named_suspect(session)
                && links.to(session).map_or(!self.shunned.contains_key(&session), |peer| !self.includes(peer))
        };
        let (near, far): (Vec<Session>, Vec<Session>) = map
            .reachable()
            .filter(is_free)
            .partition(|&session| links.to(session).is_some() || (situation.is_near)(session));
        let is_local = links.own_addresses().iter().any(|address| is_loopback(address));
        let address_of = |session: Session| {
            let addresses = map.card(session)?.addresses.iter();
            addresses
                .filter(|address| address.parse::<SocketAddr>().is_ok())
                .find(|address| is_local || !is_loopback(address))
        };
        let is_far = near.is_empty();
        let choices =
            if is_far { far.into_iter().filter(|&it| address_of(it).is_some()).collect() } else { near };
        // The less busy of two, so that the oldest members do not collect everyone's links.
        let two = [cx.rng.choice(&choices), cx.rng.choice(&choices)];
        let Some(&session) = two.into_iter().flatten().min_by_key(|&&it| map.backbone_of(it).len()) else {
            return;
        };
        if cx.now < self.seek_at {
            return cx.wake(Timer::Review, self.seek_at);
        }
        self.sought = Some((session, cx.now + DIAL_TIME));
        if let Some(address) = address_of(session).filter(|_| is_far) {
            cx.act(Action::Dial(address.clone()));
        }
        self.follow_dial(cx, links);
    }

    /// Gives up a link only if it is the heaviest of a ring. However many nodes do so at once, the rest holds.
    fn shed(&mut self, cx: &mut Effects, map: &Map) {
        let shed_at = *self.shed_at.get_or_insert_with(|| cx.within(SHED_INTERVAL) + SHED_INTERVAL);
        if cx.now < shed_at {
            return cx.wake(Timer::Review, shed_at);
        }
        self.shed_at = None;
        let own = self.session;
        let has_detour = |&peer: &Session| {
            let (weight, mut found) = (pair_hash(own, peer), BTreeMap::new());
            map.explore(&mut found, [(peer, peer)], |near, far| pair_hash(near, far) < weight);
            found.keys().any(|&end| pair_hash(own, end) < weight && map.backbone_of(end).contains(&own))
        };
        let spare = self.asked.iter().copied().filter(|&peer| map.backbone_of(peer).len() > DEGREES.0);
        if let Some(peer) = spare.max_by_key(|&peer| pair_hash(own, peer)).filter(has_detour) {
            self.asked.remove(&peer);
        }
    }
}

fn is_loopback(address: &str) -> bool {
    address.parse::<SocketAddr>().is_ok_and(|address| address.ip().is_loopback())
}
