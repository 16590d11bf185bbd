//! Whether each peer lives. Silence means "nothing new", so that is found out by asking.
//!
//! A node gives its peers turns to ask it, one for each unit of time. So its death is noticed within about a
//! unit, at a cost that does not grow with its links. The peer that notices names it a suspect, and all who are
//! linked to it check for themselves: only a node's own check drops its peer. Any message is an answer.
//!
//! A death is noticed after 1.25 units and checked for 4. If the next turns were held by hosts that died with it,
//! that takes a unit or so more. A link between two live nodes is tried after 23 units at most, and dropped after 27.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use aggd_proto::wire::{self, probe};

use crate::effects::Effects;
use crate::interface::{Session, Time};
use crate::pace;
use crate::timers::Timer;

/// Units of silence before a peer is asked, even if it is this node's turn. Exports come a unit apart.
const QUIET: f64 = 1.25;
/// Units without an answer before the fleet is told.
const SUSPICION: f64 = 0.75;
/// Units without an answer before the link is given up. At 50% loss, 50 questions all fail once in two million.
const PATIENCE: u32 = 4;
/// Turns are given this many units ahead, or seconds if that is less: routers forget an idle flow after 30 s.
const HORIZON: u32 = 21;
/// However long `neighbors.timeout` is, a silent link is not routed over for longer than this.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(30);
/// After a suspect has answered, a node names no other for a while, up to this many units: the fault may be its
/// own, or the network may be overloaded, and naming suspects adds to the load.
const LONGEST_CAUTION: u32 = 64;
const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
/// With more checks than this under way, as in an outage, each asks more slowly.
const CHECKS_AT_FULL_PACE: usize = 12;

pub(super) struct Liveness {
    session: Session,
    unit: Duration,
    timeout: Option<Duration>,
    watches: BTreeMap<Session, Watch>,
    /// The turn that each peer has to ask this node, in units since the start. Each network has its own turns,
    /// since one could not tell another of this node's death.
    turns: BTreeMap<Session, (String, u128)>,
    /// When [`Liveness::advance`] was meant to run.
    planned: Time,
    sweep_at: Time,
    /// The units of the last caution, and when it ends.
    caution: (u32, Time),
}

struct Watch {
    unit: Duration,
    round_trip: Duration,
    heard_at: Time,
    /// This node's turn to ask; none if the peer has no turn to give.
    turn: Option<Time>,
    check: Option<Check>,
}

struct Check {
    since: Time,
    ask_at: Time,
    has_asked: bool,
    is_suspect: bool,
}

/// What is to be done about a peer.
pub(super) enum Finding {
    Ask(wire::Probe),
    /// It has become one of [`Liveness::suspects`].
    Suspect,
    Dead,
}

impl Watch {
    fn start_check(&mut self, at: Time) -> &mut Check {
        self.check.get_or_insert(Check { since: at, ask_at: at, has_asked: false, is_suspect: false })
    }

    /// The time between two questions of a check that has lasted `so_far`.
    fn pause(&self, so_far: Duration, checks: usize) -> Duration {
        let pause = if so_far < self.unit { self.unit / 20 } else { self.unit / 10 };
        let pause = pause * checks.div_ceil(CHECKS_AT_FULL_PACE).max(1) as u32;
        pause.min(self.unit / 4).max(self.round_trip * 3 / 2).max(SHORTEST_PAUSE)
    }

    /// This many units, or longer on a link so slow that few questions would fit.
    fn time(&self, units: f64) -> Duration {
        self.unit.max(self.round_trip * 4).mul_f64(units)
    }
}

fn reach(unit: Duration) -> Duration {
    unit.min(Duration::from_secs(1))
}

impl Liveness {
    pub(super) fn new(session: Session, period: Duration, timeout: Option<Duration>) -> Liveness {
        let (watches, turns, planned, sweep_at, caution) = Default::default();
        Liveness { session, unit: pace::unit(period), timeout, watches, turns, planned, sweep_at, caution }
    }

    pub(super) fn retune(&mut self, cx: &mut Effects, period: Duration, timeout: Option<Duration>) {
        if std::mem::replace(&mut self.unit, pace::unit(period)) != self.unit {
            self.turns.clear();
        }
        // A peer that was rightly silent must not pass a new timeout before it has been asked.
        if std::mem::replace(&mut self.timeout, timeout) != timeout {
            self.watches.values_mut().for_each(|watch| watch.heard_at = cx.now);
            Vec::from_iter(self.watches.keys().copied())
                .into_iter()
                .for_each(|session| self.plan(cx, session));
        }
    }

    /// Starts to watch a peer, or notes its period.
    pub(super) fn watch(&mut self, cx: &mut Effects, session: Session, period: Option<Duration>) {
        let (now, unit) = (cx.now, period.map_or(self.unit, pace::unit));
        // A node that gains many links at once does not ask on all at once.
        let turn = Some(cx.within(reach(unit) * HORIZON.min(self.watches.len() as u32)));
        let fresh = Watch { unit, round_trip: Duration::ZERO, heard_at: now, turn, check: None };
        self.watches.entry(session).or_insert(fresh).unit = unit;
        self.plan(cx, session);
    }

    pub(super) fn measured(&mut self, session: Session, round_trip: Duration) {
        self.watches.entry(session).and_modify(|watch| watch.round_trip = round_trip);
    }

    /// Stops watching a peer whose link has ended. Gives the time until which it would count as a silent one.
    /// If the peer `gave_up` on the link, its check stands for half of this node's.
    pub(super) fn forget(&mut self, session: Session, gave_up: bool, now: Time) -> Option<Time> {
        self.turns.remove(&session);
        let watch = self.watches.remove(&session)?;
        let checked =
            watch.check.map_or(now, |check| check.since) + watch.unit * (PATIENCE >> u8::from(gave_up));
        Some(self.timeout.map_or(checked, |timeout| watch.heard_at + timeout))
    }

    /// Notes a sign of life. Says whether that clears a suspect.
    pub(super) fn heard(&mut self, session: Session, now: Time) -> bool {
        let Some(watch) = self.watches.get_mut(&session) else { return false };
        watch.heard_at = now;
        let was_suspect = watch.check.take().is_some_and(|check| check.is_suspect);
        if was_suspect && self.caution.1 <= now {
            let is_repeated = now < self.caution.1 + self.unit * self.caution.0 * 2;
            let units = if is_repeated { (self.caution.0 * 2).min(LONGEST_CAUTION) } else { PATIENCE };
            self.caution = (units, now + self.unit * units);
        }
        was_suspect
    }

    /// Checks a peer now, unless it has just been heard.
    pub(super) fn doubt(&mut self, cx: &mut Effects, session: Session) {
        let now = cx.now;
        if let Some(watch) =
            self.watches.get_mut(&session).filter(|watch| watch.heard_at + watch.unit / 2 <= now)
        {
            watch.start_check(now);
            self.plan(cx, session);
        }
    }

    /// Checks a peer that another has named a suspect, and so has already asked for a while.
    pub(super) fn confirm(&mut self, cx: &mut Effects, session: Session) {
        self.doubt(cx, session);
        if let Some(Watch { unit, check: Some(check), .. }) = self.watches.get_mut(&session) {
            check.since = check.since.min(cx.now.saturating_sub(unit.mul_f64(SUSPICION)));
        }
    }

    /// Gives the answer, if it is a question. `network` is this node's address as the sender sees it.
    pub(super) fn probed(
        &mut self,
        cx: &mut Effects,
        session: Session,
        network: &str,
        probe: wire::Probe,
    ) -> Option<wire::Probe> {
        let watch = self.watches.get_mut(&session)?;
        let next_turn = Duration::from_millis(probe.next_turn_millis.into());
        match probe.kind() {
            probe::Kind::None => return None,
            probe::Kind::Ask => {}
            // The link may work one way only, and then the peer will soon give it up.
            probe::Kind::AskAgain => watch.turn = Some(cx.now),
            probe::Kind::Answer => watch.turn = (!next_turn.is_zero()).then(|| cx.now + next_turn),
        }
        self.plan(cx, session);
        (probe.kind() != probe::Kind::Answer).then(|| {
            let next_turn_millis = self.give_turn(session, network, cx.now).as_millis() as u32;
            wire::Probe { kind: probe::Kind::Answer.into(), next_turn_millis }
        })
    }

    /// The time until a peer's next turn; zero if none is free.
    fn give_turn(&mut self, session: Session, network: &str, now: Time) -> Duration {
        let (unit, now) = (self.unit.as_micros(), now.as_micros());
        let (first, last) =
            ((now + unit / 2) / unit + 1, (now + (reach(self.unit) * HORIZON).as_micros()) / unit);
        let is_past = |turn: u128| turn + 3 < first;
        let was_listening = self.turns.remove(&session).is_some_and(|turn| is_past(turn.1));
        let taken: BTreeSet<u128> =
            self.turns.values().filter(|turn| turn.0 == network).map(|turn| turn.1).collect();
        // Peers that have let their turns pass hear from this node all the time, and will notice if that stops.
        let is_watched = !was_listening && taken.iter().filter(|&&turn| is_past(turn)).count() >= 3;
        let mut free = (first..=last).filter(|turn| !taken.contains(turn));
        let Some(free) = (if is_watched { free.next_back() } else { free.next() }) else {
            return Duration::ZERO;
        };
        self.turns.insert(session, (network.to_owned(), free));
        Duration::from_micros((free * unit - now) as u64)
    }

    /// The peers that this node was the first to miss.
    pub(super) fn suspects(&self) -> impl Iterator<Item = Session> {
        let is_suspect = |watch: &Watch| watch.check.as_ref().is_some_and(|check| check.is_suspect);
        self.watches.iter().filter(move |(_, watch)| is_suspect(watch)).map(|(&session, _)| session)
    }

    /// Since when a peer has been asked without an answer.
    pub(super) fn checked_since(&self, session: Session) -> Option<Time> {
        Some(self.watches.get(&session)?.check.as_ref()?.since)
    }

    /// Whether a peer has been silent for longer than `neighbors.timeout`.
    pub(super) fn has_timed_out(&self, session: Session, now: Time) -> bool {
        self.timeout
            .zip(self.watches.get(&session))
            .is_some_and(|(timeout, watch)| now > watch.heard_at + timeout)
    }

    /// When a peer is next to be asked.
    fn due(&self, session: Session, watch: &Watch) -> Time {
        if let Some(check) = &watch.check {
            return check.ask_at;
        }
        let quiet = watch.unit.mul_f64(QUIET);
        // One end goes first, which spares the other its question.
        let longest = reach(watch.unit) * (HORIZON + 1 + u32::from(self.session < session));
        // A node with few links may have nobody to tell it of a death.
        let longest = longest.min(quiet * self.watches.len() as u32);
        let longest = self.timeout.map_or(longest, |timeout| longest.min((timeout / 4).max(SHORTEST_PAUSE)));
        watch.turn.map_or(Time::MAX, |turn| turn.max(watch.heard_at + quiet)).min(watch.heard_at + longest)
    }

    fn plan(&mut self, cx: &mut Effects, session: Session) {
        if let Some(due) = self.watches.get(&session).map(|watch| self.due(session, watch).max(cx.now)) {
            self.planned = self.planned.min(due);
            cx.wake(Timer::Liveness, due);
        }
    }

    /// `is_named` says whether another node has already named a suspect.
    pub(super) fn advance(
        &mut self,
        cx: &mut Effects,
        is_named: impl Fn(Session) -> bool,
    ) -> Vec<(Session, Finding)> {
        let (now, mut findings) = (cx.now, Vec::new());
        // While this node was held up, an answer may have come that it has not read yet.
        let held_up = Some(now.saturating_sub(self.planned)).filter(|&late| late > SHORTEST_PAUSE);
        for check in self.watches.values_mut().filter_map(|watch| watch.check.as_mut()) {
            check.since = (check.since + held_up.unwrap_or_default()).min(now);
        }
        let checks = self.watches.values().filter(|watch| watch.check.is_some()).count();
        let due = self.watches.iter().filter(|(session, watch)| self.due(**session, watch) <= now);
        for session in due.map(|(&session, _)| session).collect::<Vec<_>>() {
            let Some(watch) = self.watches.get_mut(&session) else { continue };
            let so_far = now - watch.start_check(now).since;
            let timeout = self.timeout.unwrap_or_default().min(LONGEST_TIMEOUT);
            if so_far >= watch.time(PATIENCE.into()) && now >= watch.heard_at + timeout {
                findings.push((session, Finding::Dead));
                continue;
            }
            let (pause, suspicion) = (watch.pause(so_far, checks), watch.time(SUSPICION));
            let pause = self.timeout.map_or(pause, |timeout| pause.min((timeout / 20).max(SHORTEST_PAUSE)));
            let check = watch.start_check(now);
            // A check that is older began on another's word, or went unnamed for a reason.
            let is_time = (suspicion..suspicion * 2).contains(&so_far) && self.caution.1 <= now;
            if is_time && !check.is_suspect && !is_named(session) {
                check.is_suspect = true;
                findings.push((session, Finding::Suspect));
            }
            let kind = if check.has_asked { probe::Kind::AskAgain } else { probe::Kind::Ask };
            (check.has_asked, check.ask_at) = (true, now + pause);
            findings.push((session, Finding::Ask(wire::Probe { kind: kind.into(), next_turn_millis: 0 })));
        }
        if self.sweep_at <= now && findings.iter().any(|finding| matches!(finding.1, Finding::Suspect)) {
            self.sweep(cx);
        }
        self.planned = Time::MAX;
        let dead = |session: &Session| {
            findings.iter().any(|found| found.0 == *session && matches!(found.1, Finding::Dead))
        };
        for session in self.watches.keys().copied().filter(|session| !dead(session)).collect::<Vec<_>>() {
            self.plan(cx, session);
        }
        findings
    }

    /// Checks every peer. Hosts often go together, and then the turns to ask some are held by others of them.
    fn sweep(&mut self, cx: &mut Effects) {
        self.sweep_at = cx.now + self.unit * PATIENCE;
        for session in self.watches.keys().copied().collect::<Vec<_>>() {
            self.doubt(cx, session);
        }
    }
}
