//! Which addresses to dial and when, and why each is not linked.

use std::collections::BTreeMap;
use std::time::Duration;

use aggd_proto::wire::{self, CloseCode};

use crate::effects::Effects;
use crate::interface::{Action, Session, Time};
use crate::limits;
use crate::timers::Timer;

/// More handshakes at once would slow them all, and fill the air when every host starts together. First
/// dials and repeated ones each have this many, so that hosts which have gone hold up no others.
const DIALS: usize = 4;
/// In a fleet of more than this, a host that is off the map is soon left to the slow pace of those that seem gone.
const SMALL_FLEET: usize = 8;
/// First dials are spread over this much for each known host.
const SPREAD: Duration = Duration::from_millis(5);
/// Where both ends want a link, the higher session lets the other try first.
const COURTESY: Duration = Duration::from_millis(250);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// After this many failed dials, which take about half a minute, a discovered host seems gone.
const FAILURES_WHEN_GONE: u32 = 7;
/// After a refusal, and for a host that seems gone.
const LONG_PAUSE: Duration = Duration::from_secs(15);
/// Between two dials to hosts that seem gone, or a second for each member if that is more. So however many have
/// left, they cost a node one dial's memory, and a fleet about one dial a second.
const GONE_PAUSE: Duration = Duration::from_secs(3);
/// A host that is not on the map gets this long to join by itself. Then one member soon tries, and the rest see it.
const TIME_TO_JOIN: Duration = Duration::from_secs(2);
const JOIN_SPREAD: Duration = Duration::from_millis(250);
/// The pause between dials is at most this for each known host, so a network sees about 20 a second. It comes to
/// that when first dials keep failing, which shows overload, and for hosts that are off the map.
const CROWD_PAUSE: Duration = Duration::from_millis(50);
/// How long an address is kept that is neither announced nor linked.
const LIFE: Duration = Duration::from_secs(3600);
/// How long a refused caller is shown. It outlasts the caller's `LONG_PAUSE`.
const CALLER_LIFE: Duration = Duration::from_secs(40);

pub(super) struct Addresses {
    session: Session,
    hosts: BTreeMap<String, Host>,
    dialed_at: Time,
    gone_dialed_at: Time,
    /// First dials that have failed, less those that have worked since.
    setbacks: u32,
}

#[derive(Default)]
struct Host {
    is_configured: bool,
    /// The network on which it was discovered.
    network: Option<String>,
    /// Who was last announced or found there.
    session: Option<Session>,
    name: String,
    dial: Dial,
    failures: u32,
    problem: Option<String>,
    forget_at: Time,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Dial {
    #[default]
    Unplanned,
    At(Time),
    /// Unless it has joined the map by then.
    Waiting(Time),
    /// Until the greeting has come.
    UnderWay,
    /// It is this node, or refuses it for as long as it runs.
    Never,
}

/// How this node stands to a session.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Linked,
    Wanted,
    /// It is on the map, and there is no use for a link.
    Unwanted,
    /// It is not on the map. It may be new, dead, or beyond a split.
    Unknown,
}

/// What [`Addresses::dial`] must know of the rest of the node.
pub(super) struct Situation<'a> {
    pub(super) need: &'a dyn Fn(Session) -> Need,
    /// Whether a member of this name can be reached.
    pub(super) is_present: &'a dyn Fn(&str) -> bool,
    /// Whether the node has a use for only some of the hosts that it discovers.
    pub(super) is_selective: bool,
    pub(super) links: usize,
    pub(super) members: usize,
}

/// A member that this node has discovered or is configured with.
pub(super) struct Sighting<'a> {
    /// None if it is only configured.
    pub(super) network: Option<&'a str>,
    pub(super) is_configured: bool,
    /// No address of it has answered lately.
    pub(super) is_failing: bool,
}

impl Host {
    /// As opposed to one that is known only from its own calls.
    fn is_dialable(&self) -> bool {
        self.is_configured || self.network.is_some()
    }

    fn seems_gone(&self) -> bool {
        !self.is_configured && self.failures >= FAILURES_WHEN_GONE
    }

    fn fail(&mut self, now: Time) {
        let pause = (FIRST_PAUSE * (1 << self.failures.min(8))).min(LONGEST_PAUSE);
        self.failures += 1;
        self.dial = Dial::At(now + if self.seems_gone() { LONG_PAUSE } else { pause });
    }

    /// Decides whether and when to dial it. The node's session is `own`, and it knows of `known` hosts.
    fn plan(&mut self, cx: &mut Effects, need: Need, situation: &Situation<'_>, known: u32, own: Session) {
        if need != Need::Unknown && self.is_dialable() {
            self.forget_at = cx.now + LIFE;
        }
        let is_stranger = need == Need::Unknown && situation.is_selective && !self.is_configured;
        self.dial = match self.dial {
            Dial::UnderWay => Dial::UnderWay,
            _ if need == Need::Linked => {
                (self.failures, self.problem) = (0, None);
                Dial::Unplanned
            }
            Dial::Never => Dial::Never,
            _ if !self.is_dialable() => Dial::Unplanned,
            _ if need == Need::Unwanted && !self.is_configured && self.failures == 0 => Dial::Unplanned,
            Dial::At(at) | Dial::Waiting(at) if is_stranger => Dial::Waiting(at),
            Dial::At(at) => Dial::At(at),
            _ if is_stranger => {
                Dial::Waiting(cx.within(JOIN_SPREAD * situation.members as u32) + TIME_TO_JOIN)
            }
            _ => {
                let is_higher = self.session.is_some_and(|session| session < own);
                Dial::At(cx.within(SPREAD * known) + COURTESY * u32::from(is_higher))
            }
        };
    }

    fn note(&mut self, address: &str, problem: String) {
        if self.problem.as_ref() != Some(&problem) {
            tracing::warn!(
                peer = Some(&self.name).filter(|name| !name.is_empty()),
                "not linked to {address}: {problem}"
            );
            self.problem = Some(problem);
        }
    }
}

impl Addresses {
    pub(super) fn new(session: Session, peers: &[String]) -> Addresses {
        let configured = || Host { is_configured: true, dial: Dial::At(Time::ZERO), ..Host::default() };
        let hosts = peers.iter().map(|address| (address.clone(), configured())).collect();
        Addresses { session, hosts, dialed_at: Time::ZERO, gone_dialed_at: Time::ZERO, setbacks: 0 }
    }

    fn entry(&mut self, address: &str) -> Option<&mut Host> {
        let has_room = self.hosts.len() < limits::ADDRESSES || self.hosts.contains_key(address);
        has_room.then(|| self.hosts.entry(address.to_owned()).or_default())
    }

    /// Says whether that is news; none if there is no room for it.
    pub(super) fn discovered(
        &mut self,
        address: &str,
        session: Option<Session>,
        network: String,
        now: Time,
    ) -> Option<bool> {
        let host = self.entry(address)?;
        let is_new_run = host.network.is_none() || session.is_some() && session != host.session;
        let is_news = is_new_run || host.failures > 0;
        (host.network, host.session, host.forget_at) = (Some(network), session.or(host.session), now + LIFE);
        if is_new_run {
            (host.failures, host.problem) = (0, None);
        }
        host.failures = host.failures.min(1);
        if is_news && host.dial != Dial::UnderWay && (is_new_run || host.dial != Dial::Never) {
            host.dial = Dial::Unplanned;
        }
        Some(is_news)
    }

    pub(super) fn failed(&mut self, address: &str, problem: String, now: Time) {
        if let Some(host) = self.hosts.get_mut(address).filter(|host| host.dial == Dial::UnderWay) {
            self.setbacks = (self.setbacks + u32::from(host.failures == 0)).min(10);
            host.fail(now);
            host.note(address, problem);
        }
    }

    /// Notes that a link to `address` ended with `code`, before or after its greeting.
    pub(super) fn closed(
        &mut self,
        address: &str,
        name: Option<&str>,
        code: CloseCode,
        problem: &str,
        now: Time,
    ) {
        let is_lasting = matches!(code, CloseCode::OtherFleet | CloseCode::Revoked | CloseCode::Incompatible);
        let host = if is_lasting { self.entry(address) } else { self.hosts.get_mut(address) };
        let Some(host) = host else { return };
        name.into_iter().for_each(|name| name.clone_into(&mut host.name));
        match code {
            CloseCode::SameNode => (host.dial, host.problem, host.session) = (Dial::Never, None, None),
            CloseCode::Duplicate | CloseCode::Unneeded => host.dial = Dial::Unplanned,
            _ if is_lasting => {
                // A host that announces its session will announce another when its settings change.
                let is_final = !host.is_configured && host.session.is_some();
                host.dial = if is_final { Dial::Never } else { Dial::At(now + LONG_PAUSE) };
                host.forget_at = host.forget_at.max(now + CALLER_LIFE);
                host.note(address, problem.to_owned());
            }
            _ if name.is_none() => self.failed(address, problem.to_owned(), now),
            _ => host.fail(now),
        }
    }

    pub(super) fn linked(&mut self, address: &str, session: Session, name: &str) {
        if let Some(host) = self.hosts.get_mut(address) {
            self.setbacks = self.setbacks.saturating_sub(u32::from(host.dial == Dial::UnderWay));
            name.clone_into(&mut host.name);
            (host.session, host.problem, host.failures, host.dial) =
                (Some(session), None, 0, Dial::Unplanned);
        }
    }

    pub(super) fn count(&self) -> usize {
        self.hosts.len()
    }

    pub(super) fn sightings(&self) -> BTreeMap<Session, Sighting<'_>> {
        let mut sightings = BTreeMap::new();
        for host in self.hosts.values().filter(|host| host.is_dialable()) {
            let Some(session) = host.session else { continue };
            let none = Sighting { network: None, is_configured: false, is_failing: true };
            let sighting = sightings.entry(session).or_insert(none);
            sighting.network = sighting.network.or(host.network.as_deref());
            sighting.is_configured |= host.is_configured;
            sighting.is_failing &= host.failures > 0 || host.dial == Dial::Never;
        }
        sightings
    }

    /// Whether a host is being dialed that may well answer.
    pub(super) fn is_expecting(&self) -> bool {
        self.hosts
            .values()
            .any(|host| host.failures == 0 && matches!(host.dial, Dial::UnderWay | Dial::At(_)))
    }

    /// Forgets what is over, and dials what is due.
    pub(super) fn dial(&mut self, cx: &mut Effects, situation: &Situation<'_>) {
        let (now, known, own) = (cx.now, self.hosts.len() as u32, self.session);
        let (mut under_way, mut due) = ([0; 2], Vec::new());
        self.hosts.retain(|_, host| {
            let need = host.session.map_or(Need::Unknown, situation.need);
            host.plan(cx, need, situation, known, own);
            under_way[usize::from(host.failures > 0)] += usize::from(host.dial == Dial::UnderWay);
            // The old address of a host that has moved is no problem to report.
            let has_moved = need == Need::Unknown && host.failures > 1 && (situation.is_present)(&host.name);
            host.is_configured || host.dial == Dial::UnderWay || host.forget_at > now && !has_moved
        });
        // A selective node needs only a way onto the map. Two, since the first may be as new as itself.
        let mut ways_in = 2usize.saturating_sub(situation.links + under_way[0]);
        for (address, host) in &mut self.hosts {
            match host.dial {
                Dial::Waiting(_) if ways_in > 0 && host.failures == 0 => due.push((address, host)),
                Dial::At(at) | Dial::Waiting(at) if at > now => cx.wake(Timer::Review, at),
                Dial::At(_) | Dial::Waiting(_) => due.push((address, host)),
                _ => {}
            }
        }
        cx.rng.shuffle(&mut due);
        due.sort_by_key(|(_, host)| (host.failures, matches!(host.dial, Dial::Waiting(_))));
        if now > self.dialed_at + 2 * LONG_PAUSE {
            self.setbacks = 0;
        }
        let crowd_pause = CROWD_PAUSE * known;
        let usual_pause = (CROWD_PAUSE * (1 << self.setbacks >> 2)).min(crowd_pause);
        let gone_pause = GONE_PAUSE.max(Duration::from_secs(situation.members as u64));
        for (address, host) in due {
            let is_stranger = matches!(host.dial, Dial::Waiting(_));
            let seems_gone =
                host.seems_gone() || is_stranger && host.failures > 1 && situation.members > SMALL_FLEET;
            let turn = match is_stranger && (ways_in == 0 || host.failures > 0) {
                _ if seems_gone => self.gone_dialed_at + gone_pause,
                true => self.dialed_at + crowd_pause,
                false => self.dialed_at + usual_pause,
            };
            let under_way = &mut under_way[usize::from(host.failures > 0)];
            if now < turn {
                cx.wake(Timer::Review, turn);
            } else if *under_way < DIALS {
                (host.dial, *under_way, ways_in) =
                    (Dial::UnderWay, *under_way + 1, ways_in.saturating_sub(1));
                *(if seems_gone { &mut self.gone_dialed_at } else { &mut self.dialed_at }) = now;
                cx.act(Action::Dial(address.clone()));
            }
        }
    }

    pub(super) fn unlinked_hosts(&self, now: Time) -> Vec<wire::UnlinkedHost> {
        let current = self.hosts.iter().filter(|(_, host)| host.is_configured || host.forget_at > now);
        let described = current.filter_map(|(address, host)| {
            let reason = host.problem.clone()?;
            Some(wire::UnlinkedHost { address: address.clone(), name: host.name.clone(), reason })
        });
        described.collect()
    }
}
