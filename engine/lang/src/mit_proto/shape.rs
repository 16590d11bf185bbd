//! What is known of a value at compile time.

use std::fmt;
use std::rc::Rc;

use aggd_core::Value;

/// A tuple with more parts is checked at run time only, so that doubling cannot blow up compilation.
const MOST_PARTS: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    /// A scalar that is 1 or 0, held as a boolean until it is used as a number. Never inside a tuple.
    Truth,
    Scalar,
    /// Vectors of different lengths mix, so a vector's length here is the one written, not a promise.
    Tuple(Rc<[Shape]>),
    /// A scalar or a tuple, such as the result of a recursive call.
    Unknown,
}

impl Shape {
    pub(super) fn tuple(items: impl IntoIterator<Item = Shape>) -> Shape {
        let (mut parts, mut kept) = (0, Vec::new());
        for item in items {
            parts += item.parts();
            if parts > MOST_PARTS {
                return Shape::Unknown;
            }
            kept.push(item);
        }
        Shape::Tuple(kept.into())
    }

    pub(super) fn vector(length: usize) -> Shape {
        Shape::tuple(std::iter::repeat_n(Shape::Scalar, length))
    }

    pub(super) fn parts(&self) -> usize {
        1 + self.items().map_or(0, |items| items.iter().map(Shape::parts).sum())
    }

    pub(super) fn items(&self) -> Option<&[Shape]> {
        if let Shape::Tuple(items) = self { Some(items) } else { None }
    }

    pub(super) fn is_known(&self) -> bool {
        *self != Shape::Unknown && self.items().is_none_or(|items| items.iter().all(Shape::is_known))
    }

    pub(super) fn may_be_scalar(&self) -> bool {
        self.items().is_none()
    }

    pub(super) fn may_be_tuple(&self) -> bool {
        !matches!(self, Shape::Truth | Shape::Scalar)
    }

    pub(super) fn may_be_vector(&self) -> bool {
        self.may_be_tuple() && self.items().is_none_or(|items| items.iter().all(Shape::may_be_scalar))
    }

    /// The shape of the item at `index`, or of any item if the index is not known.
    pub(super) fn item(&self, index: Option<usize>) -> Shape {
        let Some(items) = self.items() else { return Shape::Unknown };
        if let Some(item) = index.and_then(|index| items.get(index)) {
            return item.clone();
        }
        let common = items.split_first().and_then(|(first, others)| {
            others.iter().try_fold(first.clone(), |so_far, item| so_far.merged(item))
        });
        common.unwrap_or(Shape::Unknown)
    }

    /// The shape of a value that is one of the two; none if they do not mix.
    pub(super) fn merged(&self, other: &Shape) -> Option<Shape> {
        match (self, other) {
            (Shape::Unknown, _) | (_, Shape::Unknown) => Some(Shape::Unknown),
            (Shape::Truth, Shape::Truth) => Some(Shape::Truth),
            (Shape::Truth | Shape::Scalar, Shape::Truth | Shape::Scalar) => Some(Shape::Scalar),
            (Shape::Tuple(ours), Shape::Tuple(theirs)) if ours.len() == theirs.len() => {
                let items = ours.iter().zip(theirs.iter()).map(|(a, b)| a.merged(b));
                items.collect::<Option<Vec<_>>>().map(Shape::tuple)
            }
            (Shape::Tuple(ours), Shape::Tuple(theirs)) if self.may_be_vector() && other.may_be_vector() => {
                Some(if ours.len() > theirs.len() { self } else { other }.clone())
            }
            _ => None,
        }
    }

    /// Zeros in this shape.
    pub(super) fn zero(&self) -> Value {
        match self {
            Shape::Truth => Value::Bool(false),
            Shape::Scalar | Shape::Unknown => Value::Number(0.0),
            Shape::Tuple(items) => Value::tuple(items.iter().map(Shape::zero)),
        }
    }
}

/// With its article, for messages.
impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Shape::Truth | Shape::Scalar => out.write_str("a scalar"),
            Shape::Tuple(items) if self.may_be_vector() => write!(out, "a vector of {}", items.len()),
            Shape::Tuple(items) => write!(out, "a nested tuple of {}", items.len()),
            Shape::Unknown => out.write_str("a value"),
        }
    }
}
