//! Line charts, in panels that share a legend.

use crate::Rgb;
use crate::axis::Axis;
use crate::canvas::{CHARACTER_WIDTH, Canvas, INK, Spot, Text, document};
use crate::coloring::PALETTE;

const PANEL_WIDTH: f64 = 480.0;
const LONE_PANEL_WIDTH: f64 = 760.0;
const PANEL_HEIGHT: f64 = 300.0;
const MARGIN: f64 = 24.0;
const LEGEND_ROW: f64 = 22.0;
const MOST_LEGEND_CHARACTERS: usize = 60;
const GRID: Rgb = [228, 228, 228];
const MARK: Rgb = [150, 150, 150];

/// Panels, two to a row.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    /// The headline.
    pub title: String,
    /// A line under it.
    pub note: String,
    /// A label and a color for each series. With none, there is no legend.
    pub legend: Vec<(String, Rgb)>,
    /// The panels.
    pub panels: Vec<Panel>,
}

/// One pair of axes.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    /// Its heading.
    pub title: String,
    /// The words on the horizontal axis.
    pub x_label: String,
    /// The words on the vertical axis.
    pub y_label: String,
    /// Makes the vertical axis linear from 0 to this, and logarithmic above.
    pub logarithmic_above: Option<f64>,
    /// The lines.
    pub lines: Vec<Line>,
    /// Places on the horizontal axis with their labels, in place of round numbers.
    pub x_ticks: Vec<(f64, String)>,
    /// Places on the horizontal axis at which something happened, each with a word for it.
    pub marks: Vec<(f64, String)>,
}

/// One series in one panel. It has a gap wherever a point is not finite.
#[derive(Clone, Debug)]
pub struct Line {
    /// Its color.
    pub color: Rgb,
    /// From left to right.
    pub points: Vec<Point>,
}

/// A point of a line.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Across.
    pub x: f64,
    /// Up.
    pub y: f64,
    /// The ends of the shaded band around it; `[y, y]` for none.
    pub band: [f64; 2],
}

impl Chart {
    /// The color for the series of this rank.
    pub fn color(rank: usize) -> Rgb {
        PALETTE[rank % PALETTE.len()]
    }

    /// The SVG document.
    pub fn to_svg(&self) -> String {
        let (columns, panel_width) =
            if self.panels.len() > 1 { (2, PANEL_WIDTH) } else { (1, LONE_PANEL_WIDTH) };
        let width = columns as f64 * panel_width + MARGIN;
        let legend = self.legend_spots(width);
        let top = legend.last().map_or(50.0, |last| last.1) + 18.0;
        let height = top + self.panels.len().div_ceil(columns) as f64 * PANEL_HEIGHT + 8.0;
        document(width, height, |canvas| {
            canvas.text(&self.title, (MARGIN, 28.0), Text::Title, width - MARGIN);
            canvas.text(&self.note, (MARGIN, 50.0), Text::Note, width - MARGIN);
            for ((label, color), (x, y)) in self.legend.iter().zip(legend) {
                canvas.path([(x, y), (x + 22.0, y)], *color, 3.0);
                canvas.text(
                    label,
                    (x + 28.0, y),
                    Text::Left,
                    MOST_LEGEND_CHARACTERS as f64 * CHARACTER_WIDTH,
                );
            }
            for (rank, panel) in self.panels.iter().enumerate() {
                let corner =
                    ((rank % columns) as f64 * panel_width, top + (rank / columns) as f64 * PANEL_HEIGHT);
                panel.draw(canvas, corner, panel_width);
            }
        })
    }

    fn legend_spots(&self, width: f64) -> Vec<Spot> {
        let (mut x, mut y) = (MARGIN, 76.0);
        let spots = self.legend.iter().map(|(label, _)| {
            let needed = 44.0 + label.chars().take(MOST_LEGEND_CHARACTERS).count() as f64 * CHARACTER_WIDTH;
            if x + needed > width {
                (x, y) = (MARGIN, y + LEGEND_ROW);
            }
            x += needed;
            (x - needed, y)
        });
        spots.collect()
    }
}

impl Panel {
    fn draw(&self, canvas: &Canvas<'_>, corner: Spot, width: f64) {
        let points = || self.lines.iter().flat_map(|line| &line.points);
        let heights = points().flat_map(|point| [point.y, point.band[0], point.band[1]]);
        let across =
            Axis::linear(points().map(|point| point.x).chain(self.marks.iter().map(|mark| mark.0)), false);
        let up = match self.logarithmic_above {
            Some(knee) => Axis::logarithmic_above(knee, heights),
            None => Axis::linear(heights, true),
        };
        let longest_label = up.ticks.iter().map(|&tick| up.label(tick).len()).fold(5, usize::max);
        let left = corner.0 + MARGIN + 26.0 + longest_label as f64 * CHARACTER_WIDTH;
        let (right, top, bottom) = (corner.0 + width - 8.0, corner.1 + 36.0, corner.1 + PANEL_HEIGHT - 50.0);
        let x_of = |x| left + (right - left) * across.place(x);
        let y_of = |y| bottom - (bottom - top) * up.place(y);

        canvas.text(&self.title, (left, top - 18.0), Text::Heading, right - left);
        canvas.text(&self.x_label, ((left + right) / 2.0, bottom + 36.0), Text::Centered, right - left);
        canvas.text(
            &self.y_label,
            (corner.0 + MARGIN + 6.0, (top + bottom) / 2.0),
            Text::Upright,
            bottom - top,
        );
        for &tick in &up.ticks {
            canvas.path([(left, y_of(tick)), (right, y_of(tick))], GRID, 1.0);
            canvas.text(&up.label(tick), (left - 8.0, y_of(tick)), Text::Right, width);
        }
        let round_numbers =
            across.ticks.iter().map(|&tick| (tick, across.label(tick))).filter(|_| self.x_ticks.is_empty());
        for (tick, label) in round_numbers.chain(self.x_ticks.iter().cloned()) {
            canvas.path([(x_of(tick), bottom), (x_of(tick), bottom + 5.0)], INK, 1.0);
            canvas.text(&label, (x_of(tick), bottom + 16.0), Text::Centered, width);
        }
        canvas.path([(left, top), (left, bottom), (right, bottom)], INK, 1.0);
        let mut free_from = 0.0;
        for (x, word) in self.marks.iter().map(|(x, word)| (x_of(*x), word)) {
            canvas.path([(x, top), (x, bottom)], MARK, 1.0);
            let half = word.len() as f64 * CHARACTER_WIDTH / 2.0;
            if x - half >= free_from {
                canvas.text(word, (x, top - 8.0), Text::Centered, width);
                free_from = x + half;
            }
        }

        let stretches =
            || self.lines.iter().flat_map(|line| line.stretches().map(|points| (line.color, points)));
        for (color, points) in
            stretches().filter(|each| each.1.iter().any(|point| point.band[0] < point.band[1]))
        {
            let edge = |end: usize| points.iter().map(move |point| (x_of(point.x), y_of(point.band[end])));
            canvas.shade(edge(0).chain(edge(1).rev()), color);
        }
        for (color, points) in stretches() {
            match points {
                [only] => canvas.disc((x_of(only.x), y_of(only.y)), 2.0, color),
                _ => canvas.path(points.iter().map(|point| (x_of(point.x), y_of(point.y))), color, 1.7),
            }
        }
        if stretches().next().is_none() {
            canvas.text(
                "no finite number to draw",
                ((left + right) / 2.0, top + 20.0),
                Text::Centered,
                width,
            );
        }
    }
}

impl Line {
    fn stretches(&self) -> impl Iterator<Item = &[Point]> {
        self.points.split(|point| !point.y.is_finite()).filter(|stretch| !stretch.is_empty())
    }
}
