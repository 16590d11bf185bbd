//! Functions of numbers and vectors.

use std::cmp::{max_by, min_by};

use aggd_core::Value;
use aggd_vm::ir::{BinaryOp, Order};
use aggd_vm::{Fault, Shortcut};

use super::Sig::{A, Bool, Number, Numeric};
use super::{Builtin, Form, builtin, lifted, list, number};
use crate::fc::order::rank;

macro_rules! of_one {
    ($name:literal, $result:ident, $function:expr) => {
        lifted($name, &[Number], $result, |_, args| number(&args[0]).map($function).map(Value::from))
            .with(Shortcut::Math(|x, _| $function(x).into()))
    };
}

macro_rules! of_two {
    ($name:literal, $function:expr) => {
        lifted($name, &[Number, Number], Number, |_, args| {
            Ok($function(number(&args[0])?, number(&args[1])?).into())
        })
        .with(Shortcut::Math($function))
    };
}

macro_rules! choice {
    ($name:literal, $choose:expr, $shortcut:ident) => {
        lifted($name, &[A, A], A, |_, args| Ok($choose(&args[0], &args[1], |a, b| rank(a, b)).clone()))
            .with(Shortcut::$shortcut(Order::NanLast))
    };
}

pub(super) static ALL: &[Builtin] = &[
    builtin("pi", &[], Number, Form::Constant(std::f64::consts::PI)),
    builtin("pow", &[Number, Number], Number, Form::Binary(BinaryOp::Pow)),
    choice!("min", min_by, Least),
    choice!("max", max_by, Greatest),
    of_one!("abs", Number, f64::abs),
    of_one!("sign", Number, |x: f64| if x == 0.0 { 0.0 } else { x.signum() }),
    of_one!("floor", Number, f64::floor),
    of_one!("ceil", Number, f64::ceil),
    of_one!("round", Number, f64::round),
    of_one!("trunc", Number, f64::trunc),
    of_one!("sqrt", Number, f64::sqrt),
    of_one!("exp", Number, f64::exp),
    of_one!("log", Number, f64::ln),
    of_one!("log2", Number, f64::log2),
    of_one!("log10", Number, f64::log10),
    of_one!("sin", Number, f64::sin),
    of_one!("cos", Number, f64::cos),
    of_one!("tan", Number, f64::tan),
    of_one!("asin", Number, f64::asin),
    of_one!("acos", Number, f64::acos),
    of_one!("atan", Number, f64::atan),
    of_one!("tanh", Number, f64::tanh),
    of_one!("isNaN", Bool, f64::is_nan),
    of_one!("isFinite", Bool, f64::is_finite),
    of_two!("atan2", f64::atan2),
    of_two!("hypot", f64::hypot),
    of_two!("roundTo", round_to),
    lifted("clamp", &[Number, Number, Number], Number, |_, args| {
        clamp(number(&args[0])?, number(&args[1])?, number(&args[2])?).map(Value::from)
    }),
    lifted("dot", &[Numeric, Numeric], Number, |_, args| Ok(dot(&args[0], &args[1])?.into())),
    lifted("norm", &[Numeric], Number, |_, args| Ok(dot(&args[0], &args[0])?.sqrt().into())),
];

fn round_to(x: f64, decimals: f64) -> f64 {
    // No float is exactly 0.1, so the power of ten is always a whole one.
    let scale = 10f64.powi(decimals.abs().min(f64::MAX_10_EXP.into()) as i32);
    match x * scale {
        _ if decimals < 0.0 => (x / scale).round() * scale,
        scaled if scaled.abs() < 2f64.powi(52) => scaled.round() / scale,
        _ => x,
    }
}

/// NaN stays NaN, so that a broken reading does not pass for an extreme one.
fn clamp(x: f64, low: f64, high: f64) -> Result<f64, Fault> {
    if low <= high {
        return Ok(x.clamp(low, high));
    }
    Err(Fault::new(format!("`clamp` has no room between {} and {}", Value::from(low), Value::from(high))))
}

fn dot(left: &Value, right: &Value) -> Result<f64, Fault> {
    match left {
        Value::Tuple(items) => items.iter().zip(list(right)?).map(|(a, b)| dot(a, b)).sum(),
        _ => Ok(number(left)? * number(right)?),
    }
}
