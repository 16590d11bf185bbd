//! The kinds of value that only Protelis has, and how they are kept in a [`Value::Tagged`].

use aggd_core::{DeviceId, Value};

// These numbers are sent to neighbors, so they never change.
const UNIT: u32 = 0;
const HANDLE: u32 = 1;
const ENV: u32 = 2;
const OPTION: u32 = 3;
const STATIC: u32 = 4;
const BLOCK: u32 = 5;
const LIST: u32 = 6;
const ARRAY: u32 = 7;
const MAP: u32 = 8;
const OUT: u32 = 9;

#[derive(Clone, Copy)]
pub(in crate::protelis) enum Object<'a> {
    Unit,
    /// The `self` of a device.
    Handle(DeviceId),
    Env,
    Option(Option<&'a Value>),
    /// A Java static method, by class and name.
    Static(&'a str, &'a str),
    /// A `{ … }` lambda that never reads `it`: a function without parameters, which may be given one.
    Block(&'a Value),
    /// A Java list or set.
    List(&'a [Value]),
    Array(&'a [Value]),
    /// Keys and their values.
    Map(&'a [[Value; 2]]),
    /// `System.out`.
    Out,
}

impl<'a> Object<'a> {
    /// None also for a tagged value that is malformed, as one from the network may be.
    pub(super) fn of(value: &'a Value) -> Option<Object<'a>> {
        Some(match value {
            Value::Record(parts) => Object::Map(parts.as_chunks().0),
            Value::Tagged(tag, parts) => match (*tag, parts.as_slice()) {
                (UNIT, []) => Object::Unit,
                (HANDLE, [Value::Device(id)]) => Object::Handle(*id),
                (ENV, []) => Object::Env,
                (OPTION, [] | [_]) => Object::Option(parts.first()),
                (STATIC, [Value::Text(class), Value::Text(name)]) => Object::Static(class, name),
                (BLOCK, [lambda @ Value::Function(..)]) => Object::Block(lambda),
                (LIST, items) => Object::List(items),
                (ARRAY, items) => Object::Array(items),
                (MAP, parts) => Object::Map(parts.as_chunks().0),
                (OUT, []) => Object::Out,
                _ => return None,
            },
            _ => return None,
        })
    }
}

impl From<Object<'_>> for Value {
    fn from(object: Object<'_>) -> Value {
        let (tag, parts) = match object {
            Object::Unit => (UNIT, vec![]),
            Object::Handle(id) => (HANDLE, vec![Value::Device(id)]),
            Object::Env => (ENV, vec![]),
            Object::Option(content) => (OPTION, content.into_iter().cloned().collect()),
            Object::Static(class, name) => (STATIC, vec![class.into(), name.into()]),
            Object::Block(lambda) => (BLOCK, vec![lambda.clone()]),
            Object::List(items) => (LIST, items.to_vec()),
            Object::Array(items) => (ARRAY, items.to_vec()),
            Object::Map(entries) => (MAP, entries.as_flattened().to_vec()),
            Object::Out => (OUT, vec![]),
        };
        Value::Tagged(tag, parts.into())
    }
}

/// An option that is empty for null.
pub(super) fn optional(value: &Value) -> Value {
    Object::Option(Some(value).filter(|value| !matches!(value, Value::Null))).into()
}

/// The kind of a value, with its article, for messages.
pub(super) fn kind(value: &Value) -> &'static str {
    match Object::of(value) {
        Some(Object::Unit) => "unit",
        Some(Object::Handle(_)) => "`self`",
        Some(Object::Env) => "`env`",
        Some(Object::Option(_)) => "an option",
        Some(Object::Static(..) | Object::Block(_)) => "a function",
        Some(Object::List(_)) => "a list",
        Some(Object::Array(_)) => "an array",
        Some(Object::Map(_)) => "a map",
        Some(Object::Out) => "`System.out`",
        None => value.kind(),
    }
}
