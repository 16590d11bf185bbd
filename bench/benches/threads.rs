//! The gain from a second thread, beside the most that the machine can give.
//!
//! A shared host changes speed from second to second, so each gain compares short runs that follow each other.

use std::thread;
use std::time::Instant;

use aggd_bench::{GRADIENT, SUMMARY, Workload, advance, simulation};
use aggd_sim::Simulation;
use rayon::{ThreadPool, ThreadPoolBuilder};

const GRIDS: [(usize, usize); 2] = [(100, 100), (400, 250)];
const TRIALS: usize = 101;
const DEVICE_ROUNDS_PER_RUN: usize = 200_000;

struct Runner {
    pool: ThreadPool,
    simulation: Simulation,
    rounds: u32,
}

impl Runner {
    fn new(threads: usize, workload: Workload, (columns, rows): (usize, usize)) -> Runner {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
        let simulation = pool.install(|| simulation(workload, columns, rows));
        Runner { pool, simulation, rounds: (DEVICE_ROUNDS_PER_RUN / (columns * rows)) as u32 }
    }

    /// In rounds a second.
    fn speed(&mut self) -> f64 {
        self.pool.install(|| {
            let start = Instant::now();
            advance(&mut self.simulation, self.rounds);
            f64::from(self.rounds) / start.elapsed().as_secs_f64()
        })
    }
}

fn median_and_quartiles(mut gains: Vec<f64>) -> String {
    gains.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarters| gains[gains.len() * quarters / 4]);
    format!("{median:.2} ({low:.2} to {high:.2})")
}

fn row(workload: Workload, grid: (usize, usize)) {
    let [mut one, mut two, mut left, mut right] =
        [1, 2, 1, 1].map(|threads| Runner::new(threads, workload, grid));
    let trial = |_| {
        let (alone, shared) = (one.speed(), two.speed());
        let apart = thread::scope(|scope| {
            let other = scope.spawn(|| left.speed());
            right.speed() + other.join().expect("a speed")
        });
        (shared / alone, apart / alone)
    };
    let (shared, apart) = (0..TRIALS).map(trial).unzip();
    assert!(one.simulation.values() == two.simulation.values(), "two threads gave other values than one");
    let [shared, apart] = [shared, apart].map(median_and_quartiles);
    println!("| {} | {} | {shared} | {apart} |", workload.0, grid.0 * grid.1);
}

fn main() {
    println!("Speed against one thread: the median of {TRIALS} trials, and its quartiles.\n");
    println!("| Program | Devices | Two threads | Two separate simulations at once |");
    println!("|---|---|---|---|");
    for workload in [GRADIENT, SUMMARY] {
        GRIDS.into_iter().for_each(|grid| row(workload, grid));
    }
}
