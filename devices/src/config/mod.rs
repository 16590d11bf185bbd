//! The `[sensors]`, `[actuators]` and `[mqtt]` sections of `node.toml`.

mod endpoint;
mod keys;
mod mistake;

use std::time::Duration;

use aggd_core::{Sensors, Text, Value};
use aggd_settings::{Data, Item};

pub use self::endpoint::Host;
use self::endpoint::{Endpoint, Endpoints};
pub use self::keys::MqttKeys;
use self::keys::{ActuatorKeys, ConstantKeys, Flag, Name, Number, Payload, SensorKeys, Time, Type};
pub use self::mistake::{ConfigError, Mistake};
use self::mistake::{ENDPOINT_KEYS, read};
use crate::actuator::{Actuator, Encoding, Target};
use crate::limits;
use crate::sensor::{Decoding, Kind, Sensor, Source};

const FILE_EVERY: Duration = Duration::from_secs(1);
/// By default two reads in a row may fail.
const POLLS_UNTIL_STALE: u32 = 3;
const POLLED_STALE_AFTER: Duration = Duration::from_secs(10);
/// Commands and topics keep their own pace, which is often slower than a poll.
const PUSHED_STALE_AFTER: Duration = Duration::from_secs(60);

/// A node's devices, checked.
#[derive(Clone, Debug, Default)]
pub struct Config {
    /// What programs read at the start: the constants, and the defaults of the other sensors.
    pub initial: Sensors,
    pub(crate) sensors: Vec<(Sensor, Source)>,
    pub(crate) actuators: Vec<(Actuator, Target)>,
}

impl Config {
    /// Reads the sections `sensors` and `actuators` of `settings`.
    pub fn parse(settings: &Item, mqtt: MqttKeys, host: Host<'_>) -> Result<Config, ConfigError> {
        let endpoints = Endpoints::new(mqtt, host).map_err(|mistake| mistake.within("mqtt"))?;
        let section = |name| settings.get(name).map_or(&[][..], Item::entries);
        let mut config = Config::default();
        for entry in section("sensors") {
            let initial = config.add_sensor(entry, &endpoints)?;
            config.initial.extend(initial.map(|value| (entry.place.name.clone(), value)));
        }
        for entry in section("actuators") {
            let actuator = actuator(&entry.place.name, read(entry)?, &endpoints);
            config.actuators.push(actuator.map_err(|mistake| mistake.within(&entry.place.key))?);
        }
        let counts = [("sensors", config.sensors.len()), ("actuators", config.actuators.len())];
        match counts.into_iter().find(|&(_, count)| count > limits::DEVICES) {
            Some((section, count)) => Err(Mistake::TooMany(count).within(section)),
            None => Ok(config),
        }
    }

    /// Gives its value at the start.
    fn add_sensor(&mut self, entry: &Item, endpoints: &Endpoints<'_>) -> Result<Option<Value>, ConfigError> {
        let Data::Table(_) = entry.data else { return read(entry).map(Some) };
        let (keys, choices) = (read::<SensorKeys>(entry)?, [ENDPOINT_KEYS, &["value"]].concat());
        if choices.iter().filter_map(|key| entry.get(key)).count() != 1 {
            return Err(Mistake::NeedsOneOf(choices).within(&entry.place.key));
        }
        if keys.value.is_some() {
            return read(entry).map(|ConstantKeys { value }| Some(value));
        }
        let (default, sensor) = (keys.default.clone(), sensor(&entry.place.name, keys, endpoints));
        self.sensors.push(sensor.map_err(|mistake| mistake.within(&entry.place.key))?);
        Ok(default)
    }
}

fn sensor(name: &Text, keys: SensorKeys, endpoints: &Endpoints<'_>) -> Result<(Sensor, Source), Mistake> {
    let (mut every, stale_after) = (keys.every.map(Time::get), keys.stale_after.map(|given| given.0));
    let source = match endpoints.one_of(keys.file, keys.command, keys.mqtt)? {
        Endpoint::File(path) => {
            let usual =
                stale_after.flatten().map_or(FILE_EVERY, |limit| FILE_EVERY.min(limit / POLLS_UNTIL_STALE));
            Source::File { path, every: *every.get_or_insert(usual) }
        }
        Endpoint::Command(command) => Source::Command { command, every },
        Endpoint::Topic(_) if every.is_some() => return Err(Mistake::PolledTopic),
        Endpoint::Topic(topic) if rumqttc::valid_filter(&topic.name) => Source::Mqtt(topic),
        Endpoint::Topic(topic) => return Err(Mistake::PartialWildcard(topic.name)),
    };
    let usual = every.map_or(PUSHED_STALE_AFTER, |every| POLLED_STALE_AFTER.max(POLLS_UNTIL_STALE * every));
    let stale_after = stale_after.unwrap_or(Some(usual));
    if let Some(every) = every.filter(|&every| stale_after.is_some_and(|limit| limit <= every)) {
        return Err(Mistake::StaleTooSoon { every });
    }
    let kind = match (keys.r#type.map(Type::get), keys.scale.map(Number::get), keys.offset.map(Number::get)) {
        (stated, None, None) => stated.unwrap_or(Kind::Any),
        (Some(Kind::Bool | Kind::Text), ..) => return Err(Mistake::ScaledNonNumber),
        (_, scale, offset) => Kind::Number { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0) },
    };
    let decoding = Decoding { field: keys.field.map(Name::get), kind };
    Ok((Sensor { name: name.clone(), decoding, stale_after, default: keys.default }, source))
}

fn actuator(
    name: &Text,
    keys: ActuatorKeys,
    endpoints: &Endpoints<'_>,
) -> Result<(Actuator, Target), Mistake> {
    let target = match endpoints.one_of(keys.file, keys.command, keys.mqtt)? {
        Endpoint::Topic(topic) if rumqttc::valid_topic(&topic.name) => {
            Target::Mqtt { topic, retain: keys.retain.is_none_or(Flag::get) }
        }
        Endpoint::Topic(topic) => return Err(Mistake::ActuatorWildcard(topic.name)),
        _ if keys.retain.is_some() => return Err(Mistake::RetainWithoutTopic),
        Endpoint::File(path) => Target::File(path),
        Endpoint::Command(command) => Target::Command(command),
    };
    let (on, off) = if matches!(target, Target::File(_)) { ("1", "0") } else { ("true", "false") };
    let encoding = Encoding {
        on: keys.on.map_or(on.into(), Payload::get),
        off: keys.off.map_or(off.into(), Payload::get),
        scale: keys.scale.map_or(1.0, Number::get),
        round: keys.round.is_some_and(Flag::get),
        quote_text: matches!(target, Target::Command(_)),
    };
    let safe = keys.safe.map(|value| encoding.encode(&value)).transpose().map_err(Mistake::SafeValue)?;
    let [output, program] = [keys.output, keys.program].map(|name| name.map(|name| Text::from(name.0)));
    Ok((
        Actuator { name: name.clone(), output: output.unwrap_or(name.clone()), program, encoding, safe },
        target,
    ))
}
