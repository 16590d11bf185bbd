//! State that outlives a program. The platform holds it, and a round only reads it and says what to change.

use std::collections::BTreeMap;

use crate::{Text, Value, limits, text};

/// The values of one program's `keep`s on one device, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Kept(BTreeMap<Text, Value>);

/// What one `keep` gave in a round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Keeping {
    /// The name that it is kept under.
    pub name: Text,
    /// Plain data.
    pub value: Value,
    /// The value that was kept, if it had another type and so gave way to the initial one.
    pub misfit: Option<Value>,
}

impl Keeping {
    /// What to tell the user of a misfit. Safe on a terminal.
    pub fn warning(&self) -> Option<String> {
        let shown = self.misfit.as_ref()?.to_string();
        let (name, shown) = (text::printable(&self.name), text::shortened(&shown, 60));
        Some(format!("keep(\"{name}\") held {shown}, which is of another type, so it started afresh"))
    }
}

impl Kept {
    /// For a device that has kept nothing.
    pub const NONE: &Kept = &Kept(BTreeMap::new());

    /// The value under `name`.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// In the order of the names.
    pub fn iter(&self) -> impl Iterator<Item = (&Text, &Value)> + Clone {
        self.0.iter()
    }

    /// Takes new values, and says whether anything has changed. Other names stay, as far as the limits allow.
    pub fn update<'a>(&mut self, values: impl Iterator<Item = (&'a Text, &'a Value)> + Clone) -> bool {
        let mut has_changed = false;
        for (name, value) in values.clone() {
            has_changed |= self.0.insert(name.clone(), value.clone()).as_ref() != Some(value);
        }
        // Were a round to fail instead, nothing could ever make room.
        while !Kept::has_room_for(self.0.values()) {
            let unused = self.0.keys().find(|name| values.clone().all(|used| used.0 != *name));
            let Some(unused) = unused.cloned() else { break };
            self.0.remove(&unused);
        }
        has_changed
    }

    /// Whether one program may keep all of `values`.
    pub fn has_room_for<'a>(values: impl ExactSizeIterator<Item = &'a Value>) -> bool {
        values.len() <= limits::KEPT_NAMES
            && values.map(|value| u64::from(value.weight())).sum::<u64>() <= limits::KEPT_WEIGHT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unused_name_goes_only_to_make_room() {
        let (mut kept, one) = (Kept::default(), Value::Number(1.0));
        let names = Vec::from_iter((0..=limits::KEPT_NAMES).map(|index| Text::from(format!("{index:03}"))));
        assert!(kept.update(names[1..].iter().map(|name| (name, &one))));
        assert!(!kept.update([(&names[9], &one)].into_iter()));
        assert_eq!(kept.iter().count(), limits::KEPT_NAMES);
        assert!(kept.update([(&names[0], &one)].into_iter()));
        assert_eq!(["000", "001", "002"].map(|name| kept.get(name).is_some()), [true, false, true]);
    }
}
