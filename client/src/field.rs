//! One program's value on every node.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{DeviceId, Value};
use aggd_proto::wire;
use serde::Serialize;

use crate::client::Client;
use crate::error::Error;
use crate::view::{NodeReport, unpacked};

/// One program's value on every node. It serializes to what `aggctl query --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Field {
    /// The program's name.
    pub program: String,
    /// The highest that any node runs.
    pub version: u64,
    /// The names of the nodes that did not answer.
    pub unreachable: Vec<String>,
    /// Those that did, in the order of their names.
    pub nodes: Vec<Point>,
    /// The output that stands in for each node's value, after [`Field::select`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
}

/// A program on one node.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// The node's name.
    pub name: String,
    /// The node's id.
    pub id: DeviceId,
    /// None where the program is not running.
    pub version: Option<u64>,
    /// The rounds that this version has run.
    pub round: u64,
    /// None before the first good round.
    pub value: Option<Value>,
    /// The named outputs.
    pub outputs: BTreeMap<String, Value>,
    /// Why the last round failed, or why there is none.
    pub error: Option<String>,
    /// The value and the outputs are those of an earlier round, because later ones fail or are stuck.
    pub stale: bool,
    /// The outputs do not reach the actuators yet.
    pub warming_up: bool,
    /// Neighbors' entries and events that were refused.
    pub rejected: u64,
    /// Events that reached no recipient.
    pub undeliverable: u64,
}

impl Point {
    fn new(node: &NodeReport, program: &str) -> Point {
        let absent =
            wire::ProgramReport { error: "it does not run this program".to_owned(), ..Default::default() };
        let report = node.program(program).unwrap_or(&absent);
        Point {
            name: node.member.name.clone(),
            id: node.member.id(),
            version: node.program(program).map(|report| report.version),
            round: report.round,
            value: report.value.as_deref().map(unpacked),
            outputs: report
                .outputs
                .iter()
                .map(|output| (output.name.clone(), unpacked(&output.value)))
                .collect(),
            error: (!report.error.is_empty()).then(|| report.error.clone()),
            // A node of protocol version 1 does not say.
            stale: report.stale || report.value.is_some() && !report.error.is_empty(),
            warming_up: report.warming_up,
            rejected: report.rejected,
            undeliverable: report.undeliverable,
        }
    }
}

impl Client {
    /// Asks the fleet for the program called `name`, or for its only one.
    pub async fn query(&mut self, name: Option<&str>) -> Result<Field, Error> {
        let program = name.unwrap_or_default().to_owned();
        let mut view = self.survey(wire::Survey { values: true, program, ..Default::default() }).await?;
        if name.is_some() && view.program_names().is_empty() {
            // For the names of the programs that might have been meant.
            view = self.survey(wire::Survey { values: true, ..Default::default() }).await?;
        }
        let program = view.pick_program(name)?;
        let nodes: Vec<Point> = view.nodes.iter().map(|node| Point::new(node, &program)).collect();
        let version = nodes.iter().filter_map(|node| node.version).max().unwrap_or(0);
        Ok(Field { program, version, unreachable: view.unreachable_names(), nodes, output: None })
    }
}

impl Field {
    /// Puts the output called `name` in place of each node's value.
    pub fn select(&mut self, name: &str) -> Result<(), Error> {
        let names = self.output_names();
        if !names.contains(name) && self.nodes.iter().any(|node| node.value.is_some()) {
            let outputs = names.into_iter().map(str::to_owned).collect();
            return Err(Error::NoSuchOutput {
                name: name.to_owned(),
                program: self.program.clone(),
                outputs,
            });
        }
        self.nodes.iter_mut().for_each(|node| node.value = node.outputs.get(name).cloned());
        self.output = Some(name.to_owned());
        Ok(())
    }

    /// The names of the outputs that any node has.
    pub fn output_names(&self) -> BTreeSet<&str> {
        self.nodes.iter().flat_map(|node| node.outputs.keys()).map(String::as_str).collect()
    }
}
