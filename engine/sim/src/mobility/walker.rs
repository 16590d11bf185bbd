//! Devices that wander by themselves.

use aggd_core::Position;

use crate::layout::Layout;
use crate::random::Stream;
use crate::scenario::{Model, setting_or};
use crate::space::distance;
use crate::walls::Walls;
use crate::{Cause, Error};

const DEFAULT_BLOCKS_ACROSS: f64 = 10.0;
/// Ends a period's walk where the speed dwarfs the area.
const MOST_LEGS_IN_A_PERIOD: usize = 1000;
const DEFAULT_ALPHA: f64 = 1.5;

/// Where walkers go, and how.
pub(super) struct Terrain {
    corner: Position,
    size: Position,
    /// The distance between streets; none on open ground.
    block: Option<f64>,
    speed: [f64; 2],
    pause: [f64; 2],
    /// Of a Lévy walk: the shortest flight, and the exponent of the tail.
    flights: Option<(f64, f64)>,
    /// Of Brownian motion.
    diffusion: Option<f64>,
    walls: Walls,
}

impl Terrain {
    pub(super) fn new(layout: &Layout<'_>, model: Model) -> Result<Terrain, Error> {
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
            flights: (model == Model::Levy)
                .then(|| (setting_or(&mobility.flight, 1.0), setting_or(&mobility.alpha, DEFAULT_ALPHA))),
            diffusion: (model == Model::Brownian).then(|| setting_or(&mobility.diffusion, 1.0)),
            walls: scenario.walls.clone(),
        })
    }

    /// A normal draw for each axis that the area extends along.
    fn nudge(&self, random: Stream) -> Position {
        std::array::from_fn(|axis| if self.size[axis] > 0.0 { random.at(axis as u64).normal() } else { 0.0 })
    }

    /// The end of a flight in any direction, whose length has a Pareto distribution. The area's edge cuts it short.
    fn flight(&self, from: Position, (shortest, alpha): (f64, f64), random: Stream) -> Position {
        let heading = self.nudge(random.at(0));
        let length = shortest * (1.0 - random.at(1).unit()).powf(-1.0 / alpha);
        let edge = |axis: usize| self.corner[axis] + if heading[axis] > 0.0 { self.size[axis] } else { 0.0 };
        let room =
            (0..3).filter(|&axis| heading[axis] != 0.0).map(|axis| (edge(axis) - from[axis]) / heading[axis]);
        let scale = room.fold(length / distance(&heading, &[0.0; 3]).max(1e-12), f64::min).max(0.0);
        self.reflected(std::array::from_fn(|axis| from[axis] + heading[axis] * scale))
    }

    /// Folds a point into the area, as if its edges were mirrors.
    fn reflected(&self, mut point: Position) -> Position {
        for ((at, corner), size) in
            point.iter_mut().zip(self.corner).zip(self.size).filter(|axis| axis.1 > 0.0)
        {
            *at = corner + size - ((*at - corner).rem_euclid(2.0 * size) - size).abs();
        }
        point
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
pub(super) struct Walker {
    random: Stream,
    waypoint: Position,
    /// The end of the straight stretch that it is on.
    leg_end: Position,
    speed: f64,
    /// Seconds left to pause.
    rest: f64,
}

impl Walker {
    pub(super) fn new(random: Stream) -> Walker {
        Walker { random, waypoint: [0.0; 3], leg_end: [0.0; 3], speed: 0.0, rest: 0.0 }
    }

    fn draw(&mut self) -> Stream {
        self.random = self.random.at(0);
        self.random
    }

    pub(super) fn set_down(&mut self, position: &mut Position, terrain: &Terrain) {
        self.leg_end = terrain.crossing_near(*position);
        let gap = |axis: usize| (position[axis] - self.leg_end[axis]).abs();
        let across = usize::from(gap(1) < gap(0));
        position[across] = self.leg_end[across];
        self.leg_end = terrain.walls.stop(position, self.leg_end);
        self.pick_waypoint(terrain);
    }

    fn pick_waypoint(&mut self, terrain: &Terrain) {
        let point = match terrain.flights {
            Some(flights) => terrain.flight(self.leg_end, flights, self.draw()),
            None => {
                std::array::from_fn(|axis| terrain.corner[axis] + terrain.size[axis] * self.draw().unit())
            }
        };
        self.waypoint = terrain.crossing_near(point);
        if terrain.block.is_some() {
            self.waypoint[2] = self.leg_end[2];
        } else {
            self.waypoint = terrain.walls.stop(&self.leg_end, self.waypoint);
        }
        self.speed = self.draw().between(terrain.speed);
    }

    /// On streets, one block along a shortest route, each such route being as likely as another. A wall ends the trip.
    fn pick_leg(&mut self, terrain: &Terrain) {
        let Some(block) = terrain.block else { return self.leg_end = self.waypoint };
        let left = [0, 1].map(|axis| self.waypoint[axis] - self.leg_end[axis]);
        let axis = usize::from(self.draw().unit() * (left[0].abs() + left[1].abs()) >= left[0].abs());
        let mut next = self.leg_end;
        next[axis] += left[axis].clamp(-block, block);
        next = terrain.crossing_near(next);
        if terrain.walls.stop(&self.leg_end, next) == next {
            self.leg_end = next;
        } else {
            self.pick_waypoint(terrain);
        }
    }

    pub(super) fn walk(&mut self, position: &mut Position, mut seconds: f64, terrain: &Terrain) {
        if let Some(diffusion) = terrain.diffusion {
            let (nudge, spread) = (terrain.nudge(self.draw()), (2.0 * diffusion * seconds).sqrt());
            let goal = terrain.reflected(std::array::from_fn(|axis| position[axis] + nudge[axis] * spread));
            return *position = terrain.walls.stop(position, goal);
        }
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
