//! Explains a round: runs a copy of the program, with probes in it, on a copy of a device's state.
//!
//! A probe is a native without a place, so the copy aligns with the neighbors' exports as the original does. The
//! original has no probes, and so pays nothing.

mod probes;
mod record;

use aggd_core::{Explanation, Export, Input, Note, Outcome, Sources, Span, State, Value};
use aggd_vm::ir::Module;

use crate::files::is_library;
use record::Sighting;

/// `layout_at` says where the records are in the value of the source at a span.
pub(crate) fn round(
    mut module: Module,
    layout_at: &dyn Fn(Span) -> Value,
    input: &Input<'_>,
    mut state: State,
) -> Option<Explanation> {
    let (points, sources) = (probes::insert(&mut module, layout_at), module.sources.clone());
    let probed = aggd_vm::compile(module).ok()?;
    let mut outcome = Outcome::default();
    let result = probed.runner().round(input, &mut state, &mut Export::default(), &mut outcome);
    let mut seen = record::take();

    let mut notes = Vec::new();
    for ((span, role, name), number) in points {
        let blank =
            Note { location: sources.locate(span), role, name, value: None, neighbors: None, route: None };
        let Some(sightings) = seen.remove(&number) else {
            notes.push(blank);
            continue;
        };
        notes.extend(sightings.into_iter().map(|Sighting { value, neighbors, route }| Note {
            value: Some(value),
            neighbors,
            route,
            ..blank.clone()
        }));
    }
    Some(Explanation {
        files: own_files(&sources),
        notes,
        value: result.is_ok().then_some(outcome.value),
        error: result.err().map(|error| error.to_string()),
    })
}

fn own_files(sources: &Sources) -> Vec<(String, String)> {
    let own = sources.iter().filter(|(name, _)| !is_library(name));
    own.map(|(name, text)| (name.to_owned(), text.to_owned())).collect()
}
