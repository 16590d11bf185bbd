//! Finds where a lowered program reads a sensor or gives an output.

use aggd_core::{Names, Role, Text, Value};
use aggd_vm::ir::{Expr, Kind, Module};

use crate::protelis;

/// A read of a sensor, or a write of an output.
pub(crate) struct Mention {
    pub(crate) role: Role,
    /// None if the program computes it.
    pub(crate) name: Option<Text>,
}

/// The built-ins go by the names that every language's errors show.
pub(crate) fn mention(expr: &Expr) -> Option<Mention> {
    let Kind::Native(native, args) = &expr.kind else { return None };
    let (role, name) = match (native.name, args.as_slice()) {
        ("sense" | "hasValue" | "env.get" | "env.has", [name, ..]) => (Role::Sensor, name),
        ("output", [name, _, ..]) => (Role::Output, name),
        // Proto's takes `[is-chosen name content]`.
        ("output", [Expr { kind: Kind::Tuple(write), .. }]) => (Role::Output, write.get(1)?),
        ("output", [Expr { kind: Kind::Const(Value::Tuple(write)), .. }]) => {
            return Some(Mention { role: Role::Output, name: spelled(write.get(1)?) });
        }
        (_, [method, object, name, _]) if protelis::is_env_put(method, object) => (Role::Output, name),
        _ => return None,
    };
    Some(Mention { role, name: if let Kind::Const(name) = &name.kind { spelled(name) } else { None } })
}

/// What the write of an output puts out; none where Proto has folded the write into a constant.
pub(crate) fn content(output: &mut Expr) -> Option<&mut Expr> {
    let Kind::Native(native, args) = &mut output.kind else { return None };
    match (native.name, args.as_mut_slice()) {
        ("output", [Expr { kind: Kind::Tuple(write), .. }]) => write.last_mut(),
        ("output", args) => args.get_mut(1),
        (_, args) => args.last_mut(),
    }
}

fn spelled(name: &Value) -> Option<Text> {
    match name {
        Value::Text(name) => Some(name.clone()),
        // Proto numbers its sensors.
        Value::Number(_) => Some(name.to_string().into()),
        _ => None,
    }
}

/// The names in the code that `module`'s main block can reach.
pub(crate) fn of(module: &Module) -> Names {
    let (mut names, mut is_reached) = (Names::default(), vec![false; module.functions.len()]);
    let mut waiting = vec![&module.functions[module.main.0 as usize].body];
    while let Some(expr) = waiting.pop() {
        match (mention(expr), &expr.kind) {
            (Some(Mention { role: Role::Sensor, name }), _) => names.sensors.extend(name),
            (Some(Mention { name, .. }), _) => names.outputs.extend(name),
            (_, Kind::Function(id)) if !std::mem::replace(&mut is_reached[id.0 as usize], true) => {
                waiting.push(&module.functions[id.0 as usize].body);
            }
            _ => {}
        }
        waiting.extend(expr.operands());
    }
    names
}
