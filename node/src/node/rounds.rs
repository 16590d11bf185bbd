//! Gathers what a round reads, and hands on what it gives.

use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Position, RoundError, Sensors, Text};
use aggd_proto::wire;

use super::Node;
use crate::executor::{Job, OwnedNeighbor, Round};
use crate::exports::Arrival;
use crate::interface::{Action, Handle, LinkId};
use crate::mesh::{Peer, distance};
use crate::programs::{Beginning, Hearing, Running};
use crate::sensors::Readings;
use crate::timers::Timer;

/// After a start, others get at least the first time to be found. They get up to the second while a dial is
/// under way, or a member that this node has known is missing.
const TIMES_TO_MEET: (Duration, Duration) = (Duration::from_millis(1500), Duration::from_secs(5));

impl Node {
    pub(super) fn start_rounds(&mut self) {
        for program in self.programs.iter_mut() {
            if program.check(&mut self.cx) {
                self.feeds.stall(&mut self.cx, &program.identity.digest);
            }
        }
        self.start_trials();
        let mut last = None;
        while let Some(handle) = self.programs.next_due(last, self.cx.now) {
            last = Some(handle);
            if let Some(job) = self.next_job(handle) {
                self.cx.act(Action::Run { handle, job });
            }
        }
    }

    fn next_job(&mut self, handle: Handle) -> Option<Job> {
        let (now, name) = (self.cx.now, self.settings.name.as_str());
        let hearing = self.hearing(handle, self.programs.get(handle)?);
        let program = self.programs.get_mut(handle)?;
        let mut roster = Vec::new();
        if program.uses_events() {
            let takers = self.mesh.takers(&program.identity.digest);
            if takers.len() < self.mesh.others() && program.await_roster(now) {
                return None;
            }
            roster = takers.into_iter().map(|(_, name)| name.into()).chain([name.into()]).collect();
            roster.sort_unstable();
            roster.dedup();
        }
        let (beginning, seed) = (program.begin(hearing, now), self.cx.rng.u64(..));
        Some(self.job(handle, beginning, roster, seed))
    }

    pub(super) fn job(&self, handle: Handle, beginning: Beginning, roster: Vec<Text>, seed: u64) -> Job {
        let (now, position, Beginning { dt, previous, kept, events }) =
            (self.cx.now, self.sensors.position(), beginning);
        let neighbors = self.heard.read(handle, &self.mesh, now).into_iter().map(|reading| OwnedNeighbor {
            site: reading.site,
            export: reading.export.clone(),
            range: distance(position, reading.site.position).unwrap_or(1.0),
            lag: reading.lag.as_secs_f64(),
        });
        Job {
            neighbors: neighbors.collect(),
            id: self.certificate.node.device_id(),
            name: self.name.clone(),
            position,
            now: now.as_secs_f64(),
            dt: dt.as_secs_f64(),
            radius: self.tuning.neighbors.radius,
            seed,
            sensors: self.sensors.current().clone(),
            kept,
            previous,
            events,
            roster,
            trial: None,
        }
    }

    fn hearing(&self, handle: Handle, program: &Running) -> Hearing {
        let is_missing_others =
            || self.mesh.is_expecting() || self.mesh.others() < self.members.names().len();
        if !program.is_warming_up()
            || self.cx.now < TIMES_TO_MEET.0
            || self.cx.now < TIMES_TO_MEET.1 && is_missing_others()
        {
            return Hearing::Incomplete;
        }
        // Every node gets a deployment, but only some may have a program built in.
        let runs_it = |peer: &&Peer| {
            let mut wanted = peer.state.iter().flat_map(|state| &state.subscriptions);
            program.identity.file.is_some() || wanted.any(|wanted| wanted.digest == program.identity.digest)
        };
        let expected: Vec<&Peer> = self.mesh.neighbors().filter(runs_it).collect();
        match expected.iter().filter_map(|peer| peer.period()).max() {
            None => Hearing::Alone,
            Some(period) if expected.iter().all(|peer| self.heard.has_heard(peer.session, handle)) => {
                // The worst case for this many neighbors: a row of groups, each of which knows only the next.
                let beyond = self.mesh.others().saturating_sub(expected.len());
                Hearing::Complete { period, hops: 1 + beyond.div_ceil((expected.len() - 1).max(1)) }
            }
            Some(_) => Hearing::Incomplete,
        }
    }

    pub(super) fn ran(&mut self, handle: Handle, result: Result<Round, RoundError>, took: Duration) {
        if self.programs.get(handle).is_some_and(|program| program.trial.is_running()) {
            return self.trial_ran(handle, result);
        }
        let Node { cx, mesh, .. } = self;
        if let Some(program) = self.programs.get_mut(handle)
            && let Some(ending) = program.end(cx, result, took)
        {
            let digest = &program.identity.digest;
            self.feeds.publish(cx, digest, &ending.export, ending.began_at, ending.is_timed);
            let undeliverable = self.mail.send(cx, mesh, digest, &ending.raised);
            program.count_undeliverable(undeliverable);
            if !program.identity.is_staged {
                let (name, kept) = (program.identity.name.clone(), program.kept.clone());
                self.programs.keeps.update(cx, &name, &kept);
            }
        }
        if self.programs.are_idle() {
            cx.wake(Timer::Flush, cx.now);
        }
        self.remember_program(handle);
    }

    /// Has the peer on `link` sent what it wants. One of protocol version 1 does not know when it is passed over.
    pub(super) fn feed(&mut self, link: LinkId) {
        let Some(peer) = self.mesh.peer_on(link) else { return };
        let is_passed_over =
            peer.is_legacy && self.tuning.neighbors.max.is_some() && !self.mesh.is_neighbor(peer.session);
        let state = peer.state.as_ref().filter(|_| !is_passed_over);
        self.feeds.subscribe(&mut self.cx, peer, state.map_or(&[], |state| &state.subscriptions));
    }

    pub(super) fn exports_arrived(&mut self, link: LinkId, message: wire::Exports) {
        let (Some(peer), now) = (self.mesh.peer_on(link), self.cx.now) else { return };
        for export in message.exports {
            let Some(program) = self.programs.get_mut(export.handle) else {
                self.cx.traffic.dropped += 1;
                continue;
            };
            let arrival = self.heard.arrived(peer, export, message.sent_micros, now);
            match arrival {
                Arrival::News => program.note_news(now),
                Arrival::Malformed => program.count_rejected(),
                Arrival::NothingNew | Arrival::Dropped => {}
            }
            self.cx.traffic.dropped += u64::from(matches!(arrival, Arrival::Malformed | Arrival::Dropped));
        }
    }

    pub(super) fn follow_neighbors(&mut self) {
        if self.heard.follow(&mut self.cx, &self.mesh) {
            self.programs.iter_mut().for_each(Running::unsettle);
        }
    }

    pub(super) fn change_sensors<T>(&mut self, change: impl FnOnce(&mut Readings) -> T) -> T {
        let before = self.sensors_before_change();
        let result = change(&mut self.sensors);
        self.sensors_changed(before);
        result
    }

    pub(super) fn sensors_before_change(&self) -> (Arc<Sensors>, Option<Position>) {
        (self.sensors.current().clone(), self.sensors.position())
    }

    pub(super) fn sensors_changed(&mut self, (before, position): (Arc<Sensors>, Option<Position>)) {
        if *self.sensors.current() != before {
            self.programs.iter_mut().for_each(Running::unsettle);
            self.remember_sensors();
        }
        if self.sensors.position() != position {
            self.mesh.review_soon(&mut self.cx);
        }
    }
}
