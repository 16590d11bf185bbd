//! Pedestrians on a street grid divide themselves into regions around leaders.

use std::collections::BTreeSet;
use std::ops::Range;

use aggd_chart::{Chart, Panel};
use aggd_core::Value;
use aggd_sim::{Scenario, Simulation};

use crate::trials::{
    OPERATORS, Report, Trials, color, compare, distance, line, mean, operator_legend, positions,
};

/// As in `voronoi.fc`.
const REGION_RADIUS: f64 = 200.0;
/// The seconds after the first convergence.
const STEADY: Range<usize> = 100..300;
/// The title and unit of each measurement, and where its axis turns logarithmic.
const MEASUREMENTS: [(&str, &str, Option<f64>); 4] = [
    ("Mean error", "distance beyond 200 m (m)", Some(0.1)),
    ("Greatest error", "distance beyond 200 m (m)", Some(0.1)),
    ("Leaders", "devices", None),
    ("Regions", "leaders followed", None),
];

fn scenario() -> anyhow::Result<Scenario> {
    Ok(Scenario::from_toml("voronoi.toml", include_str!("../voronoi.toml"))?)
}

fn run(scenario: &Scenario, seeds: u64) -> anyhow::Result<[Trials<4>; 2]> {
    compare(include_str!("../voronoi.fc"), scenario, seeds, |simulation| {
        (0..simulation.length()).map(|_| measure_a_second(simulation)).collect()
    })
}

/// A device's error is how far it truly is outside its leader's circle.
fn measure_a_second(simulation: &mut Simulation) -> anyhow::Result<[f64; 4]> {
    let positions = positions(simulation)?;
    simulation.step()?;
    let leaders: Vec<usize> = simulation
        .devices()
        .map(|device| device.output("leader").and_then(Value::as_number).unwrap_or(device.id as f64) as usize)
        .collect();
    let error =
        |(&position, &leader): (_, &usize)| (distance(position, positions[leader]) - REGION_RADIUS).max(0.0);
    let errors = || positions.iter().zip(&leaders).map(error);
    let leading = leaders.iter().enumerate().filter(|&(device, &leader)| device == leader).count();
    Ok([
        mean(errors()),
        errors().fold(0.0, f64::max),
        leading as f64,
        BTreeSet::from_iter(&leaders).len() as f64,
    ])
}

pub(crate) fn report(seeds: u64, changes: &str) -> anyhow::Result<Report> {
    let trials = run(&scenario()?.with_toml("--with", changes)?, seeds)?;
    trials[0].reach(STEADY.end)?;
    let mut findings = vec![format!("From {} to {} s, ± standard error", STEADY.start, STEADY.end)];
    let mut panels = Vec::new();
    for (measurement, (title, unit, knee)) in MEASUREMENTS.into_iter().enumerate() {
        for (trials, (operator, _)) in trials.iter().zip(OPERATORS) {
            findings.push(format!("{title:<15} {operator:<10} {}", trials.figure(measurement, STEADY)));
        }
        panels.push(Panel {
            title: title.to_owned(),
            x_label: "time (s)".to_owned(),
            y_label: unit.to_owned(),
            logarithmic_above: knee,
            lines: (0..2)
                .map(|operator| line(trials[operator].curve(measurement), 1, color(operator, 0)))
                .collect(),
            ..Panel::default()
        });
    }
    let title = "The Voronoi partition: 500 pedestrians on a street grid".to_owned();
    let note = format!("Mean of {seeds} seeds. The error axes are linear up to 0.1 and logarithmic above.");
    Ok(Report { chart: Chart { title, note, legend: operator_legend(), panels }, findings })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_operators_form_regions_and_share_does_so_sooner() {
        let small =
            scenario().unwrap().with_toml("small", "random = 120\narea = [400, 400]\nrounds = 60").unwrap();
        let trials = run(&small, 2).unwrap();
        for trials in &trials {
            let (error, leaders) = (trials.figure(0, 40..60).mean, trials.figure(2, 40..60).mean);
            assert!(error < 10.0 && (1.0..20.0).contains(&leaders), "{error} m, {leaders} leaders");
        }
        let [share, rep] = trials.each_ref().map(|trials| trials.figure(3, 0..10).mean);
        assert!(share < rep, "{share} and {rep} regions in the first seconds");
    }
}
