//! Repeats the election experiments of the C3L thesis in the simulator, and prints Markdown tables.
//!
//! `cargo run --release --example election [RUNS [FILE]]`
//!
//! RUNS is the number of runs for each group size. FILE is another election to measure: it needs an
//! uncontrollable `Detection` and a group `Supervisor`.

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::Arc;

use aggd_core::{Event, Export, Input, Outcome, Program, RoundError, Runner, Sources, State, Value};
use aggd_sim::{Scenario, Simulation};
use fastrand::Rng;
use rayon::prelude::*;

const SINGLE_RUNS: u64 = 20;
const SINGLE_STEPS: u32 = 10_000;
const GROUP_RUNS: u64 = 1000;
const GROUP_STEPS: u32 = 1000;
const FARTHEST: u32 = 10;

/// The detection model: in each step a device looks this many times, and sees the target each time with
/// a chance that falls in a straight line from `NEAR_CHANCE` at distance 0 to nothing at `HORIZON`.
const LOOKS: usize = 10;
const NEAR_CHANCE: f64 = 0.45;
const HORIZON: f64 = 9.0;

type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// A program or its runner, with detections added to the events of each round.
struct Detecting<T>(T);

impl Program for Detecting<Arc<dyn Program>> {
    fn start(&self) -> State {
        self.0.start()
    }

    fn runner(&self) -> Box<dyn Runner> {
        Box::new(Detecting(self.0.runner()))
    }

    fn uses_events(&self) -> bool {
        true
    }
}

impl Runner for Detecting<Box<dyn Runner>> {
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        export: &mut Export,
        outcome: &mut Outcome,
    ) -> Result<(), RoundError> {
        let distance = input.sensors.get("distance").and_then(Value::as_number).unwrap_or(HORIZON);
        let (mut random, chance) = (Rng::with_seed(input.seed), NEAR_CHANCE * (1.0 - distance / HORIZON));
        let seen = (0..LOOKS).filter(|_| random.f64() < chance);
        let detections = seen.map(|_| Event { name: "Detection".into(), values: Vec::new(), sender: None });
        let events: Vec<Event> = input.events.iter().cloned().chain(detections).collect();
        self.0.round(&Input { events: &events, ..*input }, state, export, outcome)
    }
}

/// Runs devices at `distances` from the target until `is_done` gives a result; with the steps taken.
fn simulate<T>(
    program: &Arc<dyn Program>,
    distances: &[u32],
    (seed, most_steps): (u64, u32),
    is_done: impl Fn(&Simulation) -> Option<T>,
) -> Fallible<(u32, Option<T>)> {
    let scenario = Scenario::line(distances.len()).rounds(most_steps).seed(seed);
    let place = |scenario: Scenario, (id, &distance)| scenario.sensor(id, "distance", f64::from(distance));
    let mut simulation = Simulation::new(Arc::clone(program), &(0..).zip(distances).fold(scenario, place))?;
    while simulation.step()? {
        if let Some(failure) = &simulation.stats().first_failure {
            return Err(failure.error.clone().into());
        } else if let Some(result) = is_done(&simulation) {
            return Ok((simulation.stats().steps, Some(result)));
        }
    }
    Ok((most_steps, None))
}

/// How long a device takes to claim the lead. A second one, too far away to detect anything, listens.
fn single_devices(program: &Arc<dyn Program>) -> Fallible<()> {
    println!("| Distance | Mean steps | Median steps | Failures |\n|--:|--:|--:|--:|");
    for distance in 1..=FARTHEST {
        let has_claimed = |simulation: &Simulation| (simulation.stats().events_delivered > 0).then_some(());
        let run = |seed| simulate(program, &[distance, FARTHEST], (seed, SINGLE_STEPS), has_claimed);
        let mut runs: Vec<_> = (0..SINGLE_RUNS).into_par_iter().map(run).collect::<Fallible<_>>()?;
        runs.sort();
        let steps = || runs.iter().map(|run| f64::from(run.0));
        let median = mean(steps().skip(runs.len() / 2 - 1).take(2));
        let failures = mean(runs.iter().map(|run| 100.0 * f64::from(run.1.is_none())));
        println!("| {distance} | {:.1} | {median} | {failures:.0}% |", mean(steps()));
    }
    Ok(())
}

/// The device that has no supervisor and is the only supervisor of all the others.
fn elected(simulation: &Simulation) -> Option<usize> {
    fn supervisors(device: aggd_sim::Device<'_>) -> &[Value] {
        let group = device
            .value
            .entries()
            .flat_map(|(_, table)| table.entries())
            .find(|entry| entry.0 == "Supervisor");
        group.and_then(|(_, members)| members.items()).map_or(&[], |members| members)
    }
    let leader = simulation.devices().find(|device| supervisors(*device).is_empty())?;
    let only = [Value::from(leader.name)];
    let is_agreed = simulation.devices().all(|device| device.id == leader.id || supervisors(device) == only);
    is_agreed.then_some(leader.id as usize)
}

struct Election {
    devices: usize,
    /// The standard deviation of the distances.
    spread: f64,
    nearest: u32,
    steps: u32,
    /// 1 less the fraction of the devices that are nearer than the one elected.
    quality: Option<f64>,
}

/// The devices are spread evenly over a disk: 1% are at distance 1, 4% at 2 or nearer, and so on.
fn election(program: &Arc<dyn Program>, devices: usize, run: u64) -> Fallible<Election> {
    let seed = run * 100 + devices as u64;
    let mut random = Rng::with_seed(seed).fork();
    let distances: Vec<u32> = (0..devices).map(|_| random.u32(..FARTHEST * FARTHEST).isqrt() + 1).collect();
    let (steps, leader) = simulate(program, &distances, (seed, GROUP_STEPS), elected)?;
    let each = || distances.iter().map(|&distance| f64::from(distance));
    let center = mean(each());
    Ok(Election {
        devices,
        spread: mean(each().map(|distance| (distance - center).powi(2))).sqrt(),
        nearest: distances.iter().copied().min().unwrap_or(FARTHEST),
        steps,
        quality: leader
            .map(|leader| mean(distances.iter().map(|&other| f64::from(other >= distances[leader])))),
    })
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// A row for each value of `class`, which gives its position and its label.
fn table(heading: &str, elections: &[Election], class: impl Fn(&Election) -> (u32, String)) {
    let mut rows: BTreeMap<_, Vec<&Election>> = BTreeMap::new();
    elections.iter().for_each(|election| rows.entry(class(election)).or_default().push(election));
    println!("\n| {heading} | Runs | Mean steps | Failures | Quality when elected |\n|--:|--:|--:|--:|--:|");
    for ((_, label), row) in rows {
        let steps = mean(row.iter().map(|election| f64::from(election.steps)));
        let failures = mean(row.iter().map(|election| 100.0 * f64::from(election.quality.is_none())));
        let quality = mean(row.iter().filter_map(|election| election.quality));
        let quality = if quality.is_nan() { "none".to_owned() } else { format!("{quality:.2}") };
        println!("| {label} | {} | {steps:.0} | {failures:.0}% | {quality} |", row.len());
    }
}

#[allow(clippy::disallowed_methods, reason = "this is a command, not the engine")]
fn load(path: Option<String>) -> Fallible<Arc<dyn Program>> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = match path {
        None => sources.add("election.c3l", include_str!("../../../examples/election.c3l")),
        Some(path) => {
            let bytes = std::fs::read(&path).map_err(|error| format!("cannot read {path}: {error}"))?;
            sources.add(path, aggd_core::text::decode(&bytes)?)
        }
    };
    let program = aggd_c3l::compile(&sources, file, &mut diagnostics);
    diagnostics.iter().for_each(|diagnostic| eprintln!("{}", diagnostic.render(&sources, false)));
    Ok(Arc::new(Detecting(program.ok_or("the program does not compile")?)))
}

fn main() -> Fallible<()> {
    let mut args = std::env::args().skip(1);
    let runs = args
        .next()
        .map_or(Ok(GROUP_RUNS), |runs| runs.parse())
        .map_err(|_| "usage: election [RUNS [FILE]]")?;
    let program = load(args.next())?;
    single_devices(&program)?;

    let plan: Vec<(usize, u64)> =
        (2..=20).flat_map(|devices| (0..runs).map(move |run| (devices, run))).collect();
    let elections = plan.into_par_iter().map(|(devices, run)| election(&program, devices, run));
    let elections: Vec<Election> = elections.collect::<Fallible<_>>()?;
    table("Devices", &elections, |election| (election.devices as u32, election.devices.to_string()));
    table("Standard deviation of distances", &elections, |election| {
        let halves = (election.spread * 2.0).floor().min(6.0);
        let upper = if halves < 6.0 { format!("to {}", halves / 2.0 + 0.5) } else { "or more".to_owned() };
        (halves as u32, format!("{} {upper}", halves / 2.0))
    });
    table("Distance of the nearest device", &elections, |election| {
        (election.nearest, election.nearest.to_string())
    });
    Ok(())
}
