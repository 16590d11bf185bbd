//! Walls, which stand on the plane and have no top.

use aggd_core::Position;

/// The share of a blocked move that is kept between the device and the wall.
const CLEARANCE: f64 = 0.01;

/// The two ends of a straight piece of wall.
pub(crate) type Segment = [[f64; 2]; 2];

#[derive(Clone, Debug, Default)]
pub(crate) struct Walls(pub(crate) Vec<Segment>);

impl Walls {
    /// Those that may come within `reach` of `center`.
    pub(crate) fn near(&self, center: &Position, reach: f64) -> Walls {
        let is_near = |[a, b]: &&Segment| {
            (0..2).all(|axis| {
                (a[axis].min(b[axis]) - reach..=a[axis].max(b[axis]) + reach).contains(&center[axis])
            })
        };
        Walls(self.0.iter().filter(is_near).copied().collect())
    }

    /// Whether the line between two points touches a wall.
    pub(crate) fn separate(&self, a: &Position, b: &Position) -> bool {
        // In one order, so that rounding cannot make a link one-way.
        let (a, b) = if a < b { (a, b) } else { (b, a) };
        self.0.iter().any(|wall| contact(wall, a, b).is_some())
    }

    /// Where a move ends: at `to`, or just short of the first wall. A device that stands in a wall can leave it.
    pub(crate) fn stop(&self, from: &Position, to: Position) -> Position {
        let contacts = self.0.iter().filter_map(|wall| contact(wall, from, &to));
        let Some(first) = contacts.filter(|&part| part > 0.0).reduce(f64::min) else { return to };
        let part = (first - CLEARANCE).max(0.0);
        std::array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * part)
    }
}

/// How far along the way, from 0 to 1, it first touches `wall`. An end counts, so that corners do not leak.
fn contact(wall: &Segment, from: &Position, to: &Position) -> Option<f64> {
    let way = [[from[0], from[1]], [to[0], to[1]]];
    let side =
        |[a, b]: &Segment, at: [f64; 2]| (b[0] - a[0]) * (at[1] - a[1]) - (b[1] - a[1]) * (at[0] - a[0]);
    let is_clear = |[a, b]: [f64; 2]| a.min(b) > 0.0 || a.max(b) < 0.0;
    let [start, end] = way.map(|at| side(wall, at));
    if is_clear([start, end]) || is_clear(wall.map(|at| side(&way, at))) {
        return None;
    }
    if start != end {
        return Some(start / (start - end));
    }
    // The way runs along the wall's own line.
    let axis = usize::from((wall[0][0] - wall[1][0]).abs() < (wall[0][1] - wall[1][1]).abs());
    let nearest = from[axis].clamp(wall[0][axis].min(wall[1][axis]), wall[0][axis].max(wall[1][axis]));
    let part = if nearest == from[axis] { 0.0 } else { (nearest - from[axis]) / (to[axis] - from[axis]) };
    (0.0..=1.0).contains(&part).then_some(part)
}
