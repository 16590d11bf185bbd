//! The map of the fleet: which nodes can be reached, and through which link.
//!
//! Each node floods an advert that lists its links. On a flat network that would be N adverts of N links
//! over N² links, so only a backbone is listed and carries adverts. A link is left out of it when one end
//! is also linked to the other's *hub*, the lowest session around that other end. The way round through
//! the hub then exists, and its links have a lower end, so the backbone joins whatever the links join.
//! On a flat network it is a star.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use aggd_proto::wire::{self, frame};

use crate::links::Peer;
use crate::{LinkId, Node, Session, Time, limits};

/// Adverts arrive in any order, so one that leads nowhere yet is kept for a while.
const UNREACHABLE_LIFE: Duration = Duration::from_secs(30);
const ADVERTS_PER_FRAME: usize = 200;

#[derive(Default)]
pub(crate) struct Topology {
    own: wire::Advert,
    others: BTreeMap<Session, Known>,
    /// The first link on a shortest way to each other node that can be reached.
    routes: BTreeMap<Session, LinkId>,
    stale: bool,
}

struct Known {
    advert: wire::Advert,
    wanted_at: Time,
}

impl Topology {
    pub(crate) fn invalidate(&mut self) {
        self.stale = true;
    }

    pub(crate) fn forget_unreachable(&mut self, now: Time) {
        self.others.retain(|session, known| {
            if self.stale || self.routes.contains_key(session) {
                known.wanted_at = now;
            }
            now < known.wanted_at + UNREACHABLE_LIFE
        });
    }

    /// As of the last [`Node::routes`].
    pub(crate) fn leads_to(&self, session: Session) -> bool {
        self.routes.contains_key(&session)
    }

    fn backbone_of(&self, session: Session) -> &[Session] {
        self.others.get(&session).map_or(&[], |known| &known.advert.backbone)
    }
}

fn is_well_formed(advert: &wire::Advert) -> bool {
    advert.member.as_ref().is_some_and(wire::Member::is_well_formed)
        && advert.backbone.len() <= limits::LINKS + limits::STRANGERS
        && advert.backbone.is_sorted()
        && advert.event_programs.len() <= 4 * limits::PROGRAMS
        && advert.event_programs.iter().all(|digest| digest.len() == size_of::<aggd_proto::Digest>())
}

impl Node {
    /// The first link on the way to each other node that can be reached.
    pub(crate) fn routes(&mut self) -> &BTreeMap<Session, LinkId> {
        let topology = &mut self.topology;
        if std::mem::take(&mut topology.stale) {
            let mut routes = self.links.by_session.clone();
            let mut frontier: VecDeque<(Session, LinkId)> = routes.clone().into_iter().collect();
            while let Some((near, link)) = frontier.pop_front() {
                for &far in topology.backbone_of(near) {
                    // A dead node's advert still lists its links, so both ends must.
                    if let Entry::Vacant(route) = routes.entry(far)
                        && topology.backbone_of(far).binary_search(&near).is_ok()
                    {
                        frontier.push_back((far, *route.insert(link)));
                    }
                }
            }
            topology.routes = routes;
        }
        &topology.routes
    }

    /// Every node that can be reached, this one included.
    pub(crate) fn reachable(&mut self) -> BTreeMap<Session, wire::Member> {
        self.routes();
        let advertised = self.topology.routes.keys().filter_map(|session| {
            Some((*session, self.topology.others.get(session)?.advert.member.clone()?))
        });
        let linked = self.links.distinct().map(|peer| (peer.session, peer.certificate.member()));
        let mut reachable: BTreeMap<_, _> = advertised.collect();
        reachable.extend(linked.chain([(self.session, self.certificate.member())]));
        reachable
    }

    /// The other nodes that can be reached and take events for the program with `digest`, with their names.
    pub(crate) fn takers(&mut self, digest: &[u8]) -> Vec<(Session, String)> {
        self.routes();
        let adverts = self.topology.routes.keys().filter_map(|session| self.topology.others.get(session));
        adverts
            .filter(|known| known.advert.event_programs.iter().any(|program| program == digest))
            .filter_map(|known| Some((known.advert.session, known.advert.member.as_ref()?.name.clone())))
            .collect()
    }

    pub(crate) fn adverts_arrived(&mut self, link: LinkId, adverts: Vec<wire::Advert>) {
        let Some(peer) = self.links.peers.get_mut(&link) else { return };
        let others = &mut self.topology.others;
        for advert in adverts.into_iter().filter(|advert| advert.session != self.session) {
            let known = others.get(&advert.session).map(|known| known.advert.counter);
            if !is_well_formed(&advert) || known.is_none() && others.len() >= limits::NODES {
                self.traffic.dropped += 1;
                continue;
            }
            let has = peer.has_adverts.entry(advert.session).or_default();
            *has = advert.counter.max(*has);
            if known.is_none_or(|counter| counter < advert.counter) {
                others.insert(advert.session, Known { advert, wanted_at: self.now });
                self.topology.stale = true;
            }
        }
        if self.topology.stale {
            self.gossip_soon();
        }
    }

    fn is_backbone(&self, peer: &Peer) -> bool {
        peer.hub.is_some_and(|hub| hub >= self.session.min(peer.session) || !self.links.has_session(hub))
    }

    /// Sends each backbone peer the adverts that it lacks, of the nodes that can be reached.
    pub(crate) fn spread_adverts(&mut self) {
        let backbone: Vec<Session> =
            self.links.distinct().filter(|peer| self.is_backbone(peer)).map(|peer| peer.session).collect();
        let own = wire::Advert {
            member: Some(self.certificate.member()),
            session: self.session,
            counter: self.topology.own.counter,
            backbone,
            event_programs: self.programs.event_digests(),
        };
        if own != self.topology.own {
            self.topology.own = wire::Advert { counter: own.counter + 1, ..own };
        }
        self.routes();
        let Topology { own, others, routes, .. } = &self.topology;
        let live = routes.keys().filter_map(|session| others.get(session)).map(|known| &known.advert);
        let live: Vec<&wire::Advert> = live.chain([own]).collect();
        let mut frames = Vec::new();
        for (&link, peer) in &mut self.links.peers {
            if own.backbone.binary_search(&peer.session).is_err() {
                peer.has_adverts.clear();
                continue;
            }
            // The peer forgets a node that cannot be reached, and must be told again if it comes back.
            peer.has_adverts.retain(|session, _| *session == own.session || routes.contains_key(session));
            let mut news = Vec::new();
            for advert in live.iter().filter(|advert| advert.session != peer.session) {
                let has = peer.has_adverts.entry(advert.session).or_default();
                if *has < advert.counter {
                    *has = advert.counter;
                    news.push((*advert).clone());
                }
            }
            frames.extend(news.chunks(ADVERTS_PER_FRAME).map(|adverts| (link, adverts.to_vec())));
        }
        for (link, adverts) in frames {
            self.send(link, frame::Kind::Adverts(wire::Adverts { adverts }));
        }
    }
}
