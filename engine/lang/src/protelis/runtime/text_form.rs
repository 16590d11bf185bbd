//! The text form of values: what `toString()` gives and `+` joins.

use std::fmt::{self, Write};

use aggd_core::{Value, limits};
use aggd_vm::{Context, Fault};

use super::arguments::too_large;
use super::object::Object;

/// The longest text that a value can hold.
pub(super) const MOST_BYTES: usize = limits::VALUE_WEIGHT as usize * 8;

/// Gives the name and the number of parameters of a function.
pub(super) type Signatures<'a> = &'a dyn Fn(&Value) -> Option<(String, usize)>;

pub(super) fn of(context: &dyn Context, value: &Value) -> Result<String, Fault> {
    joined(&[value], &|function| context.signature(function))
}

pub(super) fn joined(values: &[&Value], signatures: Signatures<'_>) -> Result<String, Fault> {
    let mut writer = Writer { text: String::new(), limit: MOST_BYTES, signatures };
    values.iter().try_for_each(|value| writer.value(value)).map_err(|_| too_large())?;
    Ok(writer.text)
}

/// The text form, cut soon after `bytes`, at a cost that does not depend on the rest. Functions have no names.
pub(super) fn prefix(value: &Value, bytes: usize) -> String {
    let mut writer = Writer { text: String::new(), limit: bytes, signatures: &|_| None };
    writer.value(value).ok();
    writer.text
}

/// A float as Java prints it.
pub(super) fn float(number: f64) -> String {
    if number.is_infinite() {
        return if number > 0.0 { "Infinity" } else { "-Infinity" }.to_owned();
    }
    if number.is_nan() || number == 0.0 || (1e-3..1e7).contains(&number.abs()) {
        return format!("{number:?}");
    }
    let scientific = format!("{number:E}");
    if scientific.contains('.') { scientific } else { format!("{number:.1E}") }
}

struct Writer<'a> {
    text: String,
    limit: usize,
    signatures: Signatures<'a>,
}

impl Write for Writer<'_> {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        let room = self.limit.saturating_sub(self.text.len());
        let end = (room + 1..more.len()).find(|&end| more.is_char_boundary(end)).unwrap_or(more.len());
        self.text.push_str(&more[..end]);
        if self.text.len() > self.limit { Err(fmt::Error) } else { Ok(()) }
    }
}

impl Writer<'_> {
    fn value(&mut self, value: &Value) -> fmt::Result {
        match value {
            Value::Number(number) => self.write_str(&float(*number)),
            Value::Text(text) => self.write_str(text),
            Value::Tuple(items) => self.list(["[", "]"], items, Self::tuple_item),
            Value::Function(..) => match (self.signatures)(value) {
                Some((name, parameters)) => write!(self, "{name}/{parameters}"),
                None => self.write_str("function"),
            },
            Value::Tagged(..) | Value::Record(_) => match Object::of(value) {
                Some(object) => self.object(object),
                None => self.write_str("object"),
            },
            _ => write!(self, "{value}"),
        }
    }

    fn object(&mut self, object: Object<'_>) -> fmt::Result {
        match object {
            Object::Unit => self.write_str("UNIT"),
            Object::Handle(id) => write!(self, "self@{id}"),
            Object::Env => self.write_str("env"),
            Object::Out => self.write_str("System.out"),
            Object::Option(None) => self.write_str("Option.None"),
            Object::Option(Some(content)) => self.between(["Option.Some(", ")"], content),
            Object::Static(class, name) => write!(self, "{class}.{name}"),
            Object::Block(lambda) => self.value(lambda),
            Object::List(items) | Object::Array(items) => self.list(["[", "]"], items, Self::value),
            Object::Map(entries) => self.list(["{", "}"], entries, |writer, [key, value]| {
                writer.between(["", "="], key)?;
                writer.value(value)
            }),
        }
    }

    fn tuple_item(&mut self, item: &Value) -> fmt::Result {
        let quote = match item {
            Value::Number(_) | Value::Int(_) | Value::Tuple(_) => "",
            Value::Text(_) => "\"",
            _ => "'",
        };
        self.between([quote, quote], item)
    }

    fn between(&mut self, [open, close]: [&str; 2], value: &Value) -> fmt::Result {
        self.write_str(open)?;
        self.value(value)?;
        self.write_str(close)
    }

    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        items: &[T],
        write: fn(&mut Self, &T) -> fmt::Result,
    ) -> fmt::Result {
        self.write_str(open)?;
        for (index, item) in items.iter().enumerate() {
            self.write_str(if index == 0 { "" } else { ", " })?;
            write(self, item)?;
        }
        self.write_str(close)
    }
}
