//! Connections: who is at the other end, whether they may stay, and what each side tells the other of itself.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_core::{DeviceId, Position, text};
use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, Key};

use crate::exports::Feed;
use crate::{Action, LinkId, Node, Session, Time, explain_refusal, limits};

const GREETING_TIME: Duration = Duration::from_secs(10);
/// A peer that claims a longer period is taken to have this one.
const LONGEST_PERIOD: Duration = Duration::from_secs(24 * 3600);
const ADDRESS_CHARACTERS: usize = 64;

#[derive(Default)]
pub(crate) struct Links {
    pub(crate) peers: BTreeMap<LinkId, Peer>,
    /// The newest link to each peer.
    pub(crate) by_session: BTreeMap<Session, LinkId>,
    /// With this node's address as that `aggctl` sees it.
    operators: BTreeMap<LinkId, String>,
    strangers: BTreeMap<LinkId, Stranger>,
}

/// A connection whose greeting has not come.
struct Stranger {
    key: Key,
    address: String,
    dialed: Option<String>,
    deadline: Time,
}

/// A linked member.
pub(crate) struct Peer {
    pub(crate) certificate: Certificate,
    pub(crate) session: Session,
    pub(crate) address: String,
    dialed: Option<String>,
    sees_us_at: String,
    pub(crate) profile: Profile,
    /// None until it has said.
    pub(crate) hub: Option<Session>,
    /// The exports that it wants, by the program's digest.
    pub(crate) feeds: BTreeMap<Vec<u8>, Feed>,
    /// The counter of each advert that it is known to have.
    pub(crate) has_adverts: BTreeMap<Session, u64>,
    /// The records that it has and this node lacks, by subject.
    pub(crate) offers: BTreeMap<String, wire::RecordId>,
    told: Option<wire::LinkState>,
    pub(crate) round_trip: Duration,
    pub(crate) loss: f32,
}

/// What decides whether, and for how long, a peer's exports count.
#[derive(Clone)]
pub(crate) struct Profile {
    pub(crate) id: DeviceId,
    pub(crate) name: aggd_core::Text,
    pub(crate) position: Option<Position>,
    pub(crate) period: Duration,
}

impl Links {
    pub(crate) fn has_session(&self, session: Session) -> bool {
        self.by_session.contains_key(&session)
    }

    pub(crate) fn is_operator(&self, link: LinkId) -> bool {
        self.operators.contains_key(&link)
    }

    /// Each peer once, even while two links lead to it.
    pub(crate) fn distinct(&self) -> impl Iterator<Item = &Peer> {
        self.by_session.values().filter_map(|link| self.peers.get(link))
    }

    pub(crate) fn measured(&mut self, link: LinkId, round_trip: Duration, loss: f32) {
        if let Some(peer) = self.peers.get_mut(&link) {
            (peer.round_trip, peer.loss) = (round_trip, loss);
        }
    }

    /// This node's address as others see it; it may listen on every interface and not know.
    pub(crate) fn own_address(&self) -> &str {
        let seen = self.peers.values().map(|peer| &peer.sees_us_at).chain(self.operators.values());
        seen.min_by_key(|address| (address.starts_with("127."), *address)).map_or("", String::as_str)
    }
}

impl Node {
    pub(crate) fn connected(&mut self, link: LinkId, key: Key, address: String, dialed: Option<String>) {
        let links = &self.links;
        let is_full = links.strangers.len() >= limits::STRANGERS
            || links.peers.len() + links.operators.len() >= limits::LINKS;
        if dialed.is_some() {
            self.say_hello(link, &address);
        }
        self.links
            .strangers
            .insert(link, Stranger { key, address, dialed, deadline: self.now + GREETING_TIME });
        if is_full && key != self.certificate.operator {
            self.refuse(link, CloseCode::Overloaded);
        }
    }

    fn say_hello(&mut self, link: LinkId, address: &str) {
        let certificate = self.certificate.encoded.clone();
        let hello = wire::Hello { certificate, session: self.session, ..wire::Hello::to(address) };
        self.send(link, frame::Kind::Hello(hello));
    }

    pub(crate) fn greeted(&mut self, link: LinkId, hello: &wire::Hello) {
        let Some(stranger) = self.links.strangers.get(&link) else { return };
        let sees_us_at = text::shortened(&hello.your_address, ADDRESS_CHARACTERS).into_owned();
        let host = stranger.dialed.as_ref().unwrap_or(&stranger.address).clone();
        if !hello.is_compatible() {
            return self.refuse(link, CloseCode::Incompatible);
        }
        if stranger.key == self.certificate.operator && stranger.dialed.is_none() {
            self.links.strangers.remove(&link);
            self.links.operators.insert(link, sees_us_at);
            return self.say_hello(link, &host);
        }
        if hello.certificate.is_empty() && stranger.dialed.is_none() {
            // An `aggctl`, which is no host to list.
            tracing::warn!("refused a request from {host}: it is not this fleet's operator");
            self.links.strangers.remove(&link);
            return self.act(Action::Close { link, code: CloseCode::OtherFleet });
        }
        // Links cross and nodes restart, so the same certificate often comes twice.
        let known = self
            .links
            .distinct()
            .map(|peer| &peer.certificate)
            .find(|known| known.encoded == hello.certificate);
        match known
            .cloned()
            .map_or_else(|| Certificate::verify(&hello.certificate, self.certificate.operator), Ok)
        {
            Ok(certificate) if certificate.node == stranger.key => {
                if hello.session == self.session {
                    self.refuse(link, CloseCode::SameNode);
                } else if self.records.shuts_out(&certificate) {
                    self.refuse(link, CloseCode::Revoked);
                    self.addresses.named(&host, &certificate.name);
                } else {
                    self.admit(link, certificate, hello.session, sees_us_at);
                }
            }
            _ => self.refuse(link, CloseCode::OtherFleet),
        }
    }

    fn admit(&mut self, link: LinkId, certificate: Certificate, session: Session, sees_us_at: String) {
        let Some(Stranger { address, dialed, .. }) = self.links.strangers.remove(&link) else { return };
        if dialed.is_none() {
            self.say_hello(link, &address);
        }
        for host in dialed.iter().chain([&address]) {
            self.addresses.linked(host, session, &certificate.name, self.now);
        }
        let earlier = self.links.by_session.insert(session, link);
        if earlier.is_none() {
            tracing::info!("linked to {} at {address}", certificate.name);
        }
        let key = certificate.node;
        let profile = Profile {
            id: key.device_id(),
            name: certificate.name.as_str().into(),
            position: None,
            period: self.settings.rounds.period,
        };
        let peer = Peer {
            certificate,
            session,
            address,
            dialed,
            sees_us_at,
            profile,
            hub: None,
            feeds: BTreeMap::new(),
            has_adverts: BTreeMap::new(),
            offers: BTreeMap::new(),
            told: None,
            round_trip: Duration::ZERO,
            loss: 0.0,
        };
        self.links.peers.insert(link, peer);
        // Both sides dial, so links cross. One side alone picks, and picks the newest: the old one may be dead.
        let is_same_node =
            |old: &LinkId| self.links.peers.get(old).is_some_and(|old| old.certificate.node == key);
        if let Some(old) = earlier.filter(is_same_node).filter(|_| self.session < session) {
            self.refuse(old, CloseCode::Duplicate);
        }
        self.offer_all_records(link);
        self.links_changed();
    }

    /// Closes a link from this side.
    pub(crate) fn refuse(&mut self, link: LinkId, code: CloseCode) {
        let problem =
            if code == CloseCode::Revoked { "its key or token was revoked" } else { explain_refusal(code) };
        self.traffic.dropped += u64::from(code == CloseCode::Malformed);
        if self.forget_link(link, code, problem) {
            self.act(Action::Close { link, code });
        }
    }

    pub(crate) fn closed(&mut self, link: LinkId, code: Option<CloseCode>) {
        let problem = code.map_or("it stopped answering", explain_refusal);
        self.forget_link(link, code.unwrap_or(CloseCode::Silent), problem);
    }

    /// Says whether there was such a link.
    fn forget_link(&mut self, link: LinkId, code: CloseCode, problem: &str) -> bool {
        if let Some(Stranger { address, dialed, .. }) = self.links.strangers.remove(&link) {
            self.addresses.refused(
                dialed.as_ref().unwrap_or(&address),
                dialed.is_some(),
                code,
                problem,
                self.now,
            );
            return true;
        }
        let Some(peer) = self.links.peers.remove(&link) else {
            return self.links.operators.remove(&link).is_some();
        };
        if let Some((&other, _)) = self.links.peers.iter().rfind(|(_, other)| other.session == peer.session) {
            self.links.by_session.insert(peer.session, other);
        } else {
            self.links.by_session.remove(&peer.session);
            if code != CloseCode::Duplicate {
                tracing::info!("lost the link to {} at {}: {problem}", peer.certificate.name, peer.address);
                let host = peer.dialed.as_ref().unwrap_or(&peer.address);
                self.addresses.refused(host, false, code, problem, self.now);
                self.addresses.named(host, &peer.certificate.name);
            }
        }
        self.links_changed();
        true
    }

    fn links_changed(&mut self) {
        self.topology.invalidate();
        self.gossip_soon();
    }

    pub(crate) fn drop_silent_strangers(&mut self) {
        let late = self.links.strangers.iter().filter(|(_, stranger)| stranger.deadline <= self.now);
        for link in late.map(|(&link, _)| link).collect::<Vec<_>>() {
            self.refuse(link, CloseCode::Silent);
        }
    }

    /// Closes the links of the members that are revoked, and drops their exports.
    pub(crate) fn expel_revoked(&mut self) {
        let revoked = self.links.peers.iter().filter(|(_, peer)| self.records.shuts_out(&peer.certificate));
        let (links, ids): (Vec<LinkId>, BTreeSet<DeviceId>) =
            revoked.map(|(&link, peer)| (link, peer.profile.id)).unzip();
        links.into_iter().for_each(|link| self.refuse(link, CloseCode::Revoked));
        for program in self.programs.running.values_mut() {
            program.heard.retain(|(id, _), _| !ids.contains(id));
        }
        self.gossip_soon();
    }

    pub(crate) fn link_state_arrived(&mut self, link: LinkId, state: wire::LinkState) {
        let Some(peer) = self.links.peers.get_mut(&link) else { return };
        if state.subscriptions.len() > 4 * limits::PROGRAMS {
            return self.refuse(link, CloseCode::Malformed);
        }
        let position = Position::try_from(state.position).ok().filter(|at| at.iter().all(|x| x.is_finite()));
        peer.hub = Some(state.hub);
        peer.profile.position = position;
        peer.profile.period = Duration::from_micros(state.period_micros).min(LONGEST_PERIOD);
        let (profile, session) = (peer.profile.clone(), peer.session);
        self.profile_changed(session, &profile);
        self.subscribed(link, state.subscriptions);
        self.gossip_soon();
    }

    pub(crate) fn tell_link_states(&mut self) {
        let hub =
            self.links.by_session.keys().next().map_or(self.session, |&lowest| lowest.min(self.session));
        let for_others = wire::LinkState {
            hub,
            position: self.sensors.position.map(Vec::from).unwrap_or_default(),
            period_micros: self.settings.rounds.period.as_micros() as u64,
            subscriptions: Vec::new(),
        };
        let for_neighbors =
            wire::LinkState { subscriptions: self.programs.subscriptions(), ..for_others.clone() };
        let news = self.links.peers.iter().filter_map(|(&link, peer)| {
            let state = if self.is_neighbor(&peer.profile) { &for_neighbors } else { &for_others };
            (peer.told.as_ref() != Some(state)).then(|| (link, state.clone()))
        });
        for (link, state) in news.collect::<Vec<_>>() {
            self.links.peers.entry(link).and_modify(|peer| peer.told = Some(state.clone()));
            self.send(link, frame::Kind::LinkState(state));
        }
    }

    pub(crate) fn distance_to(&self, peer: &Profile) -> Option<f64> {
        let (here, there) = self.sensors.position.zip(peer.position)?;
        Some(here.iter().zip(there).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt())
    }

    /// A clone of this node has its id, and a field has one entry for each id.
    pub(crate) fn is_neighbor(&self, peer: &Profile) -> bool {
        peer.id != self.certificate.node.device_id()
            && self.settings.neighbors.includes(&peer.name, self.distance_to(peer))
    }
}
