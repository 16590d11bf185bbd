//! Moves the devices, once a period.

use std::ops::Range;

use aggd_core::{Position, Site, Text, Value};

use crate::device::Record;
use crate::layout::Layout;
use crate::random::{Purpose, Stream};
use crate::scenario::{Model, setting_or};
use crate::space::distance;
use crate::{Cause, Error, limits};

/// `mov` is MIT Proto's name.
const VELOCITY_OUTPUTS: [&str; 2] = ["velocity", "mov"];
const DEFAULT_BLOCKS_ACROSS: f64 = 10.0;
/// Ends a period's walk where the speed dwarfs the area.
const MOST_LEGS_IN_A_PERIOD: usize = 1000;

pub(crate) struct Mover {
    motion: Motion,
    /// The indices of the devices that stay put, sorted.
    fixed: Vec<usize>,
}

enum Motion {
    Still,
    /// By the first of these outputs that the program gives.
    Velocity(Vec<Text>),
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
            Model::Velocity => Motion::Velocity(match &mobility.output {
                Some(output) => vec![output.value.clone()],
                None => VELOCITY_OUTPUTS.map(Text::from).into(),
            }),
            model => {
                let terrain = Terrain::new(layout, model)?;
                let walks = Stream::new(layout.scenario.seed, Purpose::Walk);
                let walkers = layout.sites.iter_mut().enumerate().map(|(index, site)| {
                    let mut walker = Walker { random: walks.at(site.id), ..Walker::IDLE };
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
                (Motion::Velocity(outputs), Some(position)) => {
                    let velocity = velocity(&devices[index], outputs).unwrap_or_default();
                    for (at, speed) in position.iter_mut().zip(velocity) {
                        *at = (*at + speed * seconds).clamp(-limits::DISTANCE, limits::DISTANCE);
                    }
                }
                _ => {}
            }
            moved |= sites[index].position != before;
        }
        moved
    }

    /// Whether [`Mover::advance`] could move anything.
    pub(crate) fn is_active(&self, has_outputs: bool) -> bool {
        match self.motion {
            Motion::Still => false,
            Motion::Velocity(_) => has_outputs,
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

/// Where walkers go, and how.
struct Terrain {
    corner: Position,
    size: Position,
    /// The distance between streets; none on open ground.
    block: Option<f64>,
    speed: [f64; 2],
    pause: [f64; 2],
}

impl Terrain {
    fn new(layout: &Layout<'_>, model: Model) -> Result<Terrain, Error> {
        let (scenario, mobility) = (layout.scenario, &layout.scenario.mobility);
        let positions = || layout.sites.iter().filter_map(|site| site.position);
        let extreme = |pick: fn(f64, f64) -> f64| {
            positions().reduce(|a, b| std::array::from_fn(|axis| pick(a[axis], b[axis])))
        };
        let (Some(low), Some(high)) = (extreme(f64::min), extreme(f64::max)) else {
            let place = mobility.model.as_ref().and_then(|model| model.place);
            return Err(scenario.error(place, Cause::NothingToMove));
        };
        let spanned = (low, std::array::from_fn(|axis| high[axis] - low[axis]));
        let (corner, size) = layout.area.map_or(spanned, |area| ([0.0; 3], area));
        let default_block = (size[0].max(size[1]) / DEFAULT_BLOCKS_ACROSS).max(f64::MIN_POSITIVE);
        Ok(Terrain {
            corner,
            size,
            block: (model == Model::Streets).then(|| setting_or(&mobility.block, default_block)),
            speed: setting_or(&mobility.speed, [1.0; 2]),
            pause: setting_or(&mobility.pause, [0.0; 2]),
        })
    }

    /// The nearest crossing, on streets; otherwise `position` itself.
    fn crossing_near(&self, mut position: Position) -> Position {
        let Some(block) = self.block else { return position };
        for (axis, at) in position.iter_mut().enumerate().take(2) {
            let last_street = (self.size[axis] / block + 1e-9).floor();
            let street = ((*at - self.corner[axis]) / block).round().clamp(0.0, last_street);
            *at = self.corner[axis] + (street * block).min(self.size[axis]);
        }
        position
    }
}

/// Goes to a random waypoint, pauses, and picks the next. On streets, waypoints are crossings.
struct Walker {
    random: Stream,
    waypoint: Position,
    /// The end of the straight stretch that it is on.
    leg_end: Position,
    speed: f64,
    /// Seconds left to pause.
    rest: f64,
}

impl Walker {
    const IDLE: Walker =
        Walker { random: Stream::ROOT, waypoint: [0.0; 3], leg_end: [0.0; 3], speed: 0.0, rest: 0.0 };

    fn draw(&mut self) -> Stream {
        self.random = self.random.at(0);
        self.random
    }

    fn set_down(&mut self, position: &mut Position, terrain: &Terrain) {
        self.leg_end = terrain.crossing_near(*position);
        let gap = |axis: usize| (position[axis] - self.leg_end[axis]).abs();
        let across = usize::from(gap(1) < gap(0));
        position[across] = self.leg_end[across];
        self.pick_waypoint(terrain);
    }

    fn pick_waypoint(&mut self, terrain: &Terrain) {
        let point =
            std::array::from_fn(|axis| terrain.corner[axis] + terrain.size[axis] * self.draw().unit());
        self.waypoint = terrain.crossing_near(point);
        if terrain.block.is_some() {
            self.waypoint[2] = self.leg_end[2];
        }
        self.speed = self.draw().between(terrain.speed);
    }

    /// On streets, one block along a shortest route, each such route being as likely as another.
    fn pick_leg(&mut self, terrain: &Terrain) {
        let Some(block) = terrain.block else { return self.leg_end = self.waypoint };
        let left = [0, 1].map(|axis| self.waypoint[axis] - self.leg_end[axis]);
        let axis = usize::from(self.draw().unit() * (left[0].abs() + left[1].abs()) >= left[0].abs());
        self.leg_end[axis] += left[axis].clamp(-block, block);
        self.leg_end = terrain.crossing_near(self.leg_end);
    }

    fn walk(&mut self, position: &mut Position, mut seconds: f64, terrain: &Terrain) {
        for _ in 0..MOST_LEGS_IN_A_PERIOD {
            let rested = self.rest.min(seconds);
            (self.rest, seconds) = (self.rest - rested, seconds - rested);
            let (gap, stride) = (distance(position, &self.leg_end), self.speed * seconds);
            if stride <= 0.0 {
                return;
            }
            if stride < gap {
                return position
                    .iter_mut()
                    .zip(self.leg_end)
                    .for_each(|(at, to)| *at += (to - *at) * stride / gap);
            }
            (*position, seconds) = (self.leg_end, seconds - gap / self.speed);
            if self.leg_end == self.waypoint {
                self.rest = self.draw().between(terrain.pause);
                self.pick_waypoint(terrain);
            }
            self.pick_leg(terrain);
        }
    }
}
