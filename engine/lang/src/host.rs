//! Functions in Rust that a program which embeds aggd gives to Protelis programs.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use aggd_core::{DeviceId, Input, Position, Value, text};
use aggd_vm::Fault;

/// The file of a bundle that lists the host's members which the program needs, one to a line.
pub(crate) const NEEDS_FILE: &str = "<library>/host";

/// Why a host function fails the round.
pub type HostError = Box<dyn std::error::Error + Send + Sync>;

type Function = dyn Fn(&HostCall<'_>) -> Result<Value, HostError> + Send + Sync;

/// What takes the place of Java for Protelis programs: static members of classes, and methods of `self`.
#[derive(Clone, Default)]
#[must_use]
pub struct Host(BTreeMap<String, Member>);

#[derive(Clone)]
pub(crate) enum Member {
    Function(Arc<Function>),
    Constant(Value),
}

/// One call of a host function.
pub struct HostCall<'a> {
    args: &'a [Value],
    input: &'a Input<'a>,
}

#[derive(Debug, thiserror::Error)]
enum BadArgument {
    #[error("argument {0} is missing")]
    Missing(usize),
    #[error("argument {position} is {got}, not {wanted}")]
    OfAnotherKind { position: usize, got: &'static str, wanted: &'static str },
}

impl Host {
    /// A host that provides nothing.
    pub fn new() -> Host {
        Host::default()
    }

    /// Provides a static method, as in `org.example.Radio.strength`, or one of `self`, as in `self.getBattery`.
    ///
    /// An error or a panic fails the round. A round may be run more than once, so an effect must bear repeating.
    pub fn function<T: Into<Value>>(
        mut self,
        path: &str,
        function: impl Fn(&HostCall<'_>) -> Result<T, HostError> + Send + Sync + 'static,
    ) -> Host {
        self.0.insert(path.to_owned(), Member::Function(Arc::new(move |call| function(call).map(T::into))));
        self
    }

    /// Provides a static constant, as in `org.example.Radio.RANGE`.
    pub fn constant(mut self, path: &str, value: impl Into<Value>) -> Host {
        self.0.insert(path.to_owned(), Member::Constant(value.into()));
        self
    }

    pub(crate) fn member(&self, path: &str) -> Option<&Member> {
        self.0.get(path)
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(crate) fn has_class(&self, class: &str) -> bool {
        self.paths().any(|path| path.rsplit_once('.').is_some_and(|(owner, _)| owner == class))
    }

    /// Just the members at `paths`. The error is the first that is missing.
    pub(crate) fn only<'p>(&self, paths: impl Iterator<Item = &'p str>) -> Result<Host, &'p str> {
        let entry = |path: &'p str| Ok((path.to_owned(), self.member(path).ok_or(path)?.clone()));
        paths.map(entry).collect::<Result<_, _>>().map(Host)
    }

    pub(crate) fn call(&self, path: &str, args: &[Value], input: &Input<'_>) -> Result<Value, Fault> {
        let Some(Member::Function(function)) = self.member(path) else {
            return Err(Fault::new(format!("there is no Java static `{}`", text::shortened(path, 100))));
        };
        match catch_unwind(AssertUnwindSafe(|| function(&HostCall { args, input }))) {
            Ok(Ok(value)) if is_plain(&value) => Ok(value),
            Ok(Ok(_)) => Err(Fault::new(format!("`{path}` gave what is not plain data, or is too large"))),
            Ok(Err(error)) => Err(Fault::new(format!("`{path}` failed: {error}"))),
            Err(_) => Err(Fault::new(format!("`{path}` panicked"))),
        }
    }
}

/// Whether a program may be given `value`. The other kinds mean something only to the machine that made them.
pub(crate) fn is_plain(value: &Value) -> bool {
    value.is_within_limits()
        && !matches!(value, Value::Function(..) | Value::Tagged(..) | Value::Field(_) | Value::Cell(_))
        && value.items().is_none_or(|items| items.iter().all(is_plain))
}

impl fmt::Debug for Host {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.paths()).finish()
    }
}

impl HostCall<'_> {
    /// The arguments, as a result would show them. Given a field, the function is called for each entry.
    pub fn args(&self) -> &[Value] {
        self.args
    }

    /// The number among the arguments at `index`, counted from 0.
    pub fn number(&self, index: usize) -> Result<f64, HostError> {
        self.argument(index, "a number", Value::as_number)
    }

    /// The text among the arguments at `index`, counted from 0.
    pub fn text(&self, index: usize) -> Result<&str, HostError> {
        self.argument(index, "text", |value| if let Value::Text(text) = value { Some(&**text) } else { None })
    }

    /// The id of the device that calls.
    pub fn device(&self) -> DeviceId {
        self.input.id
    }

    /// Where that is, if known.
    pub fn position(&self) -> Option<Position> {
        self.input.position.copied()
    }

    /// Its monotonic seconds.
    pub fn now(&self) -> f64 {
        self.input.now
    }

    /// Its sensor called `name`, while that has a value.
    pub fn sense(&self, name: &str) -> Option<&Value> {
        self.input.sensors.get(name)
    }

    fn argument<'v, T>(
        &'v self,
        index: usize,
        wanted: &'static str,
        read: impl Fn(&'v Value) -> Option<T>,
    ) -> Result<T, HostError> {
        let position = index.saturating_add(1);
        let value = self.args.get(index).ok_or(BadArgument::Missing(position))?;
        Ok(read(value).ok_or(BadArgument::OfAnotherKind { position, got: value.kind(), wanted })?)
    }
}
