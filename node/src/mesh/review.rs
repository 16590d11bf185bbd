//! Brings links, neighbors and the map in line with all that has changed, and tells the peers.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_proto::wire::{self, Adjacency, CloseCode, Stance};

use super::addresses::{self, Need, Sighting};
use super::links::{Links, Peer, position_of};
use super::map::{CARD_ADDRESSES, Map};
use super::neighbors::Candidate;
use super::ranking::Spot;
use super::{Mesh, Profile, backbone};
use crate::effects::Effects;
use crate::interface::{LinkId, Session, Time};
use crate::timers::Timer;

/// What arrives together is reviewed together.
const DELAY: Duration = Duration::from_millis(2);
const SHORTEST_PAUSE: Duration = Duration::from_millis(5);
const PAUSE_PER_HOST: Duration = Duration::from_millis(3);
/// Either side may be about to find a use for a link.
const UNNEEDED_LIFE: Duration = Duration::from_secs(2);

type Sightings<'a> = BTreeMap<Session, Sighting<'a>>;

impl Mesh {
    pub(crate) fn review_soon(&self, cx: &mut Effects) {
        cx.wake(Timer::Review, (cx.now + DELAY).max(self.next_review()));
    }

    fn next_review(&self) -> Time {
        self.reviewed_at + self.review_pause
    }

    /// While changes keep coming, ever more of them wait to go together; the more so, the more a review costs.
    fn note_review(&mut self, now: Time) {
        let size = self.addresses.count().max(self.map.reachable().len()) as u32;
        let shortest = SHORTEST_PAUSE + PAUSE_PER_HOST * size / 10;
        let is_busy = now < self.next_review() + self.review_pause;
        let longer = (self.review_pause * 3 / 2).clamp(shortest, SHORTEST_PAUSE + PAUSE_PER_HOST * size);
        (self.reviewed_at, self.review_pause) = (now, if is_busy { longer } else { shortest });
    }

    /// Says whether the set of members that can be reached has changed; none if it is too soon for a review.
    pub(crate) fn review(&mut self, cx: &mut Effects, own: &Profile) -> Option<bool> {
        if cx.now < self.next_review() {
            self.review_soon(cx);
            return None;
        }
        self.note_review(cx.now);
        let sessions =
            |peers: &mut dyn Iterator<Item = &Peer>| Vec::from_iter(peers.map(|peer| peer.session));
        let backbone = sessions(&mut self.links.peers().filter(|peer| self.backbone.includes(peer)));
        let suspects = Vec::from_iter(self.liveness.suspects());
        let joined = sessions(&mut self.links.peers().filter(|peer| self.map.is_joined(peer.session)));
        let has_changed = self.map.refresh(cx, &sessions(&mut self.links.peers()), &backbone, &suspects);
        // A peer that has dropped off the map may have gone without a word to this node.
        for session in joined.into_iter().filter(|&session| !self.map.is_joined(session)) {
            self.liveness.doubt(cx, session);
        }

        let sightings = self.addresses.sightings();
        let situation = backbone::Situation {
            links: &self.links,
            map: &self.map,
            is_near: &|session| sightings.get(&session).is_some_and(|sighting| !sighting.is_failing),
            is_checked: &|session| self.liveness.checked_since(session).is_some(),
        };
        if self.backbone.review(cx, &situation) {
            self.review_soon(cx);
        }
        let spot = Spot { id: self.certificate.node.device_id(), position: own.position, network: "" };
        self.neighbors.choose(cx, &spot, candidates(&sightings, &self.links, &self.map));
        let states =
            self.links.all().map(|peer| (peer.link, self.state_for(peer, sightings.get(&peer.session), own)));
        self.tell_or_close(cx, states.collect());
        self.dial(cx);
        self.advertise(cx, own, suspects);
        Some(has_changed)
    }

    fn state_for(&self, peer: &Peer, sighting: Option<&Sighting<'_>>, own: &Profile) -> wire::LinkState {
        let verdict = self.neighbors.verdict(peer.session);
        let backbone = self.backbone.asks_for(peer.session);
        let adjacency = sighting.map_or(Adjacency::None, |sighting| match sighting.network {
            Some(_) => Adjacency::Discovered,
            None => Adjacency::Configured,
        });
        wire::LinkState {
            hub: self.session,
            position: own.position.map(Vec::from).unwrap_or_default(),
            period_micros: own.period.as_micros() as u64,
            subscriptions: if verdict.counts { own.subscriptions.clone() } else { Vec::new() },
            adjacency: adjacency.into(),
            needed: backbone
                || verdict.is_wanted
                || peer.is_legacy
                || sighting.is_some_and(|sighting| sighting.is_configured)
                || self.backbone.is_stray(peer, &self.map),
            backbone,
            limited: self.neighbors.rules().max.is_some(),
            stance: verdict.stance.into(),
            tier: verdict.tier,
        }
    }

    fn tell_or_close(&mut self, cx: &mut Effects, states: Vec<(LinkId, wire::LinkState)>) {
        let before = std::mem::take(&mut self.unneeded);
        for (link, state) in states {
            if !state.needed && self.links.on(link).is_some_and(|peer| peer.says(|state| !state.needed)) {
                let since = before.get(&link).copied().unwrap_or(cx.now);
                if cx.now >= since + UNNEEDED_LIFE {
                    self.refuse(cx, link, CloseCode::Unneeded);
                    continue;
                }
                self.unneeded.insert(link, since);
                cx.wake(Timer::Review, since + UNNEEDED_LIFE);
            }
            self.links.tell(cx, link, state);
        }
    }

    fn dial(&mut self, cx: &mut Effects) {
        let Mesh { links, map, neighbors, backbone, .. } = self;
        let need = |session| match links.to(session) {
            Some(_) => Need::Linked,
            None if map.first_hop(session).and(map.card(session)).is_none() => Need::Unknown,
            None if neighbors.verdict(session).is_wanted || backbone.seeks(session) => Need::Wanted,
            None => Need::Unwanted,
        };
        let is_present = |name: &str| {
            let mut members = map.reachable().filter_map(|session| map.advert(session)?.member.as_ref());
            members.any(|member| member.name == name)
        };
        let situation = addresses::Situation {
            need: &need,
            is_present: &is_present,
            is_selective: neighbors.rules().is_selective(),
            links: links.count(),
            members: map.reachable().len(),
        };
        self.addresses.dial(cx, &situation);
    }

    fn advertise(&mut self, cx: &mut Effects, own: &Profile, suspects: Vec<Session>) {
        let backbone = self.links.peers().filter(|peer| self.backbone.includes(peer));
        let backbone: Vec<(Session, LinkId)> = backbone.map(|peer| (peer.session, peer.link)).collect();
        let card = wire::Card {
            addresses: self
                .links
                .own_addresses()
                .into_iter()
                .take(CARD_ADDRESSES)
                .map(str::to_owned)
                .collect(),
            position: own.position.map(Vec::from).unwrap_or_default(),
            radius: self.neighbors.rules().radius,
            limited: self.neighbors.rules().max.is_some(),
        };
        let advert = wire::Advert {
            member: Some(self.certificate.member()),
            session: self.session,
            counter: 0,
            backbone: backbone.iter().map(|peer| peer.0).collect(),
            event_programs: own.event_programs.clone(),
            card: Some(card),
            suspects,
        };
        self.map.advertise(cx, advert);
        self.map.spread(cx, &backbone);
    }
}

/// The members that may be neighbors. A link that was made only for the backbone makes none.
fn candidates<'a>(sightings: &'a Sightings<'a>, links: &'a Links, map: &'a Map) -> Vec<Candidate<'a>> {
    // A node of protocol version 1 dials only those that it discovers or is configured with.
    let is_caller = |peer: &&Peer| peer.is_legacy || peer.says(|state| state.adjacency() != Adjacency::None);
    let callers = links.peers().filter(is_caller).map(|peer| peer.session);
    let sessions: BTreeSet<Session> = sightings.keys().copied().chain(callers).collect();
    let candidate = |session: Session| {
        let (sighting, card) = (sightings.get(&session), map.card(session));
        let (network, radius) =
            (sighting.and_then(|sighting| sighting.network), card.and_then(|card| card.radius));
        let Some((peer, state)) = links.to(session).and_then(|peer| Some((peer, peer.state.as_ref()?)))
        else {
            let (member, card) =
                map.first_hop(session).and(map.advert(session)?.member.as_ref().zip(card))?;
            let spot = Spot {
                id: member.id(),
                position: position_of(&card.position),
                network: network.unwrap_or(""),
            };
            let is_failing =
                sighting.is_some_and(|sighting| sighting.is_failing) && links.to(session).is_none();
            let (name, is_limited) = (member.name.as_str(), card.limited);
            return Some(Candidate { session, name, spot, radius, is_limited, is_failing, says: None });
        };
        let seen_on = (state.adjacency() == Adjacency::Discovered).then_some(peer.sees_us_at.as_str());
        Some(Candidate {
            session,
            name: &peer.certificate.name,
            spot: Spot {
                id: peer.id(),
                position: peer.position(),
                network: network.or(seen_on).unwrap_or(""),
            },
            radius,
            is_limited: state.limited,
            is_failing: false,
            says: Some(if peer.is_legacy { (Stance::Willing, None) } else { (state.stance(), state.tier) }),
        })
    };
    sessions.into_iter().filter_map(candidate).collect()
}
