//! The healing blocks under a real fleet's conditions: unequal periods, jitter, loss, expiry, restarts, and
//! large ids.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Export, Input, Neighbor, NeighborList, Outcome, Program, Runner, Sensors, State, Value};

use crate::support::{compile, number};

const WIDTH: usize = 4;
const SIZE: usize = WIDTH * WIDTH;
/// Seconds until a dead neighbor is dropped. As in the daemon, loss drops no live one.
const PATIENCE: f64 = 7.0;

/// The leader, the hops to it, the number of devices, and the greatest index.
const PROGRAM: &str = r#"import collection import election import gossip import spreading
    let leader = globalLeader();
    let leads = leader == self();
    [leader, hopDistanceTo(leads), summarize(leads, +, 1, 0), gossipMax(sense("index", 0))]"#;

struct Host {
    period: f64,
    next_round: f64,
    state: State,
    export: Export,
    value: Value,
    /// Each sender's latest export, with when it arrived.
    inbox: BTreeMap<usize, (f64, Export)>,
}

/// A grid in which each host hears the eight around it.
struct Fleet {
    program: Arc<dyn Program>,
    runner: Box<dyn Runner>,
    hosts: BTreeMap<usize, Host>,
    random: fastrand::Rng,
    loss: f64,
    now: f64,
}

fn id(index: usize) -> u64 {
    (1 << 53) - 1 - (SIZE - index) as u64 * 1_000_000_007
}

fn hops(a: usize, b: usize) -> usize {
    (a % WIDTH).abs_diff(b % WIDTH).max((a / WIDTH).abs_diff(b / WIDTH))
}

impl Fleet {
    fn new(seed: u64, loss: f64) -> Fleet {
        let (program, random) = (compile(PROGRAM), fastrand::Rng::with_seed(seed));
        let mut fleet =
            Fleet { runner: program.runner(), program, hosts: BTreeMap::new(), random, loss, now: 0.0 };
        (0..SIZE).for_each(|index| fleet.boot(index));
        fleet
    }

    fn boot(&mut self, index: usize) {
        let host = Host {
            period: [0.3, 1.0, 1.0, 2.0][self.random.usize(..4)],
            next_round: self.now + self.random.f64(),
            state: self.program.start(),
            export: Export::default(),
            value: Value::Null,
            inbox: BTreeMap::new(),
        };
        self.hosts.insert(index, host);
    }

    /// Runs the next round that is due, and gives its host.
    fn step(&mut self) -> usize {
        let due = self.hosts.iter().min_by(|a, b| a.1.next_round.total_cmp(&b.1.next_round));
        let (index, mut host) =
            due.map(|due| *due.0).and_then(|index| self.hosts.remove_entry(&index)).expect("a host");
        self.now = host.next_round;
        host.inbox.retain(|from, (at, _)| self.hosts.contains_key(from) || self.now - *at < PATIENCE);
        let sites =
            Vec::from_iter(host.inbox.keys().map(|&from| aggd_core::Site { id: id(from), position: None }));
        let heard = sites.iter().zip(host.inbox.values());
        let neighbors = NeighborList::from_iter(heard.map(|(site, (at, export))| Neighbor {
            site,
            export,
            range: 1.0,
            lag: self.now - at,
        }));
        let input = Input {
            id: id(index),
            name: "",
            position: None,
            now: self.now,
            dt: host.period,
            radius: None,
            seed: self.random.u64(..),
            sensors: &Sensors::from([("index".into(), Value::Number(index as f64))]),
            previous: &host.export,
            neighbors: neighbors.view(),
            events: &[],
            roster: &[],
            kept: aggd_core::Kept::NONE,
        };
        let (mut export, mut outcome) = (Export::default(), Outcome::default());
        self.runner
            .round(&input, &mut host.state, &mut export, &mut outcome)
            .unwrap_or_else(|error| panic!("{error}"));
        for (_, other) in self.hosts.iter_mut().filter(|other| hops(*other.0, index) == 1) {
            if self.random.f64() >= self.loss {
                other.inbox.insert(index, (self.now, export.clone()));
            }
        }
        host.next_round += host.period * (0.9 + 0.2 * self.random.f64());
        (host.export, host.value) = (export, outcome.value);
        self.hosts.insert(index, host);
        index
    }

    /// For each of the program's results, the share of the rounds in the next `seconds` that get it wrong.
    fn errors(&mut self, seconds: f64) -> [f64; 4] {
        let (end, mut rounds, mut wrong) = (self.now + seconds, 0.0, [0.0; 4]);
        while self.now < end {
            let index = self.step();
            let live = Vec::from_iter(self.hosts.keys().copied());
            let truth = [
                id(live[0]) as f64,
                hops(live[0], index) as f64,
                live.len() as f64,
                live[live.len() - 1] as f64,
            ];
            let results = self.hosts[&index].value.items().expect("a tuple");
            (0..4).for_each(|each| wrong[each] += f64::from(number(&results[each]) != truth[each]));
            rounds += 1.0;
        }
        wrong.map(|wrong| wrong / rounds)
    }
}

#[test]
fn results_are_exact_and_steady_with_unequal_periods_through_deaths_and_restarts() {
    let events: [fn(&mut Fleet); 5] = [
        |_| {},
        |fleet| fleet.boot(0),
        |fleet| fleet.hosts.retain(|&index, _| index != 0 && index != SIZE - 1),
        |fleet| fleet.boot(5),
        |fleet| fleet.boot(0),
    ];
    let mut fleet = Fleet::new(1, 0.0);
    for (step, event) in events.iter().enumerate() {
        event(&mut fleet);
        fleet.errors(36.0);
        assert_eq!(fleet.errors(8.0), [0.0; 4], "event {step}");
    }
}

#[test]
fn no_answer_is_wrong_when_a_third_of_the_messages_are_lost() {
    let mut fleet = Fleet::new(2, 1.0 / 3.0);
    for _ in 0..2 {
        fleet.errors(60.0);
        assert_eq!(fleet.errors(30.0), [0.0; 4]);
        fleet.hosts.pop_first();
    }
}
