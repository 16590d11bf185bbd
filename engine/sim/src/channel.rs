//! A radio whose links or devices are not all alike. The fate of a message depends on the seed alone, so
//! every reading of it agrees.

use std::collections::VecDeque;

use aggd_core::{Position, Site};

use crate::layout::Layout;
use crate::random::{Purpose, Stream};
use crate::scenario::setting_or;
use crate::space::distance;
use crate::wiring::Wiring;
use crate::{Cause, Error, limits};

/// A daemon keeps asking a live neighbor that it does not hear, and gives up on the link after about this long.
pub(crate) const CUT_LINK_PERIODS: f64 = 25.0;
/// With the wait doubling each time, the last is 255 waits late.
const RETRIES: u32 = 8;

pub(crate) struct Channel {
    loss: f64,
    /// Distances, ascending, with the loss at each.
    curve: Vec<[f64; 2]>,
    burst: Option<f64>,
    retry: Option<f64>,
    period: f64,
    /// Each device's period, in periods of the scenario.
    paces: Vec<f64>,
    /// Where the devices were from each time on, as far back as a message may still be read.
    trail: VecDeque<(f64, Vec<Option<Position>>)>,
    memory: f64,
    losses: Stream,
    bursts: Stream,
}

/// One direction of a link, by the devices' indices.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    pub(crate) sender: usize,
    pub(crate) reader: usize,
}

impl Channel {
    /// None where one chance of loss and one period say it all.
    pub(crate) fn new(layout: &Layout<'_>) -> Result<Option<Channel>, Error> {
        let (scenario, timing, period) = (layout.scenario, &layout.scenario.timing, layout.scenario.period());
        let is_uneven = timing.loss_by_distance.is_some()
            || timing.burst.is_some()
            || timing.retry.is_some()
            || scenario.links.iter().any(|link| link.loss.is_some())
            || scenario.nodes.iter().any(|node| node.period.is_some());
        if !(is_uneven && scenario.is_asynchronous()) {
            return Ok(None);
        }
        let mut paces = vec![1.0; layout.sites.len()];
        for (index, own) in layout.described.iter().filter_map(|it| Some((it.0, it.1.period.as_ref()?))) {
            paces[index] = own.value / period;
            if paces[index].max(period / own.value) > limits::PERIOD_RATIO {
                return Err(scenario.error(own.place, Cause::PeriodTooFar));
            }
        }
        let slowest = paces.iter().fold(1.0, |most: f64, &pace| most.max(pace)) * period
            / (1.0 - setting_or(&timing.drift, 0.0));
        let memory = setting_or(&timing.expiry, CUT_LINK_PERIODS * slowest)
            + setting_or(&timing.delay, [0.0; 2])[1]
            + slowest;
        let mut channel = Channel {
            loss: setting_or(&timing.loss, 0.0),
            curve: timing.loss_by_distance.as_ref().map_or(Vec::new(), |curve| curve.value.clone()),
            burst: timing.burst.as_ref().map(|burst| burst.value),
            retry: timing.retry.as_ref().map(|retry| retry.value),
            period,
            paces,
            trail: VecDeque::new(),
            memory,
            losses: Stream::new(scenario.seed, Purpose::Loss),
            bursts: Stream::new(scenario.seed, Purpose::Burst),
        };
        channel.follow(&layout.sites, 0.0);
        Ok(Some(channel))
    }

    /// A device's period, in periods of the scenario.
    pub(crate) fn pace(&self, index: usize) -> f64 {
        self.paces[index]
    }

    /// Notes where the devices are from `now` on.
    pub(crate) fn follow(&mut self, sites: &[Site], now: f64) {
        if self.curve.is_empty() {
            return;
        }
        self.trail.retain(|earlier| earlier.0 < now);
        self.trail.push_back((now, sites.iter().map(|site| site.position).collect()));
        while self.trail.get(1).is_some_and(|next| next.0 < now - self.memory) {
            self.trail.pop_front();
        }
    }

    /// The seconds that retries add to the delay of the message `tag`; infinite if it is lost.
    pub(crate) fn lateness(&self, wiring: &Wiring, hop: Hop, sent: f64, tag: u64) -> f64 {
        let chance = self.chance(wiring, hop, sent);
        let draws = self.losses.at(tag).at(hop.reader as u64);
        let waits = (0..=self.retry.map_or(0, |_| RETRIES)).map(|attempt| {
            let wait = self.retry.unwrap_or(0.0) * f64::from((1u32 << attempt) - 1);
            (
                wait,
                self.burst
                    .map_or(draws.at(attempt.into()), |mean| self.spell(hop, sent + wait, mean, chance)),
            )
        });
        waits
            .filter(|attempt| attempt.1.unit() >= chance)
            .map(|attempt| attempt.0)
            .next()
            .unwrap_or(f64::INFINITY)
    }

    fn chance(&self, wiring: &Wiring, hop: Hop, time: f64) -> f64 {
        let own = wiring.loss(hop.sender, hop.reader, (time / self.period) as u32 + 1);
        own.unwrap_or_else(|| 1.0 - (1.0 - self.loss) * (1.0 - self.loss_over_distance(hop, time)))
    }

    fn loss_over_distance(&self, hop: Hop, time: f64) -> f64 {
        let then = self.trail.partition_point(|entry| entry.0 <= time).saturating_sub(1);
        let Some((_, positions)) = self.trail.get(then) else { return 0.0 };
        let range = positions[hop.sender].zip(positions[hop.reader]).map_or(1.0, |(a, b)| distance(&a, &b));
        let (nearer, farther) = self.curve.split_at(self.curve.partition_point(|point| point[0] <= range));
        match (nearer.last(), farther.first()) {
            (Some(a), Some(b)) => a[1] + (b[1] - a[1]) * (range - a[0]) / (b[0] - a[0]),
            (a, b) => a.or(b).map_or(0.0, |point| point[1]),
        }
    }

    /// The draw that both directions of a link share for a spell. Each spell is bad with `chance`, so
    /// 1 / (1 - chance) bad ones follow each other on average, and together they last `mean`.
    fn spell(&self, hop: Hop, time: f64, mean: f64, chance: f64) -> Stream {
        let link = self.bursts.at(hop.sender.min(hop.reader) as u64).at(hop.sender.max(hop.reader) as u64);
        link.at((time / (mean * (1.0 - chance)) + link.unit()) as u64)
    }
}
