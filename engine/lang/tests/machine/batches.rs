//! In lockstep, devices run side by side where they can. That must give what they give one by one.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use aggd_core::{Batch, BatchValues, Export, Input, Outcome, Program, RoundError, Runner, State, Value};
use aggd_sim::{Scenario, Simulation};
use aggd_testkit::for_all;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::compile;
use crate::kernels::{FC, Grammar, PROTELIS};

const DEVICES: u64 = 35;
const ROUNDS: u32 = 9;

/// A program or its runner. It counts the batches that succeed; without a counter, it takes none.
struct Counted<T>(T, Option<Arc<AtomicUsize>>);

impl Program for Counted<Arc<dyn Program>> {
    fn start(&self) -> State {
        self.0.start()
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(Counted(self.0.runner(), self.1.clone()))
    }
}

impl Runner for Counted<Box<dyn Runner>> {
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        export: &mut Export,
        outcome: &mut Outcome,
    ) -> Result<(), RoundError> {
        self.0.round(input, state, export, outcome)
    }

    fn flat_width(&self) -> usize {
        self.1.as_ref().map_or(0, |_| self.0.flat_width())
    }

    fn flatten(&self, export: &Export, flat: &mut [f64]) {
        self.0.flatten(export, flat);
    }

    fn batch(&mut self, batch: &mut Batch<'_>) -> Option<BatchValues> {
        let values = self.0.batch(batch)?;
        self.1.as_ref()?.fetch_add(1, Ordering::Relaxed);
        Some(values)
    }
}

/// Compares values, exports and counts after each round. Gives the number of batches that ran.
fn compare(
    file: &str,
    source: &str,
    scenario: &Scenario,
    mut disturb: impl FnMut(&mut [Simulation; 2]),
) -> usize {
    let (program, batches) = (compile(file, source), Arc::new(AtomicUsize::new(0)));
    let mut pair = [Some(Arc::clone(&batches)), None]
        .map(|counter| Simulation::new(Arc::new(Counted(Arc::clone(&program), counter)), scenario).unwrap());
    for round in 1..=pair[0].length() {
        disturb(&mut pair);
        let [got, wanted] = pair.each_mut().map(|simulation| {
            assert!(simulation.step().unwrap());
            let devices = simulation.devices().map(|device| (device.value.clone(), device.export.cloned()));
            let stats = simulation.stats();
            (
                Vec::from_iter(devices),
                stats.device_rounds,
                stats.failed_rounds,
                stats.rejected,
                stats.last_change,
            )
        });
        assert_eq!(got, wanted, "round {round}:\n{source}");
    }
    batches.load(Ordering::Relaxed)
}

/// Uneven degrees, a device that stops and comes back, one that lands on another, and odd readings.
#[derive(Debug)]
struct Roughness {
    radius: f64,
    stopped: u64,
    moved: (u64, u8),
    /// Ten for each round: a device, its `level` and `on`, and 0 or 1 for an odd one.
    readings: Vec<(u64, f64, bool, u8)>,
}

fn roughness() -> impl Strategy<Value = Roughness> {
    let levels = select(&[0.0, -0.0, 0.1, 1.0, 2.5, f64::INFINITY, f64::NEG_INFINITY][..]);
    let readings = vec((0..DEVICES, levels, any::<bool>(), 0..100u8), 10 * ROUNDS as usize);
    (select(&[1.0, 1.5, 2.3][..]), 0..DEVICES, (0..DEVICES, select(&[0, 50][..])), readings)
        .prop_map(|(radius, stopped, moved, readings)| Roughness { radius, stopped, moved, readings })
}

fn compare_roughly(file: &str, source: &str, roughness: &Roughness) -> usize {
    let Roughness { radius, stopped, moved: (moved, x), readings } = roughness;
    let toml = format!(
        "change = [{{ at = 4, node = {stopped}, up = false }}, {{ at = 6, node = {stopped}, up = true }},
            {{ at = 8, node = {moved}, position = [{x}, 0] }}]"
    );
    let scenario = Scenario::grid(7, 5).radius(*radius).rounds(ROUNDS);
    let scenario = scenario.sensor_everywhere("on", false).with_toml("rough.toml", &toml).unwrap();
    let mut readings = readings.iter();
    compare(file, source, &scenario, |pair| {
        for &(id, level, is_on, oddity) in readings.by_ref().take(10) {
            for simulation in pair.iter_mut() {
                simulation.set_sensor(id, "level", if oddity == 0 { f64::NAN } else { level }).unwrap();
                simulation.set_sensor(id, "on", is_on).unwrap();
                if oddity == 1 {
                    simulation.set_sensor(id, "any", Value::tuple([level.into()])).unwrap();
                }
            }
        }
    })
}

fn assert_batches_roughly(file: &str, source: &str) {
    let mut batches = 0;
    for_all(3, roughness(), |roughness| batches += compare_roughly(file, source, &roughness));
    assert!(batches > 0, "no batch ran: {source}");
}

fn compare_random_programs(grammar: &Grammar, prelude: &str, programs: u32) {
    let ([numbers, booleans, ..], mut batched) = (grammar.expressions(3), 0);
    for_all(programs, (prop_oneof![2 => numbers, 1 => booleans], roughness()), |(main, roughness)| {
        batched += u32::from(compare_roughly(grammar.file, &format!("{prelude} {main}"), &roughness) > 0);
    });
    assert!(batched > programs / 3, "only {batched} of {programs} programs ran in batches");
}

#[test]
fn batches_agree_with_single_rounds_in_fc() {
    compare_random_programs(&FC, "let x = self() % 3; let f = nbr{sense(\"level\", 0) * x};", 400);
}

#[test]
fn batches_agree_with_single_rounds_in_protelis() {
    compare_random_programs(&PROTELIS, "let x = env.get(\"level\", 1); let f = nbr(x);", 200);
}

#[test]
fn every_fold_keeps_its_ties_and_the_sign_of_its_zeros() {
    let (level, zero) = ("nbr{sense(\"level\", 0)}", "nbr{mux(sense(\"on\", false), 0, -0)}");
    let mut sources = Vec::new();
    for members in ["Hood", "HoodPlusSelf"] {
        for field in [level, zero] {
            sources.extend(["min", "max", "sum", "mean"].map(|fold| format!("{fold}{members}({field})")));
            sources.extend(["any", "all"].map(|fold| format!("{fold}{members}(1 / {field} > 0)")));
        }
        for (fold, item) in [("min", 0), ("min", 1), ("max", 0), ("max", 1)] {
            let pairs = [(level, zero), (zero, level)];
            sources.extend(pairs.map(|(a, b)| format!("get({fold}{members}([{a}, {b}]), {item})")));
        }
    }
    sources.iter().for_each(|source| assert_batches_roughly("a.fc", source));
}

#[test]
fn a_device_without_neighbors_folds_nothing() {
    let apart = Scenario::line(8).radius(0.5).rounds(3);
    for fold in ["minHood", "maxHood", "sumHood", "meanHood"] {
        assert_eq!(compare("a.fc", &format!("{fold}(nbr{{self()}})"), &apart, |_| ()), 2, "{fold}");
    }
}

#[test]
fn the_usual_gradients_of_each_language_run_in_batches() {
    let grid = Scenario::grid(8, 4).radius(1.5).rounds(ROUNDS).sensor_everywhere("source", false);
    let grid = grid.sensor(0, "source", true);
    for (file, source) in [
        ("a.fc", r#"share (infinity) { (d) => mux(sense("source", false), 0, minHood(d + nbrRange())) }"#),
        ("a.fc", "rep (infinity) { (d) => mux(self() == 0, 0, minHood(nbr{d} + nbrRange())) }"),
        (
            "a.pt",
            r#"share (d <- Infinity) { mux (env.get("source")) { 0 } else { foldMin(Infinity, d + self.nbrRange()) } }"#,
        ),
        (
            "a.pt",
            r#"rep (d <- Infinity) { mux (env.get("source")) { 0 } else { minHood(nbr(d) + self.nbrRange()) } }"#,
        ),
        ("a.proto", "(rep d (inf) (mux (= (mid) 0) 0 (min-hood+ (+ (nbr d) (nbr-range)))))"),
        (
            "a.proto",
            "(def grad (s) (rep d (inf) (mux s 0 (min-hood (+ (nbr d) (nbr-range)))))) (grad (= (mid) 0))",
        ),
    ] {
        assert_eq!(compare(file, source, &grid, |_| ()), 4 * (ROUNDS as usize - 1), "{source}");
        assert_batches_roughly(file, &source.replace("\"source\"", "\"on\""));
    }
}

#[test]
fn a_device_with_more_neighbors_than_a_kernel_takes_runs_alone() {
    for (devices, batches) in [(132, 16), (133, 0)] {
        let crowd = Scenario::line(devices).radius(1000.0).rounds(2);
        assert_eq!(compare("a.fc", "sumHoodPlusSelf(nbr{self()})", &crowd, |_| ()), batches);
    }
}
