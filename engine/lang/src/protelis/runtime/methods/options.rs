//! The methods of options.

use std::slice;

use aggd_core::Value;
use aggd_vm::{Context, Fault};

use super::{Method, Reply};
use crate::protelis::runtime::Answer;
use crate::protelis::runtime::arguments::{boolean, expected};
use crate::protelis::runtime::object::{Object, optional};

pub(super) fn method(
    context: &mut dyn Context,
    content: Option<&Value>,
    method: Method,
    args: &[Value],
) -> Reply {
    let mut apply = |function: &Value, content: &Value| context.call(function, slice::from_ref(content));
    Ok(Some(match (method, args, content) {
        (Method::isPresent, [], _) => content.is_some().into(),
        (Method::isEmpty | Method::isAbsent, [], _) => content.is_none().into(),
        (Method::get, [], None) => return Err(Fault::new("this option is empty")),
        (Method::get, [], Some(content)) | (Method::orElse | Method::orElseGet, [_], Some(content)) => {
            content.clone()
        }
        (Method::orElse, [fallback], None) => fallback.clone(),
        (Method::orElseGet, [function], None) => context.call(function, &[])?,
        (Method::or, [_], Some(content)) => optional(content),
        (Method::or, [other], None) => option(other.clone())?,
        (Method::map | Method::transform, [function], Some(content)) => optional(&apply(function, content)?),
        (Method::flatMap, [function], Some(content)) => option(apply(function, content)?)?,
        (Method::filter | Method::filterNot, [test], Some(content)) => {
            let keeps = boolean(&apply(test, content)?)? == (method == Method::filter);
            Object::Option(keeps.then_some(content)).into()
        }
        (_, [_], None) if method.parameters_with_function() == Some(1) => Object::Option(None).into(),
        _ => return Ok(None),
    }))
}

fn option(value: Value) -> Answer {
    if let Some(Object::Option(_)) = Object::of(&value) {
        Ok(value)
    } else {
        Err(expected("an option", &value))
    }
}
