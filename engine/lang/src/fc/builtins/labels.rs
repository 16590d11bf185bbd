//! Records at the edges of a program. Inside it they are tuples; outside, their parts have labels.

use std::mem::discriminant;

use aggd_core::{Items, Text, Value};
use aggd_vm::Context;

use super::Sig::A;
use super::{Builtin, Outcome, filled, misfit, whole};

/// Labels the program's result, by the layout after it. No source can name it.
pub(in crate::fc) static LABEL: Builtin =
    whole("the result", &[A], A, |context, args| attach(context, &args[0], &args[1]));

/// Where the records in a value are. A layout is itself a value, so that a native can be given one: a record or
/// a tuple of the layouts of its parts, or one of these.
pub(in crate::fc) struct Layout;

impl Layout {
    /// Of a value without records.
    pub(in crate::fc) const PLAIN: Value = Value::Null;

    /// Of any number of items with one layout.
    pub(in crate::fc) fn list(item: Value) -> Value {
        Value::Tagged(0, vec![item].into())
    }

    fn of_item(layout: &Value, index: usize) -> &Value {
        match layout {
            Value::Tagged(_, item) => &item[0],
            Value::Tuple(items) => items.get(index).unwrap_or(&Layout::PLAIN),
            _ => &Layout::PLAIN,
        }
    }
}

/// `value` with labels on the tuples that stand for records.
pub(super) fn attach(context: &mut dyn Context, value: &Value, layout: &Value) -> Outcome {
    match (layout, value) {
        (Value::Null, _) => Ok(value.clone()),
        (Value::Record(entries), Value::Tuple(parts)) if entries.len() == 2 * parts.len() => {
            context.charge(entries.len() as u64)?;
            let entry = |context: &mut dyn Context, index: usize| match index % 2 {
                0 => Ok(entries[index].clone()),
                _ => attach(context, &parts[index / 2], &entries[index]),
            };
            build(context, entries.len(), entry).map(Value::Record)
        }
        (Value::Tuple(_) | Value::Tagged(..), Value::Tuple(items)) => {
            let item = |context: &mut dyn Context, index: usize| {
                attach(context, &items[index], Layout::of_item(layout, index))
            };
            build(context, items.len(), item).map(Value::Tuple)
        }
        _ => Err(misfit("a record", value)),
    }
}

/// The same, or `value` as it is where a generic function does not know its layout.
pub(crate) fn labeled(context: &mut dyn Context, value: &Value, layout: &Value) -> Value {
    attach(context, value, layout).unwrap_or_else(|_| value.clone())
}

/// Why a sensor's value is not of the type that the program expects.
pub(super) enum Misfit {
    Kind,
    Lacks(Text),
}

/// A sensor's value as the program holds it. `model` is the fallback's part here, if it has one.
///
/// An object may have more parts than the record, and a null part is the model's. An empty `model` stands for any
/// list; any other tuple fixes the length.
pub(super) fn read(
    context: &mut dyn Context,
    reading: &Value,
    model: Option<&Value>,
    layout: &Value,
) -> Result<Value, Misfit> {
    let models: &[Value] = if let Some(Value::Tuple(items)) = model { items } else { &[] };
    match (layout, reading) {
        (Value::Null, _) if model.is_none_or(|model| has_type_of(model, reading)) => Ok(reading.clone()),
        (Value::Record(entries), Value::Record(_)) => {
            let mut wanted = layout.entries();
            let part = |context: &mut dyn Context, index: usize| {
                let (label, layout) = wanted.next().ok_or(Misfit::Kind)?;
                match (reading.entries().find(|entry| entry.0 == label), models.get(index)) {
                    (Some((_, Value::Null)), Some(model)) => Ok(model.clone()),
                    (None | Some((_, Value::Null)), _) => Err(Misfit::Lacks(label.clone())),
                    (Some((_, part)), model) => read(context, part, model, layout),
                }
            };
            build(context, entries.len() / 2, part).map(Value::Tuple)
        }
        (Value::Tuple(_) | Value::Tagged(..), Value::Tuple(items))
            if models.is_empty() || models.len() == items.len() =>
        {
            let item = |context: &mut dyn Context, index: usize| {
                read(context, &items[index], models.get(index), Layout::of_item(layout, index))
            };
            build(context, items.len(), item).map(Value::Tuple)
        }
        _ => Err(Misfit::Kind),
    }
}

fn has_type_of(model: &Value, reading: &Value) -> bool {
    match (model, reading) {
        (Value::Tuple(model), Value::Tuple(items)) if !model.is_empty() => {
            model.len() == items.len() && model.iter().zip(items.iter()).all(|(a, b)| has_type_of(a, b))
        }
        _ => discriminant(model) == discriminant(reading),
    }
}

/// `count` items, in recycled memory.
fn build<E>(
    context: &mut dyn Context,
    count: usize,
    mut item: impl FnMut(&mut dyn Context, usize) -> Result<Value, E>,
) -> Result<Items, E> {
    filled(context, |context, room| {
        (0..count).try_for_each(|index| item(context, index).map(|item| room.push(item)))
    })
}
