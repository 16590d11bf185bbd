//! The fleet as the page reads it. `page/fleet.js` has the same types.

use std::collections::BTreeSet;

use aggd_client::{Error, NodeReport, View, unpacked};
use aggd_core::Value;
use aggd_core::text::{printable, shortened};
use aggd_proto::wire;
use serde::Serialize;

use crate::output::unless_empty;

const VALUE_CHARACTERS: usize = 300;

#[derive(Serialize)]
pub(super) struct Snapshot {
    nodes: Vec<Device>,
    error: Option<String>,
}

#[derive(Default, Serialize)]
struct Device {
    /// The id, made unique among clones.
    key: String,
    name: String,
    id: u64,
    reachable: bool,
    address: String,
    release: String,
    uptime: u64,
    position: Vec<f64>,
    warnings: Vec<String>,
    programs: Vec<Program>,
    staged: Vec<Program>,
    sensors: Vec<Named>,
    actuators: Vec<Actuator>,
    neighbors: Vec<Link>,
}

#[derive(Serialize)]
struct Program {
    name: String,
    version: u64,
    round: u64,
    error: Option<String>,
    value: Option<Reading>,
    outputs: Vec<Named>,
}

#[derive(Serialize)]
struct Named {
    name: String,
    value: Option<Reading>,
    problem: Option<String>,
}

#[derive(Serialize)]
struct Actuator {
    name: String,
    wanted: Option<Reading>,
    written: Option<Reading>,
    /// The seconds that are left of an override.
    held: Option<u64>,
}

#[derive(Serialize)]
pub(super) struct Reading {
    text: String,
    /// Set for a finite number.
    number: Option<f64>,
}

#[derive(Serialize)]
struct Link {
    key: String,
    millis: f64,
    loss: f32,
}

impl Snapshot {
    pub(super) fn new(view: &Result<View, Error>) -> Snapshot {
        let view = match view {
            Ok(view) => view,
            Err(error) => return Snapshot { nodes: Vec::new(), error: message(&error.to_string()) },
        };
        let mut nodes: Vec<_> = view.nodes.iter().map(|node| Device::reached(node, view)).collect();
        nodes.extend(view.unreachable.iter().map(Device::unreached));
        let mut keys = BTreeSet::new();
        for node in &mut nodes {
            while !keys.insert(node.key.clone()) {
                node.key.push('+');
            }
        }
        Snapshot { nodes, error: None }
    }
}

impl Device {
    fn unreached(member: &wire::Member) -> Device {
        Device {
            key: member.id().to_string(),
            name: member.name.clone(),
            id: member.id(),
            ..Device::default()
        }
    }

    fn reached(node: &NodeReport, view: &View) -> Device {
        let (NodeReport { member, report }, clashes) = (node, view.clashes_with(node));
        let warnings = [&report.storage_error].into_iter().chain(&report.warnings).chain(&clashes);
        let sensor =
            |sensor: &wire::SensorReport| named(&sensor.name, sensor.value.as_deref(), &sensor.problem);
        let link = |link: &wire::LinkReport| Link {
            key: link.id.to_string(),
            millis: link.round_trip_micros as f64 / 1e3,
            loss: link.loss,
        };
        Device {
            reachable: true,
            address: printable(&report.address).into(),
            release: printable(&report.release).into(),
            uptime: report.uptime_seconds,
            position: match report.position[..] {
                _ if !report.position.iter().all(|coordinate| coordinate.is_finite()) => Vec::new(),
                [x, y, 0.0] => vec![x, y],
                [x, y, z] => vec![x, y, z],
                _ => Vec::new(),
            },
            warnings: warnings.filter_map(|warning| message(warning)).collect(),
            programs: report.programs.iter().map(program).collect(),
            staged: report.staged.iter().map(program).collect(),
            actuators: report.actuators.iter().map(actuator).collect(),
            sensors: report.sensors.iter().map(sensor).collect(),
            neighbors: report.links.iter().filter(|link| link.neighbor).map(link).collect(),
            ..Device::unreached(member)
        }
    }
}

fn program(report: &wire::ProgramReport) -> Program {
    Program {
        name: printable(&report.name).into(),
        version: report.version,
        round: report.round,
        error: message(&report.error),
        value: report.value.as_deref().map(reading),
        outputs: report.outputs.iter().map(|output| named(&output.name, Some(&output.value), "")).collect(),
    }
}

fn named(name: &str, packed: Option<&[u8]>, problem: &str) -> Named {
    Named { name: printable(name).into(), value: packed.map(reading), problem: message(problem) }
}

fn actuator(report: &wire::ActuatorReport) -> Actuator {
    Actuator {
        name: printable(&report.name).into(),
        wanted: report.wanted.as_deref().map(reading),
        written: report.written.as_deref().map(reading),
        held: report.held_millis.map(|millis| millis.div_ceil(1000)),
    }
}

fn reading(packed: &[u8]) -> Reading {
    Reading::of(&unpacked(packed))
}

impl Reading {
    pub(super) fn of(value: &Value) -> Reading {
        let text = shortened(&value.to_string(), VALUE_CHARACTERS).into();
        Reading { text, number: value.as_number().filter(|number| number.is_finite()) }
    }
}

fn message(text: &str) -> Option<String> {
    unless_empty(text).map(|text| text.lines().map(printable).collect::<Vec<_>>().join("\n"))
}
