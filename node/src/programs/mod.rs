//! The programs that run here.

mod inbox;
mod running;
mod trial;
mod warm_up;

use std::collections::BTreeMap;

use aggd_core::text;
use aggd_proto::wire;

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
}

impl Programs {
    pub(crate) fn new(cx: &mut Effects, schedule: Rounds, built_in: Vec<BuiltIn>) -> Programs {
        let mut programs = Programs { schedule, running: BTreeMap::new(), last_handle: 0 };
        for BuiltIn { name, version, program } in built_in {
            let digest = aggd_proto::digest(format!("built-in/{version}/{name}").as_bytes()).to_vec();
            programs.start(cx, Identity { name, version, digest, file: None }, Source::BuiltIn(program));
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

    pub(crate) fn named(&self, name: &str) -> Option<(Handle, &Running)> {
        self.iter().find(|(_, program)| program.identity.name == name)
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

    pub(crate) fn due(&self, now: Time) -> Vec<Handle> {
        let due = self.iter().filter(|(_, program)| program.next_round().is_some_and(|at| at <= now));
        due.map(|(handle, _)| handle).collect()
    }

    pub(crate) fn next_wake(&self) -> Option<Time> {
        self.running.values().filter_map(Running::next_wake).min()
    }

    pub(crate) fn are_idle(&self) -> bool {
        !self.running.values().any(Running::is_busy)
    }

    /// Replaces the program called `name` by `bundle`, or by nothing. Gives the one that has stopped.
    pub(crate) fn deploy(
        &mut self,
        cx: &mut Effects,
        name: &str,
        id: &wire::RecordId,
        bundle: Option<wire::Bundle>,
    ) -> Option<(Handle, Running)> {
        let (program, old) = (text::printable(name), self.named(name));
        if old.is_some_and(|(_, old)| old.identity.file.is_none()) {
            tracing::warn!(%program, "ignoring a deployment of {program}: a program of that name is built in");
            return None;
        }
        let stopped = old.map(|(handle, _)| handle).and_then(|handle| self.running.remove_entry(&handle));
        stopped.iter().for_each(|&(handle, _)| cx.act(Action::Stop { handle }));
        if let Some(bundle) = bundle {
            let (name, file, digest) = (name.to_owned(), Some(bundle.entry.clone()), id.digest.clone());
            self.start(
                cx,
                Identity { name, version: id.version, digest, file },
                Source::Bundle(bundle.into()),
            );
        } else if stopped.is_some() {
            tracing::info!(%program, "{program} is undeployed");
            cx.act(Action::Outputs(Outputs {
                program: name.to_owned(),
                values: None,
                took: None,
                are_withheld: false,
            }));
        }
        stopped
    }

    fn start(&mut self, cx: &mut Effects, identity: Identity, source: Source) {
        let (program, version) = (text::printable(&identity.name), identity.version);
        tracing::info!(%program, version, "starting {program} version {version}");
        self.last_handle = self.last_handle.wrapping_add(1);
        cx.act(Action::Start { handle: self.last_handle, source });
        self.running.insert(self.last_handle, Running::new(identity, self.schedule, cx.now));
    }

    /// Gives an uncontrollable event to every program that declares it.
    pub(crate) fn raise(&mut self, event: &wire::Event) -> Result<(), Refusal> {
        let mut declared = Vec::new();
        for running in self.iter_mut() {
            let names = running.program().map(|program| program.uncontrollables()).unwrap_or_default();
            if names.iter().any(|name| *name == event.name) && !running.offer_event(event, None) {
                return Err(Refusal::TooManyEvents { program: running.identity.name.clone() });
            }
            declared.extend(names.iter().map(ToString::to_string));
        }
        match declared.contains(&event.name) {
            true => Ok(()),
            false => Err(Refusal::NoSuchEvent { name: event.name.clone(), declared }),
        }
    }
}
