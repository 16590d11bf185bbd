//! Every device reads the exports of the round before. This is the loop that benchmarks measure.

mod block;

use std::mem::{swap, take};

use aggd_core::Export;

use super::crew;
use super::step::{Schedule, Step};
use crate::device::{Record, Tally, Worker};
use crate::links::BLOCK;
use block::{Round, Stretch};

pub(crate) struct Lockstep {
    sent: Vec<Export>,
    /// Written during a round, then swapped with `sent`.
    next: Vec<Export>,
    /// The same two in the flat form that batches read; empty for a program that has none.
    flat_sent: Vec<f64>,
    flat_next: Vec<f64>,
    /// Which entries of `sent` count; none when they all do, which is the steady state.
    audible: Option<Vec<bool>>,
    /// One for each thread.
    workers: Vec<Worker>,
}

impl Lockstep {
    pub(crate) fn new(devices: usize) -> Lockstep {
        let blank = || vec![Export::default(); devices];
        Lockstep {
            sent: blank(),
            next: blank(),
            flat_sent: Vec::new(),
            flat_next: Vec::new(),
            audible: Some(vec![false; devices]),
            workers: Vec::new(),
        }
    }

    fn flat_width(&self) -> usize {
        self.flat_sent.len() / self.sent.len().max(1)
    }

    fn note_audible(&mut self, devices: &[Record]) {
        let (audible, width) = (Vec::from_iter(devices.iter().map(Record::is_audible)), self.flat_width());
        for index in (0..devices.len()).filter(|&index| !audible[index]) {
            self.flat_sent[index * width..][..width].fill(f64::NAN);
        }
        self.audible = audible.contains(&false).then_some(audible);
    }
}

impl Schedule for Lockstep {
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally {
        let threads = rayon::current_num_threads().min(step.devices.len().div_ceil(BLOCK));
        self.workers.resize_with(threads, || Worker::new(step.program));
        if self.flat_sent.is_empty() {
            let width = self.workers.first().map_or(0, |worker| worker.runner.flat_width());
            self.flat_sent = vec![f64::NAN; self.sent.len() * width];
            self.flat_next = self.flat_sent.clone();
        }

        let (width, audible) = (self.flat_width(), self.audible.as_deref());
        let round = Round { world: step.world, sent: &self.sent, flat_sent: &self.flat_sent, width, audible };
        let all =
            Stretch { first: 0, devices: step.devices, exports: &mut self.next, flat: &mut self.flat_next };
        let blocks = Vec::from_iter(all.parts(BLOCK, width));
        crew::share(&mut self.workers, blocks.into_iter(), |worker, block| round.run_block(worker, block));
        swap(&mut self.sent, &mut self.next);
        swap(&mut self.flat_sent, &mut self.flat_next);

        let mut tally = Tally::default();
        for worker in &mut self.workers {
            tally.absorb(take(&mut worker.tally));
        }
        if self.audible.is_some() || tally.failed > 0 {
            self.note_audible(step.devices);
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
        let width = self.flat_width();
        self.flat_sent[index * width..][..width].fill(f64::NAN);
        self.audible.get_or_insert_with(|| vec![true; self.sent.len()])[index] = false;
    }
}
