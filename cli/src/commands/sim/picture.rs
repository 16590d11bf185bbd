//! The field, drawn in the terminal.

use std::collections::BTreeMap;
use std::io::{self, Write};

use aggd_chart::{Coloring, Dot, Mark, Rgb, short_number};
use aggd_core::Value;
use aggd_core::text::{printable, shortened};

const COLUMNS: usize = 80;
const ROWS: usize = 30;
const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const MOST_KEYS: usize = 8;
const LISTED_VALUE_CHARACTERS: usize = 200;

/// Cells by row from the top, and column.
type Cells<'a> = BTreeMap<(usize, usize), Mark<'a>>;

pub(super) struct Picture<'a> {
    dots: &'a [Dot<'a>],
    coloring: &'a Coloring<'a>,
    color: bool,
}

impl<'a> Picture<'a> {
    pub(super) fn new(dots: &'a [Dot<'a>], coloring: &'a Coloring<'a>, color: bool) -> Picture<'a> {
        Picture { dots, coloring, color }
    }

    /// The values in their places if they fit; else a list if that is short; else a map of symbols.
    pub(super) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Some(points) = self.dots.iter().map(|dot| dot.position).collect::<Option<Vec<_>>>() else {
            return self.write_list(out);
        };
        let lattice = self.lattice(&points);
        if let Some(cells) = &lattice {
            let width = 1 + cells.values().map(|&mark| self.text(mark).chars().count()).max().unwrap_or(0);
            if cells.keys().all(|&(_, column)| (column + 1) * width <= COLUMNS) {
                return self.write_cells(out, cells, width, |mark| self.text(mark));
            }
        }
        if self.dots.len() <= ROWS {
            return self.write_list(out);
        }
        let cells = lattice.unwrap_or_else(|| self.raster(&points));
        let width = if cells.keys().all(|&(_, column)| column < COLUMNS / 2) { 2 } else { 1 };
        self.write_cells(out, &cells, width, |mark| self.symbol(mark).to_string().repeat(width))?;
        self.write_legend(out)
    }

    /// A cell for each device, if they stand in few rows and columns and fill most of them.
    fn lattice(&self, points: &[[f64; 2]]) -> Option<Cells<'a>> {
        if points.len() > COLUMNS * ROWS {
            return None;
        }
        let [xs, ys] = [0, 1].map(|axis| {
            let mut values: Vec<f64> = points.iter().map(|point| point[axis]).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        });
        let cell = |&[x, y]: &[f64; 2]| {
            (ys.len() - ys.partition_point(|&at| at <= y), xs.partition_point(|&at| at < x))
        };
        let cells: Cells = points.iter().map(cell).zip(self.dots.iter().map(|dot| dot.mark)).collect();
        let is_full = cells.len() == points.len() && xs.len() * ys.len() <= 2 * points.len();
        (is_full && xs.len() <= COLUMNS && ys.len() <= ROWS).then_some(cells)
    }

    /// A map to scale. A cell shows the first device in it.
    fn raster(&self, points: &[[f64; 2]]) -> Cells<'a> {
        let ends =
            |axis: usize, pick: fn(f64, f64) -> f64| points.iter().map(|at| at[axis]).fold(f64::NAN, pick);
        let (left, top) = (ends(0, f64::min), ends(1, f64::max));
        let (width, height) = (ends(0, f64::max) - left, top - ends(1, f64::min));
        // A character is about twice as tall as it is wide.
        let scale = ((COLUMNS - 1) as f64 / width).min(2.0 * (ROWS - 1) as f64 / height);
        let mut cells = Cells::new();
        for (dot, [x, y]) in self.dots.iter().zip(points) {
            let cell = (((top - y) * scale / 2.0).round() as usize, ((x - left) * scale).round() as usize);
            cells.entry((cell.0.min(ROWS), cell.1.min(COLUMNS))).or_insert(dot.mark);
        }
        cells
    }

    fn write_cells(
        &self,
        out: &mut impl Write,
        cells: &Cells<'a>,
        width: usize,
        text: impl Fn(Mark<'a>) -> String,
    ) -> io::Result<()> {
        let (mut line, mut filled) = (0, 0);
        for (&(row, column), &mark) in cells {
            if row > line {
                write!(out, "{}", "\n".repeat(row - line))?;
                (line, filled) = (row, 0);
            }
            let (gap, cell) = (" ".repeat((column - filled) * width), format!("{:>width$}", text(mark)));
            write!(out, "{gap}{}", self.painted(&cell, self.coloring.color(mark)))?;
            filled = column + 1;
        }
        writeln!(out)
    }

    fn write_list(&self, out: &mut impl Write) -> io::Result<()> {
        let shown = &self.dots[..self.dots.len().min(ROWS)];
        let width = shown.iter().map(|dot| printable(dot.name).chars().count()).max().unwrap_or(0);
        for dot in shown {
            let text = self.text(dot.mark);
            writeln!(out, "{:<width$}  {}", printable(dot.name), shortened(&text, LISTED_VALUE_CHARACTERS))?;
        }
        match self.dots.len() - shown.len() {
            0 => Ok(()),
            more => writeln!(out, "and {more} more; --json lists them all"),
        }
    }

    fn write_legend(&self, out: &mut impl Write) -> io::Result<()> {
        let mut parts = Vec::new();
        if let Some([low, high]) = self.coloring.range {
            let step = |(rank, symbol): (usize, &char)| {
                self.painted(&symbol.to_string(), Coloring::ramp(rank as f64 / (LEVELS.len() - 1) as f64))
            };
            let ramp: String = LEVELS.iter().enumerate().map(step).collect();
            parts.push(format!("{} {ramp} {}", short_number(low), short_number(high)));
        }
        for key in self.coloring.keys().take(MOST_KEYS) {
            parts.push(format!(
                "{} {}",
                self.painted(&key.symbol.to_string(), key.color),
                shortened(&key.label, 24)
            ));
        }
        parts.extend(self.coloring.keys().nth(MOST_KEYS).map(|_| "…".to_owned()));
        writeln!(out, "\n{}", parts.join("   "))
    }

    fn text(&self, mark: Mark<'a>) -> String {
        match mark {
            Mark::Value(Value::Number(f64::INFINITY)) => "∞".to_owned(),
            Mark::Value(Value::Number(f64::NEG_INFINITY)) => "-∞".to_owned(),
            Mark::Value(Value::Number(number)) => short_number(*number),
            Mark::Value(value) => value.to_string(),
            _ => self.coloring.key(mark).map(|key| key.label.clone()).unwrap_or_default(),
        }
    }

    fn symbol(&self, mark: Mark<'a>) -> char {
        match self.coloring.level(mark) {
            Some(level) => LEVELS[((level * LEVELS.len() as f64) as usize).min(LEVELS.len() - 1)],
            None => self.coloring.key(mark).map_or(' ', |key| key.symbol),
        }
    }

    /// The color is the background, so that it shows on light and dark terminals alike.
    fn painted(&self, text: &str, [red, green, blue]: Rgb) -> String {
        if !self.color {
            return text.to_owned();
        }
        let is_light = 3 * u32::from(red) + 6 * u32::from(green) + u32::from(blue) > 1300;
        let text = text.replace(LEVELS, " ");
        format!("\x1b[{};48;2;{red};{green};{blue}m{text}\x1b[0m", if is_light { 30 } else { 97 })
    }
}
