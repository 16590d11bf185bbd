//! One version of one program: when it runs a round, and what its last round gave.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Event, Export, Keeping, Kept, Program, Raised, RoundError, Text, Value, text};
use aggd_proto::{Message, pack_value, wire};

use super::inbox::Inbox;
use super::trial::Trial;
use super::warm_up::{Hearing, WarmUp};
use crate::effects::Effects;
use crate::executor::Round;
use crate::interface::{Action, Outputs, ShellError, Time};
use crate::pace;
use crate::refusal::Refusal;
use crate::settings::Rounds;
use crate::stats::ProgramStats;

/// A round's value and its outputs.
type Results<'a> = (Option<&'a Value>, &'a [(Text, Value)]);

/// The first round of a program with events waits for the other nodes to start it too, so that its
/// first events have recipients: at least this long, and at most four times as long.
const ROSTER_WAIT: Duration = Duration::from_millis(500);
/// Units without a good round before the neighbors are told. They count the export for a while longer.
const STALL_UNITS: f64 = 2.5;
const LOG_PAUSE: Duration = Duration::from_secs(10);
const ERROR_CHARACTERS: usize = 4000;
const MOST_WARNINGS: usize = 8;

/// Which program, in which version.
pub(crate) struct Identity {
    pub(crate) name: Text,
    pub(crate) version: u64,
    pub(crate) digest: Vec<u8>,
    /// The main file; none if it is built in.
    pub(crate) file: Option<String>,
    /// It is on trial beside the live version, and drives nothing.
    pub(crate) is_staged: bool,
}

pub(crate) struct Running {
    pub(crate) identity: Identity,
    /// None until it has compiled.
    program: Option<Arc<dyn Program>>,
    error: Option<String>,
    last_failure: String,
    warnings: BTreeSet<String>,
    /// A staged version's are its own copy.
    pub(crate) kept: Arc<Kept>,
    /// These three are of the last good round.
    export: Option<Arc<Export>>,
    value: Option<Value>,
    outputs: Vec<(Text, Value)>,
    inbox: Inbox,
    /// Whether an input differs from what the last round saw.
    unsettled: bool,
    warm_up: Option<WarmUp>,
    counts: Counts,
    schedule: Rounds,
    loaded_at: Time,
    timer_at: Time,
    last_start: Option<Time>,
    /// The round under way, and whether the timer began it.
    busy: Option<bool>,
    /// None while it is stalled.
    stalls_at: Option<Time>,
    quiet_until: Time,
    pub(crate) trial: Trial,
}

#[derive(Default)]
struct Counts {
    rounds: u64,
    failures: u64,
    rejected: u64,
    undeliverable: u64,
}

/// The program's own share of a round's input.
pub(crate) struct Beginning {
    pub(crate) dt: Duration,
    pub(crate) previous: Arc<Export>,
    pub(crate) kept: Arc<Kept>,
    pub(crate) events: Vec<Event>,
}

/// What a good round has for other nodes.
pub(crate) struct Ending {
    pub(crate) export: Arc<Export>,
    pub(crate) began_at: Time,
    pub(crate) is_timed: bool,
    pub(crate) raised: Vec<Raised>,
}

impl Running {
    pub(super) fn new(identity: Identity, kept: Arc<Kept>, schedule: Rounds, now: Time) -> Running {
        Running {
            identity,
            program: None,
            error: None,
            last_failure: String::new(),
            warnings: BTreeSet::new(),
            kept,
            export: None,
            value: None,
            outputs: Vec::new(),
            inbox: Inbox::default(),
            unsettled: false,
            warm_up: Some(WarmUp::new(schedule.period, now)),
            counts: Counts::default(),
            schedule,
            loaded_at: now,
            timer_at: now,
            last_start: None,
            busy: None,
            stalls_at: Some(now + pace::unit(schedule.period).mul_f64(STALL_UNITS)),
            quiet_until: now,
            trial: Trial::default(),
        }
    }

    /// Goes on as another record of the same source. A round at once gives the neighbors its export again.
    pub(super) fn continue_as(&mut self, cx: &mut Effects, identity: Identity) {
        (self.identity, self.timer_at) = (identity, self.timer_at.min(cx.now));
        // One that does not compile has no round in which to release the actuators of the version before.
        if self.error.is_some() {
            self.tell_actuators(cx, None);
        }
    }

    pub(super) fn retune(&mut self, schedule: Rounds, now: Time) {
        (self.schedule, self.timer_at) = (schedule, self.timer_at.min(now + schedule.period));
        self.stalls_at = self.stalls_at.map(|_| now + pace::unit(schedule.period).mul_f64(STALL_UNITS));
    }

    /// What its last round gave, or why that failed.
    pub(crate) fn outcome(&self) -> Result<Results<'_>, &str> {
        self.error.as_deref().map_or(Ok((self.value.as_ref(), &self.outputs)), Err)
    }

    pub(crate) fn program(&self) -> Option<&dyn Program> {
        self.program.as_deref()
    }

    pub(crate) fn export(&self) -> Arc<Export> {
        self.export.clone().unwrap_or_default()
    }

    pub(crate) fn uses_events(&self) -> bool {
        self.program().is_some_and(Program::uses_events)
    }

    pub(crate) fn is_warming_up(&self) -> bool {
        self.warm_up.is_some()
    }

    pub(super) fn is_busy(&self) -> bool {
        self.busy.is_some()
    }

    pub(crate) fn unsettle(&mut self) {
        self.unsettled = true;
    }

    /// A neighbor's export has changed.
    pub(crate) fn note_news(&mut self, now: Time) {
        self.unsettled = true;
        self.warm_up.iter_mut().for_each(|warm_up| warm_up.note_news(now));
    }

    pub(crate) fn count_rejected(&mut self) {
        self.counts.rejected += 1;
    }

    pub(crate) fn count_undeliverable(&mut self, events: u64) {
        self.counts.undeliverable += events;
    }

    /// Says whether the event was taken.
    pub(crate) fn offer_event(&mut self, event: &wire::Event, sender: Option<Text>) -> bool {
        let is_taken = self.inbox.offer(event, sender);
        self.unsettled |= is_taken;
        self.counts.rejected += u64::from(!is_taken);
        is_taken
    }

    pub(crate) fn loaded(&mut self, cx: &mut Effects, result: Result<Arc<dyn Program>, ShellError>) {
        match result {
            Ok(program) => {
                let wait = if program.uses_events() { ROSTER_WAIT } else { Duration::ZERO };
                (self.program, self.loaded_at, self.timer_at) = (Some(program), cx.now, cx.now + wait);
            }
            Err(error) => {
                self.failed(&format!("it does not compile on this node:\n{error}"), cx.now);
                self.warm_up = None;
                self.tell_actuators(cx, None);
            }
        }
    }

    pub(super) fn next_round(&self) -> Option<Time> {
        let reacts = self.schedule.reactive && self.unsettled;
        let reaction = self.last_start.filter(|_| reacts).map(|at| at + self.schedule.min_period);
        // With no outputs there is nothing to hurry for.
        let warm_up = self.warm_up.as_ref().filter(|_| !self.outputs.is_empty());
        let step = warm_up.filter(|warm_up| warm_up.step() < self.schedule.period).zip(self.last_start);
        let step = step.map(|(warm_up, at)| at + warm_up.step());
        let next = reaction.into_iter().chain(step).fold(self.timer_at, Time::min);
        self.is_ready().then_some(next)
    }

    pub(crate) fn next_trial(&self) -> Option<Time> {
        self.trial.due().filter(|_| self.is_ready())
    }

    fn is_ready(&self) -> bool {
        self.program.is_some() && self.busy.is_none() && !self.trial.is_running()
    }

    pub(super) fn next_wake(&self) -> Option<Time> {
        self.next_round()
            .into_iter()
            .chain(self.next_trial())
            .chain(self.stalls_at)
            .chain(self.warm_up.as_ref().map(WarmUp::deadline))
            .min()
    }

    /// Ends a warm-up that has had its time. Says whether the program has just stalled.
    pub(crate) fn check(&mut self, cx: &mut Effects) -> bool {
        if self.warm_up.take_if(|warm_up| warm_up.deadline() <= cx.now).is_some() {
            self.tell_actuators(cx, None);
        }
        self.stalls_at.take_if(|at| *at <= cx.now).is_some()
    }

    /// Puts off the first round, if it may still wait for others to start the program. Says whether it did.
    pub(crate) fn await_roster(&mut self, now: Time) -> bool {
        let may_wait = self.counts.rounds == 0 && now < self.loaded_at + 4 * ROSTER_WAIT;
        if may_wait {
            self.timer_at = now + ROSTER_WAIT / 10;
        }
        may_wait
    }

    pub(crate) fn begin(&mut self, hearing: Hearing, now: Time) -> Beginning {
        let period = self.schedule.period;
        self.warm_up.take_if(|warm_up| warm_up.is_over(hearing, now));
        self.busy = Some(self.timer_at <= now);
        if self.timer_at <= now {
            // All programs keep one beat, so that their exports share a packet. Missed rounds are not made up for.
            let beats = (now + period / 2).as_nanos() / period.as_nanos().max(1) + 1;
            self.timer_at = Duration::from_nanos((beats * period.as_nanos()) as u64);
        }
        self.unsettled = false;
        let dt = self.last_start.replace(now).map_or(period, |last| now - last);
        Beginning { dt, previous: self.export(), kept: self.kept.clone(), events: self.inbox.take() }
    }

    /// A trial is the next timed round, run early.
    pub(crate) fn begin_trial(&mut self, now: Time) -> (Beginning, Option<Arc<dyn Program>>) {
        self.trial.begin(now);
        (
            Beginning {
                dt: self.schedule.period,
                previous: self.export(),
                kept: self.kept.clone(),
                events: Vec::new(),
            },
            self.program.clone(),
        )
    }

    pub(crate) fn end(
        &mut self,
        cx: &mut Effects,
        result: Result<Round, RoundError>,
        took: Duration,
    ) -> Option<Ending> {
        let (is_timed, began_at) = (self.busy.take()?, self.last_start?);
        self.counts.rounds += 1;
        let Round { export, outcome, .. } = match result {
            Ok(round) => round,
            Err(error) => {
                self.counts.failures += 1;
                self.failed(&error.to_string(), cx.now);
                self.tell_actuators(cx, Some(took));
                return None;
            }
        };
        if self.export.as_ref().is_none_or(|last| !Arc::ptr_eq(last, &export)) {
            self.export = Some(export);
            self.note_news(cx.now);
        }
        self.keep(&outcome.kept);
        // A round's own results are inputs of the next, through its state.
        self.unsettled |= self.value.as_ref() != Some(&outcome.value) || self.outputs != outcome.outputs;
        self.counts.rejected += u64::from(outcome.rejected);
        (self.value, self.outputs, self.error) = (Some(outcome.value), outcome.outputs, None);
        self.stalls_at = Some(cx.now + pace::unit(self.schedule.period).mul_f64(STALL_UNITS));
        self.tell_actuators(cx, Some(took));
        Some(Ending { export: self.export(), began_at, is_timed, raised: outcome.raised })
    }

    fn keep(&mut self, values: &[Keeping]) {
        if values.iter().any(|it| self.kept.get(&it.name) != Some(&it.value)) {
            let mut kept = Kept::clone(&self.kept);
            kept.update(values.iter().map(|it| (&it.name, &it.value)));
            self.kept = Arc::new(kept);
        }
        for warning in values.iter().filter_map(Keeping::warning) {
            if self.warnings.len() < MOST_WARNINGS && self.warnings.insert(warning.clone()) {
                let program = text::printable(&self.identity.name);
                tracing::warn!(%program, "{program}: {warning}");
            }
        }
    }

    fn tell_actuators(&self, cx: &mut Effects, took: Option<Duration>) {
        if self.identity.is_staged {
            return;
        }
        let values = (self.error.is_none() && self.value.is_some()).then(|| self.outputs.clone());
        let are_withheld = self.is_warming_up() && values.is_some();
        cx.act(Action::Outputs(Outputs { program: self.identity.name.clone(), values, took, are_withheld }));
    }

    /// Logs a failure unless the last round failed too, or one was logged a moment ago.
    fn failed(&mut self, error: &str, now: Time) {
        let error = text::shortened(error, ERROR_CHARACTERS).into_owned();
        if self.error.is_none() && self.quiet_until <= now {
            self.quiet_until = now + LOG_PAUSE;
            let (program, version) = (text::printable(&self.identity.name), self.identity.version);
            tracing::warn!(%program, version, "{program} version {version} fails: {error}");
        }
        self.last_failure.clone_from(&error);
        self.error = Some(error);
    }

    pub(crate) fn stats(&self) -> ProgramStats {
        let Counts { rounds, failures, rejected, undeliverable } = self.counts;
        let (name, version) = (self.identity.name.to_string(), self.identity.version);
        let (value, outputs) = (self.value.clone(), self.outputs.clone());
        ProgramStats { name, version, rounds, failures, rejected, undeliverable, value, outputs }
    }

    pub(crate) fn report(&self) -> wire::ProgramReport {
        let Identity { name, version, digest, file, .. } = &self.identity;
        wire::ProgramReport {
            name: name.to_string(),
            version: *version,
            digest: digest.clone(),
            file: file.clone().unwrap_or_default(),
            round: self.counts.rounds,
            error: self.error.clone().unwrap_or_default(),
            failures: self.counts.failures,
            last_failure: if self.error.is_some() { String::new() } else { self.last_failure.clone() },
            warnings: self.warnings.iter().cloned().collect(),
            rejected: self.counts.rejected,
            undeliverable: self.counts.undeliverable,
            stale: self.value.is_some() && (self.error.is_some() || self.stalls_at.is_none()),
            warming_up: self.is_warming_up() && !self.outputs.is_empty(),
            ..Default::default()
        }
    }

    /// Takes the bytes of the values from `room`.
    pub(crate) fn report_with_values(&self, room: &mut usize) -> wire::ProgramReport {
        let mut report = self.report();
        report.value = self.value.as_ref().map(pack_value);
        report.outputs =
            self.outputs.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect();
        match room.checked_sub(report.encoded_len()) {
            Some(left) => *room = left,
            None => {
                report =
                    wire::ProgramReport { error: Refusal::TooLarge("result").to_string(), ..self.report() }
            }
        }
        report
    }
}
