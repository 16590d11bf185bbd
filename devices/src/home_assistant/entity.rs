//! The topics and messages of one entity.

use aggd_core::text::shortened;
use aggd_core::{Text, Value};
use serde_json::json;

pub(super) const PREFIX: &str = "homeassistant";
/// Home Assistant shows this payload as "unknown".
const UNKNOWN: &str = "None";
/// With an ellipsis, the longest state that Home Assistant takes.
const STATE_CHARACTERS: usize = 254;

/// How a value is shown. It is kept while the value is missing, so that the entity stays the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Binary,
    Measurement,
    Text,
}

impl Shape {
    pub(super) fn of(value: &Value) -> Option<Shape> {
        match value {
            Value::Null => None,
            Value::Bool(_) => Some(Shape::Binary),
            Value::Number(_) | Value::Int(_) => Some(Shape::Measurement),
            _ => Some(Shape::Text),
        }
    }
}

/// A sensor or an output.
#[derive(Clone, Debug)]
pub(super) struct Entity {
    pub(super) name: Text,
    pub(super) value: Option<Value>,
    /// None until there has been a value.
    pub(super) shape: Option<Shape>,
    pub(super) unit: Option<String>,
}

impl Entity {
    /// Whether this changed it.
    pub(super) fn show(&mut self, value: Option<&Value>) -> bool {
        let has_changed = self.value.as_ref() != value;
        if has_changed {
            (self.value, self.shape) = (value.cloned(), value.and_then(Shape::of).or(self.shape));
        }
        has_changed
    }

    fn state(&self) -> String {
        let state = match &self.value {
            None | Some(Value::Null) => UNKNOWN.to_owned(),
            Some(Value::Number(number)) if !number.is_finite() => UNKNOWN.to_owned(),
            Some(Value::Bool(truth)) => if *truth { "ON" } else { "OFF" }.to_owned(),
            Some(Value::Text(text)) => text.to_string(),
            Some(other) => serde_json::to_string(other).unwrap_or_default(),
        };
        shortened(&state, STATE_CHARACTERS).into_owned()
    }
}

/// A node, as Home Assistant knows it.
#[derive(Clone, Debug)]
pub(crate) struct Device {
    pub(crate) node: String,
    pub(crate) availability_topic: Option<String>,
}

impl Device {
    pub(super) fn config_topic(&self, component: &str, object: &str) -> String {
        format!("{PREFIX}/{component}/{}/{object}/config", slug(&self.node))
    }

    /// Also the entity's unique id, which therefore outlasts a new card under the same name.
    pub(super) fn state_topic(&self, object: &str) -> String {
        node_topic(&self.node, object)
    }

    /// The topic and payload of its discovery message, then of its state.
    pub(super) fn messages(&self, object: &str, entity: &Entity) -> Option<[(String, String); 2]> {
        let shape = entity.shape?;
        let mut config = self.config(object, &entity.name, &self.state_topic(object));
        if let Some(topic) = &self.availability_topic {
            config["availability_topic"] = topic.as_str().into();
        }
        if shape == Shape::Measurement {
            config["state_class"] = "measurement".into();
            if let Some(unit) = &entity.unit {
                config["unit_of_measurement"] = unit.as_str().into();
            }
        }
        let component = if shape == Shape::Binary { "binary_sensor" } else { "sensor" };
        Some([
            (self.config_topic(component, object), config.to_string()),
            (self.state_topic(object), entity.state()),
        ])
    }

    /// The discovery message of the entity that shows whether the node is there.
    pub(super) fn connectivity(&self) -> Option<(String, String)> {
        let mut config = self.config("status", "Status", self.availability_topic.as_ref()?);
        for (key, value) in [
            ("device_class", "connectivity"),
            ("entity_category", "diagnostic"),
            ("payload_on", "online"),
            ("payload_off", "offline"),
        ] {
            config[key] = value.into();
        }
        Some((self.config_topic("binary_sensor", "status"), config.to_string()))
    }

    fn config(&self, object: &str, name: &str, state_topic: &str) -> serde_json::Value {
        let version = env!("CARGO_PKG_VERSION");
        json!({
            "name": name,
            "unique_id": self.state_topic(object),
            "state_topic": state_topic,
            "device": {
                "identifiers": [format!("aggd_{}", slug(&self.node))],
                "name": self.node,
                "model": "aggd node",
                "sw_version": version,
            },
            "origin": { "name": "aggd", "sw_version": version },
        })
    }
}

/// A topic under which a node publishes of its own accord.
pub(crate) fn node_topic(node: &str, object: &str) -> String {
    format!("aggd/{}/{object}", slug(node))
}

/// A level of a discovery topic may hold only ASCII letters, digits, `_` and `-`.
pub(super) fn slug(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'_' | b'-' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("_{byte:02X}"),
    };
    name.bytes().map(escape).collect()
}
