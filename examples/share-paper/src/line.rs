//! How fast news travels along a line.

use aggd_chart::{Chart, Panel};
use aggd_core::Value;
use aggd_sim::{Scenario, Simulation};
use anyhow::Context;

use crate::trials::{Report, Trials, color, compare, line, operator_legend};

const SCHEDULES: [(&str, &str); 2] =
    [("async", "Asynchronous rounds, 1 ± 0.1 Hz"), ("lockstep", "Lockstep, 1 Hz")];

fn run(schedule: &str, seeds: u64, changes: &str) -> anyhow::Result<[Trials<1>; 2]> {
    let scenario = Scenario::from_toml("line.toml", include_str!("../line.toml"))?
        .with_toml("the schedule", &format!("schedule = \"{schedule}\""))?
        .with_toml("--with", changes)?;
    compare(include_str!("../line.fc"), &scenario, seeds, arrival_times)
}

/// For each device, the seconds from the first device's hearing the news to its own.
fn arrival_times(simulation: &mut Simulation) -> anyhow::Result<Vec<[f64; 1]>> {
    let mut heard = vec![None; simulation.devices().len()];
    while heard.contains(&None)
        && simulation.step_observed(|device, time| {
            if *device.value == Value::Bool(true) {
                heard[device.id as usize].get_or_insert(time);
            }
        })?
    {}
    let times: Vec<f64> =
        heard.into_iter().collect::<Option<_>>().context("the news did not reach the end")?;
    Ok(times.iter().map(|time| [time - times[0]]).collect())
}

fn seconds_per_hop(trials: &Trials<1>) -> f64 {
    let curve = trials.curve(0);
    curve[curve.len() - 1] / (curve.len() - 1) as f64
}

pub(crate) fn report(seeds: u64, changes: &str) -> anyhow::Result<Report> {
    let (mut panels, mut findings) = (Vec::new(), Vec::new());
    for (schedule, title) in SCHEDULES {
        let trials = run(schedule, seeds, changes)?;
        let [share, rep] = trials.each_ref().map(seconds_per_hop);
        let speedup = rep / share;
        findings.push(format!(
            "{schedule}: a hop takes {share:.3} s with share and {rep:.3} s with rep + nbr: {speedup:.2}x"
        ));
        panels.push(Panel {
            title: format!("{title}: {speedup:.2}×"),
            x_label: "hops from the first device".to_owned(),
            y_label: "arrival time (s)".to_owned(),
            logarithmic_above: None,
            lines: (0..2).map(|operator| line(trials[operator].curve(0), 0, color(operator, 0))).collect(),
            ..Panel::default()
        });
    }
    let (title, note) = (
        "Propagation along a line".to_owned(),
        format!("Mean of {seeds} seeds. Each heading gives how much faster share is."),
    );
    Ok(Report { chart: Chart { title, note, legend: operator_legend(), panels }, findings })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn share_is_three_times_as_fast_in_asynchronous_rounds() {
        let [share, rep] = run("async", 10, "").unwrap().each_ref().map(seconds_per_hop);
        assert!((2.5..=3.5).contains(&(rep / share)), "{share} s and {rep} s a hop");
    }

    #[test]
    fn share_is_twice_as_fast_in_lockstep() {
        assert_eq!(run("lockstep", 1, "").unwrap().each_ref().map(seconds_per_hop), [1.0, 2.0]);
    }
}
