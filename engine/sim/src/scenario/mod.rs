//! What to simulate, as the user wrote it.

mod expect;
mod keys;
mod parts;
mod replay;
mod surroundings;
mod table;
mod warnings;

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use aggd_core::{DeviceId, Diagnostic, Position, Sensors, Sources, Span, Text, Value};
use aggd_settings::Item;
pub(crate) use aggd_settings::Placed;

pub use self::expect::Fault;
use self::expect::Healing;
pub(crate) use self::expect::{Demand, Expectation};
use self::keys::{
    Area, Count, Delay, Distance, Drift, Exponent, Fraction, Id, Keys, Link, Pace, Period, Schedule, Seconds,
    Speed,
};
pub use self::parts::Placement;
pub(crate) use self::parts::{Change, Group, Length, Model, Node, Origin, Reach, Who, setting_or};
use self::parts::{Mobility, Timing};
use self::replay::Replay;
use self::surroundings::Curve;
use crate::error::{Cause, Error};
use crate::walls::Walls;

const DEFAULT_ROUNDS: u32 = 100;

/// Devices, their links, and what happens to them. The default is one device for 100 rounds.
///
/// Each method overrides what came before it. `docs/simulator.md` lists the keys of the TOML form.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    pub(crate) sources: Sources,
    warnings: Vec<Diagnostic>,
    program: Option<String>,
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
    pub(crate) links: Vec<parts::Link>,
    pub(crate) walls: Walls,
    /// The expression of each sensor that has one.
    pub(crate) fields: BTreeMap<Text, Placed<String>>,
    pub(crate) replay: Replay,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) healing: Healing,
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
        self.set(keys).map_err(|fault| Error::in_file(fault, &self.sources))?;
        Ok(self)
    }

    fn set(&mut self, keys: Keys) -> Result<(), Diagnostic> {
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
        over(&mut timing.loss_by_distance, keys.loss_by_distance, Curve::get);
        over(&mut timing.burst, keys.burst, Period::get);
        over(&mut timing.retry, keys.retry, Period::get);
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
        over(&mut mobility.diffusion, keys.mobility.diffusion, Pace::get);
        over(&mut mobility.flight, keys.mobility.flight, Distance::get);
        over(&mut mobility.alpha, keys.mobility.alpha, Exponent::get);
        over(&mut mobility.output, keys.mobility.output, Text::from);
        self.sensors.extend(keys::sensors(keys.sensors));
        self.nodes = keys.node.map_or(take(&mut self.nodes), |nodes| nodes.map(Node::from));
        self.changes = keys.change.map_or(take(&mut self.changes), |changes| changes.map(Change::from));
        self.program = keys.program.or(self.program.take());
        self.fields.extend(keys.fields.into_iter().flatten().map(|(name, text)| (name.into(), text)));
        self.replay = keys.replay.map_or(take(&mut self.replay), |files| Replay::of_files(files.0));
        self.healing = keys.faults.map_or(take(&mut self.healing), Healing::from);
        if let Some(links) = keys.link {
            self.links = links.0.into_iter().map(surroundings::link).collect::<Result<_, _>>()?;
        }
        if let Some(walls) = keys.wall {
            self.walls = surroundings::walls(walls)?;
        }
        if let Some(expectations) = keys.expect {
            self.expectations =
                expectations.0.into_iter().map(expect::expectation).collect::<Result<_, _>>()?;
        }
        Ok(())
    }

    /// The file that the key `program` names.
    pub fn program_file(&self) -> Option<&str> {
        self.program.as_deref()
    }

    /// Takes in the tables that the keys `positions` and `replay` name. Given a path as it is written, `read`
    /// gives a name for messages, and the text.
    pub fn with_tables<E: From<Error>>(
        mut self,
        mut read: impl FnMut(&str) -> Result<(String, String), E>,
    ) -> Result<Scenario, E> {
        if let Some((name, text)) = self.positions_file().map(&mut read).transpose()? {
            self = self.with_csv(&name, &text)?;
        }
        for file in take(&mut self.replay.wanted) {
            let (name, text) = read(&file.value)?;
            self = self.with_replay(&name, &text)?;
        }
        Ok(self)
    }

    /// Adds a table of positions and sensors over time, as the key `replay` does.
    pub fn with_replay(mut self, name: &str, text: &str) -> Result<Scenario, Error> {
        let file = self.sources.add(name, text);
        self.replay
            .add(file, text, &mut self.warnings)
            .map_err(|fault| Error::in_file(fault, &self.sources))?;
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
        let of_nodes = self.described().map(|node| &node.sensors);
        let sets = of_nodes.chain(self.changes.iter().map(|change| &change.sensors)).chain([&self.sensors]);
        let sets = sets.chain(self.replay.entries.iter().map(|entry| &entry.sensors));
        let mut names = BTreeSet::from_iter(self.fields.keys().map(Text::as_str));
        names.extend(
            sets.flat_map(Sensors::keys).chain(self.overrides.iter().map(|set| &set.1)).map(Text::as_str),
        );
        names
    }

    /// The id of the device that has this `name`.
    pub fn id_of(&self, name: &str) -> Option<DeviceId> {
        let is_called = |node: &&Node| node.name.as_ref().is_some_and(|own| own.value == name);
        self.described().chain(&self.replay.cast).find(is_called).map(|node| node.id)
    }

    fn described(&self) -> impl Iterator<Item = &Node> {
        let table = match self.origin.as_ref().map(|origin| &origin.value) {
            Some(Origin::Table(nodes)) => &nodes[..],
            _ => &[],
        };
        self.nodes.iter().chain(table)
    }

    /// By default, enough for all of a replay.
    pub(crate) fn steps(&self) -> u32 {
        let replayed = self.replay.entries.iter().map(|entry| self.replay.round(entry, self.period()));
        match &self.length {
            Some(Length::Order(order)) => order.len() as u32,
            Some(Length::Rounds(rounds)) => *rounds,
            None => replayed.fold(DEFAULT_ROUNDS, u32::max),
        }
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
