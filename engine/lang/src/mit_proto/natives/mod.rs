//! The run-time parts of the primitives. The front end has checked how many arguments each gets.

pub(super) mod device;
pub(super) mod math;
pub(super) mod members;
pub(super) mod tuples;

use aggd_core::Value;
use aggd_vm::{Context, Fault, Native};

type Run = fn(&mut dyn Context, &[Value]) -> Result<Value, Fault>;

/// A native that is run for each entry of a field.
const fn lifted(name: &'static str, run: Run) -> Native {
    Native::new(name, run).lifted()
}

/// A native that gets fields whole.
const fn whole(name: &'static str, run: Run) -> Native {
    Native::new(name, run)
}

/// A native that gets fields whole, and calls a function of the program.
const fn calling(name: &'static str, run: Run) -> Native {
    Native { has_place: true, ..Native::new(name, run) }
}

pub(super) fn scalar(value: &Value) -> Result<f64, Fault> {
    match value {
        Value::Number(number) => Ok(*number),
        other => Err(Fault::new(format!("expected a scalar, but got {}", other.kind()))),
    }
}

fn items(value: &Value) -> Result<&[Value], Fault> {
    match value {
        Value::Tuple(items) => Ok(items),
        other => Err(Fault::new(format!("expected a tuple, but got {}", other.kind()))),
    }
}

fn is_true(flag: &Value) -> bool {
    matches!(flag, Value::Bool(true))
}
