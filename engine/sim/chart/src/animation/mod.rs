//! A network over time, as one HTML file. `player.js` describes the data that it is given.

use std::collections::BTreeMap;

use aggd_core::text::shortened;
use serde_json::{Value as Json, json};

use crate::axis::{extent, short_number};
use crate::{Coloring, Mark, Rgb};

const PAGE: &str = include_str!("page.html");
const PLAYER: &str = include_str!("player.js");
/// Positions are whole numbers up to this, along the longer side.
const RESOLUTION: f64 = 10_000.0;
const MOST_KEYS: usize = 16;
const LABEL_CHARACTERS: usize = 80;

/// All that an animation shows.
pub struct Film<'a> {
    /// The heading.
    pub title: &'a str,
    /// Of the devices.
    pub names: &'a [String],
    /// The two ends of each.
    pub walls: &'a [[[f64; 2]; 2]],
    /// What the devices can be colored by.
    pub quantities: Vec<&'a str>,
    /// An index into `quantities`.
    pub first_shown: usize,
    /// In the order of time.
    pub frames: Vec<Frame<'a>>,
}

/// One moment of a [`Film`].
pub struct Frame<'a> {
    /// The round, or the firing if there is no time.
    pub step: u32,
    /// The time.
    pub seconds: Option<f64>,
    /// Of each device. One that has none is not drawn; if none has, all stand in a circle.
    pub positions: &'a [Option<[f64; 2]>],
    /// A sender, a reader, and whether the link also goes back.
    pub links: &'a [(usize, usize, bool)],
    /// For each quantity, each device's.
    pub marks: Vec<Vec<Mark<'a>>>,
}

impl Film<'_> {
    /// The page. Names and values reach it only as JSON, and are shown as text.
    pub fn html(&self) -> String {
        let map = Map::new(self);
        let frames = self.frames.iter().enumerate().map(|(number, frame)| {
            let before = number.checked_sub(1).map(|number| &self.frames[number]);
            let moved = before.is_none_or(|before| before.positions != frame.positions);
            let relinked = before.is_none_or(|before| before.links != frame.links);
            let links = |mutual| {
                Vec::from_iter(frame.links.iter().filter(|it| it.2 == mutual).flat_map(|it| [it.0, it.1]))
            };
            let label = match frame.seconds {
                Some(seconds) => format!("round {}, {} s", frame.step, short_number(seconds)),
                None => format!("firing {}", frame.step),
            };
            json!({
                "label": label,
                "spots": moved.then(|| map.spots(frame.positions)),
                "links": relinked.then(|| json!({ "mutual": links(true), "oneWay": links(false) })),
            })
        });
        let data = json!({
            "title": self.title,
            "names": self.names,
            "size": map.spot([map.across[1], map.up[1]]),
            "walls": Vec::from_iter(self.walls.iter().filter(|_| map.is_placed).map(|wall| wall.map(|end| map.spot(end)))),
            "frames": Vec::from_iter(frames),
            "quantities": Vec::from_iter((0..self.quantities.len()).map(|index| self.quantity(index))),
            "firstShown": self.first_shown,
        });
        PAGE.replacen("/*PLAYER*/", PLAYER, 1).replacen(
            "/*DATA*/",
            &data.to_string().replace('<', "\\u003c"),
            1,
        )
    }

    /// One scale serves the whole run, so that a color means the same in every frame.
    fn quantity(&self, index: usize) -> Json {
        let coloring = Coloring::new(self.frames.iter().flat_map(|frame| &frame.marks[index]).copied());
        let (mut numbers, mut looks) = (BTreeMap::new(), Vec::new());
        let mut number_of = |mark| {
            let label = match (mark, coloring.key(mark)) {
                (Mark::Value(aggd_core::Value::Number(number)), _) => short_number(*number),
                (Mark::Value(value), _) => shortened(&value.to_string(), LABEL_CHARACTERS).into_owned(),
                (_, key) => key.map_or(String::new(), |key| key.label.clone()),
            };
            *numbers.entry([label, hex(coloring.color(mark))]).or_insert_with_key(|look| {
                looks.push(look.clone());
                looks.len() - 1
            })
        };
        let frames = Vec::from_iter(
            self.frames.iter().map(|it| Vec::from_iter(it.marks[index].iter().map(|&mark| number_of(mark)))),
        );
        let keys = coloring
            .keys()
            .take(MOST_KEYS)
            .map(|key| [shortened(&key.label, 24).into_owned(), hex(key.color)]);
        json!({
            "name": self.quantities[index],
            "looks": looks,
            "frames": frames,
            "keys": Vec::from_iter(keys),
            "range": coloring.range.map(|ends| ends.map(short_number)),
            "ramp": ([0.0, 0.25, 0.5, 0.75, 1.0].map(|level| hex(Coloring::ramp(level)))),
        })
    }
}

/// The box around everything that is ever drawn.
struct Map {
    across: [f64; 2],
    up: [f64; 2],
    is_placed: bool,
}

impl Map {
    fn new(film: &Film<'_>) -> Map {
        let devices = || film.frames.iter().flat_map(|frame| frame.positions).flatten();
        let is_placed = devices().next().is_some();
        let side = |axis: usize| {
            extent(devices().chain(film.walls.as_flattened()).map(|at| at[axis])).filter(|_| is_placed)
        };
        Map { across: side(0).unwrap_or([-1.0, 1.0]), up: side(1).unwrap_or([-1.0, 1.0]), is_placed }
    }

    fn spot(&self, [x, y]: [f64; 2]) -> [u32; 2] {
        let longer = (self.across[1] - self.across[0]).max(self.up[1] - self.up[0]);
        [x - self.across[0], y - self.up[0]].map(|along| (along / longer * RESOLUTION).round() as u32)
    }

    fn spots(&self, positions: &[Option<[f64; 2]>]) -> Vec<Option<[u32; 2]>> {
        let on_circle =
            |rank: usize| (std::f64::consts::TAU * rank as f64 / positions.len() as f64).sin_cos().into();
        let place = |(rank, position): (usize, &Option<_>)| {
            if self.is_placed { *position } else { Some(on_circle(rank)) }
        };
        positions.iter().enumerate().map(|device| Some(self.spot(place(device)?))).collect()
    }
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
