//! One running device: what it keeps, and how it takes and handles events.

use std::mem::take;

use aggd_core::{Event, Input, Outcome, Raised, Text, Value};

use super::group::Group;
use super::queue::{Queue, Queued};
use super::transaction::{Changes, Fault, Ran, Tables, Transaction};
use crate::limits;
use crate::model::{Device, PlantEvent};

/// The uncontrollable that occurs when the program starts.
const START: &str = "Start";

/// How often a controllable has fired, and the arguments of the last round in which it did.
#[derive(Clone, Default)]
struct Firings {
    count: i64,
    arguments: Vec<Value>,
    is_published: bool,
}

pub(super) struct Instance {
    name: Text,
    tables: Tables,
    queue: Queue,
    has_started: bool,
    /// The last reading of each uncontrollable's sensor.
    levels: Vec<bool>,
    firings: Vec<Firings>,
    /// These three wait here until a round reports them.
    outbox: Vec<Raised>,
    refused: u32,
    pub(super) fault: Option<Box<Fault>>,
}

/// An instance during one round.
pub(super) struct Round<'r> {
    pub(super) device: &'r Device,
    pub(super) instance: &'r mut Instance,
    pub(super) input: &'r Input<'r>,
}

impl Instance {
    pub(super) fn new(device: &Device, name: &str) -> Instance {
        let variables = device.variables.iter().map(|variable| variable.initial.clone()).collect();
        Instance {
            name: name.into(),
            tables: Tables { variables, groups: vec![Group::default(); device.groups.len()] },
            queue: Queue::default(),
            has_started: false,
            levels: vec![false; device.uncontrollables.len()],
            firings: vec![Firings::default(); device.controllables.len()],
            outbox: Vec::new(),
            refused: 0,
            fault: None,
        }
    }

    fn refuse(&mut self) {
        self.refused = self.refused.saturating_add(1);
    }
}

impl Round<'_> {
    /// Takes in what has arrived, and then handles the events that are queued by then.
    pub(super) fn run(&mut self) {
        if !std::mem::replace(&mut self.instance.has_started, true) {
            self.start();
        }
        self.input.events.iter().for_each(|event| self.receive(event));
        self.sense();
        let (mark, mut steps) = (self.instance.queue.mark(), 0);
        while steps < limits::STEPS
            && let Some(Queued { name, handler, values, sender }) = self.instance.queue.pop_before(mark)
        {
            let handler = &self.device.handlers[&name][handler];
            let (is_authorized, spent) = self.transact(sender.as_ref(), |it| it.handle(handler, values));
            if is_authorized == Some(false) {
                self.instance.refuse();
            }
            steps += spent;
        }
    }

    fn start(&mut self) {
        let device = self.device;
        self.transact(None, |it| {
            device.groups.iter().enumerate().try_for_each(|(position, (_, list))| {
                let group = it.listed(list)?;
                it.changes.groups.insert(position, group);
                Ok(())
            })
        });
        if let Some(start) = device.uncontrollables.iter().find(|event| event.name == START) {
            self.generate(start, &[]);
        }
    }

    fn receive(&mut self, event: &Event) {
        if event.sender.is_some() {
            return self.enqueue(&event.name, &event.values, event.sender.clone());
        }
        match self.device.uncontrollables.iter().find(|declared| declared.name == event.name) {
            Some(declared) if self.handler_for(&event.name, &event.values).is_some() => {
                self.generate(declared, &event.values)
            }
            Some(declared) => {
                self.generate(declared, &event.values.iter().map(with_integers).collect::<Vec<_>>())
            }
            None => self.instance.refuse(),
        }
    }

    /// A sensor without a value keeps its level, so that a reading that went stale makes no edge.
    fn sense(&mut self) {
        for (position, event) in self.device.uncontrollables.iter().enumerate() {
            let level = match self.input.sensors.get(&event.name) {
                None => continue,
                Some(Value::Bool(is_on)) => *is_on,
                Some(other) => other.as_number().is_some_and(|number| number.abs() > 0.0),
            };
            if !std::mem::replace(&mut self.instance.levels[position], level) && level {
                self.generate(event, &[]);
            }
        }
    }

    /// The event is queued even if its assignments fail: the controller cannot undo what has occurred.
    fn generate(&mut self, event: &PlantEvent, values: &[Value]) {
        if self.transact(None, |it| it.occur(event)).0 != Some(false) {
            self.enqueue(&event.name, values, None);
        }
    }

    /// Which handler an event gets depends on nothing that changes, so one without any takes no room.
    fn enqueue(&mut self, name: &Text, values: &[Value], sender: Option<Text>) {
        let is_taken = match self.handler_for(name, values) {
            Some((handler, values)) => {
                self.instance.queue.push(Queued { name: name.clone(), handler, values, sender })
            }
            None => !self.device.handlers.contains_key(name),
        };
        if !is_taken {
            self.instance.refuse();
        }
    }

    /// The first handler that takes `values` with the fewest conversions, and the values as it stores them.
    fn handler_for(&self, name: &str, values: &[Value]) -> Option<(usize, Vec<Value>)> {
        let fitting = self.device.handlers.get(name)?.iter().enumerate().filter_map(|(position, handler)| {
            let types = Some(self.device.param_types(handler)).filter(|types| types.len() == values.len())?;
            Some((
                position,
                types.zip(values).map(|(ty, value)| ty.stored(value)).collect::<Option<Vec<_>>>()?,
            ))
        });
        fitting.min_by_key(|(_, stored)| {
            stored.iter().zip(values).filter(|(stored, given)| stored != given).count()
        })
    }

    /// Gives the result of `work`, or none if it failed and changed nothing; and its steps.
    fn transact<T>(
        &mut self,
        sender: Option<&Text>,
        work: impl FnOnce(&mut Transaction<'_>) -> Ran<T>,
    ) -> (Option<T>, u64) {
        let Instance { name: me, tables, .. } = &*self.instance;
        let (device, roster, you) = (self.device, self.input.roster, sender.unwrap_or(me));
        let mut transaction =
            Transaction { device, tables, me, you, roster, changes: Changes::default(), steps: 0 };
        let result = work(&mut transaction);
        let Transaction { changes, steps, .. } = transaction;
        match result {
            Ok(result) => {
                self.commit(changes);
                (Some(result), steps)
            }
            Err(fault) => {
                self.instance.fault.get_or_insert(fault);
                (None, steps)
            }
        }
    }

    fn commit(&mut self, changes: Changes) {
        let tables = &mut self.instance.tables;
        changes.variables.into_iter().for_each(|(position, value)| tables.variables[position] = value);
        changes.groups.into_iter().for_each(|(position, group)| tables.groups[position] = group);
        for (name, values, audience) in changes.raised {
            self.raise(name, values, audience);
        }
        for (controllable, args) in changes.fired {
            let firings = &mut self.instance.firings[controllable];
            if take(&mut firings.is_published) {
                firings.arguments.clear();
            }
            firings.count += 1;
            match firings.arguments.len() {
                _ if args.is_empty() => {}
                limits::PUBLISHED_CALLS => self.instance.refuse(),
                _ => firings.arguments.push(Value::tuple(args)),
            }
        }
    }

    /// The Raise rules.
    fn raise(&mut self, name: Text, values: Vec<Value>, audience: Group) {
        if audience.includes(&self.instance.name) {
            self.enqueue(&name, &values, Some(self.instance.name.clone()));
        }
        match audience.into_audience(&self.instance.name) {
            Some(_) if self.instance.outbox.len() == limits::SENT_EVENTS => self.instance.refuse(),
            Some(audience) => self.instance.outbox.push(Raised { name, values, audience }),
            None => {}
        }
    }

    /// An actuator is written when its output changes, so the output counts the firings.
    pub(super) fn report(&mut self, outcome: &mut Outcome) {
        outcome.value = self.value();
        outcome.outputs.clear();
        for (event, firings) in self.device.controllables.iter().zip(&mut self.instance.firings) {
            firings.is_published = true;
            let output = match (Value::Int(firings.count), &firings.arguments[..]) {
                (Value::Int(0), _) => continue,
                (count, []) => count,
                (count, calls) => Value::record([
                    ("count".into(), count),
                    ("arguments".into(), Value::tuple(calls.to_vec())),
                ]),
            };
            outcome.outputs.push((event.name.clone(), output));
        }
        (outcome.raised, outcome.rejected) =
            (take(&mut self.instance.outbox), take(&mut self.instance.refused));
    }

    fn value(&self) -> Value {
        let Tables { variables, groups } = &self.instance.tables;
        let table = |is_parameter: bool| {
            let all = self.device.variables.iter().zip(variables);
            let wanted = all.filter(|(variable, _)| variable.is_parameter == is_parameter);
            Value::record(wanted.map(|(variable, value)| (variable.name.clone(), value.clone())))
        };
        let members =
            |group: &Group| Value::tuple(group.members(self.input.roster).cloned().map(Value::Text));
        let groups =
            self.device.groups.iter().zip(groups).map(|((name, _), group)| (name.clone(), members(group)));
        let parts =
            [("parameters", table(true)), ("memory", table(false)), ("groups", Value::record(groups))];
        Value::record(parts.map(|(name, part)| (name.into(), part)))
    }
}

/// Whole floats as integers, for an operator's values that no handler takes as they are: JSON arrays
/// hold only floats.
fn with_integers(value: &Value) -> Value {
    match value {
        Value::Number(number) if number.fract() == 0.0 && number.abs() <= 2f64.powi(53) => {
            Value::Int(*number as i64)
        }
        Value::Tuple(items) => Value::tuple(items.iter().map(with_integers)),
        other => other.clone(),
    }
}
