//! Seeded trouble for a simulation.

use std::ops::RangeInclusive;

use aggd_core::DeviceId;

use crate::exceptions::Outage;
use crate::random::Stream;
use crate::scenario::Fault;
use crate::{Error, Simulation};

/// The chance that one direction of a link is out for a round.
const LOSS: f64 = 0.3;
/// The most rounds that a restart takes.
const LONGEST_RESTART: f64 = 12.0;

/// One kind of fault, over some rounds.
pub(super) struct Plan {
    pub(super) rounds: RangeInclusive<u32>,
    trouble: Trouble,
}

enum Trouble {
    Loss(Stream),
    /// For each device that restarts: its index and id, and the rounds that it misses.
    Restarts(Vec<(usize, DeviceId, RangeInclusive<u32>)>),
    Partition(Stream, Option<Outage>),
}

impl Plan {
    /// Of restarts, each device has one with the chance `share`, and at least one device does.
    pub(super) fn new(
        fault: Fault,
        rounds: RangeInclusive<u32>,
        share: f64,
        random: Stream,
        of: &Simulation,
    ) -> Plan {
        let trouble = match fault {
            Fault::Loss => Trouble::Loss(random),
            Fault::Partitions => Trouble::Partition(random, None),
            Fault::Restarts => {
                let certain = (random.unit() * of.devices().len() as f64) as usize;
                let restarts = of.devices().enumerate().filter_map(|(index, device)| {
                    let draw = random.at(device.id);
                    let first =
                        draw.at(0).between([f64::from(*rounds.start()), f64::from(*rounds.end()) + 1.0])
                            as u32;
                    let last = (first + (draw.at(1).unit() * LONGEST_RESTART) as u32).min(*rounds.end());
                    (index == certain || draw.at(2).unit() < share).then_some((
                        index,
                        device.id,
                        first..=last,
                    ))
                });
                Trouble::Restarts(restarts.collect())
            }
        };
        Plan { rounds, trouble }
    }

    /// Does what is due just before `round`.
    pub(super) fn inflict(&mut self, round: u32, simulation: &mut Simulation) -> Result<(), Error> {
        if let Trouble::Restarts(restarts) = &self.trouble {
            for &(_, id, _) in restarts.iter().filter(|restart| restart.2.end() + 1 == round) {
                if simulation.device(id).is_some_and(|device| device.up) {
                    simulation.set_up(id, false)?;
                    simulation.set_up(id, true)?;
                }
            }
        }
        let outage = self.rounds.contains(&round).then(|| match &mut self.trouble {
            Trouble::Loss(random) => Outage::Scattered(random.at(round.into()), LOSS),
            // It is cut off rather than switched off, so that its clock and its walk stay those of the run without faults.
            Trouble::Restarts(restarts) => {
                let mut sides = vec![0; simulation.devices().len()];
                restarts
                    .iter()
                    .filter(|it| it.2.contains(&round))
                    .for_each(|it| sides[it.0] = it.0 as u32 + 1);
                Outage::Sides(sides)
            }
            Trouble::Partition(random, sides) => {
                sides.get_or_insert_with(|| halves(simulation, *random)).clone()
            }
        });
        simulation.set_outage(outage)
    }
}

/// One side is the devices nearest to a random one, in hops: from a quarter to three quarters of those it reaches.
fn halves(simulation: &Simulation, random: Stream) -> Outage {
    let count = simulation.devices().len();
    let mut neighbors = vec![Vec::new(); count];
    for (a, b) in simulation.links() {
        neighbors[a].push(b);
        neighbors[b].push(a);
    }
    let linked = Vec::from_iter((0..count).filter(|&index| !neighbors[index].is_empty()));
    let mut nearest = Vec::from_iter(linked.get((random.unit() * linked.len() as f64) as usize).copied());
    let (mut sides, mut visited) = (vec![0; count], 0);
    nearest.iter().for_each(|&start| sides[start] = 1);
    while let Some(&member) = nearest.get(visited) {
        visited += 1;
        nearest.extend(neighbors[member].iter().filter(|&&next| std::mem::replace(&mut sides[next], 1) == 0));
    }
    let kept = (random.at(0).between([0.25, 0.75]) * nearest.len() as f64).round() as usize;
    nearest.iter().skip(kept).for_each(|&beyond| sides[beyond] = 0);
    Outage::Sides(sides)
}
