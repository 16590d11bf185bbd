//! What all the rounds of one period read, and none writes.

use std::fmt::Write;

use aggd_core::{DeviceId, Site};

use crate::events::Rosters;
use crate::links::Links;
use crate::random::Stream;

/// Devices are known by their index here, which follows their ids upward.
pub(crate) struct World {
    pub(crate) sites: Vec<Site>,
    pub(crate) names: Names,
    pub(crate) links: Links,
    pub(crate) rosters: Rosters,
    pub(crate) period: f64,
    /// For the program's own random numbers.
    pub(crate) random: Stream,
}

pub(crate) fn index_of(sites: &[Site], id: DeviceId) -> Option<usize> {
    sites.binary_search_by_key(&id, |site| site.id).ok()
}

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
