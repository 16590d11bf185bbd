//! The latest export of each neighbor, and whether it counts.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Export, Site};
use aggd_proto::{Certificate, unpack_tree, wire};

use crate::effects::Effects;
use crate::interface::{Handle, LinkId, Session, Time};
use crate::mesh::{Mesh, Peer};
use crate::pace;
use crate::settings::Neighborhood;
use crate::timers::Timer;

/// Two hosts' clocks drift apart by less than one part in this many.
const DRIFT: u32 = 5000;
/// A message that seems to have taken longer than this more likely comes from a clock that stood still.
const LONGEST_DELAY_MICROS: i128 = 2_000_000;

pub(crate) struct Heard {
    timeout: Option<Duration>,
    max: Option<usize>,
    senders: BTreeMap<Session, Sender>,
}

/// A neighbor.
struct Sender {
    certificate: Certificate,
    site: Site,
    period: Duration,
    is_legacy: bool,
    link: LinkId,
    /// Once it has no link: until when it counts.
    leaves_at: Option<Time>,
    /// This node's clock less the sender's, in microseconds, and when that was last worked out.
    offset: Option<(i128, Time)>,
    entries: BTreeMap<Handle, Entry>,
}

struct Entry {
    /// None if the sender has had no good round.
    export: Option<Arc<Export>>,
    tree: Vec<u8>,
    /// When the round that gave it began.
    made_at: Time,
    /// How long after the sender's beat that was. Its timed rounds are at whole periods of its clock.
    offbeat: Duration,
    /// Whether silence means that each later round gave the same.
    stands: bool,
    /// The sequence numbers of the tree, and of the latest message, heartbeats included.
    tree_sequence: u64,
    sequence: u64,
}

/// An export that a round reads.
pub(crate) struct Reading<'a> {
    pub(crate) name: &'a str,
    pub(crate) site: Site,
    pub(crate) export: &'a Arc<Export>,
    /// The time since the sender's latest round began.
    pub(crate) lag: Duration,
}

/// What became of an export.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Arrival {
    News,
    NothingNew,
    Dropped,
    Malformed,
}

fn remainder(time: Duration, period: Duration) -> Duration {
    Duration::from_micros((time.as_micros() % period.as_micros().max(1)) as u64)
}

impl Sender {
    /// The moment on this node's clock of `micros` on the sender's. The quickest message tells the difference.
    fn local_time(&mut self, micros: u64, sent_micros: u64, round_trip: Duration, now: Time) -> Time {
        let seen = now.saturating_sub(round_trip / 2).as_micros() as i128 - i128::from(sent_micros);
        let offset =
            self.offset.map_or(seen, |(offset, at)| offset + ((now - at) / DRIFT).as_micros() as i128);
        let offset = offset.clamp(seen - LONGEST_DELAY_MICROS, seen);
        self.offset = Some((offset, now));
        Duration::from_micros((i128::from(micros) + offset).clamp(0, now.as_micros() as i128) as u64)
    }

    /// Rounds that changed nothing were not reported, but they ran: each period, until the sender was missed.
    fn lag(&self, entry: &Entry, missed_at: Time, now: Time) -> Duration {
        let quiet = missed_at.saturating_sub(entry.made_at);
        if !entry.stands || quiet <= self.period * 3 / 2 {
            return now - entry.made_at;
        }
        now - missed_at + remainder(quiet + entry.offbeat, self.period)
    }
}

impl Heard {
    pub(crate) fn new(rules: &Neighborhood) -> Heard {
        Heard { timeout: rules.timeout, max: rules.max, senders: BTreeMap::new() }
    }

    pub(crate) fn retune(&mut self, rules: &Neighborhood) {
        (self.timeout, self.max) = (rules.timeout, rules.max);
    }

    /// Keeps the exports of the mesh's neighbors, and of those that are still leaving. Says whether a round
    /// would read anything else now.
    pub(crate) fn follow(&mut self, cx: &mut Effects, mesh: &Mesh) -> bool {
        let mut has_changed = false;
        for peer in mesh.neighbors() {
            let site = Site { id: peer.id(), position: peer.position() };
            let sender = self.senders.entry(peer.session).or_insert_with(|| Sender {
                certificate: peer.certificate.clone(),
                site,
                period: Duration::ZERO,
                is_legacy: peer.is_legacy,
                link: peer.link,
                leaves_at: None,
                offset: None,
                entries: BTreeMap::new(),
            });
            has_changed |= sender.site.position != site.position;
            (sender.site, sender.link, sender.leaves_at) = (site, peer.link, None);
            sender.period = peer.period().unwrap_or_default();
        }
        let before = self.senders.len();
        self.senders
            .retain(|&session, sender| sender.leaves_at.map_or(mesh.is_neighbor(session), |at| at > cx.now));
        let departures = self.senders.values().filter_map(|sender| sender.leaves_at);
        departures.min().into_iter().for_each(|at| cx.wake(Timer::Departure, at));
        has_changed || self.senders.len() < before
    }

    /// A neighbor has lost its last link, and counts `until` then at most.
    pub(crate) fn unlinked(&mut self, cx: &mut Effects, session: Session, until: Time) {
        if let Some(sender) = self.senders.get_mut(&session) {
            let at = until.min(cx.now + pace::export_life(sender.period, self.timeout));
            sender.leaves_at = Some(at);
            cx.wake(Timer::Departure, at);
        }
    }

    pub(crate) fn expel(&mut self, is_revoked: impl Fn(&Certificate) -> bool) {
        self.senders.retain(|_, sender| !is_revoked(&sender.certificate));
    }

    pub(crate) fn forget_program(&mut self, handle: Handle) {
        self.senders.values_mut().for_each(|sender| drop(sender.entries.remove(&handle)));
    }

    pub(crate) fn arrived(
        &mut self,
        peer: &Peer,
        message: wire::Export,
        sent_micros: u64,
        now: Time,
    ) -> Arrival {
        let Some(sender) = self.senders.get_mut(&peer.session) else { return Arrival::Dropped };
        let wire::Export { handle, sequence, tree, same_as, made_micros, stalled } = message;
        let made_at = match sender.is_legacy {
            true => now.saturating_sub(peer.quality.round_trip / 2),
            false => sender.local_time(made_micros, sent_micros, peer.quality.round_trip, now),
        };
        let (stands, has_tree) = (!sender.is_legacy && !stalled, sender.is_legacy || made_micros != 0);
        let offbeat = remainder(Duration::from_micros(made_micros), sender.period);
        let life = pace::export_life(sender.period, self.timeout);
        match sender.entries.get_mut(&handle) {
            Some(entry) if same_as != 0 || tree == entry.tree && has_tree == entry.export.is_some() => {
                if same_as == 0 {
                    entry.tree_sequence = entry.tree_sequence.max(sequence);
                }
                if same_as > entry.tree_sequence || sequence < entry.sequence {
                    return Arrival::Dropped;
                }
                let had_expired = !entry.stands && now > entry.made_at + life;
                (entry.made_at, entry.offbeat, entry.stands, entry.sequence) =
                    (made_at, offbeat, stands, sequence);
                if had_expired { Arrival::News } else { Arrival::NothingNew }
            }
            Some(entry) if sequence <= entry.sequence => Arrival::Dropped,
            None if same_as != 0 => Arrival::Dropped,
            _ => {
                let Ok(export) = unpack_tree(&tree) else {
                    // What it sent before is no longer true, and nothing would end it.
                    sender.entries.entry(handle).and_modify(|entry| entry.stands = false);
                    return Arrival::Malformed;
                };
                let export = has_tree.then(|| Arc::new(export));
                sender.entries.insert(
                    handle,
                    Entry { export, tree, made_at, offbeat, stands, tree_sequence: sequence, sequence },
                );
                Arrival::News
            }
        }
    }

    /// Whether a neighbor has said anything of a program, if only that it fails.
    pub(crate) fn has_heard(&self, session: Session, handle: Handle) -> bool {
        self.senders.get(&session).is_some_and(|sender| sender.entries.contains_key(&handle))
    }

    /// The exports that a round of a program reads now, in ascending id. Of two sessions with one id, after a
    /// restart or a cloning, the one with the later link counts.
    pub(crate) fn read(&self, handle: Handle, mesh: &Mesh, now: Time) -> Vec<Reading<'_>> {
        let live = self.senders.iter().filter_map(|(&session, sender)| {
            let entry = sender.entries.get(&handle)?;
            let is_fresh =
                entry.stands || now <= entry.made_at + pace::export_life(sender.period, self.timeout);
            let is_there = sender.leaves_at.is_none_or(|at| now < at) && !mesh.has_timed_out(session, now);
            let export = entry.export.as_ref().filter(|_| is_fresh && is_there)?;
            let lag = sender.lag(entry, mesh.checked_since(session).unwrap_or(now), now);
            Some((sender, Reading { name: &sender.certificate.name, site: sender.site, export, lag }))
        });
        let mut live: Vec<(&Sender, Reading<'_>)> = live.collect();
        live.sort_by_key(|(sender, _)| (sender.site.id, Reverse(sender.link)));
        live.dedup_by_key(|(sender, _)| sender.site.id);
        // One that is leaving has already given up its place.
        let mut excess = live.len().saturating_sub(self.max.unwrap_or(usize::MAX));
        live.retain(|(sender, _)| {
            let yields = excess > 0 && sender.leaves_at.is_some();
            excess -= usize::from(yields);
            !yields
        });
        live.into_iter().map(|(_, reading)| reading).collect()
    }
}
