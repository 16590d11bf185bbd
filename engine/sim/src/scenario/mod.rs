//! What to simulate, as the user wrote it.

mod keys;
mod parts;
mod table;

use std::collections::BTreeSet;
use std::mem::take;

use aggd_core::{DeviceId, Diagnostic, Position, Sensors, Sources, Span, Text, Value};
use aggd_settings::Item;
pub(crate) use aggd_settings::Placed;

use self::keys::{Area, Count, Delay, Distance, Drift, Fraction, Id, Keys, Link, Schedule, Seconds, Speed};
pub use self::parts::Placement;
pub(crate) use self::parts::{Change, Length, Model, Node, Origin, Reach, setting_or};
use self::parts::{Mobility, Timing};
use crate::error::{Cause, Error};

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
        let refuse = |error: aggd_settings::Error| Error::in_file(error.diagnostic(), &self.sources);
        let written = Item::parse(file, text).map_err(refuse)?;
        let warnings = keys::rivals(&written).map_err(|fault| Error::in_file(fault, &self.sources))?;
        let keys = written.read().map_err(refuse)?;
        self.warnings.extend(warnings);
        self.set(keys);
        Ok(self)
    }

    fn set(&mut self, keys: Keys) {
        fn over<K, T>(setting: &mut Option<Placed<T>>, given: Option<Placed<K>>, convert: fn(K) -> T) {
            *setting = given.map(|given| given.map(convert)).or(setting.take());
        }
        let (timing, mobility) = (&mut self.timing, &mut self.mobility);
        let order = keys.order.map(|ids| Length::Order(ids.map(|id| id.map(Id::get))));
        self.length = order.or(keys.rounds.map(|rounds| Length::Rounds(rounds.0))).or(self.length.take());
        self.seed = keys.seed.map_or(self.seed, |seed| seed.0);
        timing.asynchronous = keys.schedule.map_or(timing.asynchronous, |given| given == Schedule::Async);
        timing.period = keys.period.map(|period| period.0).or(timing.period);
        over(&mut timing.jitter, keys.jitter, Fraction::get);
        over(&mut timing.drift, keys.drift, Drift::get);
        over(&mut timing.loss, keys.loss, Fraction::get);
        over(&mut timing.delay, keys.delay, Delay::get);
        over(&mut timing.expiry, keys.expiry, Seconds::get);
        over(&mut self.reach, keys.radius, |radius| Reach::Radius(radius.0));
        over(&mut self.reach, keys.links, |links| Reach::Links(links.map(Link::get)));
        over(&mut self.origin, keys.grid, |grid| Origin::Pattern(grid.0));
        over(&mut self.origin, keys.line, |Count(devices)| Origin::Pattern(Placement::Line(devices)));
        over(&mut self.origin, keys.random, |Count(devices)| Origin::Pattern(Placement::Random(devices)));
        over(&mut self.origin, keys.positions, Origin::File);
        self.spacing = keys.spacing.map(Distance::get).or(self.spacing);
        self.area = keys.area.map(Area::get).or(self.area);
        over(&mut mobility.model, keys.mobility.model, |model| model);
        over(&mut mobility.speed, keys.mobility.speed, Speed::get);
        over(&mut mobility.pause, keys.mobility.pause, Delay::get);
        over(&mut mobility.block, keys.mobility.block, Distance::get);
        over(&mut mobility.output, keys.mobility.output, Text::from);
        self.sensors.extend(keys::sensors(keys.sensors));
        self.nodes = keys.node.map_or(take(&mut self.nodes), |nodes| nodes.map(Node::from));
        self.changes = keys.change.map_or(take(&mut self.changes), |changes| changes.map(Change::from));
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
            .map_err(|fault| Error::in_file(fault, &self.sources))?;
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

    pub(crate) fn error(&self, place: Option<Span>, cause: Cause) -> Error {
        Error::at(place, cause, &self.sources)
    }
}
