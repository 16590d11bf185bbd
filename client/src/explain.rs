//! A program's own text, with its values on one node.

use std::collections::BTreeMap;

use aggd_core::{DeviceId, Value};
use aggd_proto::Selector;
use aggd_proto::wire::{self, answer, note::Role, question, sensor_report::Origin};
use serde::Serialize;

use crate::client::Client;
use crate::error::Error;
use crate::view::{NodeReport, View, unpacked};

/// The other nodes that one explanation may ask, to follow its routes to their ends.
const MOST_NODES_ASKED: usize = 64;

/// One trial round on one node. It serializes to what `aggctl explain --json` prints.
#[derive(Serialize)]
pub struct Explanation {
    /// The node's name.
    pub name: String,
    /// The node's id.
    pub id: DeviceId,
    /// The program's name.
    pub program: String,
    /// Its version.
    pub version: u64,
    /// The rounds that it has run.
    pub round: u64,
    /// The result.
    pub value: Option<Value>,
    /// Why there is none.
    pub error: Option<String>,
    /// The user's own files, the main one first. None for a language that cannot explain itself.
    pub files: Vec<ExplainedFile>,
    /// The outputs of the last real round.
    pub outputs: BTreeMap<String, Value>,
    /// Those that follow these outputs.
    pub actuators: Vec<ExplainedActuator>,
}

/// What an actuator shows, which is not always its output.
#[derive(Serialize)]
pub struct ExplainedActuator {
    /// Its name.
    pub name: String,
    /// The last value that was written to it.
    pub written: Option<Value>,
    /// Why that is not the output, if it is not.
    pub remark: Option<String>,
}

/// A source file, and the values in it.
#[derive(Serialize)]
pub struct ExplainedFile {
    /// Its name.
    pub name: String,
    /// Its text.
    pub text: String,
    /// In the order of their places.
    pub notes: Vec<Note>,
}

/// The value of one piece of source.
#[derive(Serialize)]
pub struct Note {
    /// From 1.
    pub line: u32,
    /// From 1.
    pub column: u32,
    /// `let`, `sensor`, `output` or `call`.
    pub kind: &'static str,
    /// Empty if the program computes it.
    pub name: String,
    /// None if the round did not get here. Of a field, the node's own entry.
    pub value: Option<Value>,
    /// Of a field, by the neighbors' names.
    pub neighbors: Option<BTreeMap<String, Value>>,
    /// Where a sensor's value comes from, or the way that a library call's has taken.
    pub remark: Option<String>,
}

/// Where the value of `sensor` comes from.
pub fn origin(sensor: &wire::SensorReport) -> String {
    match sensor.origin() {
        _ if sensor.overridden => "aggctl set".to_owned(),
        Origin::Rule => format!("rule {}", Selector::new(sensor.conditions.clone())),
        Origin::Device => "device".to_owned(),
        Origin::File | Origin::Set => "node.toml".to_owned(),
    }
}

impl Client {
    /// Explains the program called `program`, or the only one, on the node with this name or id.
    pub async fn explain(&mut self, target: &str, program: Option<&str>) -> Result<Explanation, Error> {
        let view = self.survey(wire::Survey { details: true, ..Default::default() }).await?;
        let (node, program) = (view.find(target)?, view.pick_program(program)?);
        let own = self.trial(node, &program).await?;
        let mut walk = Walk { view: &view, program: &program, asked: BTreeMap::new() };
        let mut files = Vec::new();
        for wire::ExplainedFile { name, text } in own.files.iter().cloned() {
            let mut notes = Vec::new();
            for note in own.notes.iter().filter(|note| note.file == name) {
                let remark = match (note.role(), &note.route) {
                    (Role::Sensor, _) => sensor_remark(node, &note.name),
                    (_, Some(route)) => Some(walk.remark(self, &own, note, route).await),
                    _ => None,
                };
                notes.push(Note::new(note, &view, remark));
            }
            notes.sort_by_key(|note| (note.line, note.column));
            files.push(ExplainedFile { name, text, notes });
        }
        let report = own.program.unwrap_or_default();
        let error = [own.error, report.error.clone()].into_iter().find(|error| !error.is_empty());
        let follows = |it: &&wire::ActuatorReport| {
            (it.program.is_empty() || it.program == program)
                && report.outputs.iter().any(|output| output.name == it.output)
        };
        let actuators = node.report.actuators.iter().filter(follows);
        Ok(Explanation {
            actuators: actuators.map(|actuator| ExplainedActuator::new(actuator, &report)).collect(),
            name: node.name().to_owned(),
            id: node.member.id(),
            version: report.version,
            round: report.round,
            value: own.value.or(report.value.clone().filter(|_| error.is_none())).as_deref().map(unpacked),
            outputs: report.outputs.iter().map(|it| (it.name.clone(), unpacked(&it.value))).collect(),
            program,
            error,
            files,
        })
    }

    async fn trial(&mut self, node: &NodeReport, program: &str) -> Result<wire::Explanation, Error> {
        node.require("`explain`")?;
        match self.ask_node(node, question::Kind::Explain(program.to_owned())).await? {
            answer::Kind::Explanation(explanation) => Ok(explanation),
            _ => Err(Error::UnexpectedAnswer { node: node.name().to_owned() }),
        }
    }
}

impl ExplainedActuator {
    fn new(actuator: &wire::ActuatorReport, program: &wire::ProgramReport) -> ExplainedActuator {
        let remark = match &actuator.wanted {
            _ if actuator.held_millis.is_some() => Some("held by `aggctl override`".to_owned()),
            _ if !actuator.problem.is_empty() => Some(actuator.problem.clone()),
            _ if !program.error.is_empty() => Some("the program fails".to_owned()),
            _ if program.warming_up => Some("the program is warming up".to_owned()),
            Some(wanted) if actuator.written.as_ref() != Some(wanted) => {
                Some(format!("it has yet to become {}", unpacked(wanted)))
            }
            _ => None,
        };
        ExplainedActuator {
            name: actuator.name.clone(),
            written: actuator.written.as_deref().map(unpacked),
            remark,
        }
    }
}

impl Note {
    fn new(note: &wire::Note, view: &View, remark: Option<String>) -> Note {
        let entries = note.neighbors.iter().map(|entry| (name_of(view, entry.id), unpacked(&entry.value)));
        Note {
            line: note.line,
            column: note.column,
            kind: match note.role() {
                Role::Let => "let",
                Role::Sensor => "sensor",
                Role::Output => "output",
                Role::Call => "call",
            },
            name: note.name.clone(),
            value: note.value.as_deref().map(unpacked),
            neighbors: note.is_field.then(|| entries.collect()),
            remark,
        }
    }
}

fn name_of(view: &View, id: DeviceId) -> String {
    view.members().find(|member| member.id() == id).map_or(id.to_string(), |member| member.name.clone())
}

fn sensor_remark(node: &NodeReport, name: &str) -> Option<String> {
    Some(match node.report.sensors.iter().find(|sensor| sensor.name == name) {
        None if name.is_empty() => return None,
        None => "this node has no such sensor".to_owned(),
        Some(sensor) if sensor.problem.is_empty() => format!("from {}", origin(sensor)),
        Some(sensor) => format!("from {}: {}", origin(sensor), sensor.problem),
    })
}

/// Follows routes from node to node: each knows only its next hop.
struct Walk<'a> {
    view: &'a View,
    program: &'a str,
    asked: BTreeMap<DeviceId, Option<wire::Explanation>>,
}

impl Walk<'_> {
    async fn remark(
        &mut self,
        client: &mut Client,
        own: &wire::Explanation,
        note: &wire::Note,
        route: &wire::Route,
    ) -> String {
        let Some(next) = route.through else {
            return if route.is_lost { "no source is in reach" } else { "this node is the source" }
                .to_owned();
        };
        let rank = at_place_of(own, note).take_while(|other| !std::ptr::eq(*other, note)).count();
        let through = name_of(self.view, next);
        match self.end(client, next, note, rank).await {
            Some((_, 1)) => format!("the source is the neighbor {through}"),
            Some((end, hops)) => {
                format!("the source is {}, {hops} hops away through {through}", name_of(self.view, end))
            }
            None => format!("the source is {} hops away through {through}", route.hops),
        }
    }

    /// The node at which the route of `note` ends, and the hops to it.
    async fn end(
        &mut self,
        client: &mut Client,
        mut id: DeviceId,
        note: &wire::Note,
        rank: usize,
    ) -> Option<(DeviceId, usize)> {
        for hops in 1..=MOST_NODES_ASKED {
            if !self.asked.contains_key(&id) && self.asked.len() < MOST_NODES_ASKED {
                let node = self.view.nodes.iter().find(|node| node.member.id() == id)?;
                self.asked.insert(id, client.trial(node, self.program).await.ok());
            }
            let there = at_place_of(self.asked.get(&id)?.as_ref()?, note).nth(rank)?;
            match there.route.filter(|route| !route.is_lost)?.through {
                Some(next) => id = next,
                None => return Some((id, hops)),
            }
        }
        None
    }
}

fn at_place_of<'a>(
    explanation: &'a wire::Explanation,
    note: &'a wire::Note,
) -> impl Iterator<Item = &'a wire::Note> {
    let place = |it: &'a wire::Note| (&it.file, it.line, it.column, it.role);
    explanation.notes.iter().filter(move |other| place(other) == place(note))
}
