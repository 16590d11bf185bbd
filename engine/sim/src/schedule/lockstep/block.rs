//! One thread's share of a round: batches where the program takes them, and otherwise device by device.

use std::mem::take;

use aggd_core::{BATCH, Batch, Export, Neighbor, Site, recycle};

use crate::device::{Record, Turn, Worker};
use crate::schedule::step::time_of_next_round;
use crate::world::World;

/// Devices in a row, and where their next exports go.
pub(super) struct Stretch<'a> {
    pub(super) first: usize,
    pub(super) devices: &'a mut [Record],
    pub(super) exports: &'a mut [Export],
    pub(super) flat: &'a mut [f64],
}

impl<'a> Stretch<'a> {
    #[inline]
    pub(super) fn parts(self, length: usize, width: usize) -> impl Iterator<Item = Stretch<'a>> {
        let Stretch { first, devices, exports, mut flat } = self;
        let parts = devices.chunks_mut(length).zip(exports.chunks_mut(length)).enumerate();
        parts.map(move |(number, (devices, exports))| {
            let flat = flat.split_off_mut(..devices.len() * width).unwrap_or_default();
            Stretch { first: first + number * length, devices, exports, flat }
        })
    }
}

/// What every thread reads.
pub(super) struct Round<'a> {
    pub(super) world: &'a World,
    pub(super) sent: &'a [Export],
    pub(super) flat_sent: &'a [f64],
    /// Of a flat export.
    pub(super) width: usize,
    pub(super) audible: Option<&'a [bool]>,
}

impl Round<'_> {
    pub(super) fn run_block(&self, worker: &mut Worker, block: Stretch<'_>) {
        if worker.runner.flat_width() == 0 {
            block.flat.fill(f64::NAN);
            return self.run_each(worker, block.first, block.devices, block.exports);
        }
        for mut part in block.parts(BATCH, self.width) {
            if self.run_batch(worker, &mut part).is_none() {
                self.run_each(worker, part.first, part.devices, part.exports);
                for (export, flat) in part.exports.iter().zip(part.flat.chunks_mut(self.width)) {
                    worker.runner.flatten(export, flat);
                }
            }
        }
    }

    /// None if no round was run, and the devices have to go one by one.
    fn run_batch(&self, worker: &mut Worker, part: &mut Stretch<'_>) -> Option<()> {
        let (world, dt, first) = (self.world, self.world.period, part.first);
        let (devices, exports) = (part.devices.first_chunk_mut::<BATCH>()?, part.exports.first_chunk_mut()?);
        devices.iter().all(|device| device.has_export && device.extra.is_none()).then_some(())?;

        let (bounds, neighbors, ranges) = world.links.batch(first)?;
        let now = std::array::from_fn(|lane| time_of_next_round(&devices[lane], dt));
        let locals = devices.each_mut().map(|device| (&*device.sensors, &mut device.state));
        let mut batch = Batch {
            sent: self.flat_sent,
            first,
            dt,
            now,
            sites: world.sites[first..].first_chunk()?,
            locals,
            bounds,
            neighbors,
            ranges,
            exports,
            next: part.flat,
        };
        let values = worker.runner.batch(&mut batch)?;
        worker.conclude_batch(devices, &values);
        Some(())
    }

    fn run_each(&self, worker: &mut Worker, first: usize, devices: &mut [Record], exports: &mut [Export]) {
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
