//! What all the rounds of one period read, and none writes.

use aggd_core::{DeviceId, Site};

use crate::channel::Channel;
use crate::links::Links;
use crate::names::Names;
use crate::random::Stream;
use crate::rosters::Rosters;

/// Devices are known by their index here, which follows their ids upward.
pub(crate) struct World {
    pub(crate) sites: Vec<Site>,
    pub(crate) names: Names,
    pub(crate) links: Links,
    pub(crate) channel: Option<Channel>,
    pub(crate) rosters: Rosters,
    pub(crate) period: f64,
    /// For the program's own random numbers.
    pub(crate) random: Stream,
}

pub(crate) fn index_of(sites: &[Site], id: DeviceId) -> Option<usize> {
    sites.binary_search_by_key(&id, |site| site.id).ok()
}
