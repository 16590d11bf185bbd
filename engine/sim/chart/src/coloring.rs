//! A color for every value: a ramp for finite numbers, and a key for everything else.

use std::collections::BTreeMap;

use aggd_core::Value;

use crate::axis::{extent, fraction};

/// Red, green and blue.
pub type Rgb = [u8; 3];

pub(crate) const WHITE: Rgb = [255; 3];
/// Stops of the viridis ramp, which keeps its order in gray and for color-blind readers.
const RAMP: [Rgb; 5] = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
/// The first six are Okabe and Ito's, which color-blind readers tell apart.
pub(crate) const PALETTE: [Rgb; 12] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [86, 180, 233],
    [230, 159, 0],
    [106, 61, 154],
    [140, 86, 75],
    [178, 200, 60],
    [160, 20, 60],
    [20, 70, 80],
    [250, 160, 150],
];

/// What a device has to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mark<'a> {
    /// A value.
    Value(&'a Value),
    /// It has none yet.
    Missing,
    /// Its last round failed.
    Failed,
    /// It is switched off.
    Down,
}

/// One entry of a legend.
#[derive(Clone, Debug)]
pub struct Key {
    /// What it stands for.
    pub label: String,
    /// Its color.
    pub color: Rgb,
    /// Its character, for a terminal.
    pub symbol: char,
    /// How many devices have it.
    pub count: usize,
}

/// The colors of one field.
#[derive(Debug)]
pub struct Coloring<'a> {
    /// The ends of the ramp, if any value is on it.
    pub range: Option<[f64; 2]>,
    /// Whether tuples are on the ramp by their first item, there being too many for a key each.
    pub by_first_item: bool,
    keys: BTreeMap<Mark<'a>, Key>,
}

impl<'a> Coloring<'a> {
    /// Picks the colors for `marks`.
    pub fn new(marks: impl Iterator<Item = Mark<'a>> + Clone) -> Coloring<'a> {
        let mut tuples = std::collections::BTreeSet::new();
        let by_first_item = marks
            .clone()
            .any(|mark| first_number(mark).is_some() && tuples.insert(mark) && tuples.len() > PALETTE.len());
        let mut coloring = Coloring { range: None, by_first_item, keys: BTreeMap::new() };
        coloring.range = extent(marks.clone().filter_map(|mark| coloring.number(mark)));
        let mut counts = BTreeMap::new();
        for mark in marks.filter(|&mark| coloring.number(mark).is_none()) {
            *counts.entry(coloring.reduced(mark)).or_insert(0) += 1;
        }
        let mut others =
            (0..).map(|rank| (PALETTE[rank % PALETTE.len()], char::from(b'a' + (rank % 23) as u8)));
        for (mark, count) in counts {
            let (color, symbol) = customary(mark).or_else(|| others.next()).unwrap_or_default();
            coloring.keys.insert(mark, Key { label: label(mark), color, symbol, count });
        }
        coloring
    }

    /// The keys, with those for infinities, failures and the like first.
    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        let having = |is_customary| {
            self.keys.iter().filter(move |entry| customary(*entry.0).is_some() == is_customary)
        };
        having(true).chain(having(false)).map(|entry| entry.1)
    }

    /// The key of a mark that is not on the ramp.
    pub fn key(&self, mark: Mark<'a>) -> Option<&Key> {
        self.keys.get(&self.reduced(mark))
    }

    /// The number that puts a mark on the ramp.
    pub fn number(&self, mark: Mark<'a>) -> Option<f64> {
        let Mark::Value(value) = self.reduced(mark) else { return None };
        value.as_number().filter(|number| number.is_finite())
    }

    /// Where a mark is on the ramp, from 0 to 1.
    pub fn level(&self, mark: Mark<'a>) -> Option<f64> {
        Some(fraction(self.number(mark)?, self.range?))
    }

    /// The color of a mark.
    pub fn color(&self, mark: Mark<'a>) -> Rgb {
        self.level(mark).map(Coloring::ramp).or_else(|| Some(self.key(mark)?.color)).unwrap_or_default()
    }

    /// The color at `level`, from 0 to 1.
    pub fn ramp(level: f64) -> Rgb {
        let along = level.clamp(0.0, 1.0) * (RAMP.len() - 1) as f64;
        let stop = (along as usize).min(RAMP.len() - 2);
        let (from, to, part) =
            (RAMP[stop].map(f64::from), RAMP[stop + 1].map(f64::from), along - stop as f64);
        std::array::from_fn(|channel| (from[channel] + (to[channel] - from[channel]) * part).round() as u8)
    }

    fn reduced(&self, mark: Mark<'a>) -> Mark<'a> {
        first_number(mark).filter(|_| self.by_first_item).map_or(mark, Mark::Value)
    }
}

fn first_number(mark: Mark<'_>) -> Option<&Value> {
    let Mark::Value(Value::Tuple(items)) = mark else { return None };
    items.first().filter(|first| first.as_number().is_some())
}

/// The marks that look the same in every picture, in colors that are not on the ramp.
fn customary(mark: Mark<'_>) -> Option<(Rgb, char)> {
    Some(match mark {
        Mark::Down => (WHITE, 'x'),
        Mark::Failed => ([228, 26, 28], '!'),
        Mark::Missing => ([222, 222, 222], '_'),
        Mark::Value(Value::Bool(true)) => (PALETTE[1], '#'),
        Mark::Value(Value::Bool(false)) => (PALETTE[4], '.'),
        Mark::Value(Value::Number(f64::INFINITY)) => ([160, 160, 160], '∞'),
        Mark::Value(Value::Number(f64::NEG_INFINITY)) => ([120, 85, 60], '-'),
        Mark::Value(Value::Number(_)) => ([240, 110, 200], '?'),
        Mark::Value(_) => return None,
    })
}

fn label(mark: Mark<'_>) -> String {
    match mark {
        Mark::Value(value) => value.to_string(),
        Mark::Missing => "no value".to_owned(),
        Mark::Failed => "failed".to_owned(),
        Mark::Down => "down".to_owned(),
    }
}
