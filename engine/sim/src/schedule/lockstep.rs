//! Every device reads the exports of the round before. This is the loop that benchmarks measure.
//!
//! A block's new exports replace its old ones as soon as every device that reads those has run. Where neighbors
//! have nearby numbers, as on a grid, few devices then have two exports at once.

use std::array::from_fn;
use std::collections::VecDeque;
use std::mem::take;

use aggd_core::{BATCH, Batch, Export, Neighbors};

use super::crew;
use super::step::{Schedule, Step, time_of_next_round};
use crate::device::{Record, Tally, Turn, Worker};
use crate::links::BLOCK;
use crate::world::World;

/// The blocks that each of several threads gets before all wait for each other.
const BLOCKS_IN_A_WAVE: usize = 32;

pub(crate) struct Lockstep {
    sent: Vec<Export>,
    /// Blocks of exports that nobody reads any more, kept for their memory.
    spares: Vec<Vec<Export>>,
    /// Which entries of `sent` count; none when they all do, which is the steady state.
    audible: Option<Vec<bool>>,
    /// One for each thread.
    workers: Vec<Worker>,
}

impl Lockstep {
    pub(crate) fn new(devices: usize) -> Lockstep {
        let (sent, audible) = (vec![Export::default(); devices], Some(vec![false; devices]));
        Lockstep { sent, spares: Vec::new(), audible, workers: Vec::new() }
    }

    fn run_blocks(&mut self, world: &World, devices: &mut [Record]) {
        let wave = if self.workers.len() == 1 { 1 } else { BLOCKS_IN_A_WAVE * self.workers.len() };
        let (first_read, mut waiting, mut replaced) = (world.links.first_blocks_read(), VecDeque::new(), 0);
        for (first, devices) in (0..).step_by(wave).zip(devices.chunks_mut(wave * BLOCK)) {
            let count = devices.len().div_ceil(BLOCK);
            waiting.extend((0..count).map(|_| self.spares.pop().unwrap_or_default()));
            let round = Round { world, sent: &self.sent, audible: self.audible.as_deref() };
            let blocks = devices.chunks_mut(BLOCK).zip(waiting.range_mut(first - replaced..)).enumerate();
            crew::share(&mut self.workers, blocks, |worker, (number, (devices, exports))| {
                exports.resize(exports.len().max(devices.len()), Export::default());
                round.run(worker, (first + number) * BLOCK, devices, exports);
            });
            while replaced < first_read[first + count]
                && let Some(mut exports) = waiting.pop_front()
            {
                let old = self.sent[replaced * BLOCK..].iter_mut().take(BLOCK);
                old.zip(&mut exports).for_each(|(old, new)| std::mem::swap(old, new));
                self.spares.push(exports);
                replaced += 1;
            }
        }
    }
}

impl Schedule for Lockstep {
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally {
        let threads = rayon::current_num_threads().min(step.devices.len().div_ceil(BLOCK));
        self.workers.resize_with(threads.max(1), || Worker::new(step.program));
        self.run_blocks(step.world, step.devices);

        let mut tally = Tally::default();
        for worker in &mut self.workers {
            tally.absorb(take(&mut worker.tally));
        }
        if self.audible.is_some() || tally.failed > 0 {
            let audible = Vec::from_iter(step.devices.iter().map(Record::is_audible));
            self.audible = audible.contains(&false).then_some(audible);
        }
        step.deliver(&mut tally);
        if step.observer.is_some() {
            let time = f64::from(step.number) * step.world.period;
            for (index, export) in self.sent.iter().enumerate() {
                if step.devices[index].up {
                    step.report(index, export, time);
                }
            }
        }
        tally
    }

    fn export(&self, index: usize) -> &Export {
        &self.sent[index]
    }

    fn switched(&mut self, index: usize, _time: f64) {
        self.sent[index].clear();
        self.audible.get_or_insert_with(|| vec![true; self.sent.len()])[index] = false;
    }
}

/// What every thread reads.
struct Round<'a> {
    world: &'a World,
    sent: &'a [Export],
    audible: Option<&'a [bool]>,
}

impl Round<'_> {
    fn run(&self, worker: &mut Worker, first: usize, devices: &mut [Record], exports: &mut [Export]) {
        let (mut start, mut done) = (0, 0);
        while self.audible.is_none() && start < devices.len() {
            if self.run_batch(worker, first + start, &mut devices[start..], &mut exports[start..]).is_some() {
                self.run_each(worker, first + done, &mut devices[done..start], &mut exports[done..]);
                done = start + BATCH;
            }
            start += BATCH;
        }
        self.run_each(worker, first + done, &mut devices[done..], &mut exports[done..]);
    }

    /// Runs the first of these devices side by side, if the program can.
    fn run_batch(
        &self,
        worker: &mut Worker,
        first: usize,
        devices: &mut [Record],
        exports: &mut [Export],
    ) -> Option<()> {
        let (world, devices) = (self.world, devices.first_chunk_mut::<BATCH>()?);
        let mut links = [(&[][..], &[][..]); BATCH];
        links.iter_mut().zip(first..).for_each(|(links, index)| *links = world.links.row(index));
        let mut batch = Batch {
            sent: self.sent,
            sites: &world.sites,
            first,
            dt: world.period,
            now: from_fn(|lane| time_of_next_round(&devices[lane], world.period)),
            locals: devices.each_mut().map(|device| (&*device.sensors, &mut device.state)),
            links,
            exports: exports.first_chunk_mut()?,
            outcomes: &mut worker.outcomes,
        };
        worker.runner.batch(&mut batch).then_some(())?;
        for (lane, (device, outcome)) in devices.iter_mut().zip(&mut worker.outcomes).enumerate() {
            worker.tally.conclude(first + lane, device, outcome);
        }
        Some(())
    }

    fn run_each(&self, worker: &mut Worker, first: usize, devices: &mut [Record], exports: &mut [Export]) {
        if devices.is_empty() {
            return;
        }
        let (world, period) = (self.world, self.world.period);
        let mut list = take(&mut worker.neighbors).recycled();
        for (index, (device, export)) in (first..).zip(devices.iter_mut().zip(exports)) {
            if !device.up {
                export.clear();
                continue;
            }
            let (indices, ranges) = world.links.row(index);
            let neighbors = if let Some(audible) = self.audible {
                list = list.recycled();
                for (other, range) in world.links.of(index).filter(|link| audible[link.0]) {
                    list.push(other, &self.sent[other], range, period);
                }
                list.among(&world.sites)
            } else {
                if list.exports.len() < indices.len() {
                    list.exports.resize(indices.len(), &self.sent[index]);
                    list.lags.resize(indices.len(), period);
                }
                let exports = &mut list.exports[..indices.len()];
                exports
                    .iter_mut()
                    .zip(indices)
                    .for_each(|(export, &other)| *export = &self.sent[other as usize]);
                Neighbors { exports, ranges, lags: &list.lags[..indices.len()], indices, sites: &world.sites }
            };
            let now = time_of_next_round(device, period);
            let turn = Turn { index, now, dt: period, previous: &self.sent[index], neighbors };
            worker.fire(world, &turn, device, export);
        }
        worker.neighbors = list.recycled();
    }
}
