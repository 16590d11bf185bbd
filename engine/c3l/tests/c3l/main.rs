//! C3L through the seam: one device driven by hand, and small fleets in the simulator.

#![expect(clippy::unwrap_used, reason = "helpers of tests fail as tests do")]

mod analysis;
mod commands;
mod expressions;
mod faults;
mod fleets;
mod queue;
mod syntax;
mod theorems;

use std::sync::Arc;

use aggd_core::{
    Diagnostic, Event, Export, Input, Outcome, Program, RoundError, Runner, Sensors, Sources, State, Text,
    Value,
};

/// The program, if it compiles, and each diagnostic as `line: severity: message`.
fn compile(source: &str) -> (Option<Arc<dyn Program>>, Vec<String>) {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.c3l", source);
    let program = aggd_c3l::compile(&sources, file, &mut diagnostics);
    assert_eq!(program.is_none(), diagnostics.iter().any(Diagnostic::is_error), "{source}");
    let brief = |each: &Diagnostic| {
        format!("{}: {:?}: {}", sources.locate(each.primary.span).line, each.severity, each.message)
    };
    (program, diagnostics.iter().map(brief).collect())
}

fn program(source: &str) -> Arc<dyn Program> {
    let (program, diagnostics) = compile(source);
    program.unwrap_or_else(|| panic!("{source}\n{diagnostics:#?}"))
}

/// A parameter, a memory variable or a group in a device's value.
fn entry<'v>(value: &'v Value, name: &str) -> &'v Value {
    let found = value.entries().flat_map(|(_, table)| table.entries()).find(|entry| entry.0 == name);
    found.unwrap_or_else(|| panic!("no {name} in {value}")).1
}

fn from_plant(name: &str) -> Event {
    Event { name: name.into(), values: Vec::new(), sender: None }
}

fn from(sender: &str, name: &str, values: &[Value]) -> Event {
    Event { name: name.into(), values: values.to_vec(), sender: Some(sender.into()) }
}

/// The device "a", which knows of "b" and "c".
struct Node {
    runner: Box<dyn Runner>,
    state: State,
    sensors: Sensors,
    roster: Vec<Text>,
    /// Of the last good round.
    outcome: Outcome,
}

impl Node {
    fn of_file(source: &str) -> Node {
        let (program, roster) = (program(source), ["a", "b", "c"].map(Text::from).to_vec());
        Node {
            runner: program.runner(),
            state: program.start(),
            sensors: Sensors::new(),
            roster,
            outcome: Outcome::default(),
        }
    }

    /// A device with these sections.
    fn new(sections: &str) -> Node {
        Node::of_file(&format!("device Test {sections}\nend"))
    }

    /// A device that has run `commands` in its first round.
    fn after(sections: &str, commands: &str) -> Node {
        let mut node =
            Node::new(&format!("uncontrollable Start () () {sections} control event Start {commands} end"));
        node.round(&[]);
        node
    }

    fn try_round(&mut self, events: &[Event]) -> Result<(), RoundError> {
        let input = Input {
            id: 0,
            name: "a",
            position: None,
            now: 0.0,
            dt: 1.0,
            radius: None,
            seed: 0,
            sensors: &self.sensors,
            kept: aggd_core::Kept::NONE,
            previous: &Export::default(),
            neighbors: Default::default(),
            events,
            roster: &self.roster,
        };
        let mut outcome = Outcome::default();
        self.runner.round(&input, &mut self.state, &mut Export::default(), &mut outcome)?;
        self.outcome = outcome;
        Ok(())
    }

    #[track_caller]
    fn round(&mut self, events: &[Event]) -> &mut Node {
        self.try_round(events).unwrap_or_else(|error| panic!("{error}"));
        self
    }

    /// The values of `names`, which are separated by spaces.
    fn show(&self, names: &str) -> String {
        names
            .split(' ')
            .map(|name| entry(&self.outcome.value, name).to_string())
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn outputs(&self) -> String {
        Value::record(self.outcome.outputs.clone()).to_string()
    }

    /// The events that the last round sent.
    fn sent(&self) -> String {
        let each = self.outcome.raised.iter();
        let each = each.map(|event| {
            format!("{}{} to {:?}", event.name, Value::tuple(event.values.clone()), event.audience)
        });
        each.collect::<Vec<_>>().join("; ")
    }
}
