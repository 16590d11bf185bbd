//! Arithmetic, comparisons and the math functions. `NULL` in gives `NULL` out.

use std::cmp::Ordering;

use aggd_core::Value;

use crate::types::Type;

/// An integer result does not fit in 64 bits.
pub(crate) struct Overflow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// A result that is not a number, such as the root of -1, is `NULL`.
fn real(number: Option<f64>) -> Value {
    number.filter(|number| !number.is_nan()).map_or(Value::Null, Value::Number)
}

fn integer(number: impl TryInto<i64>) -> Result<Value, Overflow> {
    number.try_into().map(Value::Int).map_err(|_| Overflow)
}

fn floored_quotient(dividend: i128, divisor: i128) -> i128 {
    (dividend * divisor.signum()).div_euclid(divisor.abs())
}

impl Arithmetic {
    /// Rules add-int to div-zero.
    pub(crate) fn apply(self, left: &Value, right: &Value) -> Result<Value, Overflow> {
        if self == Arithmetic::Divide && right.as_number() == Some(0.0) {
            return Ok(Value::Null);
        }
        if let (&Value::Int(left), &Value::Int(right)) = (left, right) {
            let (left, right) = (i128::from(left), i128::from(right));
            return integer(match self {
                Arithmetic::Add => left + right,
                Arithmetic::Subtract => left - right,
                Arithmetic::Multiply => left * right,
                Arithmetic::Divide => floored_quotient(left, right),
            });
        }
        Ok(real(left.as_number().zip(right.as_number()).map(|(left, right)| match self {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide => left / right,
        })))
    }
}

fn order(left: &Value, right: &Value) -> Option<Ordering> {
    match (left, right) {
        (Value::Int(left), Value::Int(right)) => Some(left.cmp(right)),
        (Value::Text(left), Value::Text(right)) => Some(left.cmp(right)),
        (Value::Bool(left), Value::Bool(right)) => Some(left.cmp(right)),
        _ => left.as_number()?.partial_cmp(&right.as_number()?),
    }
}

impl Comparison {
    /// Rules eq-true to noteq-false. No comparison with `NULL` holds.
    pub(crate) fn holds(self, left: &Value, right: &Value) -> bool {
        order(left, right).is_some_and(match self {
            Comparison::Equal => Ordering::is_eq,
            Comparison::NotEqual => Ordering::is_ne,
            Comparison::Less => Ordering::is_lt,
            Comparison::AtMost => Ordering::is_le,
            Comparison::Greater => Ordering::is_gt,
            Comparison::AtLeast => Ordering::is_ge,
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    Constant(f64),
    OfOne(fn(f64) -> f64),
    OfTwo(fn(f64, f64) -> f64),
    /// The only way from a real to an integer.
    Rounding(fn(f64) -> f64),
    Abs,
    /// The argument that is ordered so against the other.
    Extreme(Ordering),
    /// The remainder of the flooring division.
    Modulo,
}

pub(crate) const FUNCTIONS: &[(&str, Function)] = &[
    ("abs", Function::Abs),
    ("min", Function::Extreme(Ordering::Less)),
    ("max", Function::Extreme(Ordering::Greater)),
    ("mod", Function::Modulo),
    ("floor", Function::Rounding(f64::floor)),
    ("ceil", Function::Rounding(f64::ceil)),
    ("round", Function::Rounding(f64::round)),
    ("sqrt", Function::OfOne(f64::sqrt)),
    ("exp", Function::OfOne(f64::exp)),
    ("log", Function::OfOne(f64::ln)),
    ("log10", Function::OfOne(f64::log10)),
    ("sin", Function::OfOne(f64::sin)),
    ("cos", Function::OfOne(f64::cos)),
    ("tan", Function::OfOne(f64::tan)),
    ("asin", Function::OfOne(f64::asin)),
    ("acos", Function::OfOne(f64::acos)),
    ("atan", Function::OfOne(f64::atan)),
    ("atan2", Function::OfTwo(f64::atan2)),
    ("pow", Function::OfTwo(f64::powf)),
    ("pi", Function::Constant(std::f64::consts::PI)),
];

impl Function {
    pub(crate) fn arity(self) -> usize {
        match self {
            Function::Constant(_) => 0,
            Function::OfOne(_) | Function::Rounding(_) | Function::Abs => 1,
            Function::OfTwo(_) | Function::Extreme(_) | Function::Modulo => 2,
        }
    }

    pub(crate) fn result(self, has_real_argument: bool) -> Type {
        match self {
            Function::Rounding(_) => Type::Integer,
            Function::Abs | Function::Extreme(_) | Function::Modulo if !has_real_argument => Type::Integer,
            _ => Type::Real,
        }
    }

    /// Rule math-fcn.
    pub(crate) fn apply(self, args: &[Value]) -> Result<Value, Overflow> {
        let number = |index: usize| args.get(index)?.as_number();
        let (one, two) = (number(0), number(0).zip(number(1)));
        Ok(match (self, args) {
            (Function::Rounding(_), [Value::Int(whole)]) => Value::Int(*whole),
            (Function::Rounding(round), [Value::Number(real)]) => integer(round(*real) as i128)?,
            (Function::Abs, [Value::Int(whole)]) => integer(whole.unsigned_abs())?,
            (Function::Extreme(wins), &[Value::Int(a), Value::Int(b)]) => {
                Value::Int(if a.cmp(&b) == wins { a } else { b })
            }
            (Function::Modulo, &[Value::Int(a), Value::Int(b)]) if b != 0 => {
                integer(i128::from(a) - i128::from(b) * floored_quotient(a.into(), b.into()))?
            }
            (Function::Constant(constant), _) => Value::Number(constant),
            (Function::OfOne(function) | Function::Rounding(function), _) => real(one.map(function)),
            (Function::OfTwo(function), _) => real(two.map(|(a, b)| function(a, b))),
            (Function::Abs, _) => real(one.map(f64::abs)),
            (Function::Extreme(wins), _) => {
                real(two.map(|(a, b)| if a.total_cmp(&b) == wins { a } else { b }))
            }
            (Function::Modulo, _) => real(two.map(|(a, b)| a - b * (a / b).floor())),
        })
    }
}
