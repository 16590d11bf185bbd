//! What `--json` and `--trace` print. Both are streamed: a million devices need no more memory.

use std::io::{self, Write};

use aggd_core::{DeviceId, Text, Value};
use aggd_sim::{Device, Simulation};
use serde::{Serialize, Serializer};

use super::figures::Figures;

struct Outputs<'a>(&'a [(Text, Value)]);

impl Outputs<'_> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Outputs<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.0.iter().map(|(name, value)| (name.as_str(), value)))
    }
}

#[derive(Serialize)]
struct Node<'a> {
    id: DeviceId,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    value: &'a Value,
    outputs: Outputs<'a>,
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    up: Option<bool>,
}

struct Nodes<'a>(&'a Simulation);

impl Serialize for Nodes<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.0.devices().map(|device| Node {
            id: device.id,
            name: given_name(&device),
            value: device.value,
            outputs: Outputs(device.outputs),
            error: device.error.map(ToString::to_string),
            up: (!device.up).then_some(false),
        }))
    }
}

/// The device's name, unless that is only its id.
fn given_name<'a>(device: &Device<'a>) -> Option<&'a str> {
    (device.name.parse() != Ok(device.id)).then_some(device.name)
}

pub(super) fn write_result(out: &mut impl Write, simulation: &Simulation, stats: &Figures) -> io::Result<()> {
    #[derive(Serialize)]
    struct Result<'a> {
        nodes: Nodes<'a>,
        stats: &'a Figures,
    }
    write_line(out, &Result { nodes: Nodes(simulation), stats })
}

pub(super) fn write_firing(out: &mut impl Write, device: &Device<'_>) -> io::Result<()> {
    #[derive(Serialize)]
    struct Firing<'a> {
        round: u32,
        id: DeviceId,
        value: &'a Value,
        #[serde(skip_serializing_if = "Outputs::is_empty")]
        outputs: Outputs<'a>,
        #[serde(skip_serializing_if = "Option::is_none")]
        error: Option<String>,
    }
    let (outputs, error) = (Outputs(device.outputs), device.error.map(ToString::to_string));
    write_line(out, &Firing { round: device.rounds, id: device.id, value: device.value, outputs, error })
}

pub(super) fn write_line(out: &mut impl Write, content: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, content)?;
    writeln!(out)
}
