//! The range and mean of the result and of each output, over the devices and over time.

use std::collections::{BTreeMap, BTreeSet};

use aggd_chart::{Chart, Line, Panel, Point};
use aggd_core::Value;
use aggd_sim::Simulation;
use serde::{Serialize, Serializer};

/// The name under which the program's result goes.
pub(super) const RESULT: &str = "value";
const MOST_QUANTITIES: usize = 64;
/// Later items of a longer tuple are left out.
const MOST_ITEMS: usize = 8;
const MOST_PANELS: usize = 12;
const MOST_POINTS: usize = 2000;

/// A summary of some numbers.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub(super) finite: u32,
    pub(super) not_finite: u32,
    /// These three are of the finite numbers, and NaN while there is none.
    pub(super) min: f64,
    pub(super) mean: f64,
    pub(super) max: f64,
    /// The sum of the squared distances from the mean, by Welford's method.
    squares: f64,
}

impl Spread {
    const EMPTY: Spread =
        Spread { finite: 0, not_finite: 0, min: f64::NAN, mean: f64::NAN, max: f64::NAN, squares: 0.0 };

    fn add(&mut self, number: f64) {
        if !number.is_finite() {
            return self.not_finite += 1;
        }
        let before = if self.finite == 0 { number } else { self.mean };
        self.finite += 1;
        self.mean = before + (number / f64::from(self.finite) - before / f64::from(self.finite));
        self.squares += (number - before) * (number - self.mean);
        (self.min, self.max) = (self.min.min(number), self.max.max(number));
    }

    /// The sample standard deviation.
    pub(super) fn deviation(&self) -> f64 {
        (self.squares.abs() / f64::from(self.finite.max(2) - 1)).sqrt()
    }
}

impl FromIterator<f64> for Spread {
    fn from_iter<I: IntoIterator<Item = f64>>(numbers: I) -> Spread {
        let mut spread = Spread::EMPTY;
        numbers.into_iter().for_each(|number| spread.add(number));
        spread
    }
}

impl Serialize for Spread {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let number = |number| if self.finite == 0 { Value::Null } else { Value::Number(number) };
        let counts = [("finite", self.finite), ("not_finite", self.not_finite)];
        let numbers = [("min", self.min), ("mean", self.mean), ("max", self.max)];
        let counts = counts.map(|(name, count)| (name, Value::Int(count.into())));
        out.collect_map(numbers.map(|(name, figure)| (name, number(figure))).into_iter().chain(counts))
    }
}

/// Every number that the devices hold after one step. A boolean is 0 or 1, and the parts of tuples and
/// records are quantities of their own.
pub(super) struct Sample {
    pub(super) step: u32,
    pub(super) quantities: BTreeMap<String, Spread>,
}

impl Sample {
    pub(super) fn of(simulation: &Simulation) -> Sample {
        let mut sample = Sample { step: simulation.stats().steps, quantities: BTreeMap::new() };
        for device in simulation.devices() {
            sample.add(RESULT, device.value);
            for (name, value) in device.outputs {
                if name == RESULT { sample.add("output value", value) } else { sample.add(name, value) }
            }
        }
        sample
    }

    fn add(&mut self, name: &str, value: &Value) {
        let number = match value {
            Value::Bool(truth) => f64::from(*truth),
            Value::Tuple(items) => {
                let parts = items.iter().take(MOST_ITEMS).enumerate();
                return parts.for_each(|(index, item)| self.add(&format!("{name}[{index}]"), item));
            }
            _ => match value.as_number() {
                Some(number) => number,
                None => {
                    return value.entries().for_each(|(key, part)| self.add(&format!("{name}.{key}"), part));
                }
            },
        };
        if let Some(spread) = self.quantities.get_mut(name) {
            spread.add(number);
        } else if self.quantities.len() < MOST_QUANTITIES {
            self.quantities.insert(name.to_owned(), Spread::from_iter([number]));
        }
    }
}

/// The samples of one run.
pub(super) struct Series {
    /// None under `order`.
    pub(super) step_seconds: Option<f64>,
    pub(super) samples: Vec<Sample>,
}

impl Series {
    pub(super) fn time(&self, step: u32) -> f64 {
        f64::from(step) * self.step_seconds.unwrap_or(1.0)
    }
}

/// The names among `samples`, with the result first.
pub(super) fn quantities<'a>(samples: impl Iterator<Item = &'a Sample>) -> Vec<&'a str> {
    let names: BTreeSet<_> =
        samples.flat_map(|sample| sample.quantities.keys().map(String::as_str)).collect();
    let mut names = Vec::from_iter(names);
    names.sort_by_key(|name| name.split(['[', '.']).next() != Some(RESULT));
    names
}

/// A panel for each quantity, and a line for each labeled group of runs.
pub(super) fn chart(title: String, groups: &[(String, Vec<&Series>)]) -> String {
    let runs = || groups.iter().flat_map(|group| &group.1);
    let is_timed = runs().all(|run| run.step_seconds.is_some());
    let names = quantities(runs().flat_map(|run| &run.samples));
    let panel = |name: &str| Panel {
        title: name.to_owned(),
        x_label: if is_timed { "time (s)" } else { "firing" }.to_owned(),
        y_label: "mean over devices".to_owned(),
        logarithmic_above: None,
        lines: groups.iter().enumerate().map(|(rank, group)| line(name, &group.1, rank)).collect(),
        ..Panel::default()
    };
    let mut note = match groups.first().map_or(1, |group| group.1.len()) {
        1 => "Finite values only. Band: lowest to highest device.".to_owned(),
        seeds => format!("Finite values only. Mean of {seeds} seeds; band: lowest to highest seed."),
    };
    if names.len() > MOST_PANELS {
        note += &format!(" {} more quantities are not drawn.", names.len() - MOST_PANELS);
    }
    let labels = groups.iter().enumerate().filter(|(_, group)| !group.0.is_empty());
    let legend = labels.map(|(rank, group)| (group.0.clone(), Chart::color(rank))).collect();
    let shown = if names.is_empty() { &[RESULT][..] } else { &names[..names.len().min(MOST_PANELS)] };
    Chart { title, note, legend, panels: shown.iter().map(|name| panel(name)).collect() }.to_svg()
}

fn line(name: &str, runs: &[&Series], rank: usize) -> Line {
    let length = runs.first().map_or(0, |run| run.samples.len());
    let point = |index: usize| {
        let mut spreads = runs.iter().filter_map(|run| run.samples.get(index)?.quantities.get(name));
        let spread = match runs {
            [_] => spreads.next().copied().unwrap_or(Spread::EMPTY),
            _ => spreads.map(|spread| spread.mean).collect(),
        };
        Point { x: runs[0].time(runs[0].samples[index].step), y: spread.mean, band: [spread.min, spread.max] }
    };
    let points = (0..length).step_by(length.div_ceil(MOST_POINTS).max(1)).map(point).collect();
    Line { color: Chart::color(rank), points }
}
