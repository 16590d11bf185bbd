//! What the rest of the node may know of the mesh.

use std::collections::BTreeMap;

use aggd_core::DeviceId;
use aggd_proto::wire;

use super::Mesh;
use super::links::Peer;
use crate::interface::{LinkId, Session, Time};

impl Mesh {
    pub(crate) fn peer_on(&self, link: LinkId) -> Option<&Peer> {
        self.links.on(link)
    }

    /// Each linked member once.
    pub(crate) fn peers(&self) -> impl Iterator<Item = &Peer> {
        self.links.peers()
    }

    /// Each link to a member.
    pub(crate) fn links(&self) -> impl Iterator<Item = &Peer> {
        self.links.all()
    }

    pub(crate) fn is_operator(&self, link: LinkId) -> bool {
        self.links.is_operator(link)
    }

    /// As of the last review, which also told the peer so.
    pub(crate) fn is_neighbor(&self, session: Session) -> bool {
        self.neighbors.verdict(session).counts
    }

    pub(crate) fn neighbors(&self) -> impl Iterator<Item = &Peer> {
        self.peers().filter(|peer| self.is_neighbor(peer.session))
    }

    pub(crate) fn passed_over(&self) -> &[DeviceId] {
        self.neighbors.passed_over()
    }

    /// Since when a peer has been asked without an answer.
    pub(crate) fn checked_since(&self, session: Session) -> Option<Time> {
        self.liveness.checked_since(session)
    }

    /// Whether a peer has been silent for longer than `neighbors.timeout`.
    pub(crate) fn has_timed_out(&self, session: Session, now: Time) -> bool {
        self.liveness.has_timed_out(session, now)
    }

    /// Whether a link is on its way that may bring another neighbor.
    pub(crate) fn is_expecting(&self) -> bool {
        self.addresses.is_expecting() || self.peers().any(|peer| peer.state.is_none())
    }

    pub(super) fn first_link(&self, session: Session) -> Option<LinkId> {
        Some(self.links.to(session).or_else(|| self.links.to(self.map.first_hop(session)?))?.link)
    }

    pub(crate) fn leads_to(&self, session: Session) -> bool {
        session == self.session || self.first_link(session).is_some()
    }

    /// How many other nodes can be reached.
    pub(crate) fn others(&self) -> usize {
        self.map.reachable().len()
    }

    /// Every node that can be reached, this one included.
    pub(crate) fn reachable(&self) -> BTreeMap<Session, wire::Member> {
        let advertised =
            self.map.reachable().filter_map(|it| Some((it, self.map.advert(it)?.member.clone()?)));
        let mut reachable: BTreeMap<_, _> = advertised.collect();
        reachable.extend(self.peers().map(|peer| (peer.session, peer.certificate.member())));
        reachable.insert(self.session, self.certificate.member());
        reachable
    }

    /// The other nodes that can be reached and take events for the program with `digest`, with their names.
    pub(crate) fn takers(&self, digest: &[u8]) -> Vec<(Session, &str)> {
        let adverts = self.map.reachable().filter_map(|session| self.map.advert(session));
        adverts
            .filter(|advert| advert.event_programs.iter().any(|program| program == digest))
            .filter_map(|advert| Some((advert.session, advert.member.as_ref()?.name.as_str())))
            .collect()
    }

    pub(crate) fn own_address(&self) -> &str {
        self.links.own_address()
    }

    pub(crate) fn unlinked_hosts(&self, now: Time) -> Vec<wire::UnlinkedHost> {
        self.addresses.unlinked_hosts(now)
    }
}
