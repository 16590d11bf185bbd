//! The node's state, and the dispatch of what happens to it.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use aggd_proto::wire::{self, CloseCode, frame};
use aggd_proto::{Certificate, Message};

use crate::{Action, LinkId, Notice, Session, Settings, Time};
use crate::{
    addresses, commands, disk, events, links, members, programs, records, requests, sensors, topology,
};

/// How often retries and expiries are looked at. Rounds and gossip have exact timers of their own.
const CHORE_INTERVAL: Duration = Duration::from_millis(200);

/// One member of a fleet.
pub struct Node {
    pub(crate) settings: Settings,
    pub(crate) certificate: Certificate,
    pub(crate) session: Session,
    pub(crate) now: Time,
    pub(crate) rng: fastrand::Rng,
    pub(crate) addresses: addresses::Addresses,
    pub(crate) links: links::Links,
    pub(crate) topology: topology::Topology,
    pub(crate) members: members::Members,
    pub(crate) records: records::Records,
    pub(crate) programs: programs::Programs,
    pub(crate) sensors: sensors::Readings,
    pub(crate) events: events::Mail,
    pub(crate) requests: requests::Requests,
    pub(crate) commands: commands::Commands,
    pub(crate) disk: disk::Disk,
    pub(crate) warnings: BTreeMap<String, String>,
    pub(crate) traffic: Traffic,
    actions: VecDeque<Action>,
    chores_at: Time,
    gossip_at: Option<Time>,
}

#[derive(Default)]
pub(crate) struct Traffic {
    pub(crate) bytes_sent: u64,
    pub(crate) bytes_received: u64,
    /// Messages that were malformed, refused or without a route.
    pub(crate) dropped: u64,
}

impl Node {
    /// A node at time zero. `saved` holds the content of each file of an earlier [`Action::Save`].
    pub fn new(settings: Settings, saved: &BTreeMap<String, Vec<u8>>) -> Node {
        let mut rng = fastrand::Rng::with_seed(settings.seed);
        let mut node = Node {
            certificate: settings.token.admit(settings.key.public(), &settings.name),
            session: rng.u64(1..),
            now: Time::ZERO,
            rng,
            addresses: addresses::Addresses::new(&settings.peers),
            links: Default::default(),
            topology: Default::default(),
            members: members::Members::restore(saved, settings.token.operator()),
            records: Default::default(),
            programs: Default::default(),
            sensors: sensors::Readings::restore(saved, &settings),
            events: Default::default(),
            requests: Default::default(),
            commands: Default::default(),
            disk: Default::default(),
            warnings: BTreeMap::new(),
            traffic: Traffic::default(),
            actions: VecDeque::new(),
            chores_at: Time::ZERO,
            gossip_at: None,
            settings,
        };
        node.start_built_in();
        node.restore_records(saved);
        node
    }

    /// Takes in something that happened at `now`.
    pub fn handle(&mut self, now: Time, notice: Notice) {
        self.now = self.now.max(now);
        match notice {
            Notice::Discovered(address) => self.discovered(address),
            Notice::Unannounced(address) => self.addresses.unannounced(&address, self.now),
            Notice::DialFailed { address, reason } => self.addresses.failed(&address, reason, self.now),
            Notice::Connected { link, key, address, dialed } => self.connected(link, key, address, dialed),
            Notice::Frame { link, bytes } => self.frame_arrived(link, &bytes),
            Notice::Export { link, bytes } => self.export_arrived(link, &bytes),
            Notice::Quality { link, round_trip, loss } => self.links.measured(link, round_trip, loss),
            Notice::Closed { link, code } => self.closed(link, code),
            Notice::Loaded { handle, result } => self.loaded(handle, result),
            Notice::Ran { handle, result, took } => self.ran(handle, result, took),
            Notice::Saved { file, result } => self.saved(&file, result),
            Notice::Sensed { name, value, problem } => self.sensed(name, value, problem),
            Notice::Warning { topic, text: Some(text) } => drop(self.warnings.insert(topic, text)),
            Notice::Warning { topic, text: None } => drop(self.warnings.remove(&topic)),
        }
    }

    /// When [`Node::advance`] next has work. It may have passed already.
    pub fn next_wake(&self) -> Time {
        self.next_round().into_iter().chain(self.gossip_at).fold(self.chores_at, Time::min)
    }

    /// Does what is due at `now`.
    pub fn advance(&mut self, now: Time) {
        self.now = self.now.max(now);
        if self.gossip_at.take_if(|at| *at <= self.now).is_some() {
            self.tell_link_states();
            self.spread_adverts();
            self.note_members();
        }
        if self.chores_at <= self.now {
            self.chores_at = self.now + CHORE_INTERVAL;
            self.dial_due();
            self.drop_silent_strangers();
            self.topology.forget_unreachable(self.now);
            self.tend_members();
            self.pull_records();
            self.retry_requests();
            self.retry_events();
            self.retry_saves();
            self.forget_exports();
        }
        self.start_rounds();
    }

    /// The next thing to do.
    pub fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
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

    /// Arranges to tell the peers what has changed. The more of them, the more changes wait to go together.
    pub(crate) fn gossip_soon(&mut self) {
        let pause = Duration::from_millis(10 + self.links.peers.len() as u64);
        self.gossip_at.get_or_insert(self.now + pause);
    }

    fn frame_arrived(&mut self, link: LinkId, bytes: &[u8]) {
        self.traffic.bytes_received += bytes.len() as u64;
        let Ok(wire::Frame { kind }) = wire::Frame::decode(bytes) else {
            return self.refuse(link, CloseCode::Malformed);
        };
        let (is_peer, is_operator) = (self.links.peers.contains_key(&link), self.links.is_operator(link));
        match kind {
            Some(frame::Kind::Hello(hello)) if !is_peer && !is_operator => self.greeted(link, &hello),
            Some(frame::Kind::LinkState(state)) if is_peer => self.link_state_arrived(link, state),
            Some(frame::Kind::Adverts(news)) if is_peer => self.adverts_arrived(link, news.adverts),
            Some(frame::Kind::Offer(offer)) if is_peer => self.offer_arrived(link, offer.records),
            Some(frame::Kind::Pull(subject)) if is_peer => self.pull_arrived(link, &subject),
            Some(frame::Kind::Record(signed)) if is_peer => self.record_arrived(link, signed),
            Some(frame::Kind::Routed(routed)) if is_peer => self.route(routed),
            Some(frame::Kind::Request(request)) if is_operator => self.request_arrived(link, request),
            // A kind that a later release added.
            None if is_peer || is_operator => {}
            _ => self.refuse(link, CloseCode::Malformed),
        }
    }
}
