//! Which nodes can be reached, and through which peer.
//!
//! Each node floods an advert that lists its few backbone links, and adverts travel on those alone. So the map
//! grows with the number of nodes, and a change of neighbors does not change it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use aggd_proto::wire::{self, frame};

use crate::effects::Effects;
use crate::interface::{LinkId, Session, Time};
use crate::limits;
use crate::timers::Timer;

/// Adverts arrive in any order, so one that leads nowhere yet is kept for a while.
const UNREACHABLE_LIFE: Duration = Duration::from_secs(30);
/// A node that names a suspect may die before it takes that back.
const SUSPICION_LIFE: Duration = Duration::from_secs(10);
/// The pause between a node's own adverts doubles from the first to the second while they keep changing.
const PAUSES: (Duration, Duration) = (Duration::from_millis(25), Duration::from_millis(1600));
/// More suspects than this tell of a troubled network rather than of deaths, and are not routed around.
const MOST_AVOIDED: usize = 4;
const ADVERTS_PER_FRAME: usize = 200;
pub(super) const CARD_ADDRESSES: usize = 4;
const ADDRESS_BYTES: usize = 256;

pub(super) struct Map {
    own: Known,
    pause: Duration,
    advertised_at: Time,
    others: BTreeMap<Session, Known>,
    /// The first peer on a shortest way to each other node that can be reached.
    routes: BTreeMap<Session, Session>,
    /// Those that backbone links alone lead to, and not through a suspect.
    joined: BTreeSet<Session>,
    /// The suspects that others have named.
    named: BTreeSet<Session>,
    /// The links that have been sent the whole map.
    briefed: BTreeSet<LinkId>,
}

#[derive(Default)]
struct Known {
    advert: wire::Advert,
    /// The latest that has come: a relay of protocol version 1 strips it from the advert.
    card: Option<wire::Card>,
    arrived_at: Time,
    unreachable_since: Option<Time>,
    /// The links that it came on, until it has been passed on to the rest.
    came_on: Option<Vec<LinkId>>,
}

fn is_well_formed(advert: &wire::Advert) -> bool {
    let is_brief = |card: &wire::Card| {
        card.addresses.len() <= CARD_ADDRESSES
            && card.addresses.iter().all(|address| address.len() <= ADDRESS_BYTES)
            && card.position.len() <= 3
    };
    advert.member.as_ref().is_some_and(wire::Member::is_well_formed)
        && advert.backbone.len().max(advert.suspects.len()) <= limits::LINKS + limits::STRANGERS
        && advert.backbone.is_sorted()
        && advert.event_programs.len() <= 4 * limits::PROGRAMS
        && advert.event_programs.iter().all(|digest| digest.len() == size_of::<aggd_proto::Digest>())
        && advert.card.as_ref().is_none_or(is_brief)
}

fn version(advert: &wire::Advert) -> (u64, bool) {
    (advert.counter, advert.card.is_some())
}

impl Map {
    pub(super) fn new(session: Session) -> Map {
        let own = Known { advert: wire::Advert { session, ..Default::default() }, ..Known::default() };
        let (advertised_at, others, routes, joined, named, briefed) = Default::default();
        Map { own, pause: Duration::ZERO, advertised_at, others, routes, joined, named, briefed }
    }

    pub(super) fn first_hop(&self, session: Session) -> Option<Session> {
        self.routes.get(&session).copied()
    }

    /// The other nodes that can be reached, as of the last [`Map::refresh`].
    pub(super) fn reachable(&self) -> impl ExactSizeIterator<Item = Session> {
        self.routes.keys().copied()
    }

    pub(super) fn is_joined(&self, session: Session) -> bool {
        self.joined.contains(&session)
    }

    pub(super) fn is_named_suspect(&self, session: Session) -> bool {
        self.named.contains(&session)
    }

    pub(super) fn advert(&self, session: Session) -> Option<&wire::Advert> {
        self.others.get(&session).map(|known| &known.advert)
    }

    pub(super) fn card(&self, session: Session) -> Option<&wire::Card> {
        self.others.get(&session)?.card.as_ref()
    }

    pub(super) fn backbone_of(&self, session: Session) -> &[Session] {
        self.advert(session).map_or(&[], |advert| &advert.backbone)
    }

    /// Gives the suspects that are newly named.
    pub(super) fn adverts_arrived(
        &mut self,
        cx: &mut Effects,
        link: LinkId,
        adverts: Vec<wire::Advert>,
    ) -> Vec<Session> {
        let (own, mut suspects) = (self.own.advert.session, Vec::new());
        for advert in adverts.into_iter().filter(|advert| advert.session != own) {
            let has_room = self.others.len() < limits::NODES;
            match self.others.get_mut(&advert.session) {
                Some(known) if version(&known.advert) == version(&advert) => {
                    known
                        .came_on
                        .iter_mut()
                        .filter(|links| !links.contains(&link))
                        .for_each(|links| links.push(link));
                }
                Some(known) if version(&known.advert) > version(&advert) => {}
                known if is_well_formed(&advert) && (known.is_some() || has_room) => {
                    let known = self.others.entry(advert.session).or_default();
                    suspects.extend(advert.suspects.iter().filter(|it| !known.advert.suspects.contains(it)));
                    known.card = advert.card.clone().or(known.card.take());
                    (known.advert, known.arrived_at) = (advert, cx.now);
                    (known.came_on, known.unreachable_since) = (Some(vec![link]), None);
                }
                _ => cx.traffic.dropped += 1,
            }
        }
        suspects
    }

    /// Adds to `found` what can be reached from `starts` over links that `may_cross`, each with its start.
    pub(super) fn explore(
        &self,
        found: &mut BTreeMap<Session, Session>,
        starts: impl IntoIterator<Item = (Session, Session)>,
        may_cross: impl Fn(Session, Session) -> bool,
    ) {
        let mut frontier: VecDeque<(Session, Session)> = starts.into_iter().collect();
        found.extend(frontier.iter().copied());
        while let Some((near, start)) = frontier.pop_front() {
            for &far in self.backbone_of(near) {
                // A dead node's advert still lists its links, so both ends must.
                if let Entry::Vacant(entry) = found.entry(far)
                    && may_cross(near, far)
                    && self.backbone_of(far).binary_search(&near).is_ok()
                {
                    frontier.push_back((far, *entry.insert(start)));
                }
            }
        }
    }

    /// Works out the routes anew. `peers` are all that are linked, and `backbone` and `suspects` some of them.
    /// Says whether the set of nodes that can be reached has changed.
    pub(super) fn refresh(
        &mut self,
        cx: &mut Effects,
        peers: &[Session],
        backbone: &[Session],
        suspects: &[Session],
    ) -> bool {
        let now = cx.now;
        let recent = self.others.values().filter(|known| now < known.arrived_at + SUSPICION_LIFE);
        self.named = recent.flat_map(|known| &known.advert.suspects).copied().collect();
        if !self.named.is_empty() {
            cx.wake(Timer::Review, now + SUSPICION_LIFE);
        }
        let mut avoided: BTreeSet<Session> = self.named.iter().chain(suspects).copied().collect();
        if avoided.len() > MOST_AVOIDED {
            avoided.clear();
        }
        let relays = |near: Session, _| !avoided.contains(&near);
        let (mut routes, mut joined) = (BTreeMap::new(), BTreeMap::new());
        self.explore(&mut joined, backbone.iter().map(|&peer| (peer, peer)), relays);
        self.explore(&mut routes, peers.iter().map(|&peer| (peer, peer)), relays);
        // A suspect is better than no way at all.
        let doubtful = routes.iter().filter(|(session, _)| avoided.contains(session));
        let doubtful: Vec<_> = doubtful.map(|(&session, &hop)| (session, hop)).collect();
        self.explore(&mut routes, doubtful, |_, _| true);
        self.others.retain(|session, known| {
            // Peers forget it too, and must be told again if it comes back.
            if known.unreachable_since.is_some_and(|since| now > since + UNREACHABLE_LIFE / 2) {
                known.came_on = Some(Vec::new());
            }
            if routes.contains_key(session) {
                known.unreachable_since = None;
                return true;
            }
            known.came_on.get_or_insert_default();
            now < *known.unreachable_since.get_or_insert(now) + UNREACHABLE_LIFE
        });
        let has_changed = !routes.keys().eq(self.routes.keys());
        (self.routes, self.joined) = (routes, joined.into_keys().collect());
        has_changed
    }

    /// Makes `advert` this node's own, now or after a pause. Its counter is set here.
    pub(super) fn advertise(&mut self, cx: &mut Effects, advert: wire::Advert) {
        let own = &self.own.advert;
        let advert = wire::Advert { counter: own.counter, ..advert };
        if advert == *own {
            return;
        }
        let is_urgent = advert.event_programs != own.event_programs
            || advert.suspects.iter().any(|suspect| !own.suspects.contains(suspect))
                && cx.now >= self.advertised_at + self.pause / 4;
        if cx.now < self.advertised_at + self.pause && !is_urgent {
            return cx.wake(Timer::Review, self.advertised_at + self.pause);
        }
        let is_restless = cx.now < self.advertised_at + self.pause * 3;
        self.pause = if is_restless { (self.pause * 2).min(PAUSES.1) } else { PAUSES.0 };
        self.advertised_at = cx.now;
        self.own.advert = wire::Advert { counter: advert.counter + 1, ..advert };
        self.own.came_on = Some(Vec::new());
    }

    /// Sends on each of the `backbone` links the adverts that it lacks, of the nodes that can be reached.
    pub(super) fn spread(&mut self, cx: &mut Effects, backbone: &[(Session, LinkId)]) {
        let mut news: Vec<Vec<wire::Advert>> = vec![Vec::new(); backbone.len()];
        let are_new: Vec<bool> = backbone.iter().map(|peer| !self.briefed.contains(&peer.1)).collect();
        let reachable = self.others.values_mut().filter(|known| known.unreachable_since.is_none());
        for known in reachable.chain([&mut self.own]) {
            let came_on = known.came_on.take();
            for ((&(session, link), news), &is_new) in backbone.iter().zip(&mut news).zip(&are_new) {
                let lacks = came_on.as_ref().map_or(is_new, |links| !links.contains(&link));
                if lacks && session != known.advert.session {
                    news.push(known.advert.clone());
                }
            }
        }
        self.briefed = backbone.iter().map(|peer| peer.1).collect();
        for (&(_, link), adverts) in backbone.iter().zip(news) {
            for adverts in adverts.chunks(ADVERTS_PER_FRAME) {
                cx.send(link, frame::Kind::Adverts(wire::Adverts { adverts: adverts.to_vec() }));
            }
        }
    }
}
