//! A network drawn to scale, colored by value.

use std::collections::BTreeSet;

use crate::axis::{Axis, extent, fraction, short_number};
use crate::canvas::{Canvas, FAINT, Spot, Text, document};
use crate::coloring::PALETTE;
use crate::{Coloring, Mark};

const MAP_WIDTH: f64 = 720.0;
const MAP_HEIGHT: f64 = 560.0;
const MARGIN: f64 = 40.0;
const TOP: f64 = 92.0;
const LEGEND_WIDTH: f64 = 200.0;
const RAMP_HEIGHT: f64 = 150.0;
const ROW: f64 = 20.0;
/// More than this makes a gray sheet, and a file that viewers choke on.
const MOST_LINKS: usize = 100_000;
const MOST_LABELED: usize = 40;
/// Room for the customary keys beside a full palette.
const MOST_KEYS: usize = PALETTE.len() + 4;

/// A device in a picture.
#[derive(Clone, Copy, Debug)]
pub struct Dot<'a> {
    /// Its name.
    pub name: &'a str,
    /// Where it is. If any device has no position, all are drawn in a circle.
    pub position: Option<[f64; 2]>,
    /// What gives it its color.
    pub mark: Mark<'a>,
}

/// The SVG of `dots`, whose marks are of `quantity`. Each link is two indices into `dots`, and
/// each wall its two ends.
pub fn network(
    walls: &[[[f64; 2]; 2]],
    title: &str,
    quantity: &str,
    dots: &[Dot<'_>],
    links: impl Iterator<Item = (usize, usize)>,
) -> String {
    let coloring = Coloring::new(dots.iter().map(|dot| dot.mark));
    let map = Map::new(dots, walls.as_flattened());
    let mut links: Vec<_> = links.take(MOST_LINKS + 1).collect();
    let mut note = format!("{} devices, {} links", dots.len(), links.len());
    if links.len() > MOST_LINKS {
        note = format!("{} devices; more than {MOST_LINKS} links, not drawn", dots.len());
        links.clear();
    }
    let keys = coloring.keys().take(MOST_KEYS + 1).count() as f64;
    let legend_height = ROW * (keys + 1.0) + coloring.range.map_or(0.0, |_| RAMP_HEIGHT + ROW);
    let legend_left = map.size.0 + 2.0 * MARGIN;
    let (width, height) = (legend_left + LEGEND_WIDTH, TOP + (map.size.1 + 40.0).max(legend_height) + 24.0);

    document(width, height, |canvas| {
        canvas.text(title, (24.0, 28.0), Text::Title, width - 48.0);
        canvas.text(&note, (24.0, 50.0), Text::Note, width - 48.0);
        let (gray, thickness) = if links.len() > 2000 { (215, 0.4) } else { (185, 1.0) };
        for (from, to) in links {
            canvas.path([map.spots[from], map.spots[to]], [gray; 3], thickness);
        }
        for ends in map.spots[dots.len()..].chunks_exact(2) {
            canvas.path([ends[0], ends[1]], [50; 3], 3.0);
        }
        map.draw_dots(canvas, dots, &coloring);
        map.draw_scale(canvas);
        draw_legend(canvas, (legend_left, TOP), quantity, &coloring);
    })
}

struct Map {
    /// The devices, then the ends of the walls.
    spots: Vec<Spot>,
    size: Spot,
    /// Pixels to a unit of distance, where the positions are real and not all the same.
    scale: Option<f64>,
}

impl Map {
    fn new(dots: &[Dot<'_>], wall_ends: &[[f64; 2]]) -> Map {
        let placed: Option<Vec<[f64; 2]>> =
            dots.iter().map(|dot| dot.position).chain(wall_ends.iter().copied().map(Some)).collect();
        let is_placed = placed.is_some();
        let on_circle =
            |rank: usize| (std::f64::consts::TAU * rank as f64 / dots.len() as f64).sin_cos().into();
        let points = placed.unwrap_or_else(|| (0..dots.len()).map(on_circle).collect());
        let [across, up] = [0, 1].map(|axis| extent(points.iter().map(|at| at[axis])).unwrap_or_default());
        let (width, height) = (across[1] - across[0], up[1] - up[0]);
        let scale = Some((MAP_WIDTH / width).min(MAP_HEIGHT / height)).filter(|scale| scale.is_finite());
        let used = (width * scale.unwrap_or(0.0), height * scale.unwrap_or(0.0));
        let size = (used.0.max(200.0), used.1);
        let left = MARGIN + (size.0 - used.0) / 2.0;
        let spot = |&[x, y]: &[f64; 2]| {
            (left + used.0 * fraction(x, across), TOP + used.1 * (1.0 - fraction(y, up)))
        };
        Map { spots: points.iter().map(spot).collect(), size, scale: scale.filter(|_| is_placed) }
    }

    fn draw_dots<'a>(&self, canvas: &Canvas<'_>, dots: &[Dot<'a>], coloring: &Coloring<'a>) {
        let count = dots.len() as f64;
        let room = (self.size.0 * self.size.1 / count).sqrt().max(self.size.0.max(self.size.1) / count);
        let radius = (room * 0.24).clamp(1.6, 9.0);
        // Of the dots that would hide each other, one is enough.
        let mut taken = BTreeSet::new();
        for (dot, &(x, y)) in dots.iter().zip(&self.spots) {
            if taken.insert(((x / 2.0) as u16, (y / 2.0) as u16)) {
                canvas.disc((x, y), radius, coloring.color(dot.mark));
            }
            if dots.len() <= MOST_LABELED {
                canvas.text(dot.name, (x, y - radius - 9.0), Text::Centered, 2.0 * MARGIN);
            }
        }
    }

    fn draw_scale(&self, canvas: &Canvas<'_>) {
        let Some(scale) = self.scale else { return };
        let ticks = Axis::linear([0.0, self.size.0 / scale].into_iter(), false).ticks;
        let Some(&length) = ticks.get(1).filter(|&&length| length > 0.0) else { return };
        let (end, y) = ((MARGIN + length * scale).min(self.size.0), TOP + self.size.1 + 34.0);
        canvas.path([(MARGIN, y - 4.0), (MARGIN, y), (end, y), (end, y - 4.0)], FAINT, 1.0);
        canvas.text(&short_number(length), (end + 8.0, y - 2.0), Text::Note, 100.0);
    }
}

fn draw_legend(canvas: &Canvas<'_>, (left, mut y): Spot, quantity: &str, coloring: &Coloring<'_>) {
    const BANDS: u32 = 75;
    let heading =
        if coloring.by_first_item { format!("{quantity}, first item") } else { quantity.to_owned() };
    canvas.text(&heading, (left, y), Text::Heading, LEGEND_WIDTH - 20.0);
    y += ROW + 4.0;
    let label = |text: &str, y: f64| canvas.text(text, (left + 24.0, y), Text::Left, LEGEND_WIDTH - 40.0);
    match coloring.range {
        Some([low, high]) if low < high => {
            for band in (0..BANDS).map(|band| f64::from(band) / f64::from(BANDS)) {
                let color = Coloring::ramp(1.0 - band);
                canvas.rectangle((left, y + RAMP_HEIGHT * band), (left + 16.0, y + RAMP_HEIGHT), color);
            }
            for (part, number) in [(0.0, high), (0.5, low / 2.0 + high / 2.0), (1.0, low)] {
                label(&short_number(number), y + RAMP_HEIGHT * part);
            }
            y += RAMP_HEIGHT + ROW + 4.0;
        }
        Some([only, _]) => {
            canvas.disc((left + 8.0, y), 6.0, Coloring::ramp(0.5));
            label(&short_number(only), y);
            y += ROW;
        }
        None => {}
    }
    for key in coloring.keys().take(MOST_KEYS) {
        canvas.disc((left + 8.0, y), 6.0, key.color);
        label(&key.label, y);
        y += ROW;
    }
    if let more @ 1.. = coloring.keys().skip(MOST_KEYS).count() {
        canvas.text(&format!("{more} more; colors repeat"), (left, y), Text::Note, LEGEND_WIDTH);
    }
}
