//! What the experiments have in common: both operators, many seeds, and averaged curves.

use std::collections::BTreeMap;
use std::ops::Range;

use aggd_chart::{Chart, Line, Point, Rgb, short_number};
use aggd_core::Position;
use aggd_sim::{Scenario, Simulation};
use anyhow::{Context, bail, ensure};
use indicatif::{ProgressBar, ProgressFinish};
use rayon::prelude::*;

/// Each name with the text of `operator.fc`. Results come in this order.
pub(crate) const OPERATORS: [(&str, &str); 2] =
    [("share", include_str!("../share/operator.fc")), ("rep + nbr", include_str!("../rep/operator.fc"))];

/// For each seed, a row of `N` measurements at each point of the horizontal axis.
pub(crate) struct Trials<const N: usize>(Vec<Vec<[f64; N]>>);

/// Runs `measure` on a fresh simulation for each operator and seed.
pub(crate) fn compare<const N: usize>(
    source: &str,
    scenario: &Scenario,
    seeds: u64,
    measure: impl Fn(&mut Simulation) -> anyhow::Result<Vec<[f64; N]>> + Sync,
) -> anyhow::Result<[Trials<N>; 2]> {
    let bar = ProgressBar::new(2 * seeds).with_finish(ProgressFinish::AndClear);
    let [share, rep] = OPERATORS.map(|(_, operator)| {
        let imports = BTreeMap::from([("operator.fc".to_owned(), operator.to_owned())]);
        let program = aggd_lang::build("experiment.fc", source, &imports)?.program;
        let trial = |seed| {
            let mut simulation = Simulation::new(program.clone(), &scenario.clone().seed(seed))?;
            let rows = measure(&mut simulation);
            if let Some(failure) = &simulation.stats().first_failure {
                bail!("a round failed with seed {seed}: {}", failure.error);
            }
            bar.inc(1);
            rows
        };
        (0..seeds).into_par_iter().map(trial).collect::<anyhow::Result<_>>().map(Trials)
    });
    Ok([share?, rep?])
}

impl<const N: usize> Trials<N> {
    /// Refuses trials that end before the row `end`.
    pub(crate) fn reach(&self, end: usize) -> anyhow::Result<()> {
        ensure!(self.0[0].len() >= end, "the findings need at least {end} rounds");
        Ok(())
    }

    /// One measurement at each point, averaged over the seeds.
    pub(crate) fn curve(&self, measurement: usize) -> Vec<f64> {
        (0..self.0[0].len()).map(|row| self.figure(measurement, row..row + 1).mean).collect()
    }

    /// One measurement, averaged over some rows and then over the seeds.
    pub(crate) fn figure(&self, measurement: usize, rows: Range<usize>) -> Figure {
        let of_seed = |trial: &Vec<[f64; N]>| mean(trial[rows.clone()].iter().map(|row| row[measurement]));
        let means = || self.0.iter().map(of_seed);
        let center = mean(means());
        let variance = mean(means().map(|each| (each - center).powi(2)));
        Figure { mean: center, standard_error: (variance / (self.0.len().max(2) - 1) as f64).sqrt() }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub(crate) mean: f64,
    standard_error: f64,
}

impl std::fmt::Display for Figure {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:.3} ± {:.3}", self.mean, self.standard_error)
    }
}

pub(crate) fn mean(numbers: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = numbers.fold((0.0, 0.0), |(sum, count), number| (sum + number, count + 1.0));
    sum / count
}

pub(crate) fn positions(simulation: &Simulation) -> anyhow::Result<Vec<Position>> {
    simulation.devices().map(|device| device.position.context("a device has no position")).collect()
}

pub(crate) fn distance(a: Position, b: Position) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// `share` is drawn in warm colors and `rep` in cold ones, with a shade for each of three series.
pub(crate) fn color(operator: usize, shade: usize) -> Rgb {
    [[[213, 94, 0], [130, 20, 30], [240, 175, 30]], [[0, 114, 178], [35, 35, 105], [90, 195, 215]]][operator]
        [shade]
}

/// A line through `curve`, whose first point is at `first_x`.
pub(crate) fn line(curve: Vec<f64>, first_x: u32, color: Rgb) -> Line {
    let points = curve.into_iter().zip(first_x..).map(|(y, x)| Point { x: x.into(), y, band: [y, y] });
    Line { color, points: points.collect() }
}

pub(crate) fn operator_legend() -> Vec<(String, Rgb)> {
    OPERATORS
        .iter()
        .enumerate()
        .map(|(operator, (name, _))| ((*name).to_owned(), color(operator, 0)))
        .collect()
}

pub(crate) struct Report {
    pub(crate) chart: Chart,
    /// Lines to print.
    pub(crate) findings: Vec<String>,
}

impl Report {
    /// Every point of the chart.
    pub(crate) fn to_csv(&self) -> anyhow::Result<Vec<u8>> {
        let mut out = csv::Writer::from_writer(Vec::new());
        out.write_record(["panel", "series", "x", "y"])?;
        for panel in &self.chart.panels {
            for line in &panel.lines {
                let series =
                    self.chart.legend.iter().find(|key| key.1 == line.color).map_or("", |key| &key.0);
                for point in &line.points {
                    out.write_record([&panel.title, series, &point.x.to_string(), &short_number(point.y)])?;
                }
            }
        }
        Ok(out.into_inner()?)
    }
}
