//! What a device knows of itself and its neighbors, and its outputs.

use aggd_core::text::shortened;
use aggd_core::{Neighbor, Position, Value};
use aggd_vm::ir::Sensor;
use aggd_vm::{Context, Fault, Gives, Native, Shortcut};

use super::Sig::{A, Bool, Coordinates, Field, Labeled, Number, Sent, Text};
use super::labels::{self, Layout, Misfit};
use super::{Builtin, Form, Outcome, builtin, text, whole};

pub(super) static ALL: &[Builtin] = &[
    builtin("self", &[], Number, Form::Sensor(Sensor::SelfId)),
    builtin("dt", &[], Number, Form::Sensor(Sensor::Dt)),
    builtin("now", &[], Number, Form::Sensor(Sensor::Now)),
    builtin("nbrRange", &[], Field(&Number), Form::Sensor(Sensor::Range)),
    builtin("nbrLag", &[], Field(&Number), Form::Sensor(Sensor::Lag)),
    whole("nbrId", &[], Field(&Number), ids).with(Shortcut::NeighborIds),
    builtin("nbrVector", &[], Field(&Coordinates), Form::Spatial(Native::new("nbrVector", vectors))),
    builtin("position", &[], Coordinates, Form::Spatial(Native::new("position", position))),
    whole("deviceName", &[], Text, |context, _| Ok(Value::text(context.input().name))),
    whole("random", &[], Number, |context, _| Ok(context.random().into())),
    whole("sense", &[Text, Labeled(&A)], A, sense)
        .with(Shortcut::Senses(|reading, fallback| {
            reading.filter(|it| !matches!(it, Value::Null)).or(fallback)
        }))
        .giving(Gives::Like(1)),
    whole("hasValue", &[Text], Bool, |context, args| {
        Ok((!matches!(context.input().sensors.get(text(&args[0])?), None | Some(Value::Null))).into())
    }),
    whole("output", &[Text, Labeled(&Sent(&A))], A, |context, args| {
        let shown = labels::attach(context, &args[1], args.get(2).unwrap_or(&Layout::PLAIN))?;
        context.output(text(&args[0])?, &shown).map(|()| args[1].clone())
    })
    .with(Shortcut::Outputs)
    .giving(Gives::Argument(1)),
];

fn ids(context: &mut dyn Context, _: &[Value]) -> Outcome {
    let own = context.input().id as f64;
    context.field_of(own.into(), &|neighbor| (neighbor.site.id as f64).into())
}

fn position(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let missing = || Fault::new("this device has no position; set `position` in its node.toml or scenario");
    let position = context.input().position.ok_or_else(missing)?;
    let (coordinates, has_height) =
        (position.map(Value::Number), args[0] == Value::Bool(true) || position[2] != 0.0);
    Ok(Value::Tuple(context.items(&coordinates[..2 + usize::from(has_height)])))
}

fn vectors(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let input = context.input();
    let own = input.position.copied();
    let is_raised = |position: Option<Position>| position.is_some_and(|position| position[2] != 0.0);
    let has_height = args[0] == Value::Bool(true)
        || is_raised(own)
        || input.neighbors.iter().any(|it| is_raised(it.site.position));
    let offset = |neighbor: &Neighbor<'_>| match (own, neighbor.site.position) {
        (Some(from), Some(to)) => std::array::from_fn(|axis| to[axis] - from[axis]),
        _ => [0.0; 3],
    };
    context.field_of_vectors(2 + usize::from(has_height), [0.0; 3], &offset)
}

fn sense(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let (name, fallback, layout) = (text(&args[0])?, &args[1], args.get(2).unwrap_or(&Layout::PLAIN));
    let reading = match context.input().sensors.get(name) {
        None | Some(Value::Null) => return Ok(fallback.clone()),
        Some(reading) => reading.clone(),
    };
    if args.len() > 2 {
        context.charge(reading.weight().into())?;
    }
    labels::read(context, &reading, Some(fallback), layout).or_else(|misfit| {
        let model = labels::attach(context, fallback, layout)?;
        let expected = match misfit {
            Misfit::Kind => format!("{} like {}", model.kind(), shortened(&model.to_string(), 60)),
            Misfit::Lacks(part) => format!("a part `{part}`"),
        };
        let remedy = match (&reading, &model) {
            (Value::Text(_), Value::Number(_)) => {
                "; if a device gives it, set type = \"number\" in node.toml"
            }
            (Value::Text(_) | Value::Number(_), Value::Bool(_)) => {
                "; if a device gives it, set type = \"bool\" in node.toml"
            }
            _ => "",
        };
        Err(Fault::new(format!(
            "the sensor \"{name}\" holds {}, {}, but the program expects {expected}{remedy}",
            reading.kind(),
            shortened(&reading.to_string(), 60),
        )))
    })
}
