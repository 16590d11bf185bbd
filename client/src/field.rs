//! One program's value on every node.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{DeviceId, Value};
use aggd_proto::{Selector, wire};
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
    /// The highest version that any node has staged, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub staged_version: Option<u64>,
    /// The names of the nodes that are too old to stage one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub too_old: Vec<String>,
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
    /// Kept values that were of another type.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The staged version on that node, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub staged: Option<Box<Point>>,
}

impl Point {
    fn new(node: &NodeReport, program: Option<&wire::ProgramReport>) -> Point {
        let absent =
            wire::ProgramReport { error: "it does not run this program".to_owned(), ..Default::default() };
        let report = program.unwrap_or(&absent);
        Point {
            name: node.member.name.clone(),
            id: node.member.id(),
            version: program.map(|report| report.version),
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
            warnings: report.warnings.clone(),
            staged: None,
        }
    }

    fn select(&mut self, output: &str) {
        self.value = self.outputs.get(output).cloned();
        self.staged.iter_mut().for_each(|staged| staged.select(output));
    }
}

impl Client {
    /// Asks the nodes that `selector` picks for the program called `name`, or for the fleet's only one, and if so
    /// asked for its `staged` version too.
    pub async fn query(
        &mut self,
        name: Option<&str>,
        selector: &Selector,
        staged: bool,
    ) -> Result<Field, Error> {
        let everything =
            wire::Survey { values: true, details: !selector.conditions().is_empty(), ..Default::default() };
        let program = name.unwrap_or_default().to_owned();
        let mut view = self.survey(wire::Survey { program, ..everything.clone() }).await?;
        let on_trial =
            BTreeSet::from_iter(view.nodes.iter().flat_map(|it| &it.report.staged).map(|it| it.name.clone()));
        let program = match on_trial.first() {
            Some(only) if staged && on_trial.len() == 1 => only.clone(),
            _ => {
                if name.is_some() && view.program_names().is_empty() {
                    // For the names of the programs that might have been meant.
                    view = self.survey(everything).await?;
                }
                view.pick_program(name)?
            }
        };
        let staged_version = view.nodes.iter().filter_map(|node| Some(node.staged(&program)?.version)).max();
        if staged && staged_version.is_none() {
            return Err(Error::NothingStaged { program });
        }
        let view = self.narrow(view, selector);
        let point = |node: &NodeReport| Point {
            staged: staged.then(|| Box::new(Point::new(node, node.staged(&program)))),
            ..Point::new(node, node.program(&program))
        };
        let nodes = Vec::from_iter(view.nodes.iter().map(point));
        Ok(Field {
            version: nodes.iter().filter_map(|node| node.version).max().unwrap_or(0),
            unreachable: view.unreachable_names(),
            output: None,
            staged_version: staged_version.filter(|_| staged),
            too_old: if staged { view.old_names() } else { Vec::new() },
            program,
            nodes,
        })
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
        self.nodes.iter_mut().for_each(|node| node.select(name));
        self.output = Some(name.to_owned());
        Ok(())
    }

    /// The names of the outputs that any node has.
    pub fn output_names(&self) -> BTreeSet<&str> {
        let versions = self.nodes.iter().flat_map(|node| [node].into_iter().chain(node.staged.as_deref()));
        versions.flat_map(|node| node.outputs.keys()).map(String::as_str).collect()
    }
}
