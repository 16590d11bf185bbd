//! A run as a page that plays it.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_chart::{Film, Frame, Mark};
use aggd_core::{Text, Value};

use crate::walls::Segment;
use crate::{Cause, Error, Simulation, limits};

const MOST_FRAMES: usize = 1000;
/// The sizes of the values and positions, and the links, in all frames. It keeps the page to about 20 MB.
const MOST_PARTS: usize = 1_500_000;
const MOST_LINKS: usize = 30_000;
const MOST_OUTPUTS: usize = 8;

/// Frames of a run, for one HTML file that needs nothing else. As a run grows long, they are thinned evenly.
#[derive(Default)]
pub struct Animation {
    title: String,
    first_shown: Option<String>,
    names: Vec<String>,
    walls: Vec<Segment>,
    outputs: Vec<Text>,
    shots: Vec<Shot>,
    /// The latest step, where the thinning would leave it out.
    coda: Option<Shot>,
    recorded: usize,
    halvings: u32,
}

struct Shot {
    step: u32,
    seconds: Option<f64>,
    /// Both are shared with the frame before, where they are the same.
    positions: Arc<[Option<[f64; 2]>]>,
    links: Arc<[(usize, usize, bool)]>,
    /// For the result and then each output, each device's value.
    values: Vec<Vec<Value>>,
    /// The devices that are down or have failed.
    lapses: BTreeMap<usize, Mark<'static>>,
    weight: usize,
}

impl Animation {
    /// One without frames.
    pub fn new(title: &str) -> Animation {
        Animation { title: title.to_owned(), ..Animation::default() }
    }

    /// Opens on this output instead of the result.
    pub fn showing(self, output: &str) -> Animation {
        Animation { first_shown: Some(output.to_owned()), ..self }
    }

    /// Adds the simulation as it stands. Call it after each step.
    pub fn record(&mut self, simulation: &Simulation) -> Result<(), Error> {
        if simulation.devices().len() > limits::ANIMATED_DEVICES {
            return Err(Cause::TooManyToAnimate.into());
        }
        if self.names.is_empty() {
            self.names = simulation.devices().map(|device| device.name.to_owned()).collect();
            self.walls = simulation.walls().to_vec();
        }
        for (name, _) in simulation.devices().flat_map(|device| device.outputs) {
            let has_room = self.outputs.len() < MOST_OUTPUTS || self.first_shown.as_deref() == Some(name);
            if has_room && !self.outputs.contains(name) {
                self.outputs.push(name.clone());
            }
        }
        self.coda = Some(self.shoot(simulation));
        if self.recorded.is_multiple_of(1 << self.halvings) {
            self.shots.extend(self.coda.take());
        }
        self.recorded += 1;
        let is_over = |shots: &[Shot]| {
            shots.len() > MOST_FRAMES || shots.iter().map(|shot| shot.weight).sum::<usize>() > MOST_PARTS
        };
        if self.coda.is_none() && self.shots.len() > 2 && is_over(&self.shots) {
            self.coda = self.shots.len().is_multiple_of(2).then(|| self.shots.pop()).flatten();
            self.shots = std::mem::take(&mut self.shots).into_iter().step_by(2).collect();
            self.halvings += 1;
        }
        Ok(())
    }

    /// The page.
    pub fn html(&self) -> String {
        let frames = self.shots.iter().chain(&self.coda).map(|shot| {
            let column = |quantity: usize| {
                let value = |device| {
                    shot.values.get(quantity).map(|values| &values[device]).filter(|it| **it != Value::Null)
                };
                let mark = |device| shot.lapses.get(&device).copied().or(value(device).map(Mark::Value));
                (0..self.names.len()).map(|device| mark(device).unwrap_or(Mark::Missing)).collect()
            };
            let marks = (0..=self.outputs.len()).map(column).collect();
            Frame {
                step: shot.step,
                seconds: shot.seconds,
                positions: &shot.positions,
                links: &shot.links,
                marks,
            }
        });
        let shown = self.outputs.iter().position(|name| self.first_shown.as_deref() == Some(name));
        let film = Film {
            title: &self.title,
            names: &self.names,
            walls: &self.walls,
            quantities: ["value"].into_iter().chain(self.outputs.iter().map(Text::as_str)).collect(),
            first_shown: shown.map_or(0, |output| output + 1),
            frames: frames.collect(),
        };
        film.html()
    }

    /// The page inside an `<iframe>`, as a notebook shows it.
    pub fn iframe(&self) -> String {
        let page = self.html().replace('&', "&amp;").replace('"', "&quot;").replace('<', "&lt;");
        format!(
            r#"<iframe sandbox="allow-scripts" style="width:100%;height:560px;border:0" srcdoc="{page}"></iframe>"#
        )
    }

    fn shoot(&self, simulation: &Simulation) -> Shot {
        fn shared<T: PartialEq>(new: Vec<T>, old: Option<&Arc<[T]>>, weight: &mut usize) -> Arc<[T]> {
            old.filter(|old| ***old == new[..]).cloned().unwrap_or_else(|| {
                *weight += new.len();
                new.into()
            })
        }
        let (devices, before) = (simulation.devices(), self.shots.last());
        let output =
            |name: &Text| devices.clone().map(|it| it.output(name).cloned().unwrap_or_default()).collect();
        let values = Vec::from_iter([simulation.values()].into_iter().chain(self.outputs.iter().map(output)));
        let mut weight = values.iter().flatten().map(|value| value.weight() as usize).sum();
        let positions = devices.clone().map(|device| device.position.map(|[x, y, _]| [x, y])).collect();
        let mut links = Vec::from_iter(simulation.arrows().take(MOST_LINKS + 1));
        links.truncate(if links.len() > MOST_LINKS { 0 } else { MOST_LINKS });
        let lapses = devices.enumerate().filter_map(|(index, device)| {
            Some((index, if device.up { device.error.map(|_| Mark::Failed)? } else { Mark::Down }))
        });
        let step = simulation.stats().steps;
        Shot {
            step,
            seconds: simulation.step_seconds().map(|seconds| seconds * f64::from(step)),
            positions: shared(positions, before.map(|shot| &shot.positions), &mut weight),
            links: shared(links, before.map(|shot| &shot.links), &mut weight),
            lapses: lapses.collect(),
            values,
            weight,
        }
    }
}
