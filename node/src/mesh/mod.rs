//! The node among others: whom it knows of, is linked to, and counts as a neighbor.
//!
//! This file passes what happens on links to the parts, and `review` acts on the sum of it.

mod addresses;
mod backbone;
mod links;
mod liveness;
mod map;
mod neighbors;
mod ranking;
mod review;
mod view;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use aggd_core::Position;
use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, Key, Message};

use self::addresses::Addresses;
use self::backbone::Backbone;
pub(crate) use self::links::Peer;
use self::links::{Ended, Greeting, Links};
use self::liveness::{Finding, Liveness};
use self::map::Map;
use self::neighbors::Neighbors;
pub(crate) use self::ranking::distance;
use crate::effects::Effects;
use crate::interface::{Action, LinkId, Quality, Session, Time};
use crate::limits;
use crate::settings::{Neighborhood, Settings};

pub(crate) struct Mesh {
    session: Session,
    certificate: Certificate,
    addresses: Addresses,
    links: Links,
    liveness: Liveness,
    map: Map,
    backbone: Backbone,
    neighbors: Neighbors,
    /// Since when neither side has had a use for each such link.
    unneeded: BTreeMap<LinkId, Time>,
    reviewed_at: Time,
    review_pause: Duration,
    news: VecDeque<News>,
}

/// What others are told of this node.
pub(crate) struct Profile {
    pub(crate) position: Option<Position>,
    pub(crate) period: Duration,
    pub(crate) subscriptions: Vec<wire::Subscription>,
    pub(crate) event_programs: Vec<Vec<u8>>,
}

/// What the rest of the node must hear of.
pub(crate) enum News {
    Linked(LinkId),
    /// The peer on this link has said what it wants.
    Told(LinkId),
    /// A link to a member has ended. If it was the last to that session, its exports count until the time given.
    Unlinked {
        link: LinkId,
        last: Option<(Session, Time)>,
    },
    /// A frame about records, or a request from the operator.
    Frame(LinkId, frame::Kind),
    Exports(LinkId, wire::Exports),
    Parcel {
        from: Session,
        bytes: Vec<u8>,
    },
}

impl Mesh {
    pub(crate) fn new(
        cx: &mut Effects,
        settings: &Settings,
        certificate: Certificate,
        session: Session,
    ) -> Mesh {
        let mesh = Mesh {
            session,
            addresses: Addresses::new(session, &settings.peers),
            links: Links::new(certificate.clone(), session),
            liveness: Liveness::new(session, settings.rounds.period, settings.neighbors.timeout),
            map: Map::new(session),
            backbone: Backbone::new(session),
            neighbors: Neighbors::new(settings.neighbors.clone()),
            unneeded: BTreeMap::new(),
            reviewed_at: Time::ZERO,
            review_pause: Duration::ZERO,
            news: VecDeque::new(),
            certificate,
        };
        mesh.review_soon(cx);
        mesh
    }

    pub(crate) fn retune(&mut self, cx: &mut Effects, period: Duration, rules: &Neighborhood) {
        self.liveness.retune(cx, period, rules.timeout);
        self.neighbors.retune(rules.clone());
        self.review_soon(cx);
    }

    pub(crate) fn next_news(&mut self) -> Option<News> {
        self.news.pop_front()
    }

    pub(crate) fn discovered(
        &mut self,
        cx: &mut Effects,
        address: &str,
        session: Option<Session>,
        network: String,
    ) {
        match self.addresses.discovered(address, session, network, cx.now) {
            None => return cx.traffic.dropped += 1,
            Some(false) => return,
            Some(true) => self.review_soon(cx),
        }
        for peer in self.links.peers().filter(|peer| peer.address == address) {
            match session {
                // The host has restarted.
                Some(session) if session != peer.session => self.liveness.doubt(cx, peer.session),
                _ => self.addresses.linked(address, peer.session, &peer.certificate.name),
            }
        }
    }

    pub(crate) fn dial_failed(&mut self, cx: &mut Effects, address: &str, reason: String) {
        self.addresses.failed(address, reason, cx.now);
        self.review_soon(cx);
    }

    pub(crate) fn connected(
        &mut self,
        cx: &mut Effects,
        link: LinkId,
        key: Key,
        address: String,
        dialed: Option<String>,
    ) {
        if !self.links.connected(cx, link, key, address, dialed) {
            self.refuse(cx, link, CloseCode::Overloaded);
        }
    }

    pub(crate) fn measured(&mut self, cx: &mut Effects, link: LinkId, quality: Quality) {
        if let Some((before, peer)) = self.links.measured(link, quality).zip(self.links.on(link)) {
            cx.traffic.dropped += quality.dropped.saturating_sub(before.dropped);
            self.liveness.measured(peer.session, quality.round_trip);
        }
    }

    pub(crate) fn frame_arrived(
        &mut self,
        cx: &mut Effects,
        link: LinkId,
        bytes: &[u8],
        is_revoked: impl Fn(Key) -> bool,
    ) {
        let Ok(wire::Frame { kind }) = wire::Frame::decode(bytes) else {
            return self.refuse(cx, link, CloseCode::Malformed);
        };
        let (is_peer, is_operator) = (self.heard(cx, link), self.links.is_operator(link));
        match kind {
            Some(frame::Kind::Hello(hello)) if !is_peer && !is_operator => {
                match self.links.greeted(cx, link, &hello, is_revoked) {
                    Some(Greeting::Member { replaces }) => self.admitted(cx, link, replaces),
                    Some(Greeting::Refused(code, name)) => self.close(cx, link, code, name.as_deref()),
                    Some(Greeting::Operator) | None => {}
                }
            }
            Some(frame::Kind::LinkState(state))
                if is_peer && state.subscriptions.len() <= 4 * limits::PROGRAMS =>
            {
                self.links.state_arrived(link, state);
                self.watch(cx, link);
                self.news.push_back(News::Told(link));
            }
            Some(frame::Kind::Adverts(news)) if is_peer => {
                for suspect in self.map.adverts_arrived(cx, link, news.adverts) {
                    self.liveness.confirm(cx, suspect);
                }
                self.review_soon(cx);
            }
            Some(frame::Kind::Routed(routed)) if is_peer => self.route(cx, routed),
            Some(kind @ (frame::Kind::Offer(_) | frame::Kind::Pull(_) | frame::Kind::Record(_)))
                if is_peer =>
            {
                self.news.push_back(News::Frame(link, kind));
            }
            Some(kind @ frame::Kind::Request(_)) if is_operator => {
                self.news.push_back(News::Frame(link, kind))
            }
            // A kind that a later release added.
            None if is_peer || is_operator => {}
            _ => self.refuse(cx, link, CloseCode::Malformed),
        }
    }

    pub(crate) fn datagram_arrived(&mut self, cx: &mut Effects, link: LinkId, bytes: &[u8]) {
        self.heard(cx, link);
        let Some(peer) = self.links.on(link) else { return };
        if peer.is_legacy {
            return self.stream_arrived(cx, link, bytes);
        }
        let Ok(probe) = wire::Probe::decode(bytes) else { return cx.traffic.dropped += 1 };
        if let Some(answer) = self.liveness.probed(cx, peer.session, &peer.sees_us_at, probe) {
            cx.act(Action::Datagram { link, bytes: answer.encode_to_vec() });
        }
    }

    pub(crate) fn stream_arrived(&mut self, cx: &mut Effects, link: LinkId, bytes: &[u8]) {
        self.heard(cx, link);
        let alone = |export| wire::Exports { exports: vec![export], sent_micros: 0 };
        let exports = self.links.on(link).and_then(|peer| match peer.is_legacy {
            true => wire::Export::decode(bytes).map(alone).ok(),
            false => wire::Exports::decode(bytes).ok(),
        });
        match exports {
            Some(exports) => self.news.push_back(News::Exports(link, exports)),
            None => cx.traffic.dropped += 1,
        }
    }

    /// Says whether the link leads to a member.
    fn heard(&mut self, cx: &mut Effects, link: LinkId) -> bool {
        let session = self.links.on(link).map(|peer| peer.session);
        if session.is_some_and(|session| self.liveness.heard(session, cx.now)) {
            self.review_soon(cx);
        }
        session.is_some()
    }

    /// A node of protocol version 1 answers no questions. QUIC ends its link after 5 s of silence.
    fn watch(&mut self, cx: &mut Effects, link: LinkId) {
        if let Some(peer) = self.links.on(link).filter(|peer| !peer.is_legacy) {
            self.liveness.watch(cx, peer.session, peer.period());
        }
        self.review_soon(cx);
    }

    fn admitted(&mut self, cx: &mut Effects, link: LinkId, replaces: Option<LinkId>) {
        self.watch(cx, link);
        self.heard(cx, link);
        let Some(Peer { session, certificate, address, dialed, .. }) = self.links.on(link) else { return };
        if self.links.all().filter(|peer| peer.session == *session).count() == 1 {
            tracing::info!(peer = certificate.name, "linked to {} at {address}", certificate.name);
        }
        for host in dialed.iter().chain([address]) {
            self.addresses.linked(host, *session, &certificate.name);
        }
        // The same key in another session has most likely restarted.
        for other in self.links.peers().filter(|other| other.certificate.node == certificate.node) {
            self.liveness.doubt(cx, other.session);
        }
        self.news.push_back(News::Linked(link));
        replaces.into_iter().for_each(|old| self.refuse(cx, old, CloseCode::Duplicate));
    }

    pub(crate) fn drop_silent_strangers(&mut self, cx: &mut Effects) {
        self.links.overdue(cx).into_iter().for_each(|link| self.refuse(cx, link, CloseCode::Silent));
    }

    pub(crate) fn check_peers(&mut self, cx: &mut Effects) {
        for (session, finding) in self.liveness.advance(cx, |session| self.map.is_named_suspect(session)) {
            match (finding, self.links.to(session)) {
                (Finding::Ask(probe), Some(peer)) => {
                    cx.act(Action::Datagram { link: peer.link, bytes: probe.encode_to_vec() });
                }
                (Finding::Dead, _) => self.refuse_all(cx, CloseCode::Silent, |peer| peer.session == session),
                _ => self.review_soon(cx),
            }
        }
    }

    pub(crate) fn refuse_all(&mut self, cx: &mut Effects, code: CloseCode, is_meant: impl Fn(&Peer) -> bool) {
        let links: Vec<LinkId> =
            self.links.all().filter(|peer| is_meant(peer)).map(|peer| peer.link).collect();
        links.into_iter().for_each(|link| self.refuse(cx, link, code));
    }

    /// Closes the links of the `aggctl` that has this key.
    pub(crate) fn dismiss(&mut self, cx: &mut Effects, key: Key) {
        self.links.of_operator(key).into_iter().for_each(|link| self.refuse(cx, link, CloseCode::Revoked));
    }

    /// Closes a link from this side.
    pub(crate) fn refuse(&mut self, cx: &mut Effects, link: LinkId, code: CloseCode) {
        self.close(cx, link, code, None);
    }

    fn close(&mut self, cx: &mut Effects, link: LinkId, code: CloseCode, name: Option<&str>) {
        let problem = match code {
            CloseCode::Revoked => "its key or token was revoked",
            _ => code.explain(),
        };
        cx.traffic.dropped += u64::from(code == CloseCode::Malformed);
        self.forget(cx, link, Ending { code, problem, name, is_own_doing: true });
        cx.act(Action::Close { link, code });
    }

    /// `code` is the other side's, if it has closed the link.
    pub(crate) fn closed(&mut self, cx: &mut Effects, link: LinkId, code: Option<CloseCode>) {
        let problem = code.map_or("it stopped answering", CloseCode::explain);
        let code = code.unwrap_or(CloseCode::Leaving);
        self.forget(cx, link, Ending { code, problem, name: None, is_own_doing: false });
    }

    fn forget(&mut self, cx: &mut Effects, link: LinkId, ending: Ending<'_>) {
        let Ending { code, problem, name, is_own_doing } = ending;
        let peer = match self.links.remove(link) {
            Some(Ended::Member(peer)) => peer,
            Some(Ended::Stranger(stranger)) => {
                let host = stranger.dialed.as_ref().unwrap_or(&stranger.address);
                self.addresses.closed(host, name, code, problem, cx.now);
                return self.review_soon(cx);
            }
            Some(Ended::Operator) | None => return,
        };
        let last = self.links.to(peer.session).is_none().then(|| {
            let (name, host) = (&peer.certificate.name, peer.dialed.as_ref().unwrap_or(&peer.address));
            if !matches!(code, CloseCode::Duplicate | CloseCode::Unneeded) {
                tracing::info!(peer = name, "lost the link to {name} at {}: {problem}", peer.address);
            }
            self.addresses.closed(host, Some(name), code, problem, cx.now);
            let gave_up = code == CloseCode::Silent && !is_own_doing;
            let silent_until = self.liveness.forget(peer.session, gave_up, cx.now).unwrap_or(Time::MAX);
            let is_dismissed = matches!(code, CloseCode::Unneeded | CloseCode::Revoked);
            (peer.session, if is_dismissed { cx.now } else { silent_until })
        });
        self.news.push_back(News::Unlinked { link, last });
        self.review_soon(cx);
    }

    /// Carries a parcel a step toward each of its recipients. A relay keeps nothing; the ends retry.
    pub(crate) fn route(&mut self, cx: &mut Effects, routed: wire::Routed) {
        let wire::Routed { from, to, hops_left, parcel } = routed;
        let mut onward: BTreeMap<LinkId, Vec<Session>> = BTreeMap::new();
        for &session in to.iter().filter(|&&session| session != self.session) {
            match self.first_link(session).filter(|_| hops_left > 0) {
                Some(link) => onward.entry(link).or_default().push(session),
                None => cx.traffic.dropped += 1,
            }
        }
        for (link, to) in onward {
            let hops_left = hops_left.min(limits::HOPS) - 1;
            cx.send(link, frame::Kind::Routed(wire::Routed { from, to, hops_left, parcel: parcel.clone() }));
        }
        if to.contains(&self.session) {
            self.news.push_back(News::Parcel { from, bytes: parcel });
        }
    }
}

/// Why a link ends.
struct Ending<'a> {
    code: CloseCode,
    problem: &'a str,
    /// Of a member that is refused at its greeting.
    name: Option<&'a str>,
    is_own_doing: bool,
}
