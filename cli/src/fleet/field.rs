//! One program's value on every node.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{DeviceId, Value, text};
use aggd_proto::wire;
use anyhow::bail;
use serde::Serialize;

use super::{Client, NodeReport, View, unpacked};
use crate::output;

/// A table shows this much of a value. JSON has it all.
const CELL_CHARACTERS: usize = 400;

/// What `query --json` prints.
#[derive(Serialize)]
pub(crate) struct Field {
    pub(crate) program: String,
    /// The highest that any node runs.
    pub(crate) version: u64,
    pub(crate) unreachable: Vec<String>,
    pub(crate) nodes: Vec<Point>,
    /// The output that stands in for each node's value.
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<String>,
}

#[derive(Serialize)]
pub(crate) struct Point {
    pub(crate) name: String,
    pub(crate) id: DeviceId,
    /// None where the program is not running.
    pub(crate) version: Option<u64>,
    pub(crate) round: u64,
    /// None before the first good round.
    pub(crate) value: Option<Value>,
    pub(crate) outputs: BTreeMap<String, Value>,
    pub(crate) error: Option<String>,
    /// The value and the outputs are those of an earlier round, because later ones fail or are stuck.
    pub(crate) stale: bool,
    /// The outputs do not reach the actuators yet.
    pub(crate) warming_up: bool,
    pub(crate) rejected: u64,
    pub(crate) undeliverable: u64,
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
            error: output::unless_empty(&report.error).map(str::to_owned),
            // A node of protocol version 1 does not say.
            stale: report.stale || report.value.is_some() && !report.error.is_empty(),
            warming_up: report.warming_up,
            rejected: report.rejected,
            undeliverable: report.undeliverable,
        }
    }
}

impl Field {
    /// Asks the fleet for the program called `name`, or for its only one.
    pub(crate) async fn query(client: &mut Client, name: Option<&str>) -> anyhow::Result<Field> {
        let program = name.unwrap_or_default().to_owned();
        let mut view = client.survey(wire::Survey { values: true, program, ..Default::default() }).await?;
        if name.is_some() && view.program_names().is_empty() {
            // For the names of the programs that might have been meant.
            view = client.survey(wire::Survey { values: true, ..Default::default() }).await?;
        }
        Ok(Field::of(&view, view.pick_program(name)?))
    }

    pub(crate) fn of(view: &View, program: String) -> Field {
        let nodes: Vec<Point> = view.nodes.iter().map(|node| Point::new(node, &program)).collect();
        Field {
            program,
            version: nodes.iter().filter_map(|node| node.version).max().unwrap_or(0),
            unreachable: view.unreachable.iter().map(|member| member.name.clone()).collect(),
            nodes,
            output: None,
        }
    }

    /// Puts the output called `name` in place of each node's value.
    pub(crate) fn select(&mut self, name: &str) -> anyhow::Result<()> {
        let names = self.output_names();
        if !names.contains(name) && self.nodes.iter().any(|node| node.value.is_some()) {
            let list = if names.is_empty() { "none".to_owned() } else { Vec::from_iter(names).join(", ") };
            let message = format!("no node has an output `{name}` of {}; its outputs: {list}", self.program);
            bail!("{}", text::printable(&message));
        }
        self.nodes.iter_mut().for_each(|node| node.value = node.outputs.get(name).cloned());
        self.output = Some(name.to_owned());
        Ok(())
    }

    fn output_names(&self) -> BTreeSet<&str> {
        self.nodes.iter().flat_map(|node| node.outputs.keys()).map(String::as_str).collect()
    }

    /// For people: a table, then what is wrong.
    pub(crate) fn render(&self) -> String {
        let outputs = if self.output.is_some() { BTreeSet::new() } else { self.output_names() };
        let header = ["NODE", "ROUND", self.output.as_deref().unwrap_or("VALUE")];
        let cell = |value: Option<&Value>| match value {
            Some(value) => text::shortened(&value.to_string(), CELL_CHARACTERS).into_owned(),
            None => "-".to_owned(),
        };
        let rows = self.nodes.iter().map(|node| {
            let failing = if node.error.is_some() && node.version.is_some() { " (failed)" } else { "" };
            let start = [node.name.clone(), format!("{}{failing}", node.round), cell(node.value.as_ref())];
            start.into_iter().chain(outputs.iter().map(|&name| cell(node.outputs.get(name)))).collect()
        });
        let title = format!("{}, version {}", text::printable(&self.program), self.version);
        let mut lines = vec![title, output::table(&header.iter().chain(&outputs).collect::<Vec<_>>(), rows)];
        let remarks: Vec<(&str, String)> = self
            .nodes
            .iter()
            .flat_map(|node| self.remarks(node).map(|remark| (&*node.name, remark)))
            .collect();
        lines.extend(output::grouped(remarks.iter().map(|(name, remark)| (*name, remark.as_str()))));
        if !self.unreachable.is_empty() {
            lines.push(output::said_by(&["unreachable"], &self.unreachable.join(", ")));
        }
        lines.join("\n")
    }

    fn remarks(&self, node: &Point) -> impl Iterator<Item = String> {
        let older = node.version.filter(|&version| version != self.version);
        let count = |count: u64, what: &str| (count > 0).then(|| format!("{what}: {count}"));
        let remarks = [
            node.error.clone(),
            node.stale.then(|| match node.error {
                Some(_) => "its values are stale: they are from its last good round, and drive no actuator"
                    .to_owned(),
                None => "its values are stale: its round has not ended".to_owned(),
            }),
            node.warming_up.then(|| {
                "it is still hearing its neighbors, so its outputs reach no actuator yet".to_owned()
            }),
            older.map(|version| format!("it still runs version {version}")),
            count(node.rejected, "neighbors' entries or events refused"),
            count(node.undeliverable, "events that could not be delivered"),
        ];
        remarks.into_iter().flatten()
    }
}
