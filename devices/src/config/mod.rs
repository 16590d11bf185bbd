//! The `[sensors]`, `[actuators]` and `[mqtt]` sections of `node.toml`.

mod actuator;
mod endpoint;
mod keys;
mod mistake;
mod mqtt;
mod sensor;
mod tls;

use std::collections::BTreeMap;
use std::path::Path;

use aggd_core::{Sensors, Text, Value};
use aggd_settings::{Data, Item};

use self::endpoint::Endpoints;
pub use self::endpoint::Host;
pub use self::keys::MqttKeys;
use self::keys::{ConstantKeys, SensorKeys};
pub use self::mistake::{ConfigError, Mistake};
use self::mistake::{ENDPOINT_KEYS, read};
use self::mqtt::Mqtt;
use crate::actuator::{Actuator, Target};
use crate::fault::Fault;
use crate::home_assistant::Catalog;
use crate::limits;
use crate::sensor::{Sensor, Source};

/// A node's devices, checked.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// What programs read at the start: the constants, and the defaults of the other sensors.
    pub initial: Sensors,
    pub(crate) sensors: Vec<(Sensor, Source)>,
    pub(crate) actuators: Vec<(Actuator, Target)>,
    /// None if nothing needs a broker.
    pub(crate) mqtt: Option<Mqtt>,
}

impl Config {
    /// Reads the sections `sensors` and `actuators` of `settings`.
    pub fn parse(settings: &Item, mqtt: MqttKeys, host: Host<'_>) -> Result<Config, ConfigError> {
        // Commands run in this directory, so a relative one would be applied twice to their paths.
        let directory = Path::new(".").join(host.directory);
        let directory = std::path::absolute(&directory).unwrap_or(directory);
        let mqtt = Mqtt::read(mqtt, host.name, &directory).map_err(|mistake| mistake.within("mqtt"))?;
        let endpoints = Endpoints { node: host.name, directory, has_broker: mqtt.is_some() };
        let section = |name| settings.get(name).map_or(&[][..], Item::entries);
        let mut config = Config::default();
        for entry in section("sensors") {
            let initial = config.add_sensor(entry, &endpoints)?;
            config.initial.extend(initial.map(|value| (entry.place.name.clone(), value)));
        }
        for entry in section("actuators") {
            let actuator = actuator::read(&entry.place.name, read(entry)?, &endpoints);
            config.actuators.push(actuator.map_err(|mistake| mistake.within(&entry.place.key))?);
        }
        let devices = || section("sensors").iter().chain(section("actuators"));
        check_lines(devices())?;
        let has_topics = devices().any(|device| device.get("mqtt").is_some());
        config.mqtt = mqtt.filter(|mqtt| mqtt.is_asked_for || has_topics);
        let counts = [("sensors", config.sensors.len()), ("actuators", config.actuators.len())];
        match counts.into_iter().find(|&(_, count)| count > limits::DEVICES) {
            Some((section, count)) => Err(Mistake::TooMany(count).within(section)),
            None => Ok(config),
        }
    }

    /// Gives its value at the start.
    fn add_sensor(&mut self, entry: &Item, endpoints: &Endpoints<'_>) -> Result<Option<Value>, ConfigError> {
        let Data::Table(_) = entry.data else { return read(entry).map(Some) };
        let (keys, choices) = (read::<SensorKeys>(entry)?, [ENDPOINT_KEYS, &["clock", "value"]].concat());
        if choices.iter().filter_map(|key| entry.get(key)).count() != 1 {
            return Err(Mistake::NeedsOneOf(choices).within(&entry.place.key));
        }
        if keys.value.is_some() {
            return read(entry).map(|ConstantKeys { value }| Some(value));
        }
        let (default, sensor) = (keys.default.clone(), sensor::read(&entry.place.name, keys, endpoints));
        self.sensors.push(sensor.map_err(|mistake| mistake.within(&entry.place.key))?);
        Ok(default)
    }

    /// The names of the sensors that are no constants.
    pub fn live_sensors(&self) -> impl Iterator<Item = &Text> {
        self.sensors.iter().map(|(sensor, _)| &sensor.name)
    }

    /// Whether there is an actuator called `name` that can show `value`. Null fits every actuator.
    pub fn check_hold(&self, name: &str, value: &Value) -> Result<(), Fault> {
        let mut actuators = self.actuators.iter().map(|(actuator, _)| actuator);
        let known = actuators.clone().map(|actuator| actuator.name.clone()).collect();
        let actuator = actuators.find(|actuator| actuator.name == name);
        let actuator = actuator.ok_or(Fault::NoSuchActuator { name: name.to_owned(), known })?;
        if *value == Value::Null { Ok(()) } else { actuator.encoding.encode(value).map(drop) }
    }

    /// What Home Assistant is told of at the start, if it is told.
    pub(crate) fn catalog(&self) -> Option<Catalog> {
        self.mqtt.as_ref()?.home_assistant.as_ref()?;
        let mut catalog = Catalog::default();
        for (Sensor { name, decoding, unit, .. }, _) in &self.sensors {
            catalog.add_sensor(name, decoding.kind.sample().as_ref(), unit.clone());
        }
        Some(catalog)
    }
}

/// The kernel gives a line to one user at a time.
fn check_lines<'a>(devices: impl Iterator<Item = &'a Item>) -> Result<(), ConfigError> {
    let mut users = BTreeMap::new();
    for device in devices {
        let line = device.get("gpio").and_then(|line| line.read::<String>().ok());
        if let Some(first) = line.and_then(|line| users.insert(line, device.place.key.clone())) {
            return Err(Mistake::SharedLine(first).within(&device.place.key));
        }
    }
    Ok(())
}
