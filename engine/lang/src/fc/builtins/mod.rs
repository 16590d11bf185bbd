//! The built-in functions: each one's name, type and implementation.

mod device;
mod hoods;
mod keep;
mod labels;
mod lists;
mod math;
mod operators;
mod spawn;

use aggd_core::{Items, Text, Value};
use aggd_vm::ir::{BinaryOp, Members, Reduction, Sensor, Sort, UnaryOp};
use aggd_vm::{Context, Fault, Fields, Gives, Native, Shortcut};

pub(super) use keep::NAME as KEEP;
pub(crate) use labels::labeled;
pub(super) use labels::{LABEL, Layout};

/// The name of prefix `-`, which the infix one has taken.
pub(super) const NEGATE: &str = "prefix -";

/// `get`, which also takes a part of a record once that is a tuple.
pub(super) static GET: &Builtin = &lists::ALL[0];

pub(super) struct Builtin {
    pub(super) name: &'static str,
    pub(super) params: &'static [Sig],
    pub(super) result: Sig,
    pub(super) form: Form,
}

/// A type in a built-in's signature. It is local unless it says otherwise or the built-in lifts.
#[derive(Clone, Copy)]
pub(super) enum Sig {
    Number,
    Bool,
    Text,
    /// Any type; the same wherever it stands in one signature.
    A,
    /// Another such type.
    B,
    /// Like `A`, for a number or a vector.
    Numeric,
    /// Two or three numbers.
    Coordinates,
    List(&'static Sig),
    Pair(&'static Sig, &'static Sig),
    Field(&'static Sig),
    /// A value that leaves the round, and so may not be a function that captures a field.
    Sent(&'static Sig),
    /// A value that is shown or sensed. If it holds records, the native gets their layout as one more argument.
    Labeled(&'static Sig),
    /// A function that is called many times from one place, and so uses no aggregate construct.
    Pure(&'static [Sig], &'static Sig),
    /// A function whose calls are aligned.
    Aligned(&'static [Sig], &'static Sig),
}

/// What a call of a built-in is lowered to.
pub(super) enum Form {
    /// Not a function, but a number with a name.
    Constant(f64),
    Unary(UnaryOp),
    Binary(BinaryOp),
    Mux,
    Hood(Reduction, Members),
    Local,
    Sensor(Sensor),
    Native(Native),
    /// A native that is told whether the program reads heights.
    Spatial(Native),
}

impl Builtin {
    /// The same native, with a shortcut.
    const fn with(self, shortcut: Shortcut) -> Builtin {
        let Form::Native(native) = self.form else { return self };
        Builtin { form: Form::Native(native.with(shortcut)), ..self }
    }

    /// The same native, with more said of its result than its type does.
    const fn giving(self, gives: Gives) -> Builtin {
        let Form::Native(native) = self.form else { return self };
        Builtin { form: Form::Native(native.giving(gives)), ..self }
    }

    pub(super) fn is_constant(&self) -> bool {
        matches!(self.form, Form::Constant(_))
    }

    pub(super) fn is_operator(&self) -> bool {
        !self.name.ends_with(char::is_alphanumeric)
    }

    /// Whether it applies to each entry when an argument is a field.
    pub(super) fn lifts(&self) -> bool {
        match &self.form {
            Form::Unary(_) | Form::Binary(_) | Form::Mux => true,
            Form::Native(native) => native.fields == Fields::Lifted,
            _ => false,
        }
    }

    /// Whether it gives the same on every device and in every round, and does nothing else.
    pub(super) fn is_pure(&self) -> bool {
        !self.is_aggregate() && device::ALL.iter().all(|other| other.name != self.name)
    }

    /// Whether its result depends on which neighbors are aligned.
    pub(super) fn is_aggregate(&self) -> bool {
        let mut types = self.params.iter().chain([&self.result]);
        match self.form {
            Form::Local => false,
            Form::Sensor(Sensor::NeighborCount) => true,
            _ => types.any(|each| matches!(each, Sig::Field(_) | Sig::Aligned(..))),
        }
    }
}

pub(super) fn all<'a>() -> impl Iterator<Item = &'a Builtin> {
    [operators::ALL, hoods::ALL, device::ALL, math::ALL, lists::ALL, spawn::ALL, keep::ALL]
        .into_iter()
        .flatten()
}

pub(super) fn find(name: &str) -> Option<&'static Builtin> {
    all().find(|builtin| builtin.name == name)
}

type Outcome = Result<Value, Fault>;
type Run = fn(&mut dyn Context, &[Value]) -> Outcome;

const fn builtin(name: &'static str, params: &'static [Sig], result: Sig, form: Form) -> Builtin {
    let form = match form {
        Form::Native(native) => Form::Native(typed(native, result)),
        Form::Spatial(native) => Form::Spatial(typed(native, result)),
        other => other,
    };
    Builtin { name, params, result, form }
}

/// Tells the machine what the checker knows of a native's result, unless the native says more itself.
const fn typed(native: Native, result: Sig) -> Native {
    const fn sort(sig: Sig) -> Option<Sort> {
        match sig {
            Sig::Number => Some(Sort::Number),
            Sig::Bool => Some(Sort::Bool),
            _ => None,
        }
    }
    match (native.gives, result) {
        (Gives::Anything, Sig::Field(entry)) => native.giving(Gives::Field(sort(*entry))),
        (Gives::Anything, local) => native.giving(Gives::Local(sort(local))),
        _ => native,
    }
}

/// A native that applies to each entry of a field.
const fn lifted(name: &'static str, params: &'static [Sig], result: Sig, run: Run) -> Builtin {
    builtin(name, params, result, Form::Native(Native::new(name, run).lifted()))
}

/// A native that takes its arguments as they are.
const fn whole(name: &'static str, params: &'static [Sig], result: Sig, run: Run) -> Builtin {
    builtin(name, params, result, Form::Native(Native::new(name, run)))
}

/// A native that calls a function.
const fn calling(name: &'static str, params: &'static [Sig], result: Sig, run: Run) -> Builtin {
    builtin(name, params, result, Form::Native(Native { has_place: true, ..Native::new(name, run) }))
}

// The checker cannot vouch for what sensors and neighbors put in lists, so natives check kinds again.

fn number(value: &Value) -> Result<f64, Fault> {
    if let Value::Number(number) = value { Ok(*number) } else { Err(misfit("a number", value)) }
}

fn text(value: &Value) -> Result<&Text, Fault> {
    if let Value::Text(text) = value { Ok(text) } else { Err(misfit("text", value)) }
}

fn list(value: &Value) -> Result<&[Value], Fault> {
    if let Value::Tuple(items) = value { Ok(items) } else { Err(misfit("a list", value)) }
}

fn misfit(expected: &str, found: &Value) -> Fault {
    Fault::new(format!("expected {expected}, found {}", found.kind()))
}

/// The items that `fill` pushes, in recycled memory.
fn filled<E>(
    context: &mut dyn Context,
    fill: impl FnOnce(&mut dyn Context, &mut Vec<Value>) -> Result<(), E>,
) -> Result<Items, E> {
    let (mut items, mut outcome) = (context.items(&[]), Ok(()));
    items.rewrite(|room| outcome = fill(context, room));
    outcome.map(|()| items)
}

fn copied<'v>(context: &mut dyn Context, values: impl Iterator<Item = &'v Value>) -> Value {
    let mut items = context.items(&[]);
    items.rewrite(|room| room.extend(values.cloned()));
    Value::Tuple(items)
}

fn fold(context: &mut dyn Context, items: &[Value], init: &Value, function: &Value) -> Outcome {
    items.iter().try_fold(init.clone(), |so_far, next| context.call(function, &[so_far, next.clone()]))
}
