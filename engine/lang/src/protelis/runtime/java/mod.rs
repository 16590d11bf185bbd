//! The Java classes whose static members programs may use.

pub(in crate::protelis) mod builtins;
mod classes;
pub(in crate::protelis) mod first_release;
mod format;
mod math;
mod numbers;

use std::ops::RangeInclusive;

use aggd_core::Value;
use aggd_vm::{Context, Fault, Fields, Native};

pub(super) use classes::formatted;

use super::constructs::{Run, lifted};
use super::object::Object;
use super::{Answer, arguments};

/// In scope without an import, the earliest winning.
static IMPLICIT: [&Class; 3] = [&builtins::BUILTINS, &math::MATH, &numbers::DOUBLE];

static BY_IMPORT: [&Class; 12] = {
    use classes::*;
    use numbers::*;
    [
        &FLOAT,
        &LONG,
        &INTEGER,
        &SHORT,
        &BYTE,
        &BOOLEAN,
        &STRING,
        &SYSTEM,
        &COLLECTIONS,
        &ARRAYS,
        &TUPLES,
        &OPTION,
    ]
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
        self.with_shortcut(aggd_vm::Shortcut::Math(function))
    }

    const fn with_shortcut(self, shortcut: aggd_vm::Shortcut) -> Static {
        Static { native: self.native.with(shortcut), arguments: self.arguments }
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

    pub(in crate::protelis) fn names(&self) -> impl Iterator<Item = &'static str> {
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

/// The member that `name` means without an import, and its class.
pub(in crate::protelis) fn implicit(name: &str) -> Option<(&'static str, Member)> {
    IMPLICIT.iter().find_map(|class| Some((class.names[0], class.member(name)?)))
}

pub(in crate::protelis) fn implicit_names() -> impl Iterator<Item = &'static str> {
    IMPLICIT.iter().flat_map(|class| class.names())
}

/// Calls a static that was passed as a value.
pub(super) fn call(context: &mut dyn Context, function: &Static, args: &[Value]) -> Answer {
    let mut run = function.native.run;
    match (function.miscount(args.len()), function.native.fields) {
        (Some(message), _) => Err(Fault::new(message)),
        (None, Fields::Lifted) => context.lift(args, &mut run),
        (None, Fields::Whole) => run(context, args),
    }
}
