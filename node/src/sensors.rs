//! The sensors' values: the node's own, under those of rules, under those set on this node.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use aggd_core::{Position, Sensors, Text, Value};
use aggd_proto::wire::{rule::Scope, sensor_report::Origin};
use aggd_proto::{Message, NAME_LABEL, Rule, Selector, check_name, pack_value, unpack_value, wire};

use crate::limits;
use crate::refusal::{BadSensor, Refusal};
use crate::settings::{Platform, Settings};

pub(crate) const FILE: &str = "sensors";
const POSITION: &str = "position";

pub(crate) struct Readings {
    /// What rounds read.
    current: Arc<Sensors>,
    configured_position: Option<Position>,
    name: Value,
    own: Sensors,
    /// Those of `own` that a device feeds.
    live: BTreeSet<Text>,
    ruled: BTreeMap<Text, (Value, Selector)>,
    problems: BTreeMap<Text, String>,
    overrides: Sensors,
}

fn as_position(value: &Value) -> Option<Position> {
    let Value::Tuple(items) = value else { return None };
    let numbers: Option<Vec<f64>> =
        items.iter().map(|item| item.as_number().filter(|x| x.is_finite())).collect();
    match numbers?[..] {
        [x, y] => Some([x, y, 0.0]),
        [x, y, z] => Some([x, y, z]),
        _ => None,
    }
}

/// Checks what an operator gives a sensor. Null, which takes that back, fits every sensor.
pub fn check_sensor(name: &str, value: &Value) -> Result<(), BadSensor> {
    check_name(name).map_err(BadSensor::Name)?;
    let is_misfit = name == POSITION && *value != Value::Null && as_position(value).is_none();
    if is_misfit { Err(BadSensor::Position) } else { Ok(()) }
}

/// `overrides` after `changes`, or why those are refused.
fn overridden(mut overrides: Sensors, changes: &wire::SensorValues) -> Result<Sensors, Refusal> {
    for wire::NamedValue { name, value } in &changes.sensors {
        let refuse = |why| Refusal::Sensor { name: name.clone(), why };
        let value = unpack_value(value).map_err(BadSensor::Value).map_err(refuse)?;
        check_sensor(name, &value).map_err(refuse)?;
        match value {
            Value::Null => overrides.remove(name.as_str()),

            value => overrides.insert(name.as_str().into(), value),
        };
    }
    Ok(overrides)
}

impl Readings {
    pub(crate) fn restore(saved: &BTreeMap<String, Vec<u8>>, settings: &Settings) -> Readings {
        let file = saved.get(FILE).and_then(|bytes| wire::SensorValues::decode(&**bytes).ok());
        let mut readings = Readings {
            current: Arc::default(),
            configured_position: settings.position,
            name: Value::text(&settings.name),
            own: settings.sensors.clone(),
            live: settings.live_sensors.clone(),
            ruled: BTreeMap::new(),
            problems: BTreeMap::new(),
            overrides: file.and_then(|file| overridden(Sensors::new(), &file).ok()).unwrap_or_default(),
        };
        readings.merge();
        readings
    }

    pub(crate) fn current(&self) -> &Arc<Sensors> {
        &self.current
    }

    pub(crate) fn position(&self) -> Option<Position> {
        self.current.get(POSITION).and_then(as_position).or(self.configured_position)
    }

    fn merge(&mut self) {
        let mut merged = self.own.clone();
        merged.extend(self.ruled.iter().map(|(name, (value, _))| (name.clone(), value.clone())));
        merged.extend(self.overrides.clone());
        self.current = Arc::new(merged);
    }

    /// What selectors are tested against. No rule changes a label, so rules cannot feed on each other.
    pub(crate) fn labels(&self) -> Vec<wire::Label> {
        let constants = self.own.iter().filter(|(name, _)| !self.live.contains(*name));
        let mut labels =
            BTreeMap::from_iter(constants.chain(&self.overrides).map(|(name, it)| (name.as_str(), it)));
        labels.insert(NAME_LABEL, &self.name);
        let labels = labels.into_iter().map(|(name, value)| wire::Label::new(name, value));
        labels.filter(|label| label.value.len() <= limits::LABEL_BYTES).collect()
    }

    pub(crate) fn follow<'a>(&mut self, rules: impl Iterator<Item = &'a Rule>) {
        let winners = Rule::winners(rules, Scope::Sensor, &self.labels()).into_iter();
        self.ruled =
            winners.map(|(name, it)| (name.into(), (it.value.clone(), it.selector.clone()))).collect();
        self.merge();
    }

    fn origin(&self, name: &str) -> Origin {
        match name {
            _ if self.overrides.contains_key(name) => Origin::Set,
            _ if self.ruled.contains_key(name) => Origin::Rule,
            _ if self.live.contains(name) => Origin::Device,
            _ => Origin::File,
        }
    }

    pub(crate) fn reports(&self, platform: &dyn Platform) -> Vec<wire::SensorReport> {
        let without_value = self.problems.keys().filter(|name| !self.current.contains_key(*name));
        let report = |name: &Text| wire::SensorReport {
            name: name.to_string(),
            value: self.current.get(name).map(pack_value),
            overridden: self.overrides.contains_key(name),
            problem: self.problems.get(name).cloned().unwrap_or_default(),
            origin: self.origin(name).into(),
            conditions: match self.ruled.get(name) {
                Some((_, selector)) if self.origin(name) == Origin::Rule => selector.conditions().to_vec(),
                _ => Vec::new(),
            },
            age_millis: platform.sensor_age(name).map(|age| age.as_millis() as u64),
        };
        self.current.keys().chain(without_value).map(report).collect()
    }

    pub(crate) fn sensed(&mut self, name: Text, value: Option<Value>, problem: Option<String>) {
        self.live.insert(name.clone());
        match problem {
            Some(problem) => self.problems.insert(name.clone(), problem),
            None => self.problems.remove(&name),
        };
        match value {
            Some(value) => self.own.insert(name, value),
            None => self.own.remove(&name),
        };
        self.merge();
    }

    /// Makes all of the operator's `changes`, or none. Gives the new content of the file, if it has changed.
    pub(crate) fn set(&mut self, changes: &wire::SensorValues) -> Result<Option<Vec<u8>>, Refusal> {
        let overrides = overridden(self.overrides.clone(), changes)?;
        let sensors = overrides.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect();
        let file = wire::SensorValues { sensors }.encode_to_vec();
        if file.len() > limits::SENSOR_BYTES {
            return Err(Refusal::SensorsTooLarge);
        }
        let has_changed = std::mem::replace(&mut self.overrides, overrides) != self.overrides;
        self.merge();
        Ok(has_changed.then_some(file))
    }
}
