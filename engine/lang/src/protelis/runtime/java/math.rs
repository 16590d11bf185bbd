//! `java.lang.Math`.

use std::cmp::Ordering;
use std::f64::consts;

use aggd_core::Value;
use aggd_vm::Fault;

use super::{Class, function};
use crate::protelis::runtime::Answer;
use crate::protelis::runtime::arguments::{integer, number};

/// A static from floats to a float.
macro_rules! floats {
    ($name:literal, $operation:expr) => {
        &function($name, 1, |_, args| number(&args[0]).map($operation).map(Value::Number))
            .with(|x, _| $operation(x))
    };
    ($name:literal, 2, $operation:expr) => {
        &function($name, 2, |_, args| Ok(Value::Number($operation(number(&args[0])?, number(&args[1])?))))
            .with($operation)
    };
}

pub(super) static MATH: Class = Class {
    names: &["java.lang.Math", "java.lang.StrictMath", "org.apache.commons.math3.util.FastMath"],
    constants: &[("PI", || consts::PI.into()), ("E", || consts::E.into()), ("TAU", || consts::TAU.into())],
    functions: &[
        &function("abs", 1, |_, args| match &args[0] {
            Value::Int(integer) => Ok(Value::Int(integer.wrapping_abs())),
            other => Ok(number(other)?.abs().into()),
        }),
        &function("min", 2, |_, args| extreme(args, Ord::min)),
        &function("max", 2, |_, args| extreme(args, Ord::max)),
        &function("round", 1, |_, args| Ok(Value::Int(round_half_up(number(&args[0])?) as i64))),
        &function("floorDiv", 2, |_, args| floor_division(args).map(|(quotient, _)| Value::Int(quotient))),
        &function("floorMod", 2, |_, args| floor_division(args).map(|(_, modulus)| Value::Int(modulus))),
        &function("random", 0, |context, _| Ok(context.random().into())),
        &function("ceilDiv", 2, |_, args| ceiling_division(args).map(|(quotient, _)| Value::Int(quotient))),
        &function("ceilMod", 2, |_, args| ceiling_division(args).map(|(_, modulus)| Value::Int(modulus))),
        &function("addExact", 2, |_, args| exact(integer(&args[0])?.checked_add(integer(&args[1])?))),
        &function("subtractExact", 2, |_, args| exact(integer(&args[0])?.checked_sub(integer(&args[1])?))),
        &function("multiplyExact", 2, |_, args| exact(integer(&args[0])?.checked_mul(integer(&args[1])?))),
        &function("incrementExact", 1, |_, args| exact(integer(&args[0])?.checked_add(1))),
        &function("decrementExact", 1, |_, args| exact(integer(&args[0])?.checked_sub(1))),
        &function("negateExact", 1, |_, args| exact(integer(&args[0])?.checked_neg())),
        &function("absExact", 1, |_, args| exact(integer(&args[0])?.checked_abs())),
        &function("toIntExact", 1, |_, args| exact(i32::try_from(integer(&args[0])?).ok().map(i64::from))),
        &function("getExponent", 1, |_, args| {
            Ok(Value::Int((number(&args[0])?.abs().to_bits() >> 52) as i64 - 1023))
        }),
        &function("fma", 3, |_, args| {
            Ok(number(&args[0])?.mul_add(number(&args[1])?, number(&args[2])?).into())
        }),
        &function("clamp", 3, |_, args| {
            if number(&args[1])?.partial_cmp(&number(&args[2])?).is_none_or(|order| order.is_gt()) {
                return Err(Fault::new("the lower bound of `clamp` is above the upper"));
            }
            extreme(&[extreme(&args[..2], Ord::max)?, args[2].clone()], Ord::min)
        }),
        floats!("nextUp", f64::next_up),
        floats!("nextDown", f64::next_down),
        floats!("ulp", ulp),
        floats!("asinh", f64::asinh),
        floats!("acosh", f64::acosh),
        floats!("atanh", f64::atanh),
        floats!("nextAfter", 2, next_after),
        floats!("scalb", 2, scaled),
        floats!("IEEEremainder", 2, nearest_remainder),
        floats!("floor", f64::floor),
        floats!("ceil", f64::ceil),
        floats!("rint", f64::round_ties_even),
        floats!("signum", |x: f64| if x == 0.0 { x } else { x.signum() }),
        floats!("sqrt", f64::sqrt),
        floats!("cbrt", f64::cbrt),
        floats!("exp", f64::exp),
        floats!("expm1", f64::exp_m1),
        floats!("log", f64::ln),
        floats!("log10", f64::log10),
        floats!("log1p", f64::ln_1p),
        floats!("sin", f64::sin),
        floats!("cos", f64::cos),
        floats!("tan", f64::tan),
        floats!("asin", f64::asin),
        floats!("acos", f64::acos),
        floats!("atan", f64::atan),
        floats!("sinh", f64::sinh),
        floats!("cosh", f64::cosh),
        floats!("tanh", f64::tanh),
        floats!("toRadians", f64::to_radians),
        floats!("toDegrees", f64::to_degrees),
        floats!("pow", 2, power),
        floats!("atan2", 2, f64::atan2),
        floats!("hypot", 2, f64::hypot),
        floats!("copySign", 2, f64::copysign),
    ],
};

/// NaN if either is; an integer if both are.
pub(super) fn extreme(args: &[Value], pick: fn(Value, Value) -> Value) -> Answer {
    if let [a @ Value::Int(_), b @ Value::Int(_)] = args {
        return Ok(pick(a.clone(), b.clone()));
    }
    let (a, b) = (number(&args[0])?, number(&args[1])?);
    Ok(if a.is_nan() || b.is_nan() { f64::NAN.into() } else { pick(a.into(), b.into()) })
}

fn round_half_up(number: f64) -> f64 {
    if number - number.floor() >= 0.5 { number.ceil() } else { number.floor() }
}

/// Unlike IEEE 754, Java has no answer for 1 to an infinite or undefined power.
fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { base.powf(exponent) }
}

fn ulp(number: f64) -> f64 {
    match number.abs() {
        f64::INFINITY => f64::INFINITY,
        f64::MAX => f64::MAX - f64::MAX.next_down(),
        size => size.next_up() - size,
    }
}

fn next_after(start: f64, toward: f64) -> f64 {
    match start.partial_cmp(&toward) {
        Some(Ordering::Less) => start.next_up(),
        Some(Ordering::Greater) => start.next_down(),
        Some(Ordering::Equal) => toward,
        None => f64::NAN,
    }
}

/// In three steps, since the power of two alone may overflow.
fn scaled(number: f64, exponent: f64) -> f64 {
    let exponent = exponent.clamp(-2200.0, 2200.0) as i32;
    let third = 2f64.powi(exponent / 3);
    number * 2f64.powi(exponent - 2 * (exponent / 3)) * third * third
}

/// What is left by the nearest multiple of `divisor`, the even one of two.
fn nearest_remainder(dividend: f64, divisor: f64) -> f64 {
    let step = divisor.abs();
    let mut rest = dividend.abs() % (2.0 * step);
    if 2.0 * rest > step {
        rest -= step;
        if 2.0 * rest >= step {
            rest -= step;
        }
    }
    rest * dividend.signum()
}

fn exact(result: Option<i64>) -> Answer {
    result.map(Value::Int).ok_or_else(|| Fault::new("integer overflow"))
}

fn ceiling_division(args: &[Value]) -> Result<(i64, i64), Fault> {
    let ((quotient, modulus), divisor) = (floor_division(args)?, integer(&args[1])?);
    Ok(if modulus == 0 { (quotient, 0) } else { (quotient + 1, modulus - divisor) })
}

fn floor_division(args: &[Value]) -> Result<(i64, i64), Fault> {
    let (dividend, divisor) = (integer(&args[0])?, integer(&args[1])?);
    if divisor == 0 {
        return Err(Fault::new("integer division by zero"));
    }
    let (quotient, remainder) = (dividend.wrapping_div(divisor), dividend.wrapping_rem(divisor));
    let was_rounded_up = remainder != 0 && (remainder < 0) != (divisor < 0);
    Ok(if was_rounded_up { (quotient - 1, remainder + divisor) } else { (quotient, remainder) })
}
