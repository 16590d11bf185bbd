//! Sets an export against the source that made it.

use aggd_core::{DeviceId, Export, Span, TreeEntry, Value, text};

use crate::compile::{Construct, Layout, Unit};

/// Nobody reads more than this, and each entry costs a search of its source file.
const MOST_ENTRIES: usize = 2_000;
const LONGEST_KEY: usize = 60;

/// The filled slots of `export`. Places that the program does not have are left out.
pub(crate) fn entries(unit: &Unit, export: &Export, reader: DeviceId) -> Vec<TreeEntry> {
    let mut walk = Walk { unit, reader, entries: Vec::new() };
    walk.tree(export, Level::Code(&unit.layouts[unit.main().0 as usize]), "");
    walk.entries
}

/// What the places of one level of an export mean.
#[derive(Clone, Copy)]
enum Level<'a> {
    Code(&'a Layout),
    /// The inside of a native, or of the text that it runs.
    Native(&'static str, Span),
}

/// A place, with the calls around it resolved.
struct Found<'a> {
    /// The names of the functions called on the way.
    route: String,
    name: &'static str,
    span: Span,
    /// What a subtree here holds; none if its key names a function.
    inside: Option<Level<'a>>,
}

struct Walk<'a> {
    unit: &'a Unit,
    reader: DeviceId,
    entries: Vec<TreeEntry>,
}

impl<'a> Walk<'a> {
    fn tree(&mut self, export: &Export, level: Level<'a>, path: &str) {
        for (place, slot) in (0..).zip(&export.slots) {
            if self.entries.len() < MOST_ENTRIES
                && let Some(value) = slot.read_by(self.reader)
                && let Some(Found { route, name, span, .. }) = self.find(level, place)
            {
                self.entries.push(TreeEntry {
                    path: format!("{path}{route}{name}#{place}"),
                    construct: name.to_owned(),
                    location: Some(self.unit.map.sources.locate(span)),
                    value: value.clone(),
                });
            }
        }
        for child in &export.children {
            let Some(Found { route, name, span, inside }) = self.find(level, child.place) else { continue };
            let (key, inside) = match (inside, self.function(&child.key)) {
                (None, Some((function, layout))) => (function.to_owned(), Level::Code(layout)),
                (inside, _) => (child.key.to_string(), inside.unwrap_or(Level::Native(name, span))),
            };
            let key = text::shortened(&key, LONGEST_KEY);
            crate::with_stack(|| {
                self.tree(&child.tree, inside, &format!("{path}{route}{name}#{}({key})/", child.place))
            });
        }
    }

    fn function(&self, key: &Value) -> Option<(&'a str, &'a Layout)> {
        let &Value::Int(number) = key else { return None };
        let number = usize::try_from(number).ok()?;
        Some((self.unit.map.names.get(number)?, self.unit.layouts.get(number)?))
    }

    fn find(&self, level: Level<'a>, mut place: u32) -> Option<Found<'a>> {
        let native = |route, name, span, place| Found {
            route,
            name,
            span,
            inside: (place == 0).then_some(Level::Native(name, span)),
        };
        let mut route = String::new();
        let mut layout = match level {
            Level::Code(layout) => layout,
            Level::Native(name, span) => return Some(native(route, name, span, place)),
        };
        loop {
            let (construct, span, within) = layout.at(place)?;
            let (name, inside) = match construct {
                Construct::CallInPlace(function) => {
                    route = format!("{route}{}/", self.unit.map.names[function.0 as usize]);
                    (layout, place) = (&self.unit.layouts[function.0 as usize], within);
                    continue;
                }
                Construct::Native(name) => return Some(native(route, name, span, within)),
                Construct::Slot(name) => (*name, None),
                Construct::Call => ("call", None),
                Construct::Align(body) => ("align", Some(Level::Code(body))),
            };
            return Some(Found { route, name, span, inside });
        }
    }
}
