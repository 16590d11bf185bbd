//! Warns of a sensor that is read as two types, since one of the reads must then fail once it has a value.

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Value, text::printable};

use super::ast::{Expr, Kind, Target};
use super::program::Program;
use super::types::Layouts;

pub(super) fn check(program: &Program, layouts: &Layouts, warnings: &mut Vec<Diagnostic>) {
    let bodies = program.own_defs().map(|def| &program.defs[def].function.body).chain([&program.main]);
    let mut first_reads = BTreeMap::new();
    for expr in bodies.flat_map(Expr::descendants) {
        if let Kind::Call(callee, args) = &expr.kind
            && matches!(callee.target(), Target::Builtin(builtin) if builtin.name == "sense")
            && let [Expr { kind: Kind::Const(Value::Text(name)), .. }, fallback] = &args[..]
            && let Some(pattern) = layouts.pattern(callee.span).ok().filter(|it| *it != Value::Null)
        {
            let (first, at) = first_reads.entry(name).or_insert((pattern.clone(), fallback.span));
            if clash(first, &pattern) {
                let message = format!("the sensor `{}` is read as two types", printable(name));
                let warning = Diagnostic::warning(fallback.span, message).related(*at, "the other");
                warnings.push(
                    warning.hint("the fallback gives the type, and a value of another fails the round"),
                );
            }
        }
    }
}

/// Whether no value fits both patterns. Null is any type, and a tagged pattern a list.
fn clash(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Null, _) | (_, Value::Null) => false,
        (Value::Record(_), Value::Record(_)) => {
            let parts = BTreeMap::from_iter(a.entries());
            b.entries().any(|(label, part)| parts.get(label).is_some_and(|other| clash(part, other)))
        }
        (Value::Tuple(a), Value::Tuple(b)) => {
            a.len() != b.len() || a.iter().zip(b.iter()).any(|(a, b)| clash(a, b))
        }
        (Value::Tagged(_, item), Value::Tuple(items) | Value::Tagged(_, items))
        | (Value::Tuple(items), Value::Tagged(_, item)) => items.iter().any(|other| clash(&item[0], other)),
        _ => a.kind() != b.kind(),
    }
}
