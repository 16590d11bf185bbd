//! One round of 10,000 settled devices on one thread, beside the hand-written floor.
//! Divide a time by 10,000 for one device-round.

use std::time::Duration;

use aggd_bench::{
    DISTANCE, Floor, GRADIENT, PROTELIS_GRADIENT, PROTO_GRADIENT, SUMMARIZE, SUMMARY, Workload, advance,
    simulation_with,
};
use criterion::Criterion;

const SIDE: usize = 100;
const ROUNDS_TO_SETTLE: u32 = 300;

fn compare(
    criterion: &mut Criterion,
    name: &str,
    by_hand: fn(&mut Floor),
    results: fn(&Floor) -> Vec<f64>,
    workloads: &[Workload],
) {
    let mut group = criterion.benchmark_group(name);
    let mut floor = Floor::new(SIDE);
    (0..ROUNDS_TO_SETTLE).for_each(|_| by_hand(&mut floor));
    group.bench_function("floor", |bencher| bencher.iter(|| by_hand(&mut floor)));
    for (&workload, schedule) in workloads.iter().flat_map(|it| [(it, "lockstep"), (it, "async")]) {
        let mut simulation = simulation_with(workload, SIDE, SIDE, &format!("schedule = \"{schedule}\""));
        advance(&mut simulation, ROUNDS_TO_SETTLE);
        for (got, wanted) in simulation.values().iter().zip(results(&floor)) {
            assert!(got.as_number().is_some_and(|got| (got - wanted).abs() < 1e-9), "{got}, not {wanted}");
        }
        group.bench_function(format!("{} {schedule}", workload.0), |bencher| {
            bencher.iter(|| advance(&mut simulation, 1))
        });
    }
}

fn main() {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread");
    one_thread.install(|| {
        let quick = Criterion::default()
            .warm_up_time(Duration::from_millis(500))
            .measurement_time(Duration::from_secs(2));
        let mut criterion = quick.sample_size(20).configure_from_args();
        let gradients = [DISTANCE, GRADIENT, PROTELIS_GRADIENT, PROTO_GRADIENT];
        compare(&mut criterion, "gradient", Floor::gradient, Floor::heights, &gradients);
        compare(&mut criterion, "summary", Floor::summary, Floor::totals, &[SUMMARIZE, SUMMARY]);
    });
}
