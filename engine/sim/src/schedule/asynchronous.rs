//! Each device runs on its own clock, over a radio that loses and delays messages.
//!
//! Nothing is stored for each link. A sender keeps its recent exports, and a reader works out from the
//! seed which of them have reached it.

use std::collections::VecDeque;
use std::mem::{replace, swap, take};

use aggd_core::limits::SILENT_PERIODS;
use aggd_core::{DeviceId, Export, Neighbors, Program, Site, recycle};

use super::agenda::Agenda;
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
    /// Each device's last message, which is also its own state.
    newest: Vec<Message>,
    /// Its earlier ones that someone may still read, oldest first.
    earlier: Vec<VecDeque<Message>>,
    /// On a radio that neither loses nor delays, a time since which every device has sent; else minus infinity.
    heard_since: f64,
    /// Kept for their memory.
    exports: Vec<&'static Export>,
    lags: Vec<f64>,
    agenda: Agenda,
    spare: Export,
    worker: Worker,
}

struct Message {
    export: Export,
    sent: f64,
    /// Tells this message from every other, for the draws of its fate.
    tag: u64,
}

/// A device's newest message, and its earlier ones.
type Outbox<'a> = (&'a Message, &'a VecDeque<Message>);

impl Message {
    /// What a device has sent before its first round. It has always expired.
    const NONE: Message = Message {
        export: Export { slots: Vec::new(), children: Vec::new() },
        sent: f64::NEG_INFINITY,
        tag: 0,
    };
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
        (newest, earlier): Outbox<'a>,
        reader: DeviceId,
        up_since: f64,
        now: f64,
        lateness: impl Fn(&Message) -> f64,
    ) -> Option<&'a Message> {
        (now <= newest.sent + self.delay[1] + self.silence).then_some(())?;
        let (mut message, mut older) = (newest, 0);
        while message.sent >= up_since {
            let draw = |stream: Stream| stream.at(message.tag).at(reader);
            let [least, most] = self.delay;
            let delay = if least < most { draw(self.delays).between(self.delay) } else { least };
            let age = now - (message.sent + delay + lateness(message));
            if age >= 0.0 && (self.loss == 0.0 || draw(self.losses).unit() >= self.loss) {
                return (age <= self.expiry).then_some(message);
            }
            older += 1;
            message = earlier.get(earlier.len().checked_sub(older)?)?;
        }
        None
    }

    /// [`Radio::receive`], where a channel decides what is lost.
    #[inline(never)]
    fn receive_over<'a>(
        &self,
        (channel, world): (&Channel, &World),
        hop: Hop,
        outbox: Outbox<'a>,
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

    /// Whether nobody can read a message any more, given the one after it.
    fn is_spent(&self, message: &Message, next: &Message, now: f64) -> bool {
        let is_replaced = self.is_lossless && next.sent + self.delay[1] <= now;
        is_replaced || message.sent + self.delay[1] + self.expiry < now
    }
}

/// A device runs once in each of its own periods, near its own phase.
struct Clock {
    period: f64,
    phase: f64,
    jitter: f64,
    jitters: Stream,
    ticks: u32,
    /// The time of the next, once it has been worked out.
    next: Option<f64>,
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
            next: None,
            up_since: 0.0,
            last_round: None,
        };
        Ok(Asynchronous {
            radio,
            clocks: sites.iter().enumerate().map(clock).collect(),
            newest: sites.iter().map(|_| Message::NONE).collect(),
            earlier: sites.iter().map(|_| VecDeque::new()).collect(),
            heard_since: f64::NEG_INFINITY,
            exports: Vec::new(),
            lags: Vec::new(),
            agenda: Agenda::default(),
            spare: Export::default(),
            worker: Worker::new(program),
        })
    }

    fn fire(&mut self, step: &mut Step<'_, '_>, index: usize, now: f64) {
        let (world, device, clock) = (step.world, &mut step.devices[index], &mut self.clocks[index]);
        let up_since = clock.up_since;
        let (radio, newest, (indices, ranges)) = (&self.radio, &self.newest[..], world.links.row(index));
        let pace = world.channel.as_ref().map_or(1.0, |channel| channel.pace(index));
        let previous = if device.has_export { &newest[index].export } else { &NO_EXPORT };
        let dt = clock.last_round.replace(now).map_or(pace * world.period, |last| now - last);
        if up_since.max(now - radio.expiry.min(radio.silence) / 2.0) < self.heard_since {
            // Every device's newest message has arrived, and is far from expiring.
            let mut exports: Vec<&Export> = recycle(take(&mut self.exports));
            self.lags.resize(self.lags.len().max(indices.len()), 0.0);
            let lags = &mut self.lags[..indices.len()];
            read_newest(newest, indices, now, &mut exports, lags);
            let neighbors = Neighbors { exports: &exports, ranges, lags, indices, sites: &world.sites };
            self.worker.fire(world, &Turn { index, now, dt, previous, neighbors }, device, &mut self.spare);
            self.exports = recycle(exports);
        } else {
            let mut list = take(&mut self.worker.neighbors).recycled();
            for (sender, range) in world.links.of(index) {
                let (outbox, hop) = ((&newest[sender], &self.earlier[sender]), Hop { sender, reader: index });
                let message = match &world.channel {
                    Some(channel) => radio.receive_over((channel, world), hop, outbox, up_since, now),
                    None => radio.receive(outbox, world.sites[index].id, up_since, now, |_| -0.0),
                };
                message.inspect(|message| list.push(sender, &message.export, range, now - message.sent));
            }
            let neighbors = list.among(&world.sites);
            self.worker.fire(world, &Turn { index, now, dt, previous, neighbors }, device, &mut self.spare);
            self.worker.neighbors = list.recycled();
        }

        if device.has_fresh_export() {
            let tag = clock.jitters.at(device.rounds.into()).bits();
            self.send(self.radio.paced(pace), index, now, tag);
        }
        step.deliver(&mut self.worker.tally);
        step.report(index, self.export(index), now);
    }

    /// Sends the export that is in `spare`.
    #[inline(always)]
    fn send(&mut self, radio: Radio, index: usize, now: f64, tag: u64) {
        let newest = &mut self.newest[index];
        swap(&mut newest.export, &mut self.spare);
        let (sent, tag) = (replace(&mut newest.sent, now), replace(&mut newest.tag, tag));
        if radio.is_lossless && radio.delay[1] == 0.0 {
            return;
        }
        let (newest, earlier) = (&*newest, &mut self.earlier[index]);
        earlier.push_back(Message { export: take(&mut self.spare), sent, tag });
        while earlier
            .front()
            .is_some_and(|oldest| radio.is_spent(oldest, earlier.get(1).unwrap_or(newest), now))
        {
            self.spare = earlier.pop_front().map(|message| message.export).unwrap_or_default();
        }
    }
}

/// As a function of its own, the loop keeps all that it needs in the processor's registers.
#[inline(never)]
fn read_newest<'a>(
    newest: &'a [Message],
    senders: &[u32],
    now: f64,
    exports: &mut Vec<&'a Export>,
    lags: &mut [f64],
) {
    exports.extend(senders.iter().zip(lags).map(|(&sender, lag)| {
        let message = &newest[sender as usize];
        *lag = now - message.sent;
        &message.export
    }));
}

impl Schedule for Asynchronous {
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally {
        let (end, mut agenda) = (f64::from(step.number) * step.world.period, take(&mut self.agenda));
        for (index, clock) in self.clocks.iter_mut().enumerate() {
            let mut time = clock.next.unwrap_or_else(|| clock.next_tick());
            while time < end {
                if step.devices[index].up {
                    agenda.add(time, index);
                }
                clock.ticks += 1;
                time = clock.next_tick();
            }
            clock.next = Some(time);
        }
        if self.radio.is_lossless && self.radio.delay[1] == 0.0 {
            self.heard_since =
                self.newest.iter().fold(f64::INFINITY, |oldest, message| oldest.min(message.sent));
        }
        for &(time, index) in agenda.sorted(end - step.world.period, step.world.period) {
            self.fire(step, index, time);
        }
        self.agenda = agenda;
        take(&mut self.worker.tally)
    }

    fn export(&self, index: usize) -> &Export {
        &self.newest[index].export
    }

    /// What it has sent stays with its neighbors until it expires.
    fn switched(&mut self, index: usize, time: f64) {
        (self.clocks[index].up_since, self.clocks[index].last_round) = (time, None);
    }
}
