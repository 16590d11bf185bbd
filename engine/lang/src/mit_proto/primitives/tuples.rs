//! Making tuples, taking them apart, and calling functions on their items.

use aggd_core::{Diagnostic, Span};

use super::Call;
use crate::mit_proto::lower::Lowerer;
use crate::mit_proto::natives::tuples;
use crate::mit_proto::scope::Context;
use crate::mit_proto::shape::Shape;
use crate::mit_proto::typed::{Lowered, Need, Typed};

pub(super) fn tuple(_: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    Ok(Typed::tuple(call.values()?, call.span))
}

pub(super) fn elt(_: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    element(call.name, call.value()?, call.next(Need::Scalar)?, call.span, call.context)
}

pub(super) fn ordinal(mut call: Call<'_>, index: f64) -> Lowered {
    element(call.name, call.value()?, Typed::number(index, call.span), call.span, call.context)
}

/// A branch that runs for all members must not fail for those that did not choose it.
pub(in crate::mit_proto) fn element(
    user: &str,
    tuple: Typed,
    index: Typed,
    span: Span,
    context: &Context,
) -> Lowered {
    let tuple = tuple.checked(Need::Tuple, &format!("`{user}`"))?;
    let known = known_index(&index);
    let shape = tuple.shape.item(known.map(|index| index as usize));
    Ok(match (known, context.guard) {
        (Some(index), None) => tuple.item(index, span),
        (None, None) => Typed::native(&tuples::ELEMENT, [tuple, index], shape, span),
        (_, Some(_)) => {
            Typed::native(&tuples::ELEMENT, [tuple, index, Typed::zero(&shape, span)], shape, span)
        }
    })
}

fn known_index(index: &Typed) -> Option<u32> {
    index.as_number().filter(|number| *number >= 0.0).map(|number| number as u32)
}

pub(super) fn slice(_: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let [tuple, start, end] = [call.next(Need::Tuple)?, call.next(Need::Scalar)?, call.next(Need::Scalar)?];
    let shape = match (tuple.shape.items(), known_index(&start), known_index(&end)) {
        (Some(items), Some(start), Some(end)) => {
            Shape::tuple(items.iter().take(end as usize).skip(start as usize).cloned())
        }
        _ => Shape::Unknown,
    };
    Ok(Typed::native(&tuples::SLICE, [tuple, start, end], shape, call.span))
}

pub(super) fn assoc(_: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (key, pairs) = (call.value()?.numeric(), call.next(Need::Tuple)?);
    let shape = pairs.shape.item(None).merged(&Shape::vector(2)).unwrap_or(Shape::Unknown);
    Ok(Typed::native(&tuples::ASSOCIATED, [key, pairs], shape, call.span))
}

pub(super) fn fold(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (function, init, tuple) = (call.function()?, call.value()?.numeric(), call.next(Need::Tuple)?);
    let so_far = Typed::zero(&init.shape, init.span()).field_if(init.is_field || tuple.is_field);
    let (function, result) =
        this.function_value(&function, &[so_far, any_item(&tuple)], call.span, call.context)?;
    let shape = result.shape.merged(&init.shape).unwrap_or(Shape::Unknown);
    let folded = Typed::native(&tuples::FOLD, [function, init, tuple], shape, call.span);
    Ok(if result.is_field { folded.spread() } else { folded })
}

pub(super) fn map(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (function, tuple) = (call.function()?, call.next(Need::Tuple)?);
    let (function, result) = this.function_value(&function, &[any_item(&tuple)], call.span, call.context)?;
    let each = |items: &[Shape]| Shape::tuple(items.iter().map(|_| result.shape.clone()));
    let shape = tuple.shape.items().map_or(Shape::Unknown, each);
    let mapped = Typed::native(&tuples::MAP, [function, tuple], shape, call.span);
    Ok(if result.is_field { mapped.spread() } else { mapped })
}

fn any_item(tuple: &Typed) -> Typed {
    Typed::zero(&tuple.shape.item(None), tuple.span()).field_if(tuple.is_field)
}

pub(super) fn apply(this: &mut Lowerer<'_, '_>, mut call: Call<'_>) -> Lowered {
    let (function, tuple, span) = (call.function()?, call.next(Need::Tuple)?, call.span);
    let Some(length) = tuple.shape.items().map(<[Shape]>::len) else {
        return Err(Diagnostic::error(
            tuple.span(),
            "`apply` needs a tuple whose length is known when compiling",
        ));
    };
    let (shape, mut steps) = (tuple.shape.clone(), Vec::new());
    let checked = Typed::native(&tuples::OF_LENGTH, [tuple, Typed::number(length as f64, span)], shape, span);
    let tuple = this.keep(checked, &mut steps);
    let args = (0..length as u32).map(|index| tuple.clone().item(index, span));
    Ok(this.deeper(span, |this| this.call_on_values(&function, args, span, call.context))?.after(steps))
}
