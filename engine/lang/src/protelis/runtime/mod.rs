//! What Protelis programs do at run time, beyond what the machine does for every language.

pub(super) mod arguments;
pub(super) mod constructs;
pub(super) mod device;
mod hash;
pub(super) mod java;
pub(super) mod methods;
pub(super) mod object;
mod operators;
mod order;
mod text_form;

use aggd_core::{Sources, Text, Value};
use aggd_vm::ir::{BinaryOp, Function, Module, Order, Reduction, UnaryOp};
use aggd_vm::{Context, Fault, Semantics};

use crate::host::Host;
use java::Member;
use object::Object;

/// What a native gives.
type Answer = Result<Value, Fault>;

pub(super) struct Protelis {
    /// Each function's name and number of parameters, by number.
    signatures: Vec<(String, usize)>,
    /// What the text of an `eval` may import.
    bundled: Sources,
    /// The host's members that the program names.
    host: Host,
}

impl Protelis {
    pub(super) fn new(functions: &[Function], bundled: Sources, host: Host) -> Protelis {
        let signatures = functions.iter().map(|function| (function.name.clone(), function.params.len()));
        Protelis { signatures: signatures.collect(), bundled, host }
    }

    fn call_static(&self, context: &mut dyn Context, class: &str, name: &str, args: &[Value]) -> Answer {
        if let Some(Member::Function(_, function)) = java::class(class).and_then(|class| class.member(name)) {
            return java::call(context, function, args);
        }
        let path = format!("{class}.{name}");
        context.lift(args, &mut |context, args| {
            let args = args.iter().map(|arg| as_data(context, arg)).collect::<Result<Vec<_>, _>>()?;
            Ok(match self.host.call(&path, &args, context.input())? {
                Value::Null => Object::Unit.into(),
                value => value,
            })
        })
    }

    fn signature(&self, function: &Value) -> Option<(String, usize)> {
        let Value::Function(number, _) = function else { return None };
        self.signatures.get(*number as usize).cloned()
    }
}

impl Semantics for Protelis {
    fn binary(&self, op: BinaryOp, left: &Value, right: &Value) -> Answer {
        operators::binary(op, left, right, &|function| self.signature(function))
    }

    fn unary(&self, op: UnaryOp, operand: &Value) -> Answer {
        operators::unary(op, operand)
    }

    fn reduce(&self, reduction: Reduction, entries: &[Value], own: &Value) -> Answer {
        operators::reduce(reduction, entries, own, &|function| self.signature(function))
    }

    fn order_of_items(&self) -> Order {
        Order::Total
    }

    fn selects_first(&self, condition: &Value) -> Result<bool, Fault> {
        Ok(!matches!(condition, Value::Null))
    }

    fn shares_variables(&self) -> bool {
        true
    }

    fn call_other(&self, context: &mut dyn Context, callee: &Value, args: &[Value]) -> Answer {
        match (Object::of(callee), callee) {
            (Some(Object::Static(class, name)), _) => self.call_static(context, class, name, args),
            (Some(Object::Block(lambda)), _) => match arguments::miscount("lambda", &(0..=1), args.len()) {
                Some(message) => Err(Fault::new(message)),
                None => context.call(lambda, &[]),
            },
            _ => Err(Fault::new(format!("{} cannot be called", object::kind(callee)))),
        }
    }

    fn load(&self, source: &str) -> Result<Module, Fault> {
        super::lower_text(source, &self.bundled, &self.host)
    }

    fn present(&self, context: &dyn Context, value: &Value) -> Answer {
        if is_data(value) { Ok(value.clone()) } else { as_data(context, value) }
    }
}

fn as_data(context: &dyn Context, value: &Value) -> Answer {
    let each = |items: &[Value]| items.iter().map(|item| as_data(context, item)).collect::<Result<_, _>>();
    match (value, Object::of(value)) {
        (Value::Tuple(items), _) => each(items).map(Value::Tuple),
        (_, Some(Object::List(items) | Object::Array(items))) => each(items).map(Value::Tuple),
        (_, Some(Object::Handle(id))) => Ok(Value::Device(id)),
        (_, Some(Object::Map(entries))) => {
            let entry = |[key, value]: &[Value; 2]| -> Result<(Text, Value), Fault> {
                Ok((text_form::of(context, key)?.into(), as_data(context, value)?))
            };
            entries.iter().map(entry).collect::<Result<Vec<_>, _>>().map(Value::record)
        }
        (Value::Function(..) | Value::Tagged(..), _) => text_form::of(context, value).map(Value::text),
        _ => Ok(value.clone()),
    }
}

fn is_data(value: &Value) -> bool {
    !matches!(value, Value::Function(..) | Value::Tagged(..))
        && value.items().is_none_or(|items| items.iter().all(is_data))
}
