//! The simulator through its Rust interface.

#![expect(clippy::unwrap_used, reason = "helpers of tests fail as tests do")]

mod asynchronous;
mod events;
mod fields;
mod healing;
mod mobility;
mod placement;
mod radio;
mod recording;
mod refusals;
mod replay;
mod rounds;
mod walls;

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Program, Value};
use aggd_sim::{Scenario, Simulation};

const GRADIENT: &str = "share (infinity) { (d) => mux(self() == 0, 0, minHood(d + nbrRange())) }";

fn compile(source: &str) -> Arc<dyn Program> {
    aggd_lang::build("test.fc", source, &BTreeMap::new()).unwrap().program
}

fn scenario(toml: &str) -> Scenario {
    Scenario::from_toml("test.toml", toml).unwrap()
}

fn start(source: &str, toml: &str) -> Simulation {
    Simulation::new(compile(source), &scenario(toml)).unwrap()
}

fn finish(source: &str, toml: &str) -> Simulation {
    let mut simulation = start(source, toml);
    simulation.run().unwrap();
    simulation
}

/// Every device's value, as it prints.
fn shown(simulation: &Simulation) -> String {
    Value::tuple(simulation.values()).to_string()
}

/// [`shown`] after each step.
fn by_step(source: &str, toml: &str) -> Vec<String> {
    let mut simulation = start(source, toml);
    std::iter::from_fn(|| simulation.step().unwrap().then(|| shown(&simulation))).collect()
}

/// The time, id and value of each firing.
fn firings(source: &str, toml: &str) -> Vec<(f64, u64, Value)> {
    let (mut simulation, mut all) = (start(source, toml), Vec::new());
    while simulation.step_observed(|device, time| all.push((time, device.id, device.value.clone()))).unwrap()
    {
    }
    all
}

fn positions(simulation: &Simulation) -> Vec<[f64; 3]> {
    simulation.devices().map(|device| device.position.unwrap()).collect()
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

/// The links that comparing every pair gives.
fn pairs_within(points: &[[f64; 3]], radius: f64) -> Vec<(usize, usize)> {
    let pairs = (0..points.len()).flat_map(|a| (a + 1..points.len()).map(move |b| (a, b)));
    pairs.filter(|&(a, b)| distance(points[a], points[b]) <= radius).collect()
}
