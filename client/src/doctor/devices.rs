//! What is wrong on the nodes: their disks, sensors, actuators and programs.

use super::finding::Finding;
use crate::names::{Unmatched, unmatched};
use crate::view::{NodeReport, View};

const SEE_LOG: &str = "see `aggctl logs NODE`";

pub(super) fn check(view: &View) -> Vec<Finding> {
    let own = view.nodes.iter().flat_map(|node| of_node(node).into_iter().map(|it| it.on([node.name()])));
    own.chain(view.program_names().into_iter().flat_map(|name| names_of(view, name))).collect()
}

fn of_node(node: &NodeReport) -> Vec<Finding> {
    let report = &node.report;
    let disk = (!report.storage_error.is_empty()).then(|| {
        Finding::new(
            "failing-disk",
            format!("changes are not saved: {}", report.storage_error),
            "free some space or replace the card; one that has turned read-only is worn out",
        )
    });
    let sensors = report.sensors.iter().filter(|sensor| !sensor.problem.is_empty()).map(|sensor| {
        let problem = format!("the sensor {}: {}", sensor.name, sensor.problem);
        Finding::new("dead-sensor", problem, "check its wiring or its publisher, and its line in node.toml")
    });
    let programs = report.programs.iter().filter(|program| !program.error.is_empty()).map(|program| {
        let remedy =
            format!("see `aggctl explain NODE {0}`, or go back with `aggctl rollback {0}`", program.name);
        Finding::new("failing-program", format!("{} fails: {}", program.name, program.error), remedy)
    });
    let warnings = report.warnings.iter().map(|warning| {
        let code = match warning {
            _ if warning.starts_with("actuator ") => "failing-actuator",
            _ if warning.contains("`neighbors.max = ") => "too-many-neighbors",
            _ => "node-warning",
        };
        Finding::from_message(code, warning, SEE_LOG)
    });
    disk.into_iter().chain(sensors).chain(programs).chain(warnings).collect()
}

fn names_of(view: &View, program: &str) -> Vec<Finding> {
    let reports = || view.nodes.iter().filter_map(|node| node.program(program));
    let sensors = reports().flat_map(|it| &it.sensor_names).map(String::as_str);
    let outputs =
        reports().flat_map(|it| it.output_names.iter().chain(it.outputs.iter().map(|out| &out.name)));
    // Without any actuator, outputs are plainly meant for `query`, HTTP or MQTT.
    let has_actuators = view.nodes.iter().any(|node| !node.report.actuators.is_empty());
    let misses = unmatched(view, sensors, outputs.map(String::as_str).filter(|_| has_actuators));
    let finding = |miss: Unmatched| {
        let (code, remedy) = match miss.is_sensor {
            true => (
                "missing-sensor",
                "add it under [sensors] in node.toml, or give it a value with `aggctl set`",
            ),
            false => (
                "unused-output",
                "add an actuator of that name in node.toml, unless the output is only to be read",
            ),
        };
        Finding::from_message(code, &format!("{program}: {miss}"), remedy)
    };
    misses.into_iter().map(finding).collect()
}
