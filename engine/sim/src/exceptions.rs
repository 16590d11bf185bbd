//! What makes the links differ from those of the radius or the list.

use aggd_core::Site;

use crate::random::Stream;
use crate::walls::Walls;
use crate::wiring::Wiring;

pub(crate) struct Exceptions {
    pub(crate) walls: Walls,
    pub(crate) wiring: Wiring,
    /// The round that the links are for.
    pub(crate) round: u32,
    pub(crate) outage: Option<Outage>,
}

/// Links that a test has taken away.
#[derive(Clone, PartialEq)]
pub(crate) enum Outage {
    /// Each direction of each link, with this chance.
    Scattered(Stream, f64),
    /// Each device's side. Only those of one side hear each other.
    Sides(Vec<u32>),
}

impl Exceptions {
    /// Corrects the devices that `reader` hears. Walls act only on the links of a `radius`.
    pub(crate) fn apply(
        &self,
        reader: usize,
        sites: &[Site],
        radius: Option<f64>,
        row: &mut Vec<(u32, f64)>,
        measured: impl Fn(u32) -> (u32, f64),
    ) {
        if let (false, Some(radius), Some(here)) = (self.walls.0.is_empty(), radius, &sites[reader].position)
        {
            let walls = self.walls.near(here, 2.0 * radius);
            row.retain(|heard| {
                sites[heard.0 as usize].position.is_none_or(|there| !walls.separate(here, &there))
            });
        }
        if !self.wiring.is_empty() {
            self.wiring.amend(reader, self.round, row, measured);
        }
        match &self.outage {
            Some(Outage::Scattered(random, chance)) => {
                row.retain(|heard| random.at(reader as u64).at(heard.0.into()).unit() >= *chance);
            }
            Some(Outage::Sides(sides)) => row.retain(|heard| sides[heard.0 as usize] == sides[reader]),
            None => {}
        }
    }
}
