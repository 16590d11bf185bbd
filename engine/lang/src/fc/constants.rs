//! Checks that each `const` is the same on every device and in every round.

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, Span};

use super::ast::{DefId, Expr, Kind, Target};
use super::program::Program;

/// A built-in or a construct that depends on the device, the round or the neighbors.
#[derive(Clone, Copy)]
struct Variation {
    name: &'static str,
    span: Span,
}

pub(super) fn check(program: &Program, groups: &[Vec<DefId>], errors: &mut Vec<Diagnostic>) {
    let mut varying = BTreeMap::new();
    for group in groups {
        let body = |def: DefId| &program.defs[def].function.body;
        let found = group.iter().find_map(|&def| first_variation(body(def), &varying));
        for &id in group.iter().filter(|&&def| program.defs[def].is_constant) {
            let name = &program.defs[id].name;
            if group.len() > 1 || body(id).named_defs().any(|def| def == id) {
                let message = format!("the constant `{}` depends on itself", name.text);
                errors.push(Diagnostic::error(name.span, message).hint("only a `def` may be recursive"));
            } else if let Some((at, Variation { name: used, span })) = found {
                let error = Diagnostic::error(at, format!("a constant cannot use `{used}`")).hint(format!(
                    "it reads no sensor, state or neighbor; write `def {}() {{ … }}`",
                    name.text
                ));
                errors.push(if at == span { error } else { error.related(span, "which is used here") });
            }
        }
        // A faulty constant is reported once, not again at each that uses it.
        let functions = group.iter().filter(|&&def| !program.defs[def].is_constant);
        varying.extend(functions.filter_map(|&def| Some((def, found?.1))));
    }
}

/// The first variation that `body` reaches, and where in `body` it does.
fn first_variation(body: &Expr, varying: &BTreeMap<DefId, Variation>) -> Option<(Span, Variation)> {
    body.descendants().find_map(|expr| {
        let name = match (&expr.kind, expr.target()) {
            (_, Target::Def(def)) => return Some((expr.span, *varying.get(&def)?)),
            (_, Target::Builtin(builtin)) if !builtin.is_pure() => builtin.name,
            (Kind::Nbr(_), _) => "nbr",
            (Kind::Stateful(stateful), _) => stateful.construct.keyword(),
            _ => return None,
        };
        Some((expr.span, Variation { name, span: expr.span }))
    })
}
