//! Distance, collection and broadcast among moving devices, while the source jumps from end to end.

use std::ops::Range;

use aggd_chart::{Chart, Panel};
use aggd_core::Value;
use aggd_sim::{Device, Scenario, Simulation};

use crate::trials::{OPERATORS, Report, Trials, color, compare, distance, line, mean, positions};

/// The seconds at which the source moves to the other end.
const SWITCHES: [u32; 2] = [80, 200];
/// The last seconds before the second switch.
const STEADY: Range<usize> = 170..200;
/// A block has recovered once its mean error stays under this, in meters.
const RECOVERED: f64 = 50.0;

/// The program's outputs. Measurement `2 * n` is the error of output `n`, and `2 * n + 1` its lag.
const OUTPUTS: [&str; 5] = ["distance", "collection", "broadcast", "collection alone", "broadcast alone"];
/// The outputs in each row of the chart. Nothing feeds the distance, so it is in both.
const ROWS: [(&str, [usize; 3]); 2] = [("Each block alone", [0, 3, 4]), ("Composed", [0, 1, 2])];

fn scenario() -> anyhow::Result<Scenario> {
    Ok(Scenario::from_toml("corridor.toml", include_str!("../corridor.toml"))?)
}

fn run(scenario: &Scenario, switches: &[u32], seeds: u64) -> anyhow::Result<[Trials<10>; 2]> {
    compare(include_str!("../corridor.fc"), scenario, seeds, |simulation| {
        let source_at = |second| switches.iter().filter(|&&switch| switch <= second).count() % 2;
        (0..simulation.length()).map(|second| measure_a_second(simulation, source_at(second))).collect()
    })
}

/// Sets the oracle's sensors, runs a period, and compares each output with the truth.
fn measure_a_second(simulation: &mut Simulation, source: usize) -> anyhow::Result<[f64; 10]> {
    let positions = positions(simulation)?;
    let distances: Vec<f64> =
        positions.iter().map(|&position| distance(position, positions[source])).collect();
    let farthest = distances.iter().copied().fold(0.0, f64::max);
    for (id, &distance) in (0..).zip(&distances) {
        simulation.set_sensor(id, "source", id == source as u64)?;
        simulation.set_sensor(id, "trueDistance", distance)?;
        simulation.set_sensor(id, "trueFarthest", farthest)?;
    }
    simulation.step()?;

    let measurements = OUTPUTS.map(|output| {
        // A collection's result is at the source; the other blocks give one everywhere.
        let counts = |device: &Device<'_>| !output.starts_with("collection") || device.id == source as u64;
        let readings =
            || simulation.devices().filter(counts).map(|device| (device.id, reading(&device, output)));
        let truth = |id: u64| if output == "distance" { distances[id as usize] } else { farthest };
        [
            mean(readings().map(|(id, [meters, _])| (meters - truth(id)).abs())),
            mean(readings().map(|each| each.1[1])),
        ]
    });
    Ok(measurements.as_flattened().try_into()?)
}

/// Meters and lag; zeros before the device's first round.
fn reading(device: &Device<'_>, output: &str) -> [f64; 2] {
    let items = device.output(output).and_then(Value::items);
    [0, 1].map(|index| items.and_then(|items| items.get(index)?.as_number()).unwrap_or(0.0))
}

/// The seconds into `phase` from which the error stays under [`RECOVERED`].
fn recovery(trials: &Trials<10>, output: usize, phase: Range<usize>) -> Option<usize> {
    let curve = &trials.curve(2 * output)[phase];
    Some(curve.iter().rposition(|&error| error >= RECOVERED).map_or(0, |last| last + 1))
        .filter(|&at| at < curve.len())
}

pub(crate) fn report(seeds: u64, changes: &str) -> anyhow::Result<Report> {
    let trials = run(&scenario()?.with_toml("--with", changes)?, &SWITCHES, seeds)?;
    trials[0].reach(STEADY.end)?;
    let panel = |(condition, outputs): (&str, [usize; 3]), measure: usize| Panel {
        title: format!("{condition}: {}", ["error", "lag"][measure]),
        x_label: "time (s)".to_owned(),
        y_label: ["distance error (m)", "lag (s)"][measure].to_owned(),
        logarithmic_above: Some(1.0),
        lines: series()
            .map(|(operator, block)| {
                line(trials[operator].curve(2 * outputs[block] + measure), 1, color(operator, block))
            })
            .collect(),
        ..Panel::default()
    };
    let key = |(operator, block): (usize, usize)| {
        (format!("{}, {}", OUTPUTS[block], OPERATORS[operator].0), color(operator, block))
    };
    let chart = Chart {
        title: "The corridor: 2,000 moving devices, and a source that changes ends".to_owned(),
        note: format!("Mean of {seeds} seeds. The vertical axes are linear up to 1 and logarithmic above."),
        legend: series().map(key).collect(),
        panels: ROWS.into_iter().flat_map(|row| [panel(row, 0), panel(row, 1)]).collect(),
    };

    let mut findings = vec![format!(
        "Error (m) and lag (s) from {} to {} s, ± standard error; seconds from the first switch to an error under {RECOVERED} m",
        STEADY.start, STEADY.end
    )];
    for (output, name) in OUTPUTS.iter().enumerate() {
        for (trials, (operator, _)) in trials.iter().zip(OPERATORS) {
            let [error, lag] = [0, 1].map(|measure| trials.figure(2 * output + measure, STEADY));
            let recovery = recovery(trials, output, SWITCHES[0] as usize..SWITCHES[1] as usize);
            let recovery = recovery.map_or("never".to_owned(), |seconds| seconds.to_string());
            findings.push(format!("{name:<17} {operator:<10} error {error}, lag {lag}, recovery {recovery}"));
        }
    }
    Ok(Report { chart, findings })
}

/// Each operator with each of the three blocks.
fn series() -> impl Iterator<Item = (usize, usize)> {
    (0..2).flat_map(|operator| (0..3).map(move |block| (operator, block)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SMALL: &str = "
        random = 120
        area = [600, 60]
        sensors = { length = 600, width = 60 }
        rounds = 100
        node = [{ id = 0, position = [0, 30], fixed = true }, { id = 1, position = [600, 30], fixed = true }]";

    #[test]
    fn both_settle_and_share_recovers_sooner_and_lags_less_in_every_block() {
        let [share, rep] = run(&scenario().unwrap().with_toml("small", SMALL).unwrap(), &[30], 1).unwrap();
        let errors = [&share, &rep].map(|trials| trials.figure(0, 90..100).mean);
        assert!(errors.iter().all(|&error| error < 2.0), "the settled distance is off by {errors:?}");
        for (output, name) in OUTPUTS.iter().enumerate() {
            let lags = [&share, &rep].map(|trials| trials.figure(2 * output + 1, 90..100).mean);
            // A maximum that circles in a loop is as old as the peak, whichever operator carries it.
            let gain = if *name == "collection alone" { 1.0 } else { 1.5 };
            assert!(gain * lags[0] <= lags[1], "{name} lags by {lags:?}");
            let recoveries = [&share, &rep].map(|trials| recovery(trials, output, 30..100));
            assert!(recoveries[0].unwrap() <= recoveries[1].unwrap_or(usize::MAX), "{name}: {recoveries:?}");
        }
    }
}
