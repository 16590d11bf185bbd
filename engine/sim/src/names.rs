//! The devices' names.

use std::fmt::Write;

use aggd_core::DeviceId;

/// Every device's name in one string, which saves an allocation for each.
pub(crate) struct Names {
    text: String,
    bounds: Vec<u32>,
}

impl Names {
    /// A device without a name goes by its id.
    pub(crate) fn new<'a>(devices: impl Iterator<Item = (DeviceId, Option<&'a str>)>) -> Names {
        let mut names = Names { text: String::new(), bounds: vec![0] };
        for (id, name) in devices {
            match name {
                Some(name) => names.text.push_str(name),
                None => drop(write!(names.text, "{id}")),
            }
            names.bounds.push(names.text.len() as u32);
        }
        names
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &str {
        &self.text[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }
}
