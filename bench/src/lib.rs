//! The workloads that the benchmarks share: a unit grid on which a device has up to 20 neighbors.

mod floor;

use std::collections::BTreeMap;

use aggd_sim::{Scenario, Simulation};

pub use floor::Floor;

const RADIUS: f64 = 2.3;

/// A program's file name and text.
pub type Workload = (&'static str, &'static str);

/// One `share` and one fold.
pub const GRADIENT: Workload = ("gradient.fc", include_str!("../programs/gradient.fc"));
/// Six places, a field of tuples, and four folds.
pub const SUMMARY: Workload = ("summary.fc", include_str!("../programs/summary.fc"));
/// The result of [`GRADIENT`], from the library.
pub const DISTANCE: Workload = ("distance.fc", include_str!("../programs/distance.fc"));
/// The result of [`SUMMARY`], from the library.
pub const SUMMARIZE: Workload = ("summarize.fc", include_str!("../programs/summarize.fc"));
/// An election, and a mean at its winner.
pub const AVERAGE: Workload = ("average.fc", include_str!("../programs/average.fc"));
/// [`GRADIENT`] in Protelis.
pub const PROTELIS_GRADIENT: Workload = ("gradient.pt", include_str!("../programs/gradient.pt"));
/// [`GRADIENT`] in MIT Proto.
pub const PROTO_GRADIENT: Workload = ("gradient.proto", include_str!("../programs/gradient.proto"));

/// A lockstep simulation with more rounds to go than a benchmark runs.
pub fn simulation(workload: Workload, columns: usize, rows: usize) -> Simulation {
    simulation_with(workload, columns, rows, "")
}

/// The same, with more `keys` of a scenario.
pub fn simulation_with((name, source): Workload, columns: usize, rows: usize, keys: &str) -> Simulation {
    let program =
        aggd_lang::build(name, source, &BTreeMap::new()).unwrap_or_else(|report| panic!("{report}")).program;
    let scenario = Scenario::grid(columns, rows).radius(RADIUS).rounds(aggd_sim::limits::ROUNDS);
    scenario
        .with_toml("keys", keys)
        .and_then(|scenario| Simulation::new(program, &scenario))
        .expect("a valid scenario")
}

/// Runs `rounds` rounds, none of which may fail.
pub fn advance(simulation: &mut Simulation, rounds: u32) {
    for _ in 0..rounds {
        assert!(simulation.step().expect("the devices do not move"), "out of rounds");
    }
    assert_eq!(simulation.stats().first_failure, None);
}
