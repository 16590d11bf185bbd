//! An entry of `[actuators]`.

use aggd_core::Text;

use super::endpoint::{Endpoint, Endpoints};
use super::keys::{ActuatorKeys, Flag, Number, Payload, Pull, Time};
use super::mistake::{Mistake, refuse_any};
use crate::actuator::{Actuator, Dwell, Encoding, Format, Target};
use crate::gpio::Line;

pub(super) fn read(
    name: &Text,
    keys: ActuatorKeys,
    endpoints: &Endpoints<'_>,
) -> Result<(Actuator, Target), Mistake> {
    let endpoint = endpoints.one_of(keys.file, keys.command, keys.mqtt, keys.gpio)?;
    if let Endpoint::Line(_) = endpoint {
        let given = [
            ("on", keys.on.is_some()),
            ("off", keys.off.is_some()),
            ("scale", keys.scale.is_some()),
            ("round", keys.round.is_some()),
        ];
        refuse_any(given, "does not apply to a GPIO line; to invert one, set `active_low`")?;
    } else {
        let given = [("bias", keys.bias.is_some()), ("active_low", keys.active_low.is_some())];
        refuse_any(given, "applies only to a GPIO line")?;
    }
    if !matches!(endpoint, Endpoint::Topic(_)) {
        refuse_any([("retain", keys.retain.is_some())], "applies only to an MQTT topic")?;
    }
    let (target, format, [on, off]) = match endpoint {
        Endpoint::Topic(topic) if rumqttc::valid_topic(&topic) => (
            Target::Mqtt { topic, retain: keys.retain.is_none_or(Flag::get) },
            Format::Plain,
            ["true", "false"],
        ),
        Endpoint::Topic(topic) => return Err(Mistake::ActuatorWildcard(topic)),
        Endpoint::File(path) => (Target::File(path), Format::Plain, ["1", "0"]),
        Endpoint::Command(command) => (Target::Command(command), Format::Line, ["true", "false"]),
        Endpoint::Line(name) => {
            let (bias, active_low) = (keys.bias.map(Pull::get), keys.active_low.is_some_and(Flag::get));
            (Target::Gpio(Line { name, bias, active_low, debounce: None }), Format::Level, ["1", "0"])
        }
    };
    let encoding = Encoding {
        on: keys.on.map_or(on.into(), Payload::get),
        off: keys.off.map_or(off.into(), Payload::get),
        scale: keys.scale.map_or(1.0, Number::get),
        round: keys.round.is_some_and(Flag::get),
        format,
    };
    let safe = keys.safe.map(|value| encoding.encode(&value)).transpose().map_err(Mistake::SafeValue)?;
    let [output, program] = [keys.output, keys.program].map(|name| name.map(|name| Text::from(name.0)));
    let [min_on, min_off, refresh] =
        [keys.min_on, keys.min_off, keys.refresh].map(|time| time.map(Time::get));
    let dwell = Dwell::new(min_on.unwrap_or_default(), min_off.unwrap_or_default());
    let output = output.unwrap_or(name.clone());
    Ok((Actuator { name: name.clone(), output, program, encoding, safe, dwell, refresh }, target))
}
