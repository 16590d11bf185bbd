//! Connections: who is at the other end, whether they may stay, and what each side has said of itself.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_core::{DeviceId, Position, text};
use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, Key, Permit};

use crate::effects::Effects;
use crate::interface::{LinkId, Quality, Session, Time};
use crate::limits;
use crate::timers::Timer;

const GREETING_TIME: Duration = Duration::from_secs(10);
/// A peer that claims a longer period is taken to have this one.
const LONGEST_PERIOD: Duration = Duration::from_secs(24 * 3600);
const ADDRESS_CHARACTERS: usize = 64;

pub(super) struct Links {
    certificate: Certificate,
    session: Session,
    members: BTreeMap<LinkId, Peer>,
    /// The newest link to each peer. There are two only for a moment, when dials cross.
    newest: BTreeMap<Session, LinkId>,
    /// With its key, and this node's address as that `aggctl` sees it.
    operators: BTreeMap<LinkId, (Key, String)>,
    strangers: BTreeMap<LinkId, Stranger>,
}

/// A connection whose greeting has not come.
pub(super) struct Stranger {
    key: Key,
    pub(super) address: String,
    pub(super) dialed: Option<String>,
    deadline: Time,
}

/// A link to a member.
pub(crate) struct Peer {
    pub(crate) link: LinkId,
    pub(crate) session: Session,
    pub(crate) certificate: Certificate,
    pub(crate) address: String,
    pub(crate) dialed: Option<String>,
    pub(crate) sees_us_at: String,
    /// It speaks only protocol version 1.
    pub(crate) is_legacy: bool,
    /// What it last said; none until it has.
    pub(crate) state: Option<wire::LinkState>,
    pub(crate) quality: Quality,
    told: Option<wire::LinkState>,
}

/// What a greeting came to.
pub(super) enum Greeting {
    Operator,
    /// `replaces` is an older link to the same peer that this side is to close.
    Member {
        replaces: Option<LinkId>,
    },
    /// With the member's name, if it is one.
    Refused(CloseCode, Option<String>),
}

/// What was at the other end of a link that is no more.
pub(super) enum Ended {
    Stranger(Stranger),
    Operator,
    Member(Box<Peer>),
}

/// Three finite coordinates, or none.
pub(super) fn position_of(coordinates: &[f64]) -> Option<Position> {
    Position::try_from(coordinates).ok().filter(|at| at.iter().all(|x| x.is_finite()))
}

impl Peer {
    pub(crate) fn id(&self) -> DeviceId {
        self.certificate.node.device_id()
    }

    pub(crate) fn position(&self) -> Option<Position> {
        position_of(&self.state.as_ref()?.position)
    }

    pub(crate) fn period(&self) -> Option<Duration> {
        self.state.as_ref().map(|state| Duration::from_micros(state.period_micros).min(LONGEST_PERIOD))
    }

    /// Whether its last word has this property.
    pub(super) fn says(&self, property: impl FnOnce(&wire::LinkState) -> bool) -> bool {
        self.state.as_ref().is_some_and(property)
    }
}

impl Links {
    pub(super) fn new(certificate: Certificate, session: Session) -> Links {
        let (members, newest, operators, strangers) = Default::default();
        Links { certificate, session, members, newest, operators, strangers }
    }

    pub(super) fn on(&self, link: LinkId) -> Option<&Peer> {
        self.members.get(&link)
    }

    pub(super) fn to(&self, session: Session) -> Option<&Peer> {
        self.members.get(self.newest.get(&session)?)
    }

    /// Each peer once, by ascending session.
    pub(super) fn peers(&self) -> impl Iterator<Item = &Peer> {
        self.newest.values().filter_map(|link| self.members.get(link))
    }

    /// Each link to a member.
    pub(super) fn all(&self) -> impl Iterator<Item = &Peer> {
        self.members.values()
    }

    pub(super) fn count(&self) -> usize {
        self.newest.len()
    }

    pub(super) fn is_operator(&self, link: LinkId) -> bool {
        self.operators.contains_key(&link)
    }

    pub(super) fn of_operator(&self, key: Key) -> Vec<LinkId> {
        self.operators.iter().filter(|(_, operator)| operator.0 == key).map(|(&link, _)| link).collect()
    }

    /// This node's addresses as members see them, the most useful first; it may listen on every interface.
    pub(super) fn own_addresses(&self) -> Vec<&str> {
        let mut seen: Vec<&str> = self.all().map(|peer| peer.sees_us_at.as_str()).collect();
        seen.sort_unstable_by_key(|address| (address.starts_with("127."), *address));
        seen.dedup();
        seen
    }

    /// The best of [`Links::own_addresses`], and of those at which `aggctl` sees this node.
    pub(super) fn own_address(&self) -> &str {
        let seen = self.own_addresses().into_iter().chain(self.operators.values().map(|it| it.1.as_str()));
        seen.min_by_key(|address| (address.starts_with("127."), *address)).unwrap_or_default()
    }

    /// Says whether there is room for it.
    pub(super) fn connected(
        &mut self,
        cx: &mut Effects,
        link: LinkId,
        key: Key,
        address: String,
        dialed: Option<String>,
    ) -> bool {
        let is_full = self.strangers.len() >= limits::STRANGERS
            || self.members.len() + self.operators.len() >= limits::LINKS;
        if dialed.is_some() {
            self.say_hello(cx, link, &address);
        }
        let deadline = cx.now + GREETING_TIME;
        self.strangers.insert(link, Stranger { key, address, dialed, deadline });
        cx.wake(Timer::Greeting, deadline);
        !is_full || key == self.certificate.operator
    }

    fn say_hello(&self, cx: &mut Effects, link: LinkId, address: &str) {
        let certificate = self.certificate.encoded.clone();
        let hello = wire::Hello { certificate, session: self.session, ..wire::Hello::to(address) };
        cx.send(link, frame::Kind::Hello(hello));
    }

    /// None if `link` is not waiting for a greeting.
    pub(super) fn greeted(
        &mut self,
        cx: &mut Effects,
        link: LinkId,
        hello: &wire::Hello,
        is_revoked: impl Fn(Key) -> bool,
    ) -> Option<Greeting> {
        let stranger = self.strangers.get(&link)?;
        let sees_us_at = text::shortened(&hello.your_address, ADDRESS_CHARACTERS).into_owned();
        if !hello.is_compatible() {
            return Some(Greeting::Refused(CloseCode::Incompatible, None));
        }
        let (key, fleet) = (stranger.key, self.certificate.operator);
        let is_permitted = || Permit::verify(&hello.permit, fleet).is_ok_and(|permit| permit.key == key);
        if stranger.dialed.is_none() && (key == fleet || is_permitted()) {
            if key != fleet && is_revoked(key) {
                tracing::warn!("refused a request from {}: its grant was revoked", stranger.address);
                self.strangers.remove(&link);
                return Some(Greeting::Refused(CloseCode::Revoked, None));
            }
            self.say_hello(cx, link, &stranger.address);
            self.strangers.remove(&link);
            self.operators.insert(link, (key, sees_us_at));
            return Some(Greeting::Operator);
        }
        if stranger.dialed.is_none() && hello.certificate.is_empty() {
            // An `aggctl`, which is no host to list.
            let address = &stranger.address;
            tracing::warn!("refused a request from {address}: it is not this fleet's operator");
            self.strangers.remove(&link);
            return Some(Greeting::Refused(CloseCode::OtherFleet, None));
        }
        let Some(certificate) = self.verify(&hello.certificate).filter(|found| found.node == stranger.key)
        else {
            return Some(Greeting::Refused(CloseCode::OtherFleet, None));
        };
        if hello.session == self.session {
            return Some(Greeting::Refused(CloseCode::SameNode, None));
        }
        if is_revoked(certificate.node) || is_revoked(certificate.token) {
            return Some(Greeting::Refused(CloseCode::Revoked, Some(certificate.name)));
        }
        let Stranger { address, dialed, .. } = self.strangers.remove(&link)?;
        if dialed.is_none() {
            self.say_hello(cx, link, &address);
        }
        let session = hello.session;
        let earlier = self.to(session).filter(|earlier| earlier.certificate.node == certificate.node);
        // One side alone picks between two links, and picks the newest: the old one may be dead.
        let replaces = earlier.map(|earlier| earlier.link).filter(|_| self.session < session);
        let (state, is_legacy) =
            (earlier.and_then(|earlier| earlier.state.clone()), hello.newest_protocol < 2);
        let (quality, told) = Default::default();
        let peer =
            Peer { link, session, certificate, address, dialed, sees_us_at, is_legacy, state, quality, told };
        self.members.insert(link, peer);
        self.newest.insert(session, link);
        Some(Greeting::Member { replaces })
    }

    /// Links cross and nodes restart, so the same certificate often comes twice.
    fn verify(&self, encoded: &[u8]) -> Option<Certificate> {
        let known = self.all().map(|peer| &peer.certificate).find(|known| known.encoded == encoded);
        known.cloned().or_else(|| Certificate::verify(encoded, self.certificate.operator).ok())
    }

    /// The strangers whose time to greet is over.
    pub(super) fn overdue(&self, cx: &mut Effects) -> Vec<LinkId> {
        let now = cx.now;
        let waiting = self.strangers.values().map(|stranger| stranger.deadline).filter(|&at| at > now);
        waiting.min().into_iter().for_each(|at| cx.wake(Timer::Greeting, at));
        self.strangers
            .iter()
            .filter(|(_, stranger)| stranger.deadline <= now)
            .map(|(&link, _)| link)
            .collect()
    }

    pub(super) fn remove(&mut self, link: LinkId) -> Option<Ended> {
        if let Some(stranger) = self.strangers.remove(&link) {
            return Some(Ended::Stranger(stranger));
        }
        let Some(peer) = self.members.remove(&link) else {
            return self.operators.remove(&link).map(|_| Ended::Operator);
        };
        match self.members.values().rfind(|other| other.session == peer.session) {
            Some(other) => self.newest.insert(peer.session, other.link),
            None => self.newest.remove(&peer.session),
        };
        Some(Ended::Member(Box::new(peer)))
    }

    pub(super) fn state_arrived(&mut self, link: LinkId, state: wire::LinkState) {
        self.members.entry(link).and_modify(|peer| peer.state = Some(state));
    }

    /// Gives the quality that it replaces.
    pub(super) fn measured(&mut self, link: LinkId, quality: Quality) -> Option<Quality> {
        Some(std::mem::replace(&mut self.members.get_mut(&link)?.quality, quality))
    }

    /// Sends `state` on `link`, unless that is what it was last told.
    pub(super) fn tell(&mut self, cx: &mut Effects, link: LinkId, state: wire::LinkState) {
        if let Some(peer) = self.members.get_mut(&link).filter(|peer| peer.told.as_ref() != Some(&state)) {
            peer.told = Some(state.clone());
            cx.send(link, frame::Kind::LinkState(state));
        }
    }
}
