//! What to simulate, as the user wrote it.

mod field;
mod keys;
mod table;

use std::collections::BTreeSet;

use aggd_core::{DeviceId, Diagnostic, Event, Position, Sensors, Sources, Span, Text, Value};

use crate::Error;

pub(crate) const DEFAULT_ROUNDS: u32 = 100;

/// Devices, their links, and what happens to them. The default is one device for 100 rounds.
///
/// Each method overrides what came before it. `docs/simulator.md` lists the keys of the TOML form.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    pub(crate) sources: Sources,
    warnings: Vec<Diagnostic>,
    pub(crate) length: Option<Length>,
    pub(crate) seed: u64,
    pub(crate) timing: Timing,
    pub(crate) reach: Option<Placed<Reach>>,
    pub(crate) origin: Option<Placed<Origin>>,
    pub(crate) spacing: Option<f64>,
    pub(crate) area: Option<Position>,
    pub(crate) mobility: Mobility,
    pub(crate) sensors: Sensors,
    pub(crate) nodes: Vec<Node>,
    pub(crate) changes: Vec<Change>,
    /// Sensors set over those of the file: on one device, or on all.
    pub(crate) overrides: Vec<(Option<DeviceId>, Text, Value)>,
}

/// A pattern of devices, with ids from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Columns and rows at unit spacing; id = row × columns + column.
    Grid(usize, usize),
    /// This many along the x axis, at unit spacing.
    Line(usize),
    /// This many at random, by default one to each unit of area.
    Random(usize),
}

/// A setting, with its place if a file gave it.
#[derive(Clone, Debug)]
pub(crate) struct Placed<T> {
    pub(crate) value: T,
    pub(crate) place: Option<Span>,
}

#[derive(Clone, Debug)]
pub(crate) enum Length {
    Rounds(u32),
    Order(Vec<Placed<DeviceId>>),
}

#[derive(Clone, Debug)]
pub(crate) enum Reach {
    Radius(f64),
    Links(Vec<[Placed<DeviceId>; 2]>),
}

/// Where the devices come from, besides `[[node]]`.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Pattern(Placement),
    /// A CSV file that the caller has yet to read.
    File(String),
    Table(Vec<Node>),
}

/// Times are in seconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timing {
    pub(crate) asynchronous: bool,
    pub(crate) period: Option<f64>,
    pub(crate) jitter: Option<Placed<f64>>,
    pub(crate) drift: Option<Placed<f64>>,
    pub(crate) loss: Option<Placed<f64>>,
    pub(crate) delay: Option<Placed<[f64; 2]>>,
    pub(crate) expiry: Option<Placed<f64>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Mobility {
    pub(crate) model: Option<Placed<Model>>,
    pub(crate) speed: Option<Placed<[f64; 2]>>,
    pub(crate) pause: Option<Placed<[f64; 2]>>,
    pub(crate) block: Option<Placed<f64>>,
    pub(crate) output: Option<Placed<Text>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    Still,
    Waypoint,
    Streets,
    Velocity,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    pub(crate) id: DeviceId,
    pub(crate) place: Span,
    pub(crate) name: Option<Placed<Text>>,
    pub(crate) position: Option<Position>,
    pub(crate) sensors: Sensors,
    pub(crate) down: bool,
    pub(crate) fixed: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Change {
    pub(crate) at: u32,
    pub(crate) at_place: Span,
    /// None is every device.
    pub(crate) nodes: Option<Vec<Placed<DeviceId>>>,
    pub(crate) sensors: Sensors,
    pub(crate) position: Option<Position>,
    pub(crate) up: Option<bool>,
    pub(crate) raise: Vec<Placed<Event>>,
}

impl Scenario {
    /// `devices` in a row, each linked to the next.
    pub fn line(devices: usize) -> Scenario {
        Scenario::default().placement(Placement::Line(devices))
    }

    /// A grid in which each device is linked to the eight around it.
    pub fn grid(columns: usize, rows: usize) -> Scenario {
        Scenario::default().placement(Placement::Grid(columns, rows))
    }

    /// `devices` at random in a square, with about twelve neighbors each.
    pub fn random(devices: usize) -> Scenario {
        Scenario::default().placement(Placement::Random(devices))
    }

    /// Reads a scenario file. `name` is for messages.
    pub fn from_toml(name: &str, text: &str) -> Result<Scenario, Error> {
        Scenario::default().with_toml(name, text)
    }

    /// Sets the keys that `text` has, such as `loss = 0.1`, and keeps the others.
    pub fn with_toml(mut self, name: &str, text: &str) -> Result<Scenario, Error> {
        let file = self.sources.add(name, text);
        keys::read(&mut self, file, text).map_err(|fault| Error::shown(&fault, &self.sources))?;
        Ok(self)
    }

    /// The CSV file that the key `positions` names, until its text is given to [`Scenario::with_csv`].
    pub fn positions_file(&self) -> Option<&str> {
        match &self.origin.as_ref()?.value {
            Origin::File(path) => Some(path),
            _ => None,
        }
    }

    /// Places a device for each row of a table with the columns `x` and `y`, and optionally `z`, `id`
    /// and `name`. Every other column is a sensor.
    pub fn with_csv(mut self, name: &str, text: &str) -> Result<Scenario, Error> {
        let file = self.sources.add(name, text);
        let nodes = table::read(file, text, &mut self.warnings)
            .map_err(|fault| Error::shown(&fault, &self.sources))?;
        self.origin = Some(Placed { value: Origin::Table(nodes), place: None });
        Ok(self)
    }

    /// Replaces the devices. Those of the file that have an id in the pattern keep their names and
    /// sensors, and the `fixed` ones their positions.
    pub fn placement(mut self, placement: Placement) -> Scenario {
        self.nodes.retain(|node| node.id < placement.devices());
        self.nodes.iter_mut().filter(|node| !node.fixed).for_each(|node| node.position = None);
        self.origin = Some(Placed { value: Origin::Pattern(placement), place: None });
        self
    }

    /// Links the devices that are at most `radius` apart.
    pub fn radius(mut self, radius: f64) -> Scenario {
        self.reach = Some(Placed { value: Reach::Radius(radius), place: None });
        self
    }

    /// Runs for this many periods.
    pub fn rounds(mut self, rounds: u32) -> Scenario {
        self.length = Some(Length::Rounds(rounds));
        self
    }

    /// Picks the positions, phases, losses and the program's random numbers.
    pub fn seed(mut self, seed: u64) -> Scenario {
        self.seed = seed;
        self
    }

    /// Sets a sensor of one device from the start. [`Value::Null`] leaves it without a value.
    pub fn sensor(mut self, id: DeviceId, name: &str, value: impl Into<Value>) -> Scenario {
        self.overrides.push((Some(id), name.into(), value.into()));
        self
    }

    /// Sets a sensor of every device from the start.
    pub fn sensor_everywhere(mut self, name: &str, value: impl Into<Value>) -> Scenario {
        self.overrides.push((None, name.into(), value.into()));
        self
    }

    /// The seed in force: 0 unless one was set.
    pub fn current_seed(&self) -> u64 {
        self.seed
    }

    /// The sensors that it ever sets.
    pub fn sensor_names(&self) -> BTreeSet<&str> {
        let table = match self.origin.as_ref().map(|origin| &origin.value) {
            Some(Origin::Table(nodes)) => &nodes[..],
            _ => &[],
        };
        let of_nodes = self.nodes.iter().chain(table).map(|node| &node.sensors);
        let sets = of_nodes.chain(self.changes.iter().map(|change| &change.sensors)).chain([&self.sensors]);
        let mut names = BTreeSet::new();
        names.extend(
            sets.flat_map(Sensors::keys).chain(self.overrides.iter().map(|set| &set.1)).map(Text::as_str),
        );
        names
    }

    /// A paragraph for each setting that may not do what was meant, with its place.
    pub fn warnings(&self) -> Vec<String> {
        let idle = self.idle_keys().into_iter().map(|(span, message)| Diagnostic::warning(span, message));
        let all = self.warnings.iter().cloned().chain(idle).chain(self.late_change());
        all.map(|each| each.render(&self.sources, false)).collect()
    }

    fn late_change(&self) -> Option<Diagnostic> {
        let rounds = match self.length {
            Some(Length::Order(_)) => return None,
            Some(Length::Rounds(rounds)) => rounds,
            None => DEFAULT_ROUNDS,
        };
        let late = self.changes.iter().find(|change| change.at > rounds)?;
        Some(Diagnostic::warning(late.at_place, format!("this never happens: the last round is {rounds}")))
    }

    fn idle_keys(&self) -> Vec<(Span, &'static str)> {
        fn place<T>(setting: &Option<Placed<T>>) -> Option<Span> {
            setting.as_ref()?.place
        }
        let (timing, mobility) = (&self.timing, &self.mobility);
        let model = mobility.model.as_ref().map_or(Model::Velocity, |model| model.value);
        let radio = [&timing.jitter, &timing.drift, &timing.loss, &timing.expiry].map(place);
        let groups = [
            (
                self.is_asynchronous(),
                [&radio[..], &[place(&timing.delay)]].concat(),
                if timing.asynchronous {
                    "this has no effect under `order`"
                } else {
                    "this has no effect without `schedule = \"async\"`"
                },
            ),
            (
                matches!(model, Model::Waypoint | Model::Streets),
                vec![place(&mobility.speed), place(&mobility.pause)],
                "this has no effect without `model = \"waypoint\"` or `\"streets\"`",
            ),
            (
                model == Model::Streets,
                vec![place(&mobility.block)],
                "this has no effect without `model = \"streets\"`",
            ),
            (
                model == Model::Velocity,
                vec![place(&mobility.output)],
                "this has no effect without `model = \"velocity\"`",
            ),
        ];
        let idle = groups.into_iter().filter(|(used, ..)| !used);
        idle.flat_map(|(_, places, why)| places.into_iter().flatten().map(move |span| (span, why))).collect()
    }

    pub(crate) fn is_asynchronous(&self) -> bool {
        self.timing.asynchronous && !matches!(self.length, Some(Length::Order(_)))
    }

    pub(crate) fn period(&self) -> f64 {
        self.timing.period.unwrap_or(1.0)
    }

    pub(crate) fn error(&self, place: Option<Span>, message: impl Into<String>) -> Error {
        Error::at(place, message.into(), &self.sources)
    }
}

impl Placement {
    pub(crate) fn devices(self) -> u64 {
        match self {
            Placement::Grid(columns, rows) => (columns as u64).saturating_mul(rows as u64),
            Placement::Line(devices) | Placement::Random(devices) => devices as u64,
        }
    }
}

/// The value of a setting, or its default.
pub(crate) fn setting_or<T: Copy>(setting: &Option<Placed<T>>, default: T) -> T {
    setting.as_ref().map_or(default, |setting| setting.value)
}
