//! Which addresses to dial and when, and why each is not linked.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_proto::wire::{self, CloseCode};

use crate::links::Links;
use crate::{Action, Node, Session, Time, limits};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// After a refusal, and for a host that is no longer announced.
const LONG_PAUSE: Duration = Duration::from_secs(15);
/// Announcements lapse for live hosts too, so such an address is tried for a good while longer.
const UNANNOUNCED_LIFE: Duration = Duration::from_secs(3600);
/// Between two dials to hosts that seem gone. A dial holds as much memory as a link and lasts about this long,
/// so however many hosts have left, they cost one link's worth.
const PROBE_PAUSE: Duration = Duration::from_secs(3);
/// How long a refused caller is shown. It outlasts the caller's `LONG_PAUSE`.
const CALLER_LIFE: Duration = Duration::from_secs(40);

pub(crate) struct Addresses {
    hosts: BTreeMap<String, Host>,
    probe_at: Time,
}

#[derive(Default)]
struct Host {
    configured: bool,
    /// None while a dial is under way, and for an address that is never dialed.
    dial_at: Option<Time>,
    /// Known only from its own calls.
    caller: bool,
    forget_at: Option<Time>,
    failures: u32,
    /// Who was last found there.
    session: Option<Session>,
    name: String,
    problem: Option<String>,
}

/// Why the other side closed a link with `code`, as the side that was refused says it.
pub fn explain_refusal(code: CloseCode) -> &'static str {
    match code {
        CloseCode::Leaving => "it has stopped",
        CloseCode::OtherFleet => "it belongs to another fleet",
        CloseCode::Revoked => "it refuses this node, whose key or token was revoked",
        CloseCode::Incompatible => "it runs an incompatible version of aggd",
        CloseCode::Malformed => "a message on the link was malformed",
        CloseCode::Duplicate => "the link was replaced by another",
        CloseCode::SameNode => "it is this node",
        CloseCode::Overloaded => "the link was overloaded",
        CloseCode::Silent => "no greeting came in time",
    }
}

impl Addresses {
    pub(crate) fn new(peers: &[String]) -> Addresses {
        let configured = || Host { configured: true, dial_at: Some(Time::ZERO), ..Host::default() };
        let hosts = peers.iter().map(|address| (address.clone(), configured())).collect();
        Addresses { hosts, probe_at: Time::ZERO }
    }

    pub(crate) fn unannounced(&mut self, address: &str, now: Time) {
        if let Some(host) = self.hosts.get_mut(address).filter(|host| !host.configured) {
            host.forget_at = Some(now + UNANNOUNCED_LIFE);
        }
    }

    pub(crate) fn failed(&mut self, address: &str, problem: String, now: Time) {
        let Some(host) = self.hosts.get_mut(address) else { return };
        let pause = (FIRST_PAUSE * (1 << host.failures.min(8))).min(LONGEST_PAUSE);
        host.failures += 1;
        host.dial_at = Some(now + if host.forget_at.is_some() { LONG_PAUSE } else { pause });
        host.note(address, problem);
    }

    /// Notes that a link to `address` ended with `code`. `dialed` says whether this node had dialed it.
    pub(crate) fn refused(&mut self, address: &str, dialed: bool, code: CloseCode, problem: &str, now: Time) {
        let lasting = matches!(code, CloseCode::OtherFleet | CloseCode::Revoked | CloseCode::Incompatible);
        if lasting && self.hosts.len() < limits::ADDRESSES {
            self.hosts.entry(address.to_owned()).or_insert_with(|| Host { caller: true, ..Host::default() });
        }
        let Some(host) = self.hosts.get_mut(address) else { return };
        match code {
            CloseCode::SameNode => (host.dial_at, host.problem) = (None, None),
            _ if host.caller => {
                host.forget_at = Some(now + CALLER_LIFE);
                host.note(address, problem.to_owned());
            }
            _ if lasting => {
                host.dial_at = Some(now + LONG_PAUSE);
                host.note(address, problem.to_owned());
            }
            _ if dialed => self.failed(address, problem.to_owned(), now),
            _ => {}
        }
    }

    /// Notes the name of the member at `address`.
    pub(crate) fn named(&mut self, address: &str, name: &str) {
        if let Some(host) = self.hosts.get_mut(address) {
            name.clone_into(&mut host.name);
        }
    }

    pub(crate) fn linked(&mut self, address: &str, session: Session, name: &str, now: Time) {
        self.named(address, name);
        if let Some(host) = self.hosts.get_mut(address) {
            (host.session, host.problem, host.failures) = (Some(session), None, 0);
            host.dial_at = (!host.caller).then_some(now + FIRST_PAUSE);
        }
    }
}

impl Host {
    fn is_linked(&self, links: &Links) -> bool {
        self.session.is_some_and(|session| links.has_session(session))
    }

    /// It is neither announced nor answering.
    fn seems_gone(&self) -> bool {
        self.forget_at.is_some() && self.failures > 0
    }

    fn note(&mut self, address: &str, problem: String) {
        if self.problem.as_ref() != Some(&problem) {
            tracing::warn!("not linked to {address}: {problem}");
            self.problem = Some(problem);
        }
    }
}

impl Node {
    pub(crate) fn discovered(&mut self, address: String) {
        if self.addresses.hosts.len() >= limits::ADDRESSES && !self.addresses.hosts.contains_key(&address) {
            self.traffic.dropped += 1;
            return;
        }
        let linked = self.links.peers.values().find(|peer| peer.address == address);
        let host =
            self.addresses.hosts.entry(address).or_insert_with(|| Host { caller: true, ..Host::default() });
        if host.caller || host.dial_at.is_some() {
            host.dial_at = Some(self.now);
        }
        (host.caller, host.forget_at, host.failures) = (false, None, 0);
        if let Some(peer) = linked {
            (host.session, host.name) = (Some(peer.session), peer.certificate.name.clone());
        }
        self.dial_due();
    }

    pub(crate) fn dial_due(&mut self) {
        let (now, mut due) = (self.now, Vec::new());
        self.addresses.hosts.retain(|address, host| {
            if host.is_linked(&self.links) {
                host.forget_at = host.forget_at.map(|at| at.max(now + UNANNOUNCED_LIFE));
                return true;
            }
            let kept = host.forget_at.is_none_or(|at| at > now);
            if kept && !host.seems_gone() && host.dial_at.take_if(|at| *at <= now).is_some() {
                due.push(address.clone());
            }
            kept
        });
        due.extend(self.next_probe());
        due.into_iter().for_each(|address| self.act(Action::Dial(address)));
    }

    /// The host that seems gone and whose turn it is. The one lost last is the likeliest to answer.
    fn next_probe(&mut self) -> Option<String> {
        let (Addresses { hosts, probe_at }, now) = (&mut self.addresses, self.now);
        if now < *probe_at {
            return None;
        }
        let is_due = |host: &Host| {
            host.seems_gone() && host.dial_at.is_some_and(|at| at <= now) && !host.is_linked(&self.links)
        };
        // A host that is linked elsewhere has a new address, and the old one is no problem to report.
        let has_moved = |host: &Host| self.links.distinct().any(|peer| peer.certificate.name == host.name);
        hosts.retain(|_, host| !(is_due(host) && has_moved(host)));
        let (address, host) =
            hosts.iter_mut().filter(|(_, host)| is_due(host)).min_by_key(|(_, host)| host.failures)?;
        (host.dial_at, *probe_at) = (None, now + PROBE_PAUSE);
        Some(address.clone())
    }

    pub(crate) fn unlinked_hosts(&self) -> Vec<wire::UnlinkedHost> {
        let unlinked = self.addresses.hosts.iter().filter(|(_, host)| !host.is_linked(&self.links));
        let described = unlinked.filter_map(|(address, host)| {
            let reason = host.problem.clone()?;
            Some(wire::UnlinkedHost { address: address.clone(), name: host.name.clone(), reason })
        });
        described.collect()
    }
}
