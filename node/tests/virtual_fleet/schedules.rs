//! Seeded schedules that mix every fault. Once the faults end, the fleet must find the right field alone.

use std::collections::{BTreeMap, BTreeSet};

use aggd_proto::wire::RecordId;
use aggd_proto::{Record, Signable};

use crate::world::{Weather, World, deployment, gradient, key, ms};

const PADDINGS: [usize; 2] = [0, 1500];
const MARKS: u64 = 4;

struct Schedule {
    world: World,
    /// Each deployment that was tried, with its mark and the connection that it was tried on.
    deployments: Vec<(RecordId, u64, u64)>,
    /// The hosts that were told to be sources, and whether they acknowledged.
    sources: BTreeMap<usize, bool>,
    clones: BTreeSet<usize>,
}

impl Schedule {
    fn new(seed: u64) -> Schedule {
        let mut rng = fastrand::Rng::with_seed(seed);
        let size = rng.usize(3..=6);
        let mut wires: Vec<_> =
            (1..size).map(|host| (host, rng.usize(host.saturating_sub(2)..host))).collect();
        wires.extend(
            (0..rng.usize(..size)).map(|_| (rng.usize(..size), rng.usize(..size))).filter(|(a, b)| a != b),
        );
        let mut world = World::new(rng.u64(..), size, wires);
        for host in &mut world.hosts {
            host.settings.rounds.period = ms([250, 500, 500, 1000][rng.usize(..4)]);
            host.settings.rounds.reactive = rng.u8(..4) == 0;
            host.settings.rounds.min_period = ms(200);
        }
        world.start(0);
        // The rest join late.
        (1..size).filter(|_| rng.u8(..5) > 0).for_each(|host| world.start(host));
        let mut schedule =
            Schedule { world, deployments: Vec::new(), sources: BTreeMap::new(), clones: BTreeSet::new() };
        schedule.deploy(0);
        schedule
    }

    /// Versions repeat, as they do when two operators cannot see each other.
    fn deploy(&mut self, via: usize) {
        let world = &mut self.world;
        let (version, mark) = (world.rng.u64(1..4), world.rng.u64(..MARKS));
        let record = deployment(version, &gradient(mark, PADDINGS[mark as usize % PADDINGS.len()]));
        let id = Record::verify(&record.sign(&world.operator), world.operator.public()).unwrap().id;
        self.deployments.push((id, mark, world.begin_publish(via, &record)));
    }

    fn fault(&mut self) {
        let (size, world) = (self.world.hosts.len(), &mut self.world);
        let (host, other) = (world.rng.usize(..size), world.rng.usize(..size));
        match world.rng.u8(..17) {
            0 => world.network.weather.loss = 0.3,
            1 => {
                world.network.weather = Weather { duplication: 0.3, jitter: ms(400), ..world.network.weather }
            }
            2 => {
                world.network.blocked.extend(world.network.wires.iter().filter(|wire| wire.0 == host).take(1))
            }
            3 => {
                let side: Vec<usize> = (0..size).filter(|_| world.rng.bool()).collect();
                world.network.partition(&side);
                self.deploy(host);
                self.deploy(other);
            }
            4 => world.network.blocked.clear(),
            5 => {
                self.deploy(host);
                let moment = ms(self.world.rng.u64(..60));
                self.world.run(moment);
                self.world.kill(other);
            }
            6 => {
                let in_flight = world.network.overheard.clone();
                (0..size).for_each(|host| world.kill(host));
                world.start_all();
                world.run(ms(100));
                world.replay(in_flight);
            }
            7 => world.hosts[host].disk_is_full = true,
            8 => self.damage_files(host),
            9 => {
                world.hosts[host].address = format!("moved{}:4747", world.rng.u32(..));
                world.restart(host);
            }
            10 => {
                world.network.partition(&[host]);
                world.restart(host);
            }
            11 => world.hosts[host].frozen_until = world.now + ms(world.rng.u64(100..8000)),
            12 => {
                world.hosts[host].settings.name = world.hosts[other].settings.name.clone();
                world.restart(host);
            }
            13 if host != other && !self.clones.contains(&other) => {
                world.hosts[host].settings.key = world.hosts[other].settings.key.clone();
                world.restart(host);
                self.clones.insert(host);
            }
            14 if self.clones.is_empty() => {
                let acknowledged = world.set(other, host, "source", true);
                *self.sources.entry(host).or_default() |= acknowledged;
            }
            15 => world.network.weather.burst = ms(world.rng.u64(..3000)),
            _ => world.restart(host),
        }
    }

    /// Loses the files that another host has too, as the daemon does when both copies are cut off.
    fn damage_files(&mut self, host: usize) {
        self.world.kill(host);
        let mut disk = std::mem::take(&mut self.world.hosts[host].disk);
        let is_elsewhere = |file: &String, content: &Vec<u8>| {
            file == "members" || self.world.hosts.iter().any(|other| other.disk.get(file) == Some(content))
        };
        disk.retain(|file, content| file == "sensors" || !is_elsewhere(file, content));
        self.world.hosts[host].disk = disk;
        self.world.start(host);
    }

    /// Ends the faults. Only a clone needs the operator, who gives it a key of its own.
    fn mend(&mut self) {
        let world = &mut self.world;
        (world.network.weather, world.network.blocked) = Default::default();
        for host in 0..world.hosts.len() {
            world.hosts[host].disk_is_full = false;
            world.hosts[host].frozen_until = world.hosts[host].frozen_until.min(world.now);
            if self.clones.contains(&host) {
                world.hosts[host].settings.key = key(host);
                world.kill(host);
            }
        }
        world.start_all();
    }

    fn check(mut self) {
        let size = self.world.hosts.len();
        let via = self.world.rng.usize(..size);
        let mut reports = Vec::new();
        let agree = |reports: &[aggd_proto::wire::Report]| {
            reports.len() == size
                && reports.iter().all(|each| each.record == reports[0].record && each.record_saved)
        };
        let deadline = self.world.now + ms(60_000);
        while !agree(&reports) {
            assert!(self.world.now < deadline, "the nodes do not agree: {reports:#?}");
            self.world.run(ms(1500));
            reports = self.world.survey(via);
        }
        let Some(winner) = reports[0].record.clone() else {
            assert!(self.deployments.iter().all(|tried| !self.world.is_acknowledged(tried.2)), "all is lost");
            return self.redeploy_and_check();
        };
        for (id, _, link) in &self.deployments {
            assert!(!self.world.is_acknowledged(*link) || !id.supersedes(&winner), "{id:?} is lost");
        }
        for (&host, _) in self.sources.iter().filter(|(_, acknowledged)| !**acknowledged) {
            assert!((0..5).any(|_| self.world.set(via, host, "source", true)));
        }
        let mark = self.deployments.iter().find(|tried| tried.0 == winner).unwrap().1;
        self.world.settle(via, mark, &self.sources.keys().copied().chain([0]).collect::<Vec<_>>());
    }

    /// No deployment was acknowledged and none survived, so the operator deploys again.
    fn redeploy_and_check(mut self) {
        self.deploy(0);
        self.check();
    }
}

fn run(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        // A failing test shows its output, and so the seed.
        println!("seed {seed}");
        let mut schedule = Schedule::new(seed);
        for _ in 0..schedule.world.rng.usize(3..=7) {
            let pause = [10, 100, 700, 4000][schedule.world.rng.usize(..4)];
            let pause = ms(schedule.world.rng.u64(..2 * pause));
            schedule.world.run(pause);
            schedule.fault();
        }
        schedule.world.run(ms(500));
        schedule.mend();
        schedule.check();
    }
}

#[test]
fn five_hundred_schedules_end_in_the_right_field() {
    run(0..500);
}

#[test]
fn five_hundred_more_schedules_end_in_the_right_field() {
    run(500..1000);
}
