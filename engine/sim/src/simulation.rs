//! A program running on a scenario's devices.

use std::sync::Arc;

use aggd_core::{DeviceId, Position, Program, RoundError, Sensors, TreeEntry, Value};

use crate::channel::Channel;
use crate::device::{Record, SensorUpdate, Tally, set_sensor};
use crate::events::Post;
use crate::exceptions::{Exceptions, Outage};
use crate::fields::Fields;
use crate::layout::{Layout, no_such_device};
use crate::links::Links;
use crate::mobility::Mover;
use crate::random::{Purpose, Stream};
use crate::rosters::Rosters;
use crate::scenario::Length;
use crate::schedule::{Asynchronous, Lockstep, Observer, Ordered, Schedule, Step};
use crate::timeline::{Due, Timeline, replayed};
use crate::wiring::Wiring;
use crate::world::{World, index_of};
use crate::{Cause, Device, Error, Scenario, limits};

/// A program running on a scenario's devices.
///
/// It advances in steps. A step is one period, or one firing of an `order`. Lockstep rounds use the
/// threads of the current rayon pool.
pub struct Simulation {
    program: Arc<dyn Program>,
    world: World,
    devices: Vec<Record>,
    schedule: Box<dyn Schedule>,
    timeline: Timeline,
    mover: Mover,
    fields: Fields,
    /// Whether a test has stopped all that the scenario changes.
    is_still: bool,
    post: Post,
    /// Under `order`, the device of each step.
    order: Option<Vec<usize>>,
    length: u32,
    stats: Stats,
}

/// What a simulation has done so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Steps run.
    pub steps: u32,
    /// Rounds run, summed over the devices.
    pub device_rounds: u64,
    /// Those of them that failed.
    pub failed_rounds: u64,
    /// A failure from the first step that had any.
    pub first_failure: Option<Failure>,
    /// A warning from the first step that had any: a kept value was of another type.
    pub first_warning: Option<String>,
    /// The last step in which any value or output changed.
    pub last_change: u32,
    /// Neighbors' entries and events that the program refused.
    pub rejected: u64,
    /// Events that reached a recipient, counted for each.
    pub events_delivered: u64,
    /// Events for a device that was down, out of reach or unknown.
    pub events_undelivered: u64,
}

/// A round that failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// The device.
    pub id: DeviceId,
    /// That device's round.
    pub round: u32,
    /// The cause.
    pub error: RoundError,
}

impl Simulation {
    /// Sets up the devices. No round has run yet.
    pub fn new(program: Arc<dyn Program>, scenario: &Scenario) -> Result<Simulation, Error> {
        let mut layout = Layout::new(scenario)?;
        let order =
            if let Some(Length::Order(ids)) = &scenario.length { Some(layout.indices(ids)?) } else { None };
        let length = scenario.steps();
        if length > limits::ROUNDS {
            return Err(Cause::TooManyRounds(length).into());
        }
        let names = layout.names()?;
        let replayed = replayed(&mut layout)?;
        let timeline = Timeline::new(&layout, &replayed, order.as_deref(), &*program)?;
        let (rule, wiring) = (layout.link_rule()?, Wiring::new(&layout)?);
        let (mover, fields) = (Mover::new(&mut layout)?, Fields::new(scenario)?);
        let exceptions = Exceptions { walls: scenario.walls.clone(), wiring, round: 1, outage: None };
        let (links, channel) = (Links::new(rule, exceptions, &layout.sites)?, Channel::new(&layout)?);
        let devices = records(&layout, &*program)?;
        let (period, random) = (scenario.period(), Stream::new(scenario.seed, Purpose::Program));
        let world =
            World { sites: layout.sites, names, links, channel, rosters: Rosters::default(), period, random };
        let schedule: Box<dyn Schedule> = match &order {
            Some(order) => Box::new(Ordered::new(order.clone(), devices.len(), &*program)),
            None if scenario.is_asynchronous() => Box::new(Asynchronous::new(scenario, &world, &*program)?),
            None => Box::new(Lockstep::new(devices.len())),
        };
        let (post, stats, is_still) = Default::default();
        let mut simulation = Simulation {
            program,
            world,
            devices,
            schedule,
            timeline,
            mover,
            fields,
            is_still,
            post,
            order,
            length,
            stats,
        };
        simulation.reconnect(false)?;
        Ok(simulation)
    }

    /// Runs to the end. A failed round is no error here: see [`Stats::first_failure`].
    pub fn run(&mut self) -> Result<(), Error> {
        while self.step()? {}
        Ok(())
    }

    /// Applies the changes that are due, runs one step, and moves the devices for the next.
    /// Gives false, having done nothing, once the scenario is over.
    pub fn step(&mut self) -> Result<bool, Error> {
        self.advance(None)
    }

    /// Like [`Simulation::step`], and shows `observer` each device that ran a round, with the time in
    /// seconds, in the order in which they ran.
    pub fn step_observed(&mut self, mut observer: impl FnMut(Device<'_>, f64)) -> Result<bool, Error> {
        self.advance(Some(&mut observer))
    }

    /// Every device, in ascending id.
    pub fn devices(&self) -> impl ExactSizeIterator<Item = Device<'_>> + Clone {
        (0..self.devices.len()).map(|index| self.view(index))
    }

    /// The device with this id.
    pub fn device(&self, id: DeviceId) -> Option<Device<'_>> {
        index_of(&self.world.sites, id).map(|index| self.view(index))
    }

    /// Every device's value, in ascending id.
    pub fn values(&self) -> Vec<Value> {
        self.devices.iter().map(|device| device.value.clone()).collect()
    }

    /// Each link between two devices that are up, once, as their places in [`Simulation::devices`], the
    /// lower first. A one-way link is among them; [`Simulation::neighbors`] tells its direction.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        self.arrows().map(|(a, b, _)| (a.min(b), a.max(b)))
    }

    /// The same as a sender, a reader, and whether the link also goes back.
    pub(crate) fn arrows(&self) -> impl Iterator<Item = (usize, usize, bool)> {
        let (links, are_mutual) = (&self.world.links, self.world.links.are_mutual());
        let of = move |reader| {
            links.of(reader).filter_map(move |(sender, _)| match are_mutual || links.hears(sender, reader) {
                true => (reader < sender).then_some((reader, sender, true)),
                false => Some((sender, reader, false)),
            })
        };
        (0..self.devices.len()).flat_map(of).filter(|&(a, b, _)| self.devices[a].up && self.devices[b].up)
    }

    /// The devices that are up and whose messages can reach the device `id`.
    pub fn neighbors(&self, id: DeviceId) -> Result<impl Iterator<Item = Device<'_>>, Error> {
        Ok(self.world.links.of(self.index(id)?).map(|link| self.view(link.0)).filter(|device| device.up))
    }

    /// The value tree of a device's last good round, as the device `reader` gets it.
    pub fn tree(&self, id: DeviceId, reader: DeviceId) -> Result<Vec<TreeEntry>, Error> {
        Ok(self
            .view(self.index(id)?)
            .export
            .map_or(Vec::new(), |export| self.program.describe(export, reader)))
    }

    /// Puts devices at new positions, and finds the links again. After an error none has moved.
    pub fn set_positions(
        &mut self,
        moves: impl IntoIterator<Item = (DeviceId, Position)>,
    ) -> Result<(), Error> {
        let checked = moves.into_iter().map(|(id, position)| {
            match position.iter().all(|at| at.abs() <= limits::DISTANCE) {
                true => Ok((self.index(id)?, position)),
                false => Err(Cause::BadPosition.into()),
            }
        });
        for (index, position) in checked.collect::<Result<Vec<_>, Error>>()? {
            self.mover.relocate(index, self.world.sites[index].position.insert(position));
        }
        self.reconnect(true)
    }

    /// Pulls a device's plug, or starts it afresh, as `up` does in a `[[change]]`.
    pub fn set_up(&mut self, id: DeviceId, up: bool) -> Result<(), Error> {
        if self.switch(self.index(id)?, up) { self.reconnect(false) } else { Ok(()) }
    }

    /// Sets a sensor for the rounds to come. [`Value::Null`] leaves it without a value.
    pub fn set_sensor(&mut self, id: DeviceId, name: &str, value: impl Into<Value>) -> Result<(), Error> {
        let index = self.index(id)?;
        set_sensor(&mut self.devices[index].sensors, name.into(), value.into());
        Ok(())
    }

    /// The number of steps in the whole scenario.
    pub fn length(&self) -> u32 {
        self.length
    }

    /// The seconds that a step takes; none under `order`, where each device has its own time.
    pub fn step_seconds(&self) -> Option<f64> {
        self.order.is_none().then_some(self.world.period)
    }

    /// What has happened so far.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// Adds steps, in which the scenario changes and moves nothing any more.
    pub(crate) fn prolong(&mut self, steps: u32) {
        (self.length, self.is_still) = (self.length.saturating_add(steps), true);
    }

    pub(crate) fn set_outage(&mut self, outage: Option<Outage>) -> Result<(), Error> {
        if self.world.links.exceptions.outage == outage {
            return Ok(());
        }
        self.world.links.exceptions.outage = outage;
        self.reconnect(true)
    }

    /// The two ends of each straight piece of wall.
    pub fn walls(&self) -> &[[[f64; 2]; 2]] {
        &self.world.links.exceptions.walls.0
    }

    fn index(&self, id: DeviceId) -> Result<usize, Error> {
        index_of(&self.world.sites, id).ok_or_else(|| no_such_device(&self.world.sites, id).into())
    }

    fn view(&self, index: usize) -> Device<'_> {
        Device::new(&self.world, index, &self.devices[index], self.schedule.export(index))
    }

    fn advance(&mut self, observer: Option<&mut Observer<'_>>) -> Result<bool, Error> {
        if self.stats.steps == self.length {
            return Ok(false);
        }
        if !self.is_still {
            self.apply_changes()?;
        }
        self.stats.steps += 1;
        self.post.pending = 0;
        let tally = self.schedule.run(&mut Step {
            number: self.stats.steps,
            program: &*self.program,
            world: &self.world,
            devices: &mut self.devices,
            post: &mut self.post,
            observer,
        });
        // After the last step the devices stay where their values were computed.
        let may_move =
            self.stats.steps < self.length && !self.is_still && self.mover.is_active(tally.has_vectors);
        self.count(tally);
        if may_move {
            let fired = self.order.as_ref().map(|order| order[self.stats.steps as usize - 1]);
            let among = fired.map_or(0..self.devices.len(), |index| index..index + 1);
            if self.mover.advance(among, &mut self.world.sites, &self.devices, self.world.period) {
                self.reconnect(true)?;
            }
        }
        Ok(true)
    }

    fn count(&mut self, tally: Tally) {
        let stats = &mut self.stats;
        stats.device_rounds += tally.rounds;
        stats.failed_rounds += tally.failed;
        stats.rejected += tally.rejected;
        (stats.events_delivered, stats.events_undelivered) = (self.post.delivered, self.post.undelivered);
        stats.first_warning = stats.first_warning.take().or(tally.warning);
        if tally.changed {
            stats.last_change = stats.steps;
        }
        if let (None, Some((index, round, error))) = (&stats.first_failure, tally.failure) {
            stats.first_failure = Some(Failure { id: self.world.sites[index].id, round, error });
        }
    }

    fn apply_changes(&mut self) -> Result<(), Error> {
        let (round, exceptions) = (self.coming_round(), &mut self.world.links.exceptions);
        let is_new_round = std::mem::replace(&mut exceptions.round, round) != round;
        let (mut moved, mut switched) = (is_new_round && exceptions.wiring.changes_in(round), false);
        while let Some(Due { devices, change, .. }) = self.timeline.take_due(self.stats.steps + 1) {
            let mut sensors = SensorUpdate::new(&change.sensors);
            for index in devices.unwrap_or_else(|| (0..self.devices.len()).collect()) {
                sensors.apply(&mut self.devices[index].sensors);
                if let Some(position) = change.position {
                    self.mover.relocate(index, self.world.sites[index].position.insert(position));
                    moved = true;
                }
                switched |= change.up.is_some_and(|up| self.switch(index, up));
                let device = &mut self.devices[index];
                for event in &change.raise {
                    if device.up {
                        device.extra().inbox.push(event.value.clone());
                    } else {
                        self.post.undelivered += 1;
                    }
                }
            }
        }
        if moved || switched {
            self.reconnect(moved)?;
        }
        self.fields.feed(round, &self.world, &mut self.devices)
    }

    /// Under `order`, the furthest round that a device will have begun.
    fn coming_round(&self) -> u32 {
        let Some(order) = &self.order else { return self.stats.steps + 1 };
        self.world.links.exceptions.round.max(self.devices[order[self.stats.steps as usize]].rounds + 1)
    }

    /// Says whether that changed anything.
    fn switch(&mut self, index: usize, up: bool) -> bool {
        match &mut self.devices[index] {
            device if device.up == up => return false,
            device if up => device.up = true,
            device => device.power_off(&*self.program),
        }
        self.schedule.switched(index, self.now());
        true
    }

    fn now(&self) -> f64 {
        f64::from(self.stats.steps) * self.world.period
    }

    fn reconnect(&mut self, moved: bool) -> Result<(), Error> {
        if moved {
            // Without links the rounds would mean nothing, so an error ends the scenario.
            self.world.links.update(&self.world.sites).inspect_err(|_| self.length = self.stats.steps)?;
            let now = self.now();
            self.world.channel.iter_mut().for_each(|channel| channel.follow(&self.world.sites, now));
        }
        if self.program.uses_events() {
            let is_up = Vec::from_iter(self.devices.iter().map(|device| device.up));
            self.world.rosters = Rosters::new(&self.world.links, &self.world.names, &is_up);
        }
        Ok(())
    }
}

fn records(layout: &Layout<'_>, program: &dyn Program) -> Result<Vec<Record>, Error> {
    let defaults = Arc::new(layout.scenario.sensors.clone());
    let mut devices: Vec<_> =
        layout.sites.iter().map(|_| Record::new(program, Arc::clone(&defaults))).collect();
    for &(index, node) in &layout.described {
        SensorUpdate::new(&node.sensors).apply(&mut devices[index].sensors);
        devices[index].up &= !node.down;
    }
    for (id, name, value) in &layout.scenario.overrides {
        let values = Sensors::from([(name.clone(), value.clone())]);
        let mut update = SensorUpdate::new(&values);
        match *id {
            Some(id) => update.apply(&mut devices[layout.index(id, None)?].sensors),
            None => devices.iter_mut().for_each(|device| update.apply(&mut device.sensors)),
        }
    }
    Ok(devices)
}
