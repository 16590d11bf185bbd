//! The sensors' values: the node's own, under those that the operator has set.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Position, Sensors, Text, Value};
use aggd_proto::{Message, check_name, pack_value, unpack_value, wire};

use crate::limits;
use crate::refusal::{BadSensor, Refusal};
use crate::settings::Settings;

pub(crate) const FILE: &str = "sensors";
const POSITION: &str = "position";

pub(crate) struct Readings {
    /// What rounds read.
    current: Arc<Sensors>,
    configured_position: Option<Position>,
    own: Sensors,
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

/// `overrides` after `changes`, or why those are refused.
fn overridden(mut overrides: Sensors, changes: &wire::SensorValues) -> Result<Sensors, Refusal> {
    for wire::NamedValue { name, value } in &changes.sensors {
        let refuse = |why| Refusal::Sensor { name: name.clone(), why };
        check_name(name).map_err(BadSensor::Name).map_err(refuse)?;
        match unpack_value(value).map_err(BadSensor::Value).map_err(refuse)? {
            Value::Null => overrides.remove(name.as_str()),
            value if name == POSITION && as_position(&value).is_none() => {
                return Err(refuse(BadSensor::Position));
            }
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
            own: settings.sensors.clone(),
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
        merged.extend(self.overrides.clone());
        self.current = Arc::new(merged);
    }

    pub(crate) fn reports(&self) -> Vec<wire::SensorReport> {
        let without_value = self.problems.keys().filter(|name| !self.current.contains_key(*name));
        let report = |name: &Text| wire::SensorReport {
            name: name.to_string(),
            value: self.current.get(name).map(pack_value),
            overridden: self.overrides.contains_key(name),
            problem: self.problems.get(name).cloned().unwrap_or_default(),
        };
        self.current.keys().chain(without_value).map(report).collect()
    }

    pub(crate) fn sensed(&mut self, name: Text, value: Option<Value>, problem: Option<String>) {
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
