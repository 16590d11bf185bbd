//! The programs that run here.

mod inbox;
mod keeps;
mod running;
mod trial;
mod warm_up;

use std::collections::BTreeMap;

use aggd_core::text;
use aggd_proto::wire;

pub(crate) use self::keeps::{FILE as KEPT_FILE, Keeps};
use self::running::Identity;
pub(crate) use self::running::{Beginning, Running};
pub(crate) use self::warm_up::Hearing;
use crate::effects::Effects;
use crate::interface::{Action, Handle, Outputs, Source, Time};
use crate::refusal::Refusal;
use crate::settings::{BuiltIn, Rounds};

pub(crate) struct Programs {
    schedule: Rounds,
    running: BTreeMap<Handle, Running>,
    last_handle: Handle,
    pub(crate) keeps: Keeps,
}

/// A version that the records say should run.
pub(crate) struct Wanted {
    pub(crate) version: u64,
    pub(crate) digest: Vec<u8>,
    pub(crate) bundle: wire::Bundle,
    /// The digest of a version whose state it takes over.
    pub(crate) continues: Vec<u8>,
}

/// A digest that this node no longer runs, with its handle if that is gone too.
pub(crate) struct Ended(pub(crate) Vec<u8>, pub(crate) Option<Handle>);

impl Programs {
    pub(crate) fn new(cx: &mut Effects, schedule: Rounds, built_in: Vec<BuiltIn>, keeps: Keeps) -> Programs {
        let mut programs = Programs { schedule, running: BTreeMap::new(), last_handle: 0, keeps };
        for BuiltIn { name, version, program } in built_in {
            let digest = aggd_proto::digest(format!("built-in/{version}/{name}").as_bytes()).to_vec();
            programs.start(
                cx,
                Identity { name: name.into(), version, digest, file: None, is_staged: false },
                Source::BuiltIn(program),
            );
        }
        programs
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (Handle, &Running)> {
        self.running.iter().map(|(&handle, program)| (handle, program))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Running> {
        self.running.values_mut()
    }

    pub(crate) fn get(&self, handle: Handle) -> Option<&Running> {
        self.running.get(&handle)
    }

    pub(crate) fn get_mut(&mut self, handle: Handle) -> Option<&mut Running> {
        self.running.get_mut(&handle)
    }

    /// Without the staged ones.
    pub(crate) fn live(&self) -> impl Iterator<Item = (Handle, &Running)> {
        self.iter().filter(|(_, program)| !program.identity.is_staged)
    }

    pub(crate) fn named(&self, name: &str) -> Option<(Handle, &Running)> {
        self.live().find(|(_, program)| program.identity.name == name)
    }

    pub(crate) fn retune(&mut self, schedule: Rounds, now: Time) {
        if std::mem::replace(&mut self.schedule, schedule) != schedule {
            self.iter_mut().for_each(|program| program.retune(schedule, now));
        }
    }

    pub(crate) fn with_digest(&mut self, digest: &[u8]) -> Option<&mut Running> {
        self.iter_mut().find(|program| program.identity.digest == digest)
    }

    pub(crate) fn subscriptions(&self) -> Vec<wire::Subscription> {
        self.iter()
            .map(|(handle, it)| wire::Subscription { handle, digest: it.identity.digest.clone() })
            .collect()
    }

    pub(crate) fn event_digests(&self) -> Vec<Vec<u8>> {
        self.running.values().filter(|it| it.uses_events()).map(|it| it.identity.digest.clone()).collect()
    }

    /// The first after the handle `last` whose round is due.
    pub(crate) fn next_due(&self, last: Option<Handle>, now: Time) -> Option<Handle> {
        let mut due = self.iter().filter(|(_, program)| program.next_round().is_some_and(|at| at <= now));
        due.find(|(handle, _)| Some(*handle) > last).map(|(handle, _)| handle)
    }

    pub(crate) fn next_wake(&self) -> Option<Time> {
        self.running.values().filter_map(Running::next_wake).min()
    }

    pub(crate) fn are_idle(&self) -> bool {
        !self.running.values().any(Running::is_busy)
    }

    /// Makes the `live` and the `staged` version the only ones of the program called `name`.
    pub(crate) fn reconcile(
        &mut self,
        cx: &mut Effects,
        name: &str,
        live: Option<Wanted>,
        staged: Option<Wanted>,
    ) -> Vec<Ended> {
        let (program, old) = (text::printable(name), self.named(name));
        if old.is_some_and(|(_, old)| old.identity.file.is_none()) {
            tracing::warn!(%program, "ignoring a deployment of {program}: a program of that name is built in");
            return Vec::new();
        }
        if old.is_some() && live.is_none() {
            tracing::info!(%program, "{program} is undeployed");
            let program = name.into();
            cx.act(Action::Outputs(Outputs { program, values: None, took: None, are_withheld: false }));
        }
        let mut unclaimed =
            Vec::from_iter(self.iter().filter(|it| it.1.identity.name == name).map(|it| it.0));
        let mut ended = Vec::new();
        for (wanted, is_staged) in [(live, false), (staged, true)] {
            let Some(Wanted { version, digest, bundle, continues }) = wanted else { continue };
            let file = Some(bundle.entry.clone());
            let identity = Identity { name: name.into(), version, digest, file, is_staged };
            let goes_on = self.running.iter_mut().find(|(handle, it)| {
                unclaimed.contains(handle) && [&identity.digest, &continues].contains(&&it.identity.digest)
            });
            let Some((handle, running)) = goes_on else {
                self.start(cx, identity, Source::Bundle(bundle.into()));
                continue;
            };
            unclaimed.retain(|other| other != handle);
            if running.identity.digest != identity.digest {
                tracing::info!(%program, version, "{program} goes on as version {version}");
                ended.push(Ended(running.identity.digest.clone(), None));
                running.continue_as(cx, identity);
            }
        }
        for (handle, stopped) in unclaimed.iter().filter_map(|handle| self.running.remove_entry(handle)) {
            cx.act(Action::Stop { handle });
            ended.push(Ended(stopped.identity.digest, Some(handle)));
        }
        ended
    }

    fn start(&mut self, cx: &mut Effects, identity: Identity, source: Source) {
        let (program, version) = (text::printable(&identity.name), identity.version);
        let verb = if identity.is_staged { "staging" } else { "starting" };
        tracing::info!(%program, version, "{verb} {program} version {version}");
        let kept = self.keeps.of(&identity.name);
        self.last_handle = self.last_handle.wrapping_add(1);
        cx.act(Action::Start { handle: self.last_handle, source });
        self.running.insert(self.last_handle, Running::new(identity, kept, self.schedule, cx.now));
    }

    /// Gives an uncontrollable event to every program that declares it.
    pub(crate) fn raise(&mut self, event: &wire::Event) -> Result<(), Refusal> {
        let mut declared = Vec::new();
        for running in self.iter_mut() {
            let names = running.program().map(|program| program.uncontrollables()).unwrap_or_default();
            if names.iter().any(|name| *name == event.name) && !running.offer_event(event, None) {
                return Err(Refusal::TooManyEvents { program: running.identity.name.to_string() });
            }
            declared.extend(names.iter().map(ToString::to_string));
        }
        match declared.contains(&event.name) {
            true => Ok(()),
            false => Err(Refusal::NoSuchEvent { name: event.name.clone(), declared }),
        }
    }
}
