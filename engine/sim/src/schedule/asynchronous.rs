//! Each device runs on its own clock, over a radio that loses and delays messages.
//!
//! Nothing is stored for each link. A sender keeps its recent exports, and a reader works out from the
//! seed which of them have reached it.

use std::collections::VecDeque;
use std::mem::take;

use aggd_core::limits::SILENT_PERIODS;
use aggd_core::{DeviceId, Export, Neighbor, Program, Site, recycle};

use super::step::{Schedule, Step};
use crate::channel::{CUT_LINK_PERIODS, Channel, Hop};
use crate::device::{Tally, Turn, Worker};
use crate::random::{Purpose, Stream};
use crate::scenario::setting_or;
use crate::world::World;
use crate::{Cause, Error, Scenario, limits};

const DEFAULT_JITTER: f64 = 0.1;
/// No exports are kept for a run of losses that is less likely than this.
const NEGLIGIBLE: f64 = 1e-9;

static NO_EXPORT: Export = Export { slots: Vec::new(), children: Vec::new() };

pub(crate) struct Asynchronous {
    radio: Radio,
    clocks: Vec<Clock>,
    /// Each device's messages that someone may still read, oldest first.
    outboxes: Vec<VecDeque<Message>>,
    /// The firings of this step: time and device.
    due: Vec<(f64, usize)>,
    spare: Export,
    worker: Worker,
}

struct Message {
    export: Export,
    sent: f64,
    /// Tells this message from every other, for the draws of its fate.
    tag: u64,
}

impl Message {
    /// As it is read at `now`, over a link to the device at that index and range.
    #[inline]
    fn read<'a>(&'a self, world: &'a World, (sender, range): (usize, f64), now: f64) -> Neighbor<'a> {
        Neighbor { site: &world.sites[sender], export: &self.export, range, lag: now - self.sent }
    }
}

#[derive(Clone, Copy)]
struct Radio {
    loss: f64,
    is_lossless: bool,
    /// Whether `expiry` and `silence` count in the periods of the sender.
    is_paced: bool,
    delay: [f64; 2],
    /// How long a message counts after it has arrived.
    expiry: f64,
    /// How long a device counts after its last message could have arrived.
    silence: f64,
    losses: Stream,
    delays: Stream,
}

impl Radio {
    /// The radio of a device whose period is `pace` times the scenario's.
    fn paced(self, pace: f64) -> Radio {
        let pace = if self.is_paced { pace } else { 1.0 };
        Radio { expiry: self.expiry * pace, silence: self.silence * pace, ..self }
    }

    /// The newest message that has reached `reader`, if it has not expired. `lateness` adds to each one's delay.
    #[inline]
    fn receive<'a>(
        &self,
        outbox: &'a VecDeque<Message>,
        reader: DeviceId,
        up_since: f64,
        now: f64,
        lateness: impl Fn(&Message) -> f64,
    ) -> Option<&'a Message> {
        outbox.back().filter(|newest| now <= newest.sent + self.delay[1] + self.silence)?;
        for message in outbox.iter().rev().take_while(|message| message.sent >= up_since) {
            let draw = |stream: Stream| stream.at(message.tag).at(reader);
            let [least, most] = self.delay;
            let delay = if least < most { draw(self.delays).between(self.delay) } else { least };
            let age = now - (message.sent + delay + lateness(message));
            if age >= 0.0 && (self.loss == 0.0 || draw(self.losses).unit() >= self.loss) {
                return (age <= self.expiry).then_some(message);
            }
        }
        None
    }

    /// [`Radio::receive`], where a channel decides what is lost.
    #[inline(never)]
    fn receive_over<'a>(
        &self,
        (channel, world): (&Channel, &World),
        hop: Hop,
        outbox: &'a VecDeque<Message>,
        up_since: f64,
        now: f64,
    ) -> Option<&'a Message> {
        let lateness = |it: &Message| channel.lateness(&world.links.exceptions.wiring, hop, it.sent, it.tag);
        self.paced(channel.pace(hop.sender)).receive(
            outbox,
            world.sites[hop.reader].id,
            up_since,
            now,
            lateness,
        )
    }

    /// Whether nobody can read the oldest message any more. The newest is the device's own state.
    fn is_oldest_spent(&self, outbox: &VecDeque<Message>, now: f64) -> bool {
        let Some((oldest, next)) = outbox.front().zip(outbox.get(1)) else { return false };
        let is_replaced = self.is_lossless && next.sent + self.delay[1] <= now;
        is_replaced || oldest.sent + self.delay[1] + self.expiry < now
    }
}

/// A device runs once in each of its own periods, near its own phase.
struct Clock {
    period: f64,
    phase: f64,
    jitter: f64,
    jitters: Stream,
    ticks: u32,
    up_since: f64,
    last_round: Option<f64>,
}

impl Clock {
    fn next_tick(&self) -> f64 {
        let shifted = self.phase + self.jitter * (self.jitters.at(self.ticks.into()).unit() - 0.5);
        // Reflected at both ends of the period, which keeps the phases uniform.
        let offset = 1.0 - (1.0 - shifted.abs()).abs();
        (f64::from(self.ticks) + offset) * self.period
    }
}

impl Asynchronous {
    pub(crate) fn new(scenario: &Scenario, world: &World, program: &dyn Program) -> Result<Self, Error> {
        let (timing, period) = (&scenario.timing, scenario.period());
        let stream = |purpose| Stream::new(scenario.seed, purpose);
        let (jitter, drift) = (setting_or(&timing.jitter, DEFAULT_JITTER), setting_or(&timing.drift, 0.0));
        let (sites, channel) = (&world.sites, world.channel.as_ref());
        let pace = |index| channel.map_or(1.0, |channel| channel.pace(index));
        let shortest = (0..sites.len()).map(pace).fold(1.0, f64::min) * period;
        let delay = timing.delay.as_ref().map(|delay| (delay.value[1], delay.place));
        let expiry = timing.expiry.as_ref().map(|expiry| (expiry.value, expiry.place));
        if let Some((_, place)) =
            delay.into_iter().chain(expiry).find(|time| time.0 > limits::HELD_PERIODS * shortest)
        {
            return Err(scenario.error(place, Cause::HeldTooLong));
        }
        let (loss, slowest) = (setting_or(&timing.loss, 0.0), period / (1.0 - drift));
        let patience = NEGLIGIBLE.log(loss).clamp(SILENT_PERIODS.into(), CUT_LINK_PERIODS);
        let patience = if channel.is_some() { CUT_LINK_PERIODS } else { patience };
        let radio = Radio {
            loss: if channel.is_some() { 0.0 } else { loss },
            is_lossless: loss == 0.0 && channel.is_none(),
            is_paced: timing.expiry.is_none(),
            delay: setting_or(&timing.delay, [0.0; 2]),
            expiry: setting_or(&timing.expiry, patience * slowest),
            silence: setting_or(&timing.expiry, f64::from(SILENT_PERIODS) * slowest),
            losses: stream(Purpose::Loss),
            delays: stream(Purpose::Delay),
        };
        let clock = |(index, site): (usize, &Site)| Clock {
            period: pace(index) * period
                / stream(Purpose::Rate).at(site.id).between([1.0 - drift, 1.0 + drift]),
            phase: stream(Purpose::Phase).at(site.id).unit(),
            jitter,
            jitters: stream(Purpose::Jitter).at(site.id),
            ticks: 0,
            up_since: 0.0,
            last_round: None,
        };
        Ok(Asynchronous {
            radio,
            clocks: sites.iter().enumerate().map(clock).collect(),
            outboxes: sites.iter().map(|_| VecDeque::with_capacity(2)).collect(),
            due: Vec::new(),
            spare: Export::default(),
            worker: Worker::new(program),
        })
    }

    fn fire(&mut self, step: &mut Step<'_, '_>, index: usize, now: f64) {
        let (world, device, clock) = (step.world, &mut step.devices[index], &mut self.clocks[index]);
        let (id, up_since) = (world.sites[index].id, clock.up_since);
        let mut neighbors: Vec<Neighbor<'_>> = recycle(take(&mut self.worker.neighbors));
        let (mut radio, mut period, outboxes) = (self.radio, world.period, &self.outboxes);
        if let Some(channel) = &world.channel {
            neighbors.extend(world.links.of(index).filter_map(|link @ (sender, _)| {
                let hop = Hop { sender, reader: index };
                Some(
                    radio
                        .receive_over((channel, world), hop, &outboxes[sender], up_since, now)?
                        .read(world, link, now),
                )
            }));
            (radio, period) = (radio.paced(channel.pace(index)), period * channel.pace(index));
        } else {
            neighbors.extend(world.links.of(index).filter_map(|link @ (sender, _)| {
                Some(radio.receive(&outboxes[sender], id, up_since, now, |_| -0.0)?.read(world, link, now))
            }));
        }
        let own = self.outboxes[index].back().filter(|_| device.has_export);
        let previous = own.map_or(&NO_EXPORT, |message| &message.export);
        let dt = clock.last_round.replace(now).map_or(period, |last| now - last);
        let turn = Turn { index, now, dt, previous, neighbors: &neighbors };
        self.worker.fire(world, &turn, device, &mut self.spare);
        self.worker.neighbors = recycle(neighbors);

        if device.has_fresh_export() {
            let (outbox, tag) = (&mut self.outboxes[index], clock.jitters.at(device.rounds.into()).bits());
            outbox.push_back(Message { export: take(&mut self.spare), sent: now, tag });
            while radio.is_oldest_spent(outbox, now) {
                self.spare = outbox.pop_front().map(|message| message.export).unwrap_or_default();
            }
        }
        step.deliver(&mut self.worker.tally);
        step.report(index, self.export(index), now);
    }
}

impl Schedule for Asynchronous {
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally {
        let (end, mut due) = (f64::from(step.number) * step.world.period, take(&mut self.due));
        for (index, clock) in self.clocks.iter_mut().enumerate() {
            while let Some(time) = Some(clock.next_tick()).filter(|&time| time < end) {
                clock.ticks += 1;
                due.extend(step.devices[index].up.then_some((time, index)));
            }
        }
        due.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        due.drain(..).for_each(|(time, index)| self.fire(step, index, time));
        self.due = due;
        take(&mut self.worker.tally)
    }

    fn export(&self, index: usize) -> &Export {
        self.outboxes[index].back().map_or(&NO_EXPORT, |message| &message.export)
    }

    /// What it has sent stays with its neighbors until it expires.
    fn switched(&mut self, index: usize, time: f64) {
        (self.clocks[index].up_since, self.clocks[index].last_round) = (time, None);
    }
}
