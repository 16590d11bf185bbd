//! Functions from scalars to a scalar.

use aggd_core::Value;
use aggd_vm::{Native, Shortcut};

use super::{lifted, scalar};

macro_rules! of_one {
    ($name:literal, $function:expr) => {
        (
            1,
            lifted($name, |_, args| Ok(Value::Number($function(scalar(&args[0])?))))
                .with(Shortcut::Math(|x, _| $function(x))),
        )
    };
}

macro_rules! of_two {
    ($name:literal, $function:expr) => {
        (
            2,
            lifted($name, |_, args| Ok(Value::Number($function(scalar(&args[0])?, scalar(&args[1])?))))
                .with(Shortcut::Math($function)),
        )
    };
}

/// Each function with its number of arguments.
pub(in crate::mit_proto) static FUNCTIONS: &[(usize, Native)] = &[
    of_one!("abs", f64::abs),
    of_one!("floor", f64::floor),
    of_one!("ceil", f64::ceil),
    of_one!("round", f64::round_ties_even),
    of_one!("sqrt", f64::sqrt),
    of_one!("exp", f64::exp),
    of_one!("log", f64::ln),
    of_one!("log10", f64::log10),
    of_one!("sin", f64::sin),
    of_one!("cos", f64::cos),
    of_one!("tan", f64::tan),
    of_one!("asin", f64::asin),
    of_one!("acos", f64::acos),
    of_one!("sinh", f64::sinh),
    of_one!("cosh", f64::cosh),
    of_one!("tanh", f64::tanh),
    of_one!("asinh", f64::asinh),
    of_one!("acosh", f64::acosh),
    of_one!("atanh", f64::atanh),
    of_two!("atan2", f64::atan2),
    of_two!("logn", f64::log),
    of_two!("mod", modulo),
];

/// As in the original, a negative divisor is added too, so -7 mod -3 is -4.
fn modulo(dividend: f64, divisor: f64) -> f64 {
    let remainder = dividend % divisor;
    if remainder < 0.0 { remainder + divisor } else { remainder }
}
