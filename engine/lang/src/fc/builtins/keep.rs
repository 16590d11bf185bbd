//! `keep`: state that the platform holds, so that it outlives the program.

use aggd_core::{Keeping, Kept, Value, limits, text::printable};
use aggd_vm::{Context, Fault};

use super::Sig::{A, Aligned, Labeled, Sent, Text};
use super::labels::{self, Layout};
use super::{Builtin, Outcome, calling, text};

pub(in crate::fc) const NAME: &str = "keep";

/// After these three arguments it gets the layout of the value, and its type as a pattern.
pub(super) static ALL: &[Builtin] = &[calling(NAME, &[Text, Labeled(&Sent(&A)), Aligned(&[A], &A)], A, keep)];

fn keep(context: &mut dyn Context, args: &[Value]) -> Outcome {
    let (name, initial) = (text(&args[0])?, &args[1]);
    let [layout, pattern] = [3, 4].map(|index| args.get(index).unwrap_or(&Layout::PLAIN));
    let refuse = |why: &str| Fault::new(format!("keep(\"{}\") {why}", printable(name)));
    if name.is_empty() || name.chars().count() > limits::KEPT_NAME_CHARACTERS {
        return Err(Fault::new(format!(
            "the name of a keep has 1 to {} characters",
            limits::KEPT_NAME_CHARACTERS
        )));
    }
    let stored = context.input().kept.get(name).cloned();
    let model = labels::attach(context, initial, layout)?;
    let fitting = stored.as_ref().filter(|stored| fits(stored, pattern, Some(&model)));
    let before = fitting.and_then(|stored| labels::read(context, stored, None, layout).ok());
    let misfit = stored.filter(|_| before.is_none());

    let next = context.call(&args[2], &[before.unwrap_or_else(|| initial.clone())])?;
    let value = labels::attach(context, &next, layout)?;
    context.charge(value.weight().into())?;
    if holds_function(&value) {
        return Err(refuse("cannot keep a function, which means nothing to another version"));
    }
    let kept = context.kept();
    if kept.iter().any(|other| other.name == *name) {
        return Err(refuse("runs twice in one round; give each its own name"));
    }
    kept.push(Keeping { name: name.clone(), value, misfit });
    if !Kept::has_room_for(kept.iter().map(|each| &each.value)) {
        let (names, weight) = (limits::KEPT_NAMES, limits::KEPT_WEIGHT);
        return Err(refuse(&format!(
            "is too much: a program keeps {names} names, of {weight} parts together"
        )));
    }
    Ok(next)
}

/// Whether `value` has the type of `pattern`. Where that is null, as in a generic function, `model` stands in.
fn fits(value: &Value, pattern: &Value, model: Option<&Value>) -> bool {
    let model_at = |index: usize| model.and_then(Value::items).and_then(|items| items.get(index));
    let all_fit = |items: &[Value], patterns: &[Value]| {
        let mut pairs = items.iter().zip(patterns).enumerate();
        items.len() == patterns.len()
            && pairs.all(|(index, (item, pattern))| fits(item, pattern, model_at(index)))
    };
    match (value, pattern) {
        (Value::Tuple(items), Value::Tagged(_, item)) => {
            items.iter().all(|it| fits(it, &item[0], model_at(0)))
        }
        (Value::Tuple(items), Value::Tuple(patterns)) => all_fit(items, patterns),
        // Labels and parts alternate, and a label's pattern is itself.
        (Value::Record(entries), Value::Record(patterns)) => {
            value.entries().map(|entry| entry.0).eq(pattern.entries().map(|entry| entry.0))
                && all_fit(entries, patterns)
        }
        (_, Value::Null) => match (value.items(), model) {
            (_, None) => true,
            (None, Some(model)) => value.kind() == model.kind(),
            (Some(items), Some(model)) => {
                let mut items = items.iter().enumerate();
                value.kind() == model.kind() && items.all(|(index, it)| fits(it, pattern, model_at(index)))
            }
        },
        _ => value.kind() == pattern.kind(),
    }
}

fn holds_function(value: &Value) -> bool {
    matches!(value, Value::Function(..))
        || value.items().is_some_and(|items| items.iter().any(holds_function))
}
