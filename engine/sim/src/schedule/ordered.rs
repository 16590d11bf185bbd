//! The firings that the scenario lists, one to a step, each delivered at once.

use std::mem::{swap, take};

use aggd_core::{Export, NeighborList, Program};

use super::step::{Schedule, Step, time_of_next_round};
use crate::device::{Tally, Turn, Worker};

pub(crate) struct Ordered {
    order: Vec<usize>,
    sent: Vec<Export>,
    spare: Export,
    worker: Worker,
}

impl Ordered {
    pub(crate) fn new(order: Vec<usize>, devices: usize, program: &dyn Program) -> Ordered {
        let (sent, worker) = (vec![Export::default(); devices], Worker::new(program));
        Ordered { order, sent, spare: Export::default(), worker }
    }
}

impl Schedule for Ordered {
    fn run(&mut self, step: &mut Step<'_, '_>) -> Tally {
        let (index, world) = (self.order[step.number as usize - 1], step.world);
        if !step.devices[index].up {
            return Tally::default();
        }
        let mut list = NeighborList::default();
        for (other, range) in world.links.of(index).filter(|&(other, _)| step.devices[other].is_audible()) {
            list.push(other, &self.sent[other], range, world.period);
        }
        let now = time_of_next_round(&step.devices[index], world.period);
        let turn = Turn {
            index,
            now,
            dt: world.period,
            previous: &self.sent[index],
            neighbors: list.among(&world.sites),
        };
        self.worker.fire(world, &turn, &mut step.devices[index], &mut self.spare);
        swap(&mut self.sent[index], &mut self.spare);

        let mut tally = take(&mut self.worker.tally);
        step.deliver(&mut tally);
        step.report(index, &self.sent[index], now);
        tally
    }

    fn export(&self, index: usize) -> &Export {
        &self.sent[index]
    }

    fn switched(&mut self, index: usize, _time: f64) {
        self.sent[index].clear();
    }
}
