//! An entry of `[sensors]` that has a source.

use std::time::Duration;

use aggd_core::Text;

use super::endpoint::{Endpoint, Endpoints};
use super::keys::{Flag, Name, Number, Payload, Pull, SensorKeys, Time, Type};
use super::mistake::{Mistake, refuse_any};
use crate::gpio::Line;
use crate::sensor::{Clock, Decoding, GPIO_RECHECK, Kind, READINGS_UNTIL_STALE, Sensor, Source, Words};

const FILE_EVERY: Duration = Duration::from_secs(1);
const POLLED_STALE_AFTER: Duration = Duration::from_secs(10);
/// Commands and topics keep their own pace, which is often slower than a poll.
const PUSHED_STALE_AFTER: Duration = Duration::from_secs(60);

pub(super) fn read(
    name: &Text,
    mut keys: SensorKeys,
    endpoints: &Endpoints<'_>,
) -> Result<(Sensor, Source), Mistake> {
    let stale_after = keys.stale_after.take().map(|given| given.0);
    let source = source(&mut keys, stale_after.flatten(), endpoints)?;
    let every = match source {
        Source::File { every, .. } => Some(every),
        Source::Command { every, .. } => every,
        Source::Gpio { every, .. } => every.or(Some(GPIO_RECHECK)),
        Source::Mqtt(_) => None,
        Source::Clock(_) => Some(Duration::from_secs(1)),
    };
    let usual =
        every.map_or(PUSHED_STALE_AFTER, |every| POLLED_STALE_AFTER.max(READINGS_UNTIL_STALE * every));
    let stale_after = stale_after.unwrap_or(Some(usual));
    if let Some(every) = every.filter(|&every| stale_after.is_some_and(|limit| limit <= every)) {
        return Err(Mistake::StaleTooSoon { every });
    }
    let kind = match kind(&mut keys)? {
        Kind::Any if matches!(source, Source::Gpio { .. }) => Kind::Bool(Words::default()),
        kind => kind,
    };
    let (decoding, unit) =
        (Decoding { field: keys.field.map(Name::get), kind }, keys.unit.map(|unit| unit.0));
    Ok((Sensor { name: name.clone(), decoding, stale_after, default: keys.default, unit }, source))
}

fn source(
    keys: &mut SensorKeys,
    stale_after: Option<Duration>,
    endpoints: &Endpoints<'_>,
) -> Result<Source, Mistake> {
    let every = keys.every.take().map(Time::get);
    if keys.gpio.is_none() {
        let given = [
            ("bias", keys.bias.is_some()),
            ("active_low", keys.active_low.is_some()),
            ("debounce", keys.debounce.is_some()),
        ];
        refuse_any(given, "applies only to a GPIO line")?;
    }
    if let Some(is_local) = keys.clock.take() {
        refuse_any([("every", every.is_some())], "does not apply to a clock")?;
        return Ok(Source::Clock(Clock {
            is_local: is_local.0,
            is_trusted: keys.trust.take().is_some_and(Flag::get),
        }));
    }
    refuse_any([("trust", keys.trust.is_some())], "applies only to a clock")?;
    match endpoints.one_of(keys.file.take(), keys.command.take(), keys.mqtt.take(), keys.gpio.take())? {
        Endpoint::File(path) => {
            let usual = stale_after.map_or(FILE_EVERY, |limit| FILE_EVERY.min(limit / READINGS_UNTIL_STALE));
            Ok(Source::File { path, every: every.unwrap_or(usual) })
        }
        Endpoint::Command(command) => Ok(Source::Command { command, every }),
        Endpoint::Topic(_) if every.is_some() => Err(Mistake::PolledTopic),
        Endpoint::Topic(topic) if rumqttc::valid_filter(&topic) => Ok(Source::Mqtt(topic)),
        Endpoint::Topic(topic) => Err(Mistake::PartialWildcard(topic)),
        Endpoint::Line(name) => {
            refuse_any([("field", keys.field.is_some())], "does not apply to a GPIO line")?;
            let (bias, active_low) =
                (keys.bias.take().map(Pull::get), keys.active_low.take().is_some_and(Flag::get));
            Ok(Source::Gpio {
                line: Line { name, bias, active_low, debounce: keys.debounce.take().map(|it| it.0) },
                every,
            })
        }
    }
}

fn kind(keys: &mut SensorKeys) -> Result<Kind, Mistake> {
    let [scale, offset, min, max] = [&mut keys.scale, &mut keys.offset, &mut keys.min, &mut keys.max]
        .map(|key| key.take().map(Number::get));
    let [on, off] = [&mut keys.on, &mut keys.off].map(|key| key.take().map(Payload::get));
    let (is_number, has_words) = (scale.or(offset).or(min).or(max).is_some(), on.is_some() || off.is_some());
    match keys.r#type.take().map(Type::get) {
        Some(Kind::Bool(_) | Kind::Text) if is_number => Err(Mistake::ScaledNonNumber),
        None | Some(Kind::Bool(_)) if has_words && !is_number => match (&on, &off) {
            (Some(on), Some(off)) if on.eq_ignore_ascii_case(off) => Err(Mistake::SameWords),
            _ => Ok(Kind::Bool(Words { on, off })),
        },
        _ if has_words => Err(Mistake::Misplaced {
            key: if on.is_some() { "on" } else { "off" },
            rule: "applies only to a boolean",
        }),
        _ if is_number => {
            let (min, max) = (min.unwrap_or(f64::MIN), max.unwrap_or(f64::MAX));
            let number =
                Kind::Number { scale: scale.unwrap_or(1.0), offset: offset.unwrap_or(0.0), min, max };
            if min <= max { Ok(number) } else { Err(Mistake::EmptyRange) }
        }
        stated => Ok(stated.unwrap_or(Kind::Any)),
    }
}
