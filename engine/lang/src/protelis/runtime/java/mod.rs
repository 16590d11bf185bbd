//! The Java classes whose static members programs may use.

pub(in crate::protelis) mod builtins;
mod classes;
mod format;
mod math;

use std::ops::RangeInclusive;

use aggd_core::{Diagnostic, Span, Value, text};
use aggd_vm::{Context, Fault, Fields, Native};

use super::constructs::{Run, lifted};
use super::object::Object;
use super::{Answer, arguments};

/// In scope without an import, the earliest winning.
static IMPLICIT: [&Class; 3] = [&builtins::BUILTINS, &math::MATH, &classes::DOUBLE];

static BY_IMPORT: [&Class; 9] = {
    use classes::*;
    [&INTEGER, &LONG, &BYTE, &STRING, &SYSTEM, &COLLECTIONS, &ARRAYS, &TUPLES, &OPTION]
};

pub(in crate::protelis) struct Class {
    /// Its own name, then those of the classes that are taken for it.
    names: &'static [&'static str],
    functions: &'static [&'static Static],
    constants: &'static [Constant],
}

type Constant = (&'static str, fn() -> Value);

/// A static method.
pub(in crate::protelis) struct Static {
    pub(in crate::protelis) native: Native,
    arguments: RangeInclusive<usize>,
}

#[derive(Clone)]
pub(in crate::protelis) enum Member {
    Function(&'static Class, &'static Static),
    Constant(Value),
}

/// A static of so many arguments that is run for each entry of a field.
const fn function(name: &'static str, arguments: usize, run: Run) -> Static {
    Static { native: lifted(name, run), arguments: arguments..=arguments }
}

impl Static {
    const fn with(self, function: fn(f64, f64) -> f64) -> Static {
        Static { native: self.native.with(aggd_vm::Shortcut::Math(function)), arguments: self.arguments }
    }

    pub(in crate::protelis) fn miscount(&self, given: usize) -> Option<String> {
        arguments::miscount(self.native.name, &self.arguments, given)
    }
}

impl Class {
    pub(in crate::protelis) fn member(&'static self, name: &str) -> Option<Member> {
        match self.functions.iter().find(|function| function.native.name == name) {
            Some(function) => Some(Member::Function(self, function)),
            None => self
                .constants
                .iter()
                .find(|constant| constant.0 == name)
                .map(|(_, value)| Member::Constant(value())),
        }
    }

    fn member_names(&self) -> impl Iterator<Item = &'static str> {
        let functions = self.functions.iter().map(|function| function.native.name);
        functions.chain(self.constants.iter().map(|constant| constant.0))
    }
}

impl From<Member> for Value {
    fn from(member: Member) -> Value {
        match member {
            Member::Function(class, function) => Object::Static(class.names[0], function.native.name).into(),
            Member::Constant(value) => value,
        }
    }
}

fn all_classes() -> impl Iterator<Item = &'static Class> {
    IMPLICIT.iter().chain(&BY_IMPORT).copied()
}

pub(in crate::protelis) fn class(name: &str) -> Option<&'static Class> {
    all_classes().find(|class| class.names.contains(&name))
}

pub(in crate::protelis) fn implicit(name: &str) -> Option<Member> {
    IMPLICIT.iter().find_map(|class| class.member(name))
}

pub(in crate::protelis) fn implicit_names() -> impl Iterator<Item = &'static str> {
    IMPLICIT.iter().flat_map(|class| class.member_names())
}

/// What `import path` brings into scope.
pub(in crate::protelis) fn import(path: &str, span: Span) -> Result<Vec<(&'static str, Member)>, Diagnostic> {
    if class(path).is_some() {
        let error = Diagnostic::error(span, format!("`{path}` is a class; only its members can be imported"));
        return Err(error.hint(format!("write `import {path}.*`")));
    }
    let (owner, wanted) = path.rsplit_once('.').unwrap_or((path, "*"));
    let class = class(owner).ok_or_else(|| refusal(path, owner, span))?;
    let names = class.member_names().filter(|name| wanted == "*" || *name == wanted);
    let members: Vec<_> = names.filter_map(|name| Some((name, class.member(name)?))).collect();
    if members.is_empty() {
        let available = class.member_names().collect::<Vec<_>>().join(", ");
        return Err(Diagnostic::error(
            span,
            format!("`{wanted}` of the Java class `{owner}` is not available"),
        )
        .hint(format!("that class has {available}")));
    }
    Ok(members)
}

fn refusal(path: &str, owner: &str, span: Span) -> Diagnostic {
    let ends_in_class =
        |path: &str| path.rsplit('.').next().is_some_and(|last| last.starts_with(char::is_uppercase));
    let name = if ends_in_class(path) && !ends_in_class(owner) { path } else { owner };
    let instead = match name {
        _ if path.starts_with("protelis.") => format!("a module is imported as `{}`", path.replace('.', ":")),
        _ if name.contains("Random") => "use `self.nextRandomDouble()`".to_owned(),
        _ if name.contains("Math") => "use `java.lang.Math`, which needs no import".to_owned(),
        _ if name.starts_with("java.time") => "use `self.getCurrentTime()`".to_owned(),
        _ if name.starts_with("java.util") => "use tuples and their methods".to_owned(),
        _ => {
            "write the function in Protelis, or pass values in as sensors (`env.get`) and out with `env.put`"
                .to_owned()
        }
    };
    let known: Vec<&str> = all_classes().filter_map(|class| class.names[0].rsplit('.').next()).collect();
    Diagnostic::error(span, format!("the Java class `{name}` is not available: aggd runs no Java"))
        .label(instead)
        .hint(format!("the classes built in are {}", known.join(", ")))
}

/// Calls a static that was passed as a value.
pub(super) fn call(context: &mut dyn Context, owner: &str, name: &str, args: &[Value]) -> Answer {
    let Some(Member::Function(_, function)) = class(owner).and_then(|class| class.member(name)) else {
        return Err(Fault::new(format!("there is no Java static `{}`", text::shortened(name, 60))));
    };
    let mut run = function.native.run;
    match (function.miscount(args.len()), function.native.fields) {
        (Some(message), _) => Err(Fault::new(message)),
        (None, Fields::Lifted) => context.lift(args, &mut run),
        (None, Fields::Whole) => run(context, args),
    }
}
