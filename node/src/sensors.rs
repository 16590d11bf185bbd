//! The sensors' values: the node's own, under those that the operator has set.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Position, Sensors, Text, Value, text};
use aggd_proto::{Message, check_name, pack_value, unpack_value, wire};

use crate::{Node, Settings, limits};

pub(crate) const FILE: &str = "sensors";
const POSITION: &str = "position";

pub(crate) struct Readings {
    /// What rounds read.
    pub(crate) current: Arc<Sensors>,
    pub(crate) position: Option<Position>,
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
fn overridden(mut overrides: Sensors, changes: &wire::SensorValues) -> Result<Sensors, String> {
    for wire::NamedValue { name, value } in &changes.sensors {
        let refuse =
            |why| format!("cannot set the sensor \"{}\": {why}", text::printable(&text::shortened(name, 80)));
        check_name(name).map_err(refuse)?;
        match unpack_value(value).map_err(|error| refuse(error.to_string()))? {
            Value::Null => overrides.remove(name.as_str()),
            value if name == POSITION && as_position(&value).is_none() => {
                return Err(refuse("a position is two or three numbers, such as [3, 4.5]".to_owned()));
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
            position: None,
            own: settings.sensors.clone(),
            problems: BTreeMap::new(),
            overrides: file.and_then(|file| overridden(Sensors::new(), &file).ok()).unwrap_or_default(),
        };
        readings.merge(settings);
        readings
    }

    /// Says whether anything that a round reads has changed.
    fn merge(&mut self, settings: &Settings) -> bool {
        let mut merged = self.own.clone();
        merged.extend(self.overrides.clone());
        let changed = merged != *self.current;
        self.position = merged.get(POSITION).and_then(as_position).or(settings.position);
        self.current = Arc::new(merged);
        changed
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
}

impl Node {
    pub(crate) fn sensed(&mut self, name: Text, value: Option<Value>, problem: Option<String>) {
        match problem {
            Some(problem) => self.sensors.problems.insert(name.clone(), problem),
            None => self.sensors.problems.remove(&name),
        };
        match value {
            Some(value) => self.sensors.own.insert(name, value),
            None => self.sensors.own.remove(&name),
        };
        self.sensors_changed();
    }

    /// Makes all of the operator's `changes`, or none.
    pub(crate) fn set_sensors(&mut self, changes: &wire::SensorValues) -> Result<(), String> {
        let overrides = overridden(self.sensors.overrides.clone(), changes)?;
        let sensors = overrides.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect();
        let file = wire::SensorValues { sensors }.encode_to_vec();
        if file.len() > limits::SENSOR_BYTES {
            return Err(format!(
                "the sensors set on a node may hold {} bytes together",
                limits::SENSOR_BYTES
            ));
        }
        if overrides != self.sensors.overrides || !self.disk.is_saved(FILE) {
            self.sensors.overrides = overrides;
            self.save(FILE, file);
            self.sensors_changed();
        }
        Ok(())
    }

    fn sensors_changed(&mut self) {
        let before = self.sensors.position;
        if self.sensors.merge(&self.settings) {
            self.programs.unsettle_all();
        }
        if self.sensors.position != before {
            self.gossip_soon();
        }
    }
}
