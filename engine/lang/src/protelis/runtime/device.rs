//! `self` and `env`.

use aggd_core::{DeviceId, Position, Value, text};
use aggd_vm::ir::Sort;
use aggd_vm::{Context, Fault, Gives, Native, Shortcut};

use super::Answer;
use super::arguments::{self, expected};
use super::constructs::{lifted, unfielded};
use super::methods::{Method, Reply};
use super::object::Object;

pub(in crate::protelis) static SELF: Native =
    lifted("self", |context, _| Ok(Object::Handle(context.input().id).into()));

pub(in crate::protelis) static UID: Native =
    lifted("getDeviceUID", |context, _| Ok(Value::Device(context.input().id))).giving(Gives::Local(None));

pub(in crate::protelis) static ID: Native =
    lifted("getId", |context, _| Ok(Value::Int(context.input().id as i64)))
        .giving(Gives::Local(Some(Sort::Int)));

pub(in crate::protelis) static ENV_HAS: Native =
    lifted("env.has", has).with(Shortcut::Senses(|reading, _| {
        Some(if reading.is_some() { const { &Value::Bool(true) } } else { const { &Value::Bool(false) } })
    }));

const READING_OR_FALLBACK: Shortcut = Shortcut::Senses(|reading, fallback| reading.or(fallback));

pub(in crate::protelis) static ENV_GET: Native =
    lifted("env.get", get).with(READING_OR_FALLBACK).giving(Gives::Local(None));

/// `env.get`, where null would be an error.
pub(in crate::protelis) static ENV_REQUIRE: Native = lifted("env.get", |context, args| {
    match get(context, args)? {
        Value::Null => {
            let key = text::shortened(arguments::text(&args[0])?, 60);
            Err(Fault::new(format!(
                "`env` has no {key:?}, and null cannot be kept; set that sensor, or use `env.get({key:?}, fallback)`"
            )))
        }
        value => Ok(value),
}
}).with(READING_OR_FALLBACK).giving(Gives::Local(None));

fn has(context: &mut dyn Context, args: &[Value]) -> Answer {
    Ok(context.stored(arguments::text(&args[0])?).is_some().into())
}

fn get(context: &mut dyn Context, args: &[Value]) -> Answer {
    Ok(context.stored(arguments::text(&args[0])?).or_else(|| args.get(1).cloned()).unwrap_or_default())
}

pub(super) fn env_method(context: &mut dyn Context, method: Method, args: &[Value]) -> Reply {
    Ok(Some(match (method, args) {
        (Method::has, [_]) => has(context, args)?,
        (Method::get, [_] | [_, _]) => get(context, args)?,
        (Method::put, [_, Value::Null]) => return Err(Fault::new("`env` cannot hold null")),
        (Method::put | Method::putField, [key, value]) => {
            let (replaces, value) = (has(context, args)?, unfielded(context, value)?);
            context.store(arguments::text(key)?, Some(&value)).map(|()| replaces)?
        }
        (Method::remove, [key]) => {
            let old = get(context, args)?;
            context.store(arguments::text(key)?, None).map(|()| old)?
        }
        (Method::keySet, []) => {
            Object::List(&context.stored_keys().into_iter().map(Value::Text).collect::<Vec<_>>()).into()
        }
        _ => return Ok(None),
    }))
}

pub(super) fn self_method(context: &mut dyn Context, id: DeviceId, method: Method, args: &[Value]) -> Reply {
    let (now, dt) = (context.input().now, context.input().dt);
    Ok(Some(match (method, args) {
        (Method::getDeviceUID, []) => Value::Device(id),
        _ if id != context.input().id => {
            return Err(Fault::new("the `self` of another device answers only `getDeviceUID()`"));
        }
        (Method::getCurrentTime, []) => now.into(),
        (Method::getDeltaTime, []) => dt.into(),
        (Method::nextRandomDouble, []) => context.random().into(),
        (Method::nbrRange, []) => context.field_of(0.0.into(), &|neighbor| neighbor.range.into())?,
        (Method::nbrLag | Method::nbrDelay, []) => {
            context.field_of(dt.into(), &|neighbor| neighbor.lag.into())?
        }
        (Method::nbrVector, []) => vectors(context)?,
        (Method::getCoordinates | Method::getDevicePosition, []) => {
            let (position, dimensions) = place(context)?;
            Value::tuple(position[..dimensions].iter().map(|&coordinate| coordinate.into()))
        }
        (Method::distanceTo, [other]) => distance_to(context, other)?,
        (Method::getExecutionEnvironment, []) => Object::Env.into(),
        (Method::getEnvironmentVariable, _) => return env_method(context, Method::get, args),
        (Method::putEnvironmentVariable, _) => return env_method(context, Method::put, args),
        (Method::hasEnvironmentVariable, _) => return env_method(context, Method::has, args),
        (Method::removeEnvironmentVariable, _) => return env_method(context, Method::remove, args),
        _ => return Ok(None),
    }))
}

/// This device's position, and 2 if it and its neighbors lie in the plane, or else 3.
fn place(context: &mut dyn Context) -> Result<(Position, usize), Fault> {
    context.charge(context.input().neighbors.len() as u64)?;
    let input = context.input();
    let own = input.position.ok_or_else(|| Fault::new("this device has no position; set its `position`"))?;
    let mut known = input.neighbors.iter().filter_map(|neighbor| neighbor.site.position).chain([*own]);
    Ok((*own, if known.all(|position| position[2] == 0.0) { 2 } else { 3 }))
}

fn vectors(context: &mut dyn Context) -> Answer {
    let (own, dimensions) = place(context)?;
    let toward =
        |other: &Position| Value::tuple((0..dimensions).map(|axis| (other[axis] - own[axis]).into()));
    context.field_of(toward(&own), &|neighbor| toward(&neighbor.site.position.unwrap_or([f64::NAN; 3])))
}

/// Infinity for a device that is not a neighbor.
fn distance_to(context: &dyn Context, device: &Value) -> Answer {
    let id = match Object::of(device) {
        Some(Object::Handle(id)) => id as f64,
        _ => device.as_number().ok_or_else(|| expected("a device id", device))?,
    };
    let (input, neighbors) = (context.input(), context.input().neighbors);
    Ok(Value::Number(
        match neighbors
            .indices
            .binary_search_by(|&it| (neighbors.sites[it as usize].id as f64).total_cmp(&id))
        {
            Ok(index) => neighbors.ranges[index],
            Err(_) if id == input.id as f64 => 0.0,
            Err(_) => f64::INFINITY,
        },
    ))
}
