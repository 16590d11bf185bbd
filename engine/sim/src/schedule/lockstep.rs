//! Every device reads the exports of the round before. This is the loop that benchmarks measure.

use std::mem::{swap, take};

use aggd_core::{Export, Neighbor, Site, recycle};

use super::{Schedule, Step, crew, time_of_next_round};
use crate::device::{Record, Tally, Turn, Worker};
use crate::links::BLOCK;
use crate::world::World;

pub(crate) struct Lockstep {
    sent: Vec<Export>,
    /// Written during a round, then swapped with `sent`.
    next: Vec<Export>,
    /// Which entries of `sent` count; none when they all do, which is the steady state.
    audible: Option<Vec<bool>>,
    /// One for each thread.
    workers: Vec<Worker>,
}

impl Lockstep {
    pub(crate) fn new(devices: usize) -> Lockstep {
        let blank = || vec![Export::default(); devices];
        Lockstep { sent: blank(), next: blank(), audible: Some(vec![false; devices]), workers: Vec::new() }
    }
}

impl Schedule for Lockstep {
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally {
        let threads = rayon::current_num_threads().min(step.devices.len().div_ceil(BLOCK));
        self.workers.resize_with(threads, || Worker::new(step.program));

        let round = Round { world: step.world, sent: &self.sent, audible: self.audible.as_deref() };
        let blocks = step.devices.chunks_mut(BLOCK).zip(self.next.chunks_mut(BLOCK)).enumerate();
        crew::share(&mut self.workers, blocks, |worker, (number, (devices, exports))| {
            round.run_block(worker, number * BLOCK, devices, exports)
        });
        swap(&mut self.sent, &mut self.next);

        if let Some(audible) = &mut self.audible {
            audible.iter_mut().zip(&*step.devices).for_each(|(audible, device)| *audible = device.has_export);
        }
        self.audible.take_if(|audible| !audible.contains(&false));
        let mut tally = Tally::default();
        for worker in &mut self.workers {
            tally.absorb(take(&mut worker.tally));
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
        self.next[index].clear();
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
    fn run_block(&self, worker: &mut Worker, first: usize, devices: &mut [Record], exports: &mut [Export]) {
        let (world, period) = (self.world, self.world.period);
        let neighbor = |index: usize, range| Neighbor {
            site: &world.sites[index],
            export: &self.sent[index],
            range,
            lag: period,
        };
        let mut room: Vec<Neighbor<'_>> = recycle(take(&mut worker.neighbors));
        for (index, (device, export)) in (first..).zip(devices.iter_mut().zip(exports)) {
            if !device.up {
                continue;
            }
            let (others, ranges) = world.links.row(index);
            let count = if let Some(audible) = self.audible {
                let heard = world.links.of(index).filter(|link| audible[link.0]);
                room.clear();
                room.extend(heard.map(|(other, range)| neighbor(other, range)));
                room.len()
            } else {
                if room.len() < others.len() {
                    room.resize(others.len(), neighbor(index, 0.0));
                }
                overwrite(&mut room, others, ranges, &world.sites, self.sent);
                others.len()
            };
            let now = time_of_next_round(device, period);
            let turn =
                Turn { index, now, dt: period, previous: &self.sent[index], neighbors: &room[..count] };
            worker.fire(world, &turn, device, export);
        }
        worker.neighbors = recycle(room);
    }
}

/// Makes the first entries of `room` the given devices. Their lag is the same for all, and stays.
/// As a function of its own, the loop knows that `room` overlaps nothing else.
#[inline(never)]
fn overwrite<'a>(
    room: &mut [Neighbor<'a>],
    others: &[u32],
    ranges: &[f64],
    sites: &'a [Site],
    sent: &'a [Export],
) {
    let sent = &sent[..sites.len()];
    for (neighbor, (&other, &range)) in room.iter_mut().zip(others.iter().zip(ranges)) {
        (neighbor.site, neighbor.export, neighbor.range) =
            (&sites[other as usize], &sent[other as usize], range);
    }
}
