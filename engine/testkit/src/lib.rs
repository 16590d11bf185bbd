//! A small network that tests drive by hand, round by round. It shares no code with the simulator.
//!
//! A device's id is its index and its name is its id as text. Rounds are one second apart.

mod property;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use aggd_core::{
    BATCH, Batch, Explanation, Export, Input, Kept, Neighbor, NeighborList, Outcome, Position, Program,
    RoundError, Routes, Runner, Sensors, Site, State, Value,
};

pub use property::for_all;

/// One device. Tests may change any public field between rounds.
pub struct Device {
    /// Where it is; ranges are 1 without positions.
    pub position: Option<Position>,
    /// Its sensors.
    pub sensors: Sensors,
    /// What its `keep`s hold.
    pub kept: Kept,
    /// The devices that it hears.
    pub links: BTreeSet<usize>,
    /// What it sends; none before its first good round and while it is down.
    pub export: Option<Export>,
    /// The outcome of its last good round.
    pub outcome: Outcome,
    up: bool,
    rounds: u64,
    state: State,
}

/// Devices that run one program.
pub struct Network {
    /// The devices, by id.
    pub devices: Vec<Device>,
    /// The radius that programs are told.
    pub radius: Option<f64>,
    /// Varies the programs' random numbers.
    pub seed: u64,
    program: Arc<dyn Program>,
    runner: RefCell<Box<dyn Runner>>,
}

impl Network {
    /// How the rounds of a field program have gone, and which way they may go.
    pub fn routes(&mut self) -> &mut Routes {
        self.runner.get_mut().routes().expect("a program with two routes")
    }

    /// `size` devices without positions, joined both ways by `links`.
    pub fn linked(program: Arc<dyn Program>, size: usize, links: &[(usize, usize)]) -> Network {
        let device = |_| Device {
            position: None,
            sensors: Sensors::new(),
            kept: Kept::default(),
            links: BTreeSet::new(),
            export: None,
            outcome: Outcome::default(),
            up: true,
            rounds: 0,
            state: program.start(),
        };
        let mut devices: Vec<Device> = (0..size).map(device).collect();
        for &(a, b) in links {
            devices[a].links.insert(b);
            devices[b].links.insert(a);
        }
        Network { devices, radius: None, seed: 0, runner: program.runner().into(), program }
    }

    /// Devices at `points`, linked when at most `radius` apart.
    pub fn placed(program: Arc<dyn Program>, points: &[[f64; 2]], radius: f64) -> Network {
        let mut network = Network::linked(program, points.len(), &[]);
        network.radius = Some(radius);
        for (device, &[x, y]) in network.devices.iter_mut().zip(points) {
            device.position = Some([x, y, 0.0]);
        }
        for id in 0..points.len() {
            let near = (0..points.len()).filter(|&other| other != id && network.range(id, other) <= radius);
            network.devices[id].links = near.collect();
        }
        network
    }

    /// A chain of `size` devices, `spacing` apart.
    pub fn line(program: Arc<dyn Program>, size: usize, spacing: f64) -> Network {
        let points: Vec<_> = (0..size).map(|id| [id as f64 * spacing, 0.0]).collect();
        Network::placed(program, &points, spacing * 1.5)
    }

    /// A grid of unit spacing, numbered row by row.
    pub fn grid(program: Arc<dyn Program>, width: usize, height: usize, radius: f64) -> Network {
        let points: Vec<_> =
            (0..width * height).map(|id| [(id % width) as f64, (id / width) as f64]).collect();
        Network::placed(program, &points, radius)
    }

    /// The distance between two devices.
    pub fn range(&self, a: usize, b: usize) -> f64 {
        match (self.devices[a].position, self.devices[b].position) {
            (Some(from), Some(to)) => from.iter().zip(to).map(|(p, q)| (p - q).powi(2)).sum::<f64>().sqrt(),
            _ => 1.0,
        }
    }

    /// Sets a sensor.
    pub fn set(&mut self, id: usize, sensor: &str, value: impl Into<Value>) -> &mut Network {
        self.devices[id].sensors.insert(sensor.into(), value.into());
        self
    }

    /// Switches a device off or on. Either way it loses its state, but for what it keeps.
    pub fn set_up(&mut self, id: usize, up: bool) -> &mut Network {
        let device = &mut self.devices[id];
        (device.up, device.export, device.state) = (up, None, self.program.start());
        device.outcome = Outcome::default();
        self
    }

    /// Whether a device is on.
    pub fn is_up(&self, id: usize) -> bool {
        self.devices[id].up
    }

    /// Runs one round on one device, and delivers its export at once.
    pub fn fire(&mut self, id: usize) -> Result<Value, RoundError> {
        if self.devices[id].up {
            self.devices[id].export = Some(self.compute(id)?);
        }
        Ok(self.devices[id].outcome.value.clone())
    }

    /// Runs `rounds` rounds in lockstep and gives every device's result; null for one that is down.
    pub fn run(&mut self, rounds: usize) -> Result<Vec<Value>, RoundError> {
        for _ in 0..rounds {
            let live: Vec<usize> = (0..self.devices.len()).filter(|&id| self.devices[id].up).collect();
            let exports = live.iter().map(|&id| self.compute(id)).collect::<Result<Vec<_>, _>>()?;
            live.into_iter().zip(exports).for_each(|(id, export)| self.devices[id].export = Some(export));
        }
        Ok(self.values())
    }

    /// Runs a lockstep round of the first [`BATCH`] devices side by side, and of the others one by one. Gives false, and
    /// runs none, if the program will not. All must have an export, and have run as many rounds.
    pub fn run_batch(&mut self) -> bool {
        let sent =
            Vec::from_iter(self.devices.iter().map(|device| device.export.clone().expect("an export")));
        let sites =
            Vec::from_iter(self.devices.iter().zip(0..).map(|(it, id)| Site { id, position: it.position }));
        let links: [(Vec<u32>, Vec<f64>); BATCH] = std::array::from_fn(|id| {
            self.devices[id].links.iter().map(|&other| (other as u32, self.range(id, other))).unzip()
        });
        let (mut exports, mut outcomes) = Default::default();
        let first = self.devices.first_chunk_mut::<BATCH>().expect("enough devices");
        let is_done = self.runner.get_mut().batch(&mut Batch {
            sent: &sent,
            sites: &sites,
            first: 0,
            dt: 1.0,
            now: [first[0].rounds as f64 + 1.0; BATCH],
            locals: first.each_mut().map(|device| (&device.sensors, &mut device.state)),
            links: links.each_ref().map(|links| (&links.0[..], &links.1[..])),
            exports: &mut exports,
            outcomes: &mut outcomes,
        });
        if is_done {
            let others =
                Vec::from_iter((BATCH..sent.len()).map(|id| self.compute(id).expect("a good round")));
            self.devices
                .iter_mut()
                .zip(exports.into_iter().chain(others))
                .for_each(|(it, new)| it.export = Some(new));
            for (device, outcome) in self.devices.iter_mut().zip(outcomes) {
                (device.outcome, device.rounds) = (outcome, device.rounds + 1);
            }
        }
        is_done
    }

    /// Every device's latest result.
    pub fn values(&self) -> Vec<Value> {
        self.devices.iter().map(|device| device.outcome.value.clone()).collect()
    }

    /// What the program tells of a device's next round.
    pub fn explain(&self, id: usize) -> Option<Explanation> {
        let state = &self.devices[id].state;
        self.with_input(id, |input| self.program.explain(input, state))
    }

    fn compute(&mut self, id: usize) -> Result<Export, RoundError> {
        self.devices[id].rounds += 1;
        let mut state = std::mem::replace(&mut self.devices[id].state, Box::new(()));
        let (mut export, mut outcome) = (Export::default(), Outcome::default());
        let result = self.with_input(id, |input| {
            self.runner.borrow_mut().round(input, &mut state, &mut export, &mut outcome)
        });
        self.devices[id].state = state;
        result?;
        self.devices[id].kept.update(outcome.kept.iter().map(|it| (&it.name, &it.value)));
        self.devices[id].outcome = outcome;
        Ok(export)
    }

    fn with_input<T>(&self, id: usize, work: impl FnOnce(&Input<'_>) -> T) -> T {
        let (devices, device) = (&self.devices, &self.devices[id]);
        let site = |&other: &usize| Site { id: other as u64, position: devices[other].position };
        let sites: Vec<Site> = device.links.iter().map(site).collect();
        let neighbors =
            NeighborList::from_iter(device.links.iter().zip(&sites).filter_map(|(&other, site)| {
                Some(Neighbor {
                    site,
                    export: devices[other].export.as_ref()?,
                    range: self.range(id, other),
                    lag: 1.0,
                })
            }));
        let nothing = Export::default();
        let input = Input {
            id: id as u64,
            name: &id.to_string(),
            position: device.position.as_ref(),
            now: device.rounds as f64,
            dt: 1.0,
            radius: self.radius,
            seed: self.seed.rotate_left(48) ^ (device.rounds << 24) ^ id as u64,
            sensors: &device.sensors,
            kept: &device.kept,
            previous: device.export.as_ref().unwrap_or(&nothing),
            neighbors: neighbors.view(),
            events: &[],
            roster: &[],
        };
        work(&input)
    }
}
