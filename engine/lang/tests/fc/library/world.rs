//! Networks of several shapes and firing orders, and what is true of them.

use aggd_core::Value;
use aggd_testkit::Network;

use crate::support::{compile, number, run};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Lockstep,
    Forward,
    Backward,
    Shuffled,
    /// Shuffled, and devices fire once, twice or three times a round, by their id.
    Uneven,
}

pub(crate) struct World {
    pub(crate) network: Network,
    pub(crate) random: fastrand::Rng,
    order: Order,
    diameter: f64,
    name: String,
}

/// How many seeds to try. `AGGD_LIBRARY_PASSES=20` goes on with other orders, graphs and faults.
#[expect(clippy::disallowed_methods, reason = "a test may read its own settings")]
pub(crate) fn passes() -> u64 {
    std::env::var("AGGD_LIBRARY_PASSES").map_or(2, |count| count.parse().expect("a count"))
}

/// Runs `test` on a line, a grid, a ring, a clique and random graphs, each in lockstep and in one other order.
pub(crate) fn in_every_world(source: &str, test: impl Fn(&mut World)) {
    let program = compile(source);
    let mut sequences = [Order::Shuffled, Order::Forward, Order::Backward, Order::Shuffled, Order::Forward]
        .into_iter()
        .cycle();
    for seed in 0..passes() {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut scattered = |count: usize, side: f64, radius: f64| {
            let points: Vec<_> = (0..count).map(|_| [random.f64() * side, random.f64() * side]).collect();
            Network::placed(program.clone(), &points, radius)
        };
        let ring: Vec<_> = (0..11).map(|id| (id, (id + 1) % 11)).collect();
        let networks = [
            ("line", Network::line(program.clone(), 8, 1.5)),
            ("grid", Network::grid(program.clone(), 4, 4, 1.5)),
            ("ring", Network::linked(program.clone(), 11, &ring)),
            ("clique", scattered(8, 1.0, 2.0)),
            ("dense", scattered(14, 3.0, 1.5)),
            ("sparse", scattered(16, 4.0, 1.5)),
        ];
        for (shape, network) in networks {
            let order = sequences.next().filter(|_| seed % 2 == 1).unwrap_or(Order::Lockstep);
            test(&mut World::new(network, order, random.fork(), &format!("{shape}, seed {seed}")));
        }
    }
}

impl World {
    pub(crate) fn new(network: Network, order: Order, random: fastrand::Rng, name: &str) -> World {
        World { network, random, order, diameter: 1.0, name: format!("{name}, {order:?}") }
    }

    pub(crate) fn size(&self) -> usize {
        self.network.devices.len()
    }

    pub(crate) fn live(&self) -> Vec<usize> {
        (0..self.size()).filter(|&id| self.network.is_up(id)).collect()
    }

    /// Fires every device `rounds` times.
    pub(crate) fn run(&mut self, rounds: usize) -> &mut World {
        for _ in 0..rounds {
            let mut ids = self.live();
            match self.order {
                Order::Lockstep => {
                    run(&mut self.network, 1);
                    continue;
                }
                Order::Forward => {}
                Order::Backward => ids.reverse(),
                Order::Shuffled => self.random.shuffle(&mut ids),
                Order::Uneven => {
                    ids = ids.into_iter().flat_map(|id| std::iter::repeat_n(id, 1 + id % 3)).collect();
                    self.random.shuffle(&mut ids);
                }
            }
            for id in ids {
                self.network.fire(id).unwrap_or_else(|error| panic!("{error}"));
            }
        }
        self
    }

    /// Runs for 3 rounds and `diameters` times the diameter: the present one, or the greatest before a partition.
    pub(crate) fn settle(&mut self, diameters: usize) -> &mut World {
        let hops = self.live().into_iter().flat_map(|id| self.hops(&[id]));
        self.diameter = hops.filter(|hops| hops.is_finite()).fold(self.diameter, f64::max);
        self.run(diameters * self.diameter as usize + 3)
    }

    /// Stops any live device but the first and the last.
    pub(crate) fn stop_one(&mut self) -> &mut World {
        let live = self.live();
        self.network.set_up(live[self.random.usize(1..live.len() - 1)], false);
        self
    }

    /// Gives each device a different whole number as its sensor `x`.
    pub(crate) fn deal(&mut self) -> Vec<f64> {
        let mut values: Vec<f64> = (1..=self.size()).map(|value| value as f64).collect();
        self.random.shuffle(&mut values);
        values.iter().enumerate().for_each(|(id, &value)| _ = self.network.set(id, "x", value));
        values
    }

    pub(crate) fn distances(&self, sources: &[usize]) -> Vec<f64> {
        self.dijkstra(sources, |a, b| self.network.range(a, b))
    }

    pub(crate) fn hops(&self, sources: &[usize]) -> Vec<f64> {
        self.dijkstra(sources, |_, _| 1.0)
    }

    /// The live devices that `id` is connected to, itself included.
    pub(crate) fn component(&self, id: usize) -> Vec<usize> {
        let hops = self.hops(&[id]);
        (0..self.size()).filter(|&other| hops[other].is_finite()).collect()
    }

    pub(crate) fn dijkstra(&self, sources: &[usize], length: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let (mut distances, mut open) = (vec![f64::INFINITY; self.size()], self.live());
        sources.iter().filter(|id| open.contains(id)).for_each(|&id| distances[id] = 0.0);
        while let Some(&nearest) = open.iter().min_by(|&&a, &&b| distances[a].total_cmp(&distances[b])) {
            open.retain(|&id| id != nearest);
            for &next in self.network.devices[nearest].links.iter().filter(|id| open.contains(id)) {
                distances[next] = distances[next].min(distances[nearest] + length(nearest, next));
            }
        }
        distances
    }

    /// A device's result, with true as 1 and false as 0.
    pub(crate) fn result(&self, id: usize) -> f64 {
        match &self.network.devices[id].outcome.value {
            Value::Bool(truth) => f64::from(*truth),
            other => number(other),
        }
    }

    /// Checks each live device's result.
    #[track_caller]
    pub(crate) fn check(&self, is_right: impl Fn(usize, f64) -> bool) {
        for id in self.live() {
            let all = Value::tuple(self.network.values());
            assert!(is_right(id, self.result(id)), "{}: device {id} is wrong in {all}", self.name);
        }
    }

    /// Checks each live device's result as it prints.
    #[track_caller]
    pub(crate) fn expect_text(&self, answer: impl Fn(usize) -> String) {
        for id in self.live() {
            let result = self.network.devices[id].outcome.value.to_string();
            assert_eq!(result, answer(id), "{}: device {id}", self.name);
        }
    }

    /// Checks that no export changes in the next `rounds`.
    #[track_caller]
    pub(crate) fn expect_silence(&mut self, rounds: usize) {
        let exports =
            |world: &World| Vec::from_iter(world.network.devices.iter().map(|each| each.export.clone()));
        let settled = exports(self);
        for _ in 0..rounds {
            assert!(exports(self.run(1)) == settled, "{}: an export changed", self.name);
        }
    }

    #[track_caller]
    pub(crate) fn expect(&self, answer: impl Fn(usize) -> f64) {
        self.check(|id, result| is_near(result, answer(id)));
    }
}

pub(crate) fn is_near(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() < 1e-9
}
