//! What each program's `keep`s hold, and when that goes to the card.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use aggd_core::{Kept, Text};
use aggd_proto::wire::{self, kept_values::OfProgram};
use aggd_proto::{Message, unpack_value};

use crate::effects::Effects;
use crate::interface::Time;
use crate::limits;
use crate::timers::Timer;

pub(crate) const FILE: &str = "kept";
const SAVE_PAUSE: Duration = Duration::from_secs(60);

/// As of the last good round of each live version.
pub(crate) struct Keeps {
    /// With when it last changed.
    by_program: BTreeMap<String, (Arc<Kept>, Time)>,
    /// What the file holds.
    saved: Vec<u8>,
    /// The start counts as a write, so that a host that keeps crashing spares its card too.
    saved_at: Time,
}

impl Keeps {
    pub(crate) fn restore(saved: &BTreeMap<String, Vec<u8>>) -> Keeps {
        let saved = saved.get(FILE).cloned().unwrap_or_default();
        let programs = wire::KeptValues::decode(&*saved).unwrap_or_default().programs.into_iter();
        let by_program = programs.map(|OfProgram { program, values }| {
            let read = |it: &wire::NamedValue| Some((Text::from(&it.name), unpack_value(&it.value).ok()?));
            let (values, mut kept) = (Vec::from_iter(values.iter().filter_map(read)), Kept::default());
            kept.update(values.iter().map(|(name, value)| (name, value)));
            (program, (Arc::new(kept), Time::ZERO))
        });
        Keeps { by_program: by_program.collect(), saved, saved_at: Time::ZERO }
    }

    pub(crate) fn of(&self, program: &str) -> Arc<Kept> {
        self.by_program.get(program).map(|(kept, _)| kept.clone()).unwrap_or_default()
    }

    /// The same `Arc` means the same values.
    pub(crate) fn update(&mut self, cx: &mut Effects, program: &str, kept: &Arc<Kept>) {
        match self.by_program.get_mut(program) {
            Some(entry) if Arc::ptr_eq(&entry.0, kept) => return,
            Some(entry) => *entry = (kept.clone(), cx.now),
            None if **kept == *Kept::NONE => return,
            None => drop(self.by_program.insert(program.to_owned(), (kept.clone(), cx.now))),
        }
        if self.by_program.len() > limits::KEPT_PROGRAMS {
            let stalest =
                self.by_program.iter().min_by_key(|(_, entry)| entry.1).map(|(name, _)| name.clone());
            stalest.into_iter().for_each(|name| drop(self.by_program.remove(&name)));
        }
        cx.wake(Timer::Kept, cx.now.max(self.saved_at + SAVE_PAUSE));
    }

    /// The content of the file, if that differs from what was last saved.
    pub(crate) fn take_unsaved(&mut self, now: Time) -> Option<Vec<u8>> {
        let programs = self.by_program.iter().map(|(program, (kept, _))| OfProgram {
            program: program.clone(),
            values: kept.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect(),
        });
        let file = wire::KeptValues { programs: programs.collect() }.encode_to_vec();
        (file != self.saved).then(|| {
            (self.saved, self.saved_at) = (file.clone(), now);
            file
        })
    }
}
