//! Types, and the one conversion between them: from integer to real.

use std::fmt;

use aggd_core::Value;

use crate::limits;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Integer,
    Real,
    Boolean,
    String,
    /// This many items.
    Array(Box<Type>, usize),
    /// Of `NULL`, and of an expression that has already been reported. It fits everywhere.
    Null,
}

impl Type {
    pub(crate) fn is_numeric(&self) -> bool {
        matches!(self, Type::Integer | Type::Real | Type::Null)
    }

    /// Whether a variable of this type can be given a value of type `other`.
    pub(crate) fn accepts(&self, other: &Type) -> bool {
        match (self, other) {
            (_, Type::Null) | (Type::Real, Type::Integer) => true,
            (Type::Array(ours, length), Type::Array(theirs, other)) => {
                length == other && ours.accepts(theirs)
            }
            _ => self == other,
        }
    }

    /// The most that a value of this type can [weigh](Value::weight).
    pub(crate) fn size(&self) -> usize {
        match self {
            Type::Array(item, length) => item.size().saturating_mul(*length).saturating_add(1),
            Type::String => 1 + limits::STRING_BYTES / 8,
            _ => 1,
        }
    }

    /// The type of the single values inside, and how many there are.
    pub(crate) fn cells(&self) -> (&Type, usize) {
        let Type::Array(item, length) = self else { return (self, 1) };
        let (cell, count) = item.cells();
        (cell, count.saturating_mul(*length))
    }

    /// A value of this type, made of `cells` row by row.
    pub(crate) fn filled(&self, cells: &mut impl Iterator<Item = Value>) -> Value {
        match self {
            Type::Array(item, length) => Value::tuple((0..*length).map(|_| item.filled(cells))),
            _ => cells.next().and_then(|cell| self.stored(&cell)).unwrap_or_default(),
        }
    }

    /// `value` as a variable of this type holds it; none if it cannot. An array is never `NULL` as a
    /// whole, so that its items can be assigned.
    pub(crate) fn stored(&self, value: &Value) -> Option<Value> {
        match (self, value) {
            (_, Value::Null) => Some(self.filled(&mut std::iter::empty())),
            (Type::Real, Value::Int(integer)) => Some(Value::Number(*integer as f64)),
            (Type::Real, Value::Number(real)) if real.is_nan() => Some(Value::Null),
            (Type::Integer, Value::Int(_))
            | (Type::Real, Value::Number(_))
            | (Type::Boolean, Value::Bool(_)) => Some(value.clone()),
            (Type::String, Value::Text(text)) if text.len() <= limits::STRING_BYTES => Some(value.clone()),
            (Type::Array(item, length), Value::Tuple(items)) if items.len() == *length => {
                items.iter().map(|each| item.stored(each)).collect::<Option<_>>().map(Value::Tuple)
            }
            _ => None,
        }
    }
}

/// As a declaration writes it.
impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self.cells().0 {
            Type::Integer => "integer",
            Type::Real => "real",
            Type::Boolean => "boolean",
            Type::String => "string",
            Type::Array(..) | Type::Null => "NULL",
        })?;
        let mut inner = self;
        while let Type::Array(item, length) = inner {
            write!(out, "[{length}]")?;
            inner = item;
        }
        Ok(())
    }
}
