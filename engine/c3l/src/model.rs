//! A checked device, with its names resolved to positions.

use std::collections::BTreeMap;

use aggd_core::{Span, Text, Value};

use crate::math::{Arithmetic, Comparison, Function};
use crate::types::Type;

pub(crate) struct Device {
    pub(crate) name: Text,
    pub(crate) span: Span,
    /// Parameters and memory.
    pub(crate) variables: Vec<Variable>,
    /// Each may use those before it.
    pub(crate) groups: Vec<(Text, DeviceList)>,
    pub(crate) uncontrollables: Vec<PlantEvent>,
    pub(crate) controllables: Vec<PlantEvent>,
    /// By the event's name, in the order written.
    pub(crate) handlers: BTreeMap<Text, Vec<Handler>>,
}

pub(crate) struct Variable {
    pub(crate) name: Text,
    pub(crate) span: Span,
    pub(crate) is_parameter: bool,
    pub(crate) is_constant: bool,
    pub(crate) ty: Type,
    pub(crate) initial: Value,
}

pub(crate) struct PlantEvent {
    pub(crate) name: Text,
    pub(crate) precondition: Option<Expr>,
    pub(crate) effects: Vec<Assignment>,
}

pub(crate) struct Handler {
    pub(crate) span: Span,
    /// The memory variables that take the event's values.
    pub(crate) params: Vec<usize>,
    pub(crate) authorized: Option<DeviceList>,
    pub(crate) commands: Vec<Command>,
}

pub(crate) struct DeviceList {
    pub(crate) included: Vec<Devices>,
    pub(crate) excepted: Vec<Devices>,
    pub(crate) span: Span,
}

/// One item of a list of devices.
pub(crate) enum Devices {
    Me,
    You,
    All,
    Named(Text),
    /// The device that a string variable names.
    NamedBy(usize),
    Group(usize),
    /// A group that was never declared.
    Undefined,
}

pub(crate) enum Command {
    Assign(Assignment),
    Call { controllable: usize, args: Vec<Expr> },
    Raise(Raise),
    Add { group: usize, devices: DeviceList },
    Remove { group: usize, devices: DeviceList },
    Choice(Vec<(Expr, Vec<Command>)>),
}

pub(crate) struct Raise {
    pub(crate) event: Text,
    pub(crate) span: Span,
    pub(crate) args: Vec<Expr>,
    pub(crate) types: Vec<Type>,
    pub(crate) audience: DeviceList,
}

pub(crate) struct Assignment {
    pub(crate) variable: usize,
    pub(crate) indices: Vec<Expr>,
    /// The type of what is assigned: the variable, or its item.
    pub(crate) ty: Type,
    pub(crate) value: Expr,
    pub(crate) span: Span,
}

pub(crate) struct Expr {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
}

pub(crate) enum Kind {
    Constant(Value),
    Read(usize, Vec<Expr>),
    Me,
    You,
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    Math(Function, Vec<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    Not(Box<Expr>),
    /// Whether the first devices are all among the second.
    In(Devices, Devices),
}

impl Device {
    pub(crate) fn param_types<'d>(&'d self, handler: &'d Handler) -> impl ExactSizeIterator<Item = &'d Type> {
        handler.params.iter().map(|&param| &self.variables[param].ty)
    }

    /// Whether some handler takes what `raise` sends.
    pub(crate) fn handles(&self, raise: &Raise) -> bool {
        self.handlers.get(&raise.event).into_iter().flatten().any(|handler| self.takes(handler, &raise.types))
    }

    pub(crate) fn takes(&self, handler: &Handler, types: &[Type]) -> bool {
        handler.params.len() == types.len()
            && self.param_types(handler).zip(types).all(|(ours, ty)| ours.accepts(ty))
    }

    /// The commands of every handler, at any depth.
    pub(crate) fn commands(&self) -> impl Iterator<Item = &Command> {
        self.handlers.values().flatten().flat_map(Handler::all_commands)
    }
}

impl Handler {
    /// The commands at any depth.
    pub(crate) fn all_commands(&self) -> impl Iterator<Item = &Command> {
        let mut waiting: Vec<&Command> = self.commands.iter().collect();
        std::iter::from_fn(move || {
            let command = waiting.pop()?;
            if let Command::Choice(arms) = command {
                waiting.extend(arms.iter().flat_map(|(_, commands)| commands));
            }
            Some(command)
        })
    }
}
