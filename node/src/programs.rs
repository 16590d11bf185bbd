//! The programs that run here, and when each runs a round.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{DeviceId, Export, Program, RoundError, Site, Text, Value, text};
use aggd_proto::wire;

use crate::events::Inbox;
use crate::executor::OwnedNeighbor;
use crate::exports::Heard;
use crate::{Action, Handle, Job, Node, Outputs, Round, Rounds, Session, Source, Time};

/// The first round of a program with events waits for the other nodes to start it too, so that its
/// first events have recipients: at least this long, and at most four times as long.
const ROSTER_WAIT: Duration = Duration::from_millis(500);
const LOG_PAUSE: Duration = Duration::from_secs(10);
const ERROR_CHARACTERS: usize = 4000;

#[derive(Default)]
pub(crate) struct Programs {
    pub(crate) running: BTreeMap<Handle, Running>,
    last_handle: Handle,
}

/// One version of one program.
#[derive(Default)]
pub(crate) struct Running {
    pub(crate) name: String,
    pub(crate) version: u64,
    pub(crate) digest: Vec<u8>,
    /// The main file; none if it is built in.
    pub(crate) file: Option<String>,
    /// None until it has compiled.
    pub(crate) program: Option<Arc<dyn Program>>,
    pub(crate) error: Option<String>,
    /// These three are of the last good round.
    pub(crate) export: Option<Arc<Export>>,
    pub(crate) value: Option<Value>,
    pub(crate) outputs: Vec<(Text, Value)>,
    pub(crate) sequence: u64,
    pub(crate) heard: BTreeMap<(DeviceId, Session), Heard>,
    pub(crate) inbox: Inbox,
    /// Whether an input differs from what the last round saw.
    pub(crate) unsettled: bool,
    pub(crate) rounds: u64,
    pub(crate) failures: u64,
    pub(crate) rejected: u64,
    pub(crate) undeliverable: u64,
    timing: Timing,
}

#[derive(Default)]
struct Timing {
    loaded_at: Time,
    timer_at: Time,
    last_start: Option<Time>,
    quiet_until: Time,
    /// The round under way.
    busy: Option<Cause>,
}

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Timer,
    Change,
}

impl Running {
    pub(crate) fn uses_events(&self) -> bool {
        self.program.as_ref().is_some_and(|program| program.uses_events())
    }

    fn next_round(&self, rounds: Rounds) -> Option<Time> {
        let Timing { timer_at, last_start, busy, .. } = self.timing;
        let reaction =
            last_start.filter(|_| rounds.reactive && self.unsettled).map(|at| at + rounds.min_period);
        (self.program.is_some() && busy.is_none()).then(|| reaction.map_or(timer_at, |at| at.min(timer_at)))
    }

    /// Logs a failure unless the last round failed too, or one was logged a moment ago.
    fn failed(&mut self, error: &str, now: Time) {
        let error = text::shortened(error, ERROR_CHARACTERS).into_owned();
        if self.error.is_none() && self.timing.quiet_until <= now {
            self.timing.quiet_until = now + LOG_PAUSE;
            tracing::warn!("{} version {} fails: {error}", text::printable(&self.name), self.version);
        }
        self.error = Some(error);
    }
}

impl Programs {
    pub(crate) fn named(&self, name: &str) -> Option<(Handle, &Running)> {
        self.running
            .iter()
            .find(|(_, program)| program.name == name)
            .map(|(&handle, program)| (handle, program))
    }

    pub(crate) fn with_digest(&mut self, digest: &[u8]) -> Option<&mut Running> {
        self.running.values_mut().find(|program| program.digest == digest)
    }

    pub(crate) fn subscriptions(&self) -> Vec<wire::Subscription> {
        let running = self.running.iter();
        running
            .map(|(&handle, program)| wire::Subscription { handle, digest: program.digest.clone() })
            .collect()
    }

    pub(crate) fn event_digests(&self) -> Vec<Vec<u8>> {
        self.running
            .values()
            .filter(|program| program.uses_events())
            .map(|program| program.digest.clone())
            .collect()
    }

    pub(crate) fn unsettle_all(&mut self) {
        self.running.values_mut().for_each(|program| program.unsettled = true);
    }
}

impl Node {
    pub(crate) fn start_built_in(&mut self) {
        for built_in in std::mem::take(&mut self.settings.built_in) {
            let (name, version) = (built_in.name, built_in.version);
            let digest = aggd_proto::digest(format!("built-in/{version}/{name}").as_bytes()).to_vec();
            self.start(
                Running { name, version, digest, ..Running::default() },
                Source::BuiltIn(built_in.program),
            );
        }
    }

    /// Replaces the program called `name` by `bundle`, or by nothing.
    pub(crate) fn deploy(&mut self, name: &str, id: &wire::RecordId, bundle: Option<wire::Bundle>) {
        let shown = text::printable(name);
        if let Some((handle, old)) = self.programs.named(name) {
            if old.file.is_none() {
                return tracing::warn!(
                    "ignoring a deployment of {shown}: a program of that name is built in"
                );
            }
            self.programs.running.remove(&handle);
            self.act(Action::Stop { handle });
            self.gossip_soon();
            if bundle.is_none() {
                tracing::info!("{shown} is undeployed");
                self.act(Action::Outputs(Outputs { program: name.to_owned(), values: None, took: None }));
            }
        }
        if let Some(bundle) = bundle {
            let (name, file, digest) = (name.to_owned(), Some(bundle.entry.clone()), id.digest.clone());
            let program = Running { name, version: id.version, digest, file, ..Running::default() };
            self.start(program, Source::Bundle(bundle.into()));
        }
    }

    fn start(&mut self, program: Running, source: Source) {
        tracing::info!("starting {} version {}", text::printable(&program.name), program.version);
        self.programs.last_handle = self.programs.last_handle.wrapping_add(1);
        let handle = self.programs.last_handle;
        self.act(Action::Start { handle, source });
        self.programs.running.insert(handle, program);
        self.gossip_soon();
    }

    pub(crate) fn loaded(&mut self, handle: Handle, result: Result<Arc<dyn Program>, String>) {
        let Some(running) = self.programs.running.get_mut(&handle) else { return };
        match result {
            Ok(program) => {
                let wait = if program.uses_events() { ROSTER_WAIT } else { Duration::ZERO };
                running.timing =
                    Timing { loaded_at: self.now, timer_at: self.now + wait, ..Timing::default() };
                running.program = Some(program);
                self.gossip_soon();
            }
            Err(error) => {
                running.failed(&format!("it does not compile on this node:\n{error}"), self.now);
                let program = running.name.clone();
                self.act(Action::Outputs(Outputs { program, values: None, took: None }));
            }
        }
    }

    pub(crate) fn next_round(&self) -> Option<Time> {
        self.programs.running.values().filter_map(|program| program.next_round(self.settings.rounds)).min()
    }

    pub(crate) fn start_rounds(&mut self) {
        let is_due =
            |program: &Running| program.next_round(self.settings.rounds).is_some_and(|at| at <= self.now);
        let due = self.programs.running.iter().filter(|(_, program)| is_due(program));
        for handle in due.map(|(&handle, _)| handle).collect::<Vec<_>>() {
            if let Some(mut program) = self.programs.running.remove(&handle) {
                if let Some(job) = self.next_job(&mut program) {
                    self.act(Action::Run { handle, job });
                }
                self.programs.running.insert(handle, program);
            }
        }
    }

    fn next_job(&mut self, program: &mut Running) -> Option<Job> {
        let (now, period) = (self.now, self.settings.rounds.period);
        let name = Text::from(self.settings.name.as_str());
        let mut roster = Vec::new();
        if program.uses_events() {
            let takers = self.takers(&program.digest);
            let may_wait = program.rounds == 0 && now < program.timing.loaded_at + 4 * ROSTER_WAIT;
            if may_wait && takers.len() < self.routes().len() {
                program.timing.timer_at = now + ROSTER_WAIT / 10;
                return None;
            }
            roster = takers.into_iter().map(|(_, name)| name.into()).chain([name.clone()]).collect();
            roster.sort_unstable();
            roster.dedup();
        }
        let timing = &mut program.timing;
        timing.busy = Some(if timing.timer_at <= now { Cause::Timer } else { Cause::Change });
        if timing.timer_at <= now {
            // Rounds that were missed are not made up for.
            timing.timer_at = Some(timing.timer_at + period).filter(|&at| at > now).unwrap_or(now + period);
        }
        let dt = timing.last_start.replace(now).map_or(period, |last| now - last);
        program.unsettled = false;
        let neighbors = self.live_exports(program).into_iter().map(|heard| OwnedNeighbor {
            site: Site { id: heard.sender.id, position: heard.sender.position },
            export: heard.export.clone(),
            range: self.distance_to(&heard.sender).unwrap_or(1.0),
            lag: (now - heard.at).as_secs_f64(),
        });
        Some(Job {
            neighbors: neighbors.collect(),
            id: self.certificate.node.device_id(),
            name,
            position: self.sensors.position,
            now: now.as_secs_f64(),
            dt: dt.as_secs_f64(),
            radius: self.settings.neighbors.radius,
            seed: self.rng.u64(..),
            sensors: self.sensors.current.clone(),
            previous: program.export.clone().unwrap_or_default(),
            events: program.inbox.take(),
            roster,
        })
    }

    pub(crate) fn ran(&mut self, handle: Handle, result: Result<Round, RoundError>, took: Duration) {
        let Some(program) = self.programs.running.get_mut(&handle) else { return };
        let mut should_send = program.timing.busy.take() == Some(Cause::Timer);
        let mut outputs = Outputs { program: program.name.clone(), values: None, took: Some(took) };
        program.rounds += 1;
        match result {
            Ok(Round { export, outcome }) => {
                let is_new = program.export.as_deref() != Some(&export);
                // A round's own results are inputs of the next, through its state.
                program.unsettled |= is_new
                    || program.value.as_ref() != Some(&outcome.value)
                    || program.outputs != outcome.outputs;
                should_send |= is_new;
                if is_new {
                    program.export = Some(Arc::new(export));
                }
                program.error = None;
                program.rejected += u64::from(outcome.rejected);
                outputs.values = Some(outcome.outputs.clone());
                (program.value, program.outputs) = (Some(outcome.value), outcome.outputs);
                self.send_events(handle, &outcome.raised);
            }
            Err(error) => {
                program.failures += 1;
                program.failed(&error.to_string(), self.now);
            }
        }
        if should_send {
            self.send_export(handle, None);
        }
        self.act(Action::Outputs(outputs));
    }
}
