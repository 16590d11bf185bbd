//! Moves the devices, once a period.

mod walker;

use std::ops::Range;

use aggd_core::{Position, Site, Text, Value};

use self::walker::{Terrain, Walker};
use crate::device::Record;
use crate::layout::Layout;
use crate::random::{Purpose, Stream};
use crate::scenario::{Model, setting_or};
use crate::walls::Walls;
use crate::{Error, limits};

/// `mov` is MIT Proto's name.
const VELOCITY_OUTPUTS: [&str; 2] = ["velocity", "mov"];

pub(crate) struct Mover {
    motion: Motion,
    /// The indices of the devices that stay put, sorted.
    fixed: Vec<usize>,
}

enum Motion {
    Still,
    /// By the first of these outputs that the program gives.
    Velocity(Vec<Text>, Walls),
    Walk(Terrain, Vec<Walker>),
}

impl Mover {
    /// On streets, this moves each device to the nearest one.
    pub(crate) fn new(layout: &mut Layout<'_>) -> Result<Mover, Error> {
        let mobility = &layout.scenario.mobility;
        let mut fixed: Vec<_> =
            layout.described.iter().filter(|each| each.1.fixed).map(|each| each.0).collect();
        fixed.sort_unstable();
        let motion = match setting_or(&mobility.model, Model::Velocity) {
            Model::Still => Motion::Still,
            Model::Velocity => Motion::Velocity(
                match &mobility.output {
                    Some(output) => vec![output.value.clone()],
                    None => VELOCITY_OUTPUTS.map(Text::from).into(),
                },
                layout.scenario.walls.clone(),
            ),
            model => {
                let terrain = Terrain::new(layout, model)?;
                let walks = Stream::new(layout.scenario.seed, Purpose::Walk);
                let walkers = layout.sites.iter_mut().enumerate().map(|(index, site)| {
                    let mut walker = Walker::new(walks.at(site.id));
                    if let (Some(position), Err(_)) = (&mut site.position, fixed.binary_search(&index)) {
                        walker.set_down(position, &terrain);
                    }
                    walker
                });
                let walkers = walkers.collect();
                Motion::Walk(terrain, walkers)
            }
        };
        Ok(Mover { motion, fixed })
    }

    /// Moves the devices `among` for `seconds`, and tells whether any did move.
    pub(crate) fn advance(
        &mut self,
        among: Range<usize>,
        sites: &mut [Site],
        devices: &[Record],
        seconds: f64,
    ) -> bool {
        let mut moved = false;
        for index in among.filter(|index| self.fixed.binary_search(index).is_err()) {
            let before = sites[index].position;
            match (&mut self.motion, &mut sites[index].position) {
                (Motion::Walk(terrain, walkers), Some(position)) if devices[index].up => {
                    walkers[index].walk(position, seconds, terrain);
                }
                (Motion::Velocity(outputs, walls), Some(position)) => {
                    let velocity = velocity(&devices[index], outputs).unwrap_or_default();
                    let goal = std::array::from_fn(|axis| position[axis] + velocity[axis] * seconds);
                    *position =
                        walls.stop(position, goal.map(|at| at.clamp(-limits::DISTANCE, limits::DISTANCE)));
                }
                _ => {}
            }
            moved |= sites[index].position != before;
        }
        moved
    }

    /// Whether [`Mover::advance`] could move anything.
    pub(crate) fn is_active(&self, has_vectors: bool) -> bool {
        match self.motion {
            Motion::Still => false,
            Motion::Velocity(..) => has_vectors,
            Motion::Walk(..) => true,
        }
    }

    /// A change has put a device at `position`.
    pub(crate) fn relocate(&mut self, index: usize, position: &mut Position) {
        if let (Motion::Walk(terrain, walkers), Err(_)) = (&mut self.motion, self.fixed.binary_search(&index))
        {
            walkers[index].set_down(position, terrain);
        }
    }
}

/// Anything but one to three finite numbers is no velocity.
fn velocity(device: &Record, outputs: &[Text]) -> Option<Position> {
    let given = outputs.iter().find_map(|name| device.outputs().iter().find(|output| output.0 == *name))?;
    let Value::Tuple(parts) = &given.1 else { return None };
    let mut velocity = [0.0; 3];
    for (axis, part) in parts.iter().enumerate() {
        *velocity.get_mut(axis)? = part.as_number().filter(|speed| speed.is_finite())?;
    }
    Some(velocity)
}
