//! Method calls. A method's name is looked up once, when the program is lowered.

mod options;
mod patterns;
mod positions;
mod strings;
mod tuples;

use aggd_core::Value;
use aggd_vm::{Context, Fault, Native};

use super::arguments::{self, count};
use super::constructs::{calling, lifted, whole};
use super::object::{self, Object};
use super::{Answer, device, hash, order, text_form};

/// The result of a method; none if the receiver has no such method for so many arguments.
pub(super) type Reply = Result<Option<Value>, Fault>;

macro_rules! methods {
    ($($name:ident)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        #[allow(non_camel_case_types, reason = "spelled as in programs")]
        pub(in crate::protelis) enum Method { $($name),* }

        impl Method {
            const ALL: &[Method] = &[$(Method::$name),*];
            pub(in crate::protelis) const NAMES: &[&str] = &[$(stringify!($name)),*];
        }
    };
}

methods! {
    toString equals compareTo

    getDeviceUID getId getUID getCurrentTime getDeltaTime nextRandomDouble nbrRange nbrLag nbrDelay nbrVector
    getCoordinates getDevicePosition distanceTo getExecutionEnvironment getEnvironmentVariable
    putEnvironmentVariable hasEnvironmentVariable removeEnvironmentVariable
    has get put putField remove keySet containsKey values println print

    size isEmpty head tail contains containsAll indexof append prepend insert set mergeAfter subTuple
    subTupleStart subTupleEnd union intersection subtract sort min max zip unwrap map filter flatMap fold
    reduce toArray

    isPresent isAbsent orElse orElseGet or transform filterNot

    length charAt substring indexOf lastIndexOf startsWith endsWith replace concat trim toUpperCase toLowerCase
    equalsIgnoreCase

    intValue longValue shortValue byteValue floatValue doubleValue isNaN isInfinite booleanValue

    // From here on, the first release has none.
    hashCode

    getX getY getZ getCoordinate getCartesianCoordinates getDimensions getDistanceTo plus minus boundingBox

    isBlank strip stripLeading stripTrailing repeat codePointAt toCharArray lines subSequence contentEquals
    compareToIgnoreCase formatted intern split matches replaceAll replaceFirst
}

// Each takes the method, the receiver, and then the arguments.
static PLAIN: Native = lifted("method", call);
static HIGHER_ORDER: Native = calling(lifted("method", call));
static ON_WHOLE_FIELD: Native = whole("method", call);
/// For the methods that may give null.
pub(in crate::protelis) static LOOKUP: Native = lifted("lookup", call);
/// For the methods that the first release lacks.
pub(in crate::protelis) static LATER: Native = lifted("method", call);

impl Method {
    /// Whether the first release answers this call too.
    pub(in crate::protelis) fn is_old_call(self, is_on_self: bool, arguments: usize) -> bool {
        match self {
            Method::distanceTo | Method::getCoordinates => is_on_self,
            Method::lastIndexOf | Method::startsWith => arguments < 2,
            _ => !self.is_later(),
        }
    }

    pub(in crate::protelis) fn is_later(self) -> bool {
        self as usize >= Method::hashCode as usize
    }

    /// Whether `self` has it, with no help from a host.
    pub(in crate::protelis) fn is_of_self(self) -> bool {
        use Method::*;
        let is_among_its_own =
            self as usize <= removeEnvironmentVariable as usize && !matches!(self, getId | getUID);
        is_among_its_own || self == hashCode
    }

    pub(in crate::protelis) fn named(name: &str) -> Option<Method> {
        Method::NAMES.iter().position(|known| *known == name).map(|index| Method::ALL[index])
    }

    pub(in crate::protelis) fn native(self) -> &'static Native {
        use Method::*;
        match self {
            get | remove | orElse | getEnvironmentVariable | removeEnvironmentVariable => &LOOKUP,
            putField => &ON_WHOLE_FIELD,
            _ if self.parameters_with_function().is_some() => &HIGHER_ORDER,
            _ if self.is_later() => &LATER,
            _ => &PLAIN,
        }
    }

    /// The number of parameters, for a method that takes a function.
    fn parameters_with_function(self) -> Option<usize> {
        use Method::*;
        match self {
            map | transform | filter | filterNot | flatMap | orElseGet => Some(1),
            fold | reduce => Some(2),
            _ => None,
        }
    }
}

impl From<Method> for Value {
    fn from(method: Method) -> Value {
        Value::Int(method as i64)
    }
}

fn call(context: &mut dyn Context, args: &[Value]) -> Answer {
    let (method, receiver, mut args) =
        (Method::ALL[arguments::integer(&args[0])? as usize], &args[1], &args[2..]);
    if let [first, rest @ ..] = args
        && method.parameters_with_function() == Some(rest.len())
        && matches!(Object::of(first), Some(Object::Handle(_)))
    {
        args = rest;
    }
    dispatch(context, receiver, method, args)?.ok_or_else(|| {
        let (kind, name) = (object::kind(receiver), Method::NAMES[method as usize]);
        let plural = if args.len() == 1 { "" } else { "s" };
        Fault::new(format!("{kind} has no method `{name}` that takes {} argument{plural}", args.len()))
    })
}

fn dispatch(context: &mut dyn Context, receiver: &Value, method: Method, args: &[Value]) -> Reply {
    match (receiver, method, args) {
        (_, Method::toString, []) => {
            context.charge(receiver.weight().into())?;
            Ok(Some(Value::text(text_form::of(context, receiver)?)))
        }
        (_, Method::equals, [other]) => Ok(Some(order::is_same(receiver, other).into())),
        (_, Method::compareTo, [other]) => {
            context.charge(receiver.weight().into())?;
            Ok(Some(Value::Int(order::compare(receiver, other) as i64)))
        }
        (_, Method::hashCode, []) => {
            context.charge(receiver.weight().into())?;
            Ok(Some(Value::Int(hash::of(receiver).into())))
        }
        (Value::Tuple(items), ..) => tuples::method(context, items, method, args),
        (Value::Text(text), ..) => strings::method(context, text, method, args),
        (Value::Number(_) | Value::Int(_), _, []) => number_method(receiver, method),
        (Value::Device(id), Method::getId | Method::getUID, []) => Ok(Some(Value::Int(*id as i64))),
        (&Value::Bool(truth), Method::booleanValue, []) => Ok(Some(truth.into())),
        _ => match Object::of(receiver) {
            Some(Object::Handle(id)) => device::self_method(context, id, method, args),
            Some(Object::Env) => device::env_method(context, method, args),
            Some(Object::Option(content)) => options::method(context, content, method, args),
            Some(Object::List(items) | Object::Array(items)) => tuples::method(context, items, method, args),
            Some(Object::Map(entries)) => Ok(map_method(entries, method, args)),
            Some(Object::Out) => print(context, method, args),
            _ => Ok(None),
        },
    }
}

/// Java's narrowing: a float saturates at `int` or `long`, and an integer wraps around.
fn number_method(receiver: &Value, method: Method) -> Reply {
    let (number, long) = (arguments::number(receiver)?, arguments::integer(receiver)?);
    let int = if let Value::Int(_) = receiver { long as i32 } else { number as i32 };
    Ok(Some(match method {
        Method::longValue => Value::Int(long),
        Method::intValue => Value::Int(int.into()),
        Method::shortValue => Value::Int((int as i16).into()),
        Method::byteValue => Value::Int((int as i8).into()),
        Method::floatValue => f64::from(number as f32).into(),
        Method::doubleValue => number.into(),
        Method::isNaN => number.is_nan().into(),
        Method::isInfinite => number.is_infinite().into(),
        _ => return Ok(None),
    }))
}

fn map_method(entries: &[[Value; 2]], method: Method, args: &[Value]) -> Option<Value> {
    let is_key = |key: &Value, wanted: &Value| match key {
        Value::Device(_) => key.as_number() == wanted.as_number(),
        _ => order::is_same(key, wanted),
    };
    let find = |wanted| entries.iter().find(|[key, _]| is_key(key, wanted)).map(|[_, value]| value.clone());
    let column = |side: usize| {
        Object::List(&entries.iter().map(|entry| entry[side].clone()).collect::<Vec<_>>()).into()
    };
    Some(match (method, args) {
        (Method::get, [key]) => find(key).unwrap_or_default(),
        (Method::containsKey, [key]) => find(key).is_some().into(),
        (Method::size, []) => count(entries.len()),
        (Method::isEmpty, []) => entries.is_empty().into(),
        (Method::keySet, []) => column(0),
        (Method::values, []) => column(1),
        _ => return None,
    })
}

/// A node has no console, so what was last printed is the output `out`.
fn print(context: &mut dyn Context, method: Method, args: &[Value]) -> Reply {
    let line = match (method, args) {
        (Method::println, []) => String::new(),
        (Method::println | Method::print, [value]) => {
            context.charge(value.weight().into())?;
            text_form::of(context, value)?
        }
        _ => return Ok(None),
    };
    context.output(&"out".into(), &Value::text(line))?;
    Ok(Some(Object::Unit.into()))
}
