//! A device as callers see it.

use aggd_core::{DeviceId, Export, Position, RoundError, Text, Value};

use crate::device::Record;
use crate::world::World;

/// One simulated device, as it stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Device<'a> {
    /// Its id.
    pub id: DeviceId,
    /// Its name; by default the id as text.
    pub name: &'a str,
    /// Where it is, if the scenario says.
    pub position: Option<Position>,
    /// Whether it is switched on.
    pub up: bool,
    /// How many rounds it has run, failed ones included.
    pub rounds: u32,
    /// The result of its last good round; null before the first, and while it is down.
    pub value: &'a Value,
    /// The named outputs of that round.
    pub outputs: &'a [(Text, Value)],
    /// What that round sent.
    pub export: Option<&'a Export>,
    /// Why its last round failed, if it did.
    pub error: Option<&'a RoundError>,
}

impl<'a> Device<'a> {
    pub(crate) fn new(world: &'a World, index: usize, record: &'a Record, export: &'a Export) -> Device<'a> {
        Device {
            id: world.sites[index].id,
            name: world.names.get(index),
            position: world.sites[index].position,
            up: record.up,
            rounds: record.rounds,
            value: &record.value,
            outputs: record.outputs(),
            export: record.has_export.then_some(export),
            error: record.extra.as_ref().and_then(|extra| extra.error.as_deref()),
        }
    }

    /// The output called `name`.
    pub fn output(&self, name: &str) -> Option<&'a Value> {
        self.outputs.iter().find(|output| output.0 == name).map(|output| &output.1)
    }
}
