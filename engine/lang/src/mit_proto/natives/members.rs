//! Work on the members of a neighborhood, in Proto's order: the device itself, then ascending ids.

use std::cmp::Ordering;

use aggd_core::{DeviceId, Value};
use aggd_vm::ir::Members;
use aggd_vm::{Context, Fault, Fields, Folding, Native, Shortcut};

use super::{calling, is_true, items, whole};
use crate::mit_proto::semantics::compare;

/// The member at `position`. The machine keeps the device's own entry last.
pub(super) fn at(
    context: &mut dyn Context,
    field: &Value,
    position: usize,
) -> Result<(DeviceId, Value), Fault> {
    let last = context.field_len(field)? - 1;
    context.field_entry(field, position.checked_sub(1).unwrap_or(last))
}

/// Takes a function, whether the device is a member, perhaps an initial value, and a field. With
/// nothing to fold and no initial value it gives the device's own entry.
pub(in crate::mit_proto) static FOLD: Native = calling("fold-hood", |context, args| {
    let (function, field) = (&args[0], &args[args.len() - 1]);
    let mut so_far = (args.len() == 4).then(|| args[2].clone());
    for position in usize::from(!is_true(&args[1]))..context.field_len(field)? {
        let (member, entry) = at(context, field, position)?;
        so_far = Some(match so_far {
            None => entry,
            Some(so_far) => match context.call(function, &[so_far.clone(), entry])? {
                // The function used `nbr-range` or its kin, which mean the member in hand.
                results @ Value::Field(_) => {
                    let mut results = context.field_entries(&results)?.into_iter();
                    results.find(|(id, _)| *id == member).map_or(so_far, |(_, result)| result)
                }
                result => result,
            },
        });
    }
    so_far.map_or_else(|| Ok(at(context, field, 0)?.1), Ok)
})
.with(Shortcut::Folds(|args| {
    let members = if is_true(args[1].as_ref()?) { Members::PlusSelf } else { Members::Neighbors };
    let (field, start) = (args.len() - 1, (args.len() == 4).then_some(2));
    let folding = Folding { function: 0, field, start, is_start_a_default: false, members };
    (start.is_some() || members == Members::PlusSelf).then_some(folding)
}));

/// Takes a field of `[key value]`, whether the device is a member, and whether the least key wins.
/// The last member wins a tie.
pub(in crate::mit_proto) static EXTREME_BY_KEY: Native = whole("min-hood", |context, args| {
    let (field, members) = (&args[0], context.field_len(&args[0])?);
    let first = usize::from(!is_true(&args[1])).min(members - 1);
    let winning = if is_true(&args[2]) { Ordering::Less } else { Ordering::Greater };
    let mut best = at(context, field, first)?.1;
    for position in first + 1..members {
        let next = at(context, field, position)?.1;
        if compare(&items(&best)?[0], &items(&next)?[0])? != Some(winning) {
            best = next;
        }
    }
    Ok(items(&best)?[1].clone())
});

/// Drops the neighbors at range 0 from a field.
pub(in crate::mit_proto) static APART: Native = whole("hood+", |context, args| {
    context.charge(context.input().neighbors.len() as u64)?;
    let here = context.input().neighbors.iter().filter(|neighbor| neighbor.range == 0.0);
    let here: Vec<DeviceId> = here.map(|neighbor| neighbor.site.id).collect();
    if here.is_empty() {
        return Ok(args[0].clone());
    }
    let mut entries = context.field_entries(&args[0])?;
    let own = entries.pop().map(|(_, own)| own).unwrap_or_default();
    entries.retain(|(id, _)| here.binary_search(id).is_err());
    context.field_from(&entries, own)
})
.with(Shortcut::KeepsWhenApart);

/// Takes a function, whether to call it, what to give otherwise, and the function's arguments.
pub(in crate::mit_proto) static CALL_EACH: Native = Native {
    fields: Fields::Lifted,
    ..calling("call", |context, args| {
        if is_true(&args[1]) { context.call(&args[0], &args[3..]) } else { Ok(args[2].clone()) }
    })
};

/// Puts a whole field in a tuple.
pub(in crate::mit_proto) static WRAP: Native =
    whole("field", |context, args| Ok(Value::Tuple(context.items(args))));
