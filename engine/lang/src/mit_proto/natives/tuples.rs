//! Operations on tuples.

use std::cmp::Ordering;

use aggd_core::Value;
use aggd_vm::{Context, Fault, Native};

use super::{calling, items, lifted, scalar};
use crate::mit_proto::semantics::compare;

pub(in crate::mit_proto) static LENGTH: Native =
    lifted("len", |_, args| Ok(Value::Number(items(&args[0])?.len() as f64)));

/// Takes a tuple, an index, and perhaps what to give if the index is out of range.
pub(in crate::mit_proto) static ELEMENT: Native = lifted("elt", |_, args| {
    let (tuple, index) = (items(&args[0])?, scalar(&args[1])?.trunc());
    let found = tuple.get(index as usize).filter(|_| index >= 0.0).or(args.get(2));
    found.cloned().ok_or_else(|| {
        Fault::new(format!("index {} is out of range for a tuple of {}", args[1], tuple.len()))
    })
});

/// Gives its tuple, if that has the given length.
pub(in crate::mit_proto) static OF_LENGTH: Native = lifted("apply", |_, args| match items(&args[0])?.len() {
    length if length as f64 == scalar(&args[1])? => Ok(args[0].clone()),
    length => {
        Err(Fault::new(format!("`apply` was compiled for a tuple of {}, but got one of {length}", args[1])))
    }
});

pub(in crate::mit_proto) static SLICE: Native = lifted("slice", |context, args| {
    let tuple = items(&args[0])?;
    let end = tuple.len().min(scalar(&args[2])? as usize);
    Ok(Value::Tuple(context.items(&tuple[end.min(scalar(&args[1])? as usize)..end])))
});

pub(in crate::mit_proto) static DOT: Native = lifted("vdot", |_, args| {
    let mut pairs = items(&args[0])?.iter().zip(items(&args[1])?);
    pairs.try_fold(0.0, |sum, (left, right)| Ok(sum + scalar(left)? * scalar(right)?)).map(Value::Number)
});

pub(in crate::mit_proto) static ASSOCIATED: Native = lifted("assoc", |context, args| {
    for pair in items(&args[1])?.iter().rev() {
        context.charge(args[0].weight().into())?;
        if let Some(key) = items(pair)?.first()
            && compare(key, &args[0])? == Some(Ordering::Equal)
        {
            return Ok(pair.clone());
        }
    }
    Ok(Value::Tuple(context.items(&[-1.0; 2].map(Value::Number))))
});

/// Takes a function, an initial value and a tuple. The last two may be fields.
pub(in crate::mit_proto) static FOLD: Native = calling("fold", |context, args| {
    let (function, tuple) = (&args[0], &args[2]);
    let mut so_far = context.lift(&args[1..], &mut |_, row| Ok(row[0].clone()))?;
    for index in 0..longest(context, tuple)? {
        let item = column(context, tuple, index)?;
        let next = call_for_item(context, function, &[so_far.clone(), item], index)?;
        // What starts as a field stays one, even if the function gives a local value.
        so_far = if matches!(so_far, Value::Field(_)) {
            context.lift(&[tuple.clone(), next, so_far], &mut |_, row| {
                Ok(if index < items(&row[0])?.len() { &row[1] } else { &row[2] }.clone())
            })?
        } else {
            next
        };
    }
    Ok(so_far)
});

/// Takes a function and a tuple, which may be a field.
pub(in crate::mit_proto) static MAP: Native = calling("map", |context, args| {
    let (function, tuple) = (&args[0], &args[1]);
    let mut results = vec![tuple.clone()];
    for index in 0..longest(context, tuple)? {
        let item = column(context, tuple, index)?;
        results.push(call_for_item(context, function, &[item], index)?);
    }
    context
        .lift(&results, &mut |context, row| Ok(Value::Tuple(context.items(&row[1..=items(&row[0])?.len()]))))
});

/// The length of a tuple, or of the longest in a field.
fn longest(context: &mut dyn Context, tuple: &Value) -> Result<usize, Fault> {
    let mut longest = 0;
    context.lift(std::slice::from_ref(tuple), &mut |_, row| {
        longest = longest.max(items(&row[0])?.len());
        Ok(Value::Null)
    })?;
    Ok(longest)
}

/// The item at `index` of a tuple, or of each tuple in a field. Only vectors differ in length, so a
/// missing item is a scalar.
fn column(context: &mut dyn Context, tuple: &Value, index: usize) -> Result<Value, Fault> {
    let item = |tuple: &Value| Ok(items(tuple)?.get(index).cloned().unwrap_or(Value::Number(0.0)));
    match tuple {
        Value::Field(_) => context.lift(std::slice::from_ref(tuple), &mut |_, row| item(&row[0])),
        _ => item(tuple),
    }
}

/// Each item's call has its own state and its own messages.
fn call_for_item(
    context: &mut dyn Context,
    function: &Value,
    args: &[Value],
    index: usize,
) -> Result<Value, Fault> {
    context.aligned(&Value::Number(index as f64), None, &mut |context| context.call(function, args))
}

/// One round of `seq`. Takes the state `[value flag stream]`, the stream's `[value more?]`, and the
/// number of streams.
pub(in crate::mit_proto) static ADVANCE_STREAMS: Native = lifted("seq", |context, args| {
    let ([_, flag, stream], [value, more, ..]) = (items(&args[0])?, items(&args[1])?) else {
        return Err(Fault::new("a stream must give `(tup value more?)`"));
    };
    let next = scalar(stream)? + f64::from(scalar(more)? == 0.0);
    let (flag, next) = if next < scalar(&args[2])? { (scalar(flag)?, next) } else { (0.0, 0.0) };
    Ok(Value::Tuple(context.items(&[value.clone(), Value::Number(flag), Value::Number(next)])))
});

/// Gives its first argument, which has the shape of the second, so that the machine need not treat it as just anything.
pub(in crate::mit_proto) static SHAPED: Native =
    Native::new("state", |_, args| Ok(args[0].clone())).with(aggd_vm::Shortcut::KeepsShaped);
