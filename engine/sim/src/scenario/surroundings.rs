//! The keys for links and walls.

use aggd_core::Diagnostic;
use aggd_settings::{OneOrMany, Placed, setting};
use serde::Deserialize;

use super::keys::{Fraction, Member, Point, Radius, Round, group};
use super::parts::Link;
use crate::limits;
use crate::walls::Walls;

#[derive(Deserialize)]
pub(super) struct LinkKeys {
    between: Option<Pair>,
    from: Option<Ids>,
    to: Option<Ids>,
    up: Option<bool>,
    loss: Option<Placed<Fraction>>,
    at: Option<Placed<Round>>,
    until: Option<Placed<Round>>,
}

#[derive(Deserialize)]
pub(super) struct WallKeys {
    points: Corners,
}

type Ids = OneOrMany<Placed<Member>>;

const CURVE: &str = "pairs of a distance and a loss, by rising distance, such as [[5, 0], [20, 0.8]]";

setting!(Pair([Ids; 2]), "two ids, or two lists of them, such as [0, 1]", parts |ends: OneOrMany<Ids>| {
    ends.0.try_into().ok()
});
setting!(Corners(Vec<[f64; 2]>), "two or more different points, such as [[0, 0], [0, 5]]", parts |points: OneOrMany<Point>| {
    let mut corners = points.map(|Point([x, y, _])| [x, y]);
    corners.dedup();
    (corners.len() > 1).then_some(corners)
});
setting!(pub(super) Curve(Vec<[f64; 2]>), CURVE, |points: Vec<Vec<Radius>>| {
    let pair = |point: Vec<Radius>| Vec::from_iter(point.into_iter().map(Radius::get)).try_into().ok();
    let curve: Vec<[f64; 2]> = points.into_iter().map(pair).collect::<Option<_>>()?;
    let is_fit = curve.iter().all(|&[distance, loss]| distance.is_finite() && loss <= 1.0);
    (is_fit && !curve.is_empty() && curve.is_sorted_by(|a, b| a[0] < b[0])).then_some(curve)
});

pub(super) fn link(Placed { value: keys, place }: Placed<LinkKeys>) -> Result<Link, Diagnostic> {
    let ([from, to], is_two_way) = match (keys.between, keys.from, keys.to) {
        (Some(Pair(ends)), None, None) => (ends, true),
        (None, Some(from), Some(to)) => ([from, to], false),
        _ => {
            let message = "a `link` needs either `between`, or both `from` and `to`";
            return Err(Diagnostic::error(place.unwrap_or_default(), message));
        }
    };
    let at = keys.at.map_or(Placed { value: 1, place: None }, |at| at.map(Round::get));
    let until = keys.until.map_or(Placed { value: u32::MAX, place: None }, |until| until.map(Round::get));
    if until.value <= at.value {
        let message = format!("`until` must be later than round {}, where this begins", at.value);
        return Err(Diagnostic::error(until.place.unwrap_or_default(), message));
    }
    Ok(Link {
        place,
        from: group(from),
        to: group(to),
        is_two_way,
        rounds: at.value..until.value,
        at_place: at.place,
        up: keys.up != Some(false),
        loss: keys.loss.map(|loss| loss.map(Fraction::get)),
    })
}

pub(super) fn walls(keys: OneOrMany<Placed<WallKeys>>) -> Result<Walls, Diagnostic> {
    let mut segments = Vec::new();
    for wall in keys.0 {
        segments.extend(wall.value.points.0.windows(2).map(|ends| [ends[0], ends[1]]));
        if segments.len() > limits::WALL_SEGMENTS {
            let message =
                format!("the walls have more straight pieces than the limit of {}", limits::WALL_SEGMENTS);
            return Err(Diagnostic::error(wall.place.unwrap_or_default(), message));
        }
    }
    Ok(Walls(segments))
}
