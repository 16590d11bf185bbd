//! The one dynamically typed value that all languages compute with.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Deref;

use triomphe::Arc;

use crate::{DeviceId, limits};

/// Immutable text that is cheap to clone.
pub type Text = arcstr::ArcStr;

/// A value of any language: 16 bytes, cheap to clone.
///
/// `Eq` and `Ord` are structural and total (NaN equals itself, -0 is below 0), which suits alignment
/// keys and change detection. Each language has its own `==` and `<`.
#[derive(Clone, Debug, Default)]
// With a one-byte tag, values are copied in odd pieces that stall the processor.
#[repr(u32)]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// `true` or `false`.
    Bool(bool),
    /// A 64-bit float.
    Number(f64),
    /// An integer, for the languages that tell them from floats.
    Int(i64),
    /// A device id, for the languages that tell them from numbers.
    Device(DeviceId),
    /// Text.
    Text(Text),
    /// A tuple or a list.
    Tuple(Items),
    /// Names and values, alternating; see [`Value::record`].
    Record(Items),
    /// A function of the program, by number, with the values that it captured.
    Function(u32, Items),
    /// A kind that one language defines, such as an option, with its parts.
    Tagged(u32, Items),
    /// A neighboring field. The number means something only inside the round that made it.
    Field(u32),
    /// A variable that a closure shares with its maker; like a field, it never leaves its round.
    Cell(u32),
}

impl Value {
    /// A text value.
    pub fn text(text: impl Into<Text>) -> Value {
        Value::Text(text.into())
    }

    /// A tuple of `items`.
    pub fn tuple(items: impl IntoIterator<Item = Value>) -> Value {
        Value::Tuple(items.into_iter().collect())
    }

    /// A record whose entries keep the given order.
    pub fn record(entries: impl IntoIterator<Item = (Text, Value)>) -> Value {
        Value::Record(entries.into_iter().flat_map(|(name, value)| [Value::Text(name), value]).collect())
    }

    /// The entries of a record; nothing for any other kind.
    pub fn entries(&self) -> impl Iterator<Item = (&Text, &Value)> {
        let items: &[Value] = if let Value::Record(items) = self { items } else { &[] };
        items.chunks_exact(2).filter_map(|pair| match pair {
            [Value::Text(name), value] => Some((name, value)),
            _ => None,
        })
    }

    /// The number that a float, an integer or a device id stands for.
    #[inline]
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Value::Number(number) => Some(number),
            Value::Int(integer) => Some(integer as f64),
            Value::Device(id) => Some(id as f64),
            _ => None,
        }
    }

    /// The values that this one holds, if its kind holds any.
    #[inline]
    pub fn items(&self) -> Option<&Items> {
        match self {
            Value::Tuple(items)
            | Value::Record(items)
            | Value::Function(_, items)
            | Value::Tagged(_, items) => Some(items),
            _ => None,
        }
    }

    /// The size as if nothing were shared: 1 for each value inside, and 1 for each 8 bytes of text.
    #[inline]
    pub fn weight(&self) -> u32 {
        match self {
            Value::Text(text) => u32::try_from(1 + text.len() / 8).unwrap_or(u32::MAX),
            other => other.items().map_or(1, |items| items.0.weight),
        }
    }

    /// How deeply values nest in this one; 0 for a value without items.
    #[inline]
    pub fn depth(&self) -> u32 {
        self.items().map_or(0, |items| items.0.depth)
    }

    /// Whether weight and depth are within [`limits`].
    #[inline]
    pub fn is_within_limits(&self) -> bool {
        self.items().map_or_else(|| self.weight() <= limits::VALUE_WEIGHT, Items::is_within_limits)
    }

    /// Whether this is or holds a field or a cell, and so cannot be stored or sent.
    #[inline]
    pub fn is_transient(&self) -> bool {
        matches!(self, Value::Field(_) | Value::Cell(_))
            || self.items().is_some_and(|items| items.0.transient)
    }

    /// The kind with its article, for messages.
    pub fn kind(&self) -> &'static str {
        match self {
            Value::Null => "null",
            Value::Bool(_) => "a boolean",
            Value::Number(_) => "a number",
            Value::Int(_) => "an integer",
            Value::Device(_) => "a device id",
            Value::Text(_) => "text",
            Value::Tuple(_) => "a tuple",
            Value::Record(_) => "a record",
            Value::Function(..) => "a function",
            Value::Tagged(..) => "an object",
            Value::Field(_) => "a field",
            Value::Cell(_) => "a variable",
        }
    }

    fn rank(&self) -> (u8, u32) {
        match *self {
            Value::Null => (0, 0),
            Value::Bool(truth) => (1, truth.into()),
            Value::Number(_) => (2, 0),
            Value::Int(_) => (3, 0),
            Value::Device(_) => (4, 0),
            Value::Text(_) => (5, 0),
            Value::Tuple(_) => (6, 0),
            Value::Record(_) => (7, 0),
            Value::Function(id, _) => (8, id),
            Value::Tagged(tag, _) => (9, tag),
            Value::Field(index) => (10, index),
            Value::Cell(index) => (11, index),
        }
    }
}

impl Ord for Value {
    #[inline]
    fn cmp(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) if a < b => Ordering::Less,
            (Value::Number(a), Value::Number(b)) if a > b => Ordering::Greater,
            (Value::Number(a), Value::Number(b)) if a.to_bits() == b.to_bits() => Ordering::Equal,
            (Value::Tuple(a), Value::Tuple(b)) if Arc::ptr_eq(&a.0, &b.0) => Ordering::Equal,
            _ => self.compare(other),
        }
    }
}

impl Value {
    fn compare(&self, other: &Value) -> Ordering {
        match (self, other) {
            (Value::Text(a), Value::Text(b)) => return a.cmp(b),
            (Value::Tuple(a), Value::Tuple(b)) => return a.as_slice().cmp(b.as_slice()),
            _ => {}
        }
        self.rank().cmp(&other.rank()).then_with(|| match (self, other) {
            // Processors disagree on the sign of NaN, so its bits must not count.
            (Value::Number(a), Value::Number(b)) if a.is_nan() || b.is_nan() => a.is_nan().cmp(&b.is_nan()),
            (Value::Number(a), Value::Number(b)) => a.total_cmp(b),
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Device(a), Value::Device(b)) => a.cmp(b),
            _ => self.items().map(Items::as_slice).cmp(&other.items().map(Items::as_slice)),
        })
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Bool(truth)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Value {
        Value::Number(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::text(text)
    }
}

/// The shared, immutable parts of a value. They know their own size, so a limit costs no traversal.
#[derive(Clone)]
pub struct Items(Arc<Parts>);

struct Parts {
    weight: u32,
    depth: u32,
    transient: bool,
    values: Vec<Value>,
}

impl Parts {
    #[inline]
    fn measure(&mut self) {
        let (mut weight, mut depth, mut transient) = (1u32, 1, false);
        for value in &self.values {
            weight = weight.saturating_add(value.weight());
            if !matches!(value, Value::Number(_)) {
                depth = depth.max(value.depth() + 1);
                transient |= value.is_transient();
            }
        }
        (self.weight, self.depth, self.transient) = (weight, depth, transient);
    }
}

impl Items {
    /// The values, in order.
    #[inline]
    pub fn as_slice(&self) -> &[Value] {
        &self.0.values
    }

    /// The [weight](Value::weight) of a value of these items.
    #[inline]
    pub fn weight(&self) -> u32 {
        self.0.weight
    }

    /// Whether a value of these items is within [`limits`].
    #[inline]
    pub fn is_within_limits(&self) -> bool {
        self.0.weight <= limits::VALUE_WEIGHT && self.0.depth <= limits::VALUE_DEPTH
    }

    /// Whether no other value shares these items.
    #[inline]
    pub fn is_unique(&self) -> bool {
        self.0.is_unique()
    }

    /// A quick [`Items::rewrite`] for items that are `count` numbers, unshared, and to be numbers again.
    /// Gives false, perhaps halfway, if any of that is not so.
    #[inline(always)]
    pub fn overwrite_numbers(&mut self, count: usize, mut number: impl FnMut(usize) -> Option<f64>) -> bool {
        let Some(parts) = Arc::get_mut(&mut self.0).filter(|parts| parts.values.len() == count) else {
            return false;
        };
        for (index, value) in parts.values.iter_mut().enumerate() {
            let (Value::Number(old), Some(new)) = (value, number(index)) else { return false };
            *old = new;
        }
        true
    }

    /// If these are unshared and have tuples inside, empties them after `take` has seen each value.
    #[doc(hidden)]
    #[inline]
    pub fn take_nested(&mut self, take: impl FnMut(&mut Value)) {
        if self.0.depth > 1
            && let Some(parts) = Arc::get_mut(&mut self.0)
        {
            parts.values.iter_mut().for_each(take);
            parts.values.clear();
            parts.measure();
        }
    }

    /// Replaces the values with those that `fill` pushes, in the same memory unless it is shared.
    #[inline]
    pub fn rewrite(&mut self, fill: impl FnOnce(&mut Vec<Value>)) {
        if !self.is_unique() {
            *self = Items::default();
        }
        if let Some(parts) = Arc::get_mut(&mut self.0) {
            parts.values.clear();
            fill(&mut parts.values);
            parts.measure();
        }
    }
}

impl From<Vec<Value>> for Items {
    fn from(values: Vec<Value>) -> Items {
        let mut parts = Parts { weight: 0, depth: 0, transient: false, values };
        parts.measure();
        Items(Arc::new(parts))
    }
}

impl Default for Items {
    fn default() -> Items {
        Vec::new().into()
    }
}

impl FromIterator<Value> for Items {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Items {
        Vec::from_iter(values).into()
    }
}

impl Deref for Items {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        self.as_slice()
    }
}

impl fmt::Debug for Items {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_slice().fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_and_a_slot_are_two_words() {
        assert_eq!((size_of::<Value>(), size_of::<crate::Slot>()), (16, 16));
    }

    #[test]
    fn weight_counts_shared_parts_each_time() {
        let doubled = (0..20).fold(Value::Number(1.0), |half, _| Value::tuple([half.clone(), half]));
        assert_eq!((doubled.weight(), doubled.depth()), ((1 << 21) - 1, 20));
        assert!(!doubled.is_within_limits());
    }

    #[test]
    fn every_nan_is_the_same_key() {
        assert_eq!(Value::Number(f64::NAN), Value::Number(-f64::NAN));
        assert!(Value::Number(-f64::NAN) > Value::Number(f64::INFINITY));
    }

    #[test]
    fn rewriting_leaves_other_holders_alone() {
        let mut items: Items = vec![Value::Bool(true)].into();
        let kept = items.clone();
        items.rewrite(|values| values.push(Value::Field(0)));
        assert_eq!(*kept, [Value::Bool(true)]);
        assert!(Value::Tuple(items).is_transient());
    }
}
