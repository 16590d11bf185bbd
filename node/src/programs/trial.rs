//! A round that changes nothing, run to explain it.

use aggd_core::{Explanation, Note, Role, Route};
use aggd_proto::{pack_value, wire};

use crate::interface::Time;

#[derive(Default)]
pub(crate) struct Trial {
    stage: Stage,
    /// Trials take at most half of a program's thread, however often they are asked for.
    not_before: Time,
}

#[derive(Default)]
enum Stage {
    #[default]
    Unwanted,
    Wanted,
    Running(Time),
    Done(Box<wire::Explanation>),
}

impl Trial {
    /// The explanation if it is ready; else asks for one.
    pub(crate) fn demand(&mut self) -> Option<wire::Explanation> {
        match &self.stage {
            Stage::Unwanted => self.stage = Stage::Wanted,
            Stage::Wanted | Stage::Running(_) => {}
            Stage::Done(explanation) => return Some((**explanation).clone()),
        }
        None
    }

    pub(crate) fn due(&self) -> Option<Time> {
        matches!(self.stage, Stage::Wanted).then_some(self.not_before)
    }

    pub(crate) fn is_running(&self) -> bool {
        matches!(self.stage, Stage::Running(_))
    }

    pub(crate) fn begin(&mut self, now: Time) {
        self.stage = Stage::Running(now);
    }

    pub(crate) fn end(&mut self, explanation: Explanation, now: Time) {
        if let Stage::Running(began_at) = self.stage {
            self.not_before = now + (now - began_at);
        }
        let Explanation { files, notes, value, error } = explanation;
        self.stage = Stage::Done(Box::new(wire::Explanation {
            program: None,
            files: files.into_iter().map(|(name, text)| wire::ExplainedFile { name, text }).collect(),
            notes: notes.into_iter().map(note).collect(),
            value: value.as_ref().map(pack_value),
            error: error.unwrap_or_default(),
        }));
    }

    /// The next to ask gets a fresh one.
    pub(crate) fn forget(&mut self) {
        self.stage = Stage::Unwanted;
    }
}

fn note(Note { location, role, name, value, neighbors, route }: Note) -> wire::Note {
    let role = match role {
        Role::Let => wire::note::Role::Let,
        Role::Sensor => wire::note::Role::Sensor,
        Role::Output => wire::note::Role::Output,
        Role::Call => wire::note::Role::Call,
    };
    let entry = |(id, value): &(u64, _)| wire::FieldEntry { id: *id, value: pack_value(value) };
    wire::Note {
        file: location.file,
        line: location.line,
        column: location.column,
        role: role.into(),
        name: name.to_string(),
        value: value.as_ref().map(pack_value),
        is_field: neighbors.is_some(),
        neighbors: neighbors.iter().flatten().map(entry).collect(),
        route: route.map(|route| match route {
            Route::Lost => wire::Route { is_lost: true, ..Default::default() },
            Route::Here => wire::Route::default(),
            Route::Through { neighbor, hops } => {
                wire::Route { is_lost: false, through: Some(neighbor), hops }
            }
        }),
    }
}
