//! The constructs that the IR has no node for, and the checks that lowering adds.

use std::collections::BTreeMap;

use aggd_core::{DeviceId, Value};
use aggd_vm::ir::Members;
use aggd_vm::{Context, Fault, Folding, Gives, Native, Shortcut};

use super::arguments::{self, boolean, entries, expected};
use super::object::Object;
use super::{Answer, order, text_form};

pub(super) type Run = fn(&mut dyn Context, &[Value]) -> Answer;

/// A native that is run for each entry of a field.
pub(super) const fn lifted(name: &'static str, run: Run) -> Native {
    Native::new(name, run).lifted()
}

/// A native that takes a field as one value.
pub(super) const fn whole(name: &'static str, run: Run) -> Native {
    Native::new(name, run)
}

/// `native`, allowed to call functions.
pub(super) const fn calling(native: Native) -> Native {
    Native { has_place: true, ..native }
}

/// The field, the default and the function: the order in which they are evaluated.
pub(in crate::protelis) static HOOD: Native = calling(whole("hood", |context, args| {
    Ok(reduce_with(context, &args[0], Members::Neighbors, &args[2])?.unwrap_or_else(|| args[1].clone()))
}))
.with(Shortcut::Folds(|_| {
    Some(Folding {
        field: 0,
        start: Some(1),
        function: 2,
        is_start_a_default: true,
        members: Members::Neighbors,
    })
}));

pub(in crate::protelis) static HOOD_PLUS_SELF: Native = calling(whole("hoodPlusSelf", |context, args| {
    reduce_with(context, &args[0], Members::PlusSelf, &args[2]).map(Option::unwrap_or_default)
}));

pub(in crate::protelis) static UNION_HOOD: Native =
    whole("unionHood", |context, args| union_hood(context, &args[0], Members::Neighbors));

pub(in crate::protelis) static UNION_HOOD_PLUS_SELF: Native =
    whole("unionHood", |context, args| union_hood(context, &args[0], Members::PlusSelf));

pub(in crate::protelis) static ALIGNED_MAP: Native = calling(whole("alignedMap", aligned_map));

pub(in crate::protelis) static EVAL: Native = calling(whole("eval", |context, args| match &args[0] {
    Value::Text(source) => context.eval(source),
    other => context.eval(&text_form::of(context, other)?.into()),
}));

/// Makes an [`Object::Block`] of a lambda.
pub(in crate::protelis) static BLOCK: Native = lifted("lambda", |_, args| Ok(Object::Block(&args[0]).into()));

/// The round's result; a field becomes a map.
pub(in crate::protelis) static RESULT: Native = whole("result", |context, args| unfielded(context, &args[0]))
    .with(Shortcut::KeepsLocal)
    .giving(Gives::Local(None));

pub(in crate::protelis) static NOT_A_FIELD: Native = whole("if", |_, args| match &args[0] {
    Value::Field(_) => Err(Fault::new("a branch of `if` cannot give a field; reduce it first, or use `mux`")),
    value => Ok(value.clone()),
})
.with(Shortcut::KeepsLocal)
.giving(Gives::Local(None));

pub(in crate::protelis) static NOT_NULL: Native = lifted("null check", |_, args| match &args[0] {
    Value::Null => Err(Fault::new("this is null, which cannot be kept; wrap it in `optionally(…)`")),
    value => Ok(value.clone()),
})
.with(Shortcut::KeepsLocal)
.giving(Gives::Argument(0));

/// Fails, with its first argument as the message.
pub(in crate::protelis) static FAIL: Native =
    whole("failure", |_, args| Err(Fault::new(arguments::text(&args[0])?.as_str())));

/// A field as a map from device ids; any other value as it is.
pub(super) fn unfielded(context: &mut dyn Context, value: &Value) -> Answer {
    if let Value::Field(_) = value { field_to_map(context, value) } else { Ok(value.clone()) }
}

pub(super) fn field_to_map(context: &mut dyn Context, field: &Value) -> Answer {
    let entries = context.field_entries(field)?.into_iter().map(|(id, entry)| [Value::Device(id), entry]);
    Ok(Object::Map(&entries.collect::<Vec<_>>()).into())
}

/// Reduces a field by `function(so_far, next)`; none if it has no such members.
pub(super) fn reduce_with(
    context: &mut dyn Context,
    field: &Value,
    members: Members,
    function: &Value,
) -> Result<Option<Value>, Fault> {
    let mut entries = entries(context, field, members)?.into_iter();
    let first = entries.next();
    let reduced = |first| entries.try_fold(first, |so_far, next| context.call(function, &[so_far, next]));
    first.map(reduced).transpose()
}

/// The items of a tuple, or else the value as the only item.
pub(super) fn spread(value: &Value) -> &[Value] {
    if let Value::Tuple(items) = value { items } else { std::slice::from_ref(value) }
}

fn union_hood(context: &mut dyn Context, field: &Value, members: Members) -> Answer {
    let entries = entries(context, field, members)?;
    context.charge(entries.iter().map(|entry| u64::from(entry.weight())).sum())?;
    order::distinct(context, entries.iter().flat_map(spread).cloned().collect())
}

/// One key of an `alignedMap`, with the values that devices list for it.
struct Listing {
    key: Value,
    neighbors: Vec<(DeviceId, Value)>,
    own: Option<Value>,
}

fn aligned_map(context: &mut dyn Context, args: &[Value]) -> Answer {
    let (filter, operation, default) = (&args[1], &args[2], &args[3]);
    let mut results = Vec::new();
    for Listing { key, neighbors, own } in listings(context, &args[0])? {
        let values = context.field_from(&neighbors, own.unwrap_or_else(|| default.clone()))?;
        let pair = [key, values];
        context.aligned(&order::identity(&pair[0]), Some(&pair[1]), &mut |context| {
            if boolean(&context.call(filter, &pair)?)? {
                results.push(Value::tuple([pair[0].clone(), context.call(operation, &pair)?]));
            }
            Ok(Value::Null)
        })?;
    }
    Ok(Value::tuple(results))
}

/// The keys in the order of their first appearance. Of a device's values for one key, the last counts.
fn listings(context: &mut dyn Context, field: &Value) -> Result<Vec<Listing>, Fault> {
    let (mut listings, mut positions) = (Vec::<Listing>::new(), BTreeMap::new());
    for (id, entry) in context.field_entries(field)? {
        let Value::Tuple(pairs) = &entry else {
            return Err(expected("a tuple of [key, value] pairs", &entry));
        };
        order::charge_ordering(context, pairs)?;
        for pair in pairs.iter() {
            let [key, value] = spread(pair) else { return Err(expected("a [key, value] pair", pair)) };
            let position = *positions.entry(order::identity(key)).or_insert_with(|| {
                listings.push(Listing { key: key.clone(), neighbors: Vec::new(), own: None });
                listings.len() - 1
            });
            let listing = &mut listings[position];
            if id == context.input().id {
                listing.own = Some(value.clone());
            } else {
                listing.neighbors.pop_if(|last| last.0 == id);
                listing.neighbors.push((id, value.clone()));
            }
        }
    }
    Ok(listings)
}
