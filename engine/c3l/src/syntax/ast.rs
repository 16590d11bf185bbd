//! A file as it is written.

use aggd_core::{Span, Text, Value};

use crate::math::{Arithmetic, Comparison};
use crate::types::Type;

#[derive(Clone)]
pub(crate) struct Name {
    pub(crate) text: Text,
    pub(crate) span: Span,
}

pub(crate) struct Device {
    pub(crate) name: Name,
    /// The name after `plant`.
    pub(crate) plant_name: Option<Name>,
    pub(crate) plant: Plant,
    pub(crate) groups: Vec<(Name, DeviceList)>,
    pub(crate) memory: Vec<Variable>,
    pub(crate) handlers: Vec<Handler>,
}

#[derive(Clone, Default)]
pub(crate) struct Plant {
    pub(crate) parameters: Vec<Variable>,
    pub(crate) uncontrollables: Vec<PlantEvent>,
    pub(crate) controllables: Vec<PlantEvent>,
}

#[derive(Clone)]
pub(crate) struct Variable {
    pub(crate) name: Name,
    pub(crate) is_constant: bool,
    pub(crate) ty: Type,
    pub(crate) values: Vec<(Value, Span)>,
}

#[derive(Clone)]
pub(crate) struct PlantEvent {
    pub(crate) name: Name,
    pub(crate) precondition: Option<Expr>,
    pub(crate) effects: Vec<Assignment>,
}

pub(crate) struct Handler {
    pub(crate) name: Name,
    pub(crate) params: Vec<Name>,
    pub(crate) authorized: Option<DeviceList>,
    pub(crate) commands: Vec<Command>,
}

/// Each item is a string, a bare name, `me`, `you` or `all`.
pub(crate) struct DeviceList {
    pub(crate) included: Vec<Expr>,
    pub(crate) excepted: Vec<Expr>,
    pub(crate) span: Span,
}

pub(crate) enum Command {
    Assign(Assignment),
    Call(Name, Vec<Expr>),
    Raise(Name, Vec<Expr>, Option<DeviceList>),
    Add(Name, DeviceList),
    Remove(Name, DeviceList),
    Choice(Vec<(Expr, Vec<Command>)>),
}

#[derive(Clone)]
pub(crate) struct Assignment {
    pub(crate) target: Name,
    pub(crate) indices: Vec<Expr>,
    pub(crate) value: Expr,
}

#[derive(Clone)]
pub(crate) struct Expr {
    pub(crate) kind: Kind,
    pub(crate) span: Span,
    /// The levels below this one.
    pub(crate) height: usize,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Literal(Value),
    /// With its indices, if any.
    Named(Name, Vec<Expr>),
    Call(Name, Vec<Expr>),
    Me,
    You,
    All,
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Infix(Operator, Box<[Expr; 2]>),
}

#[derive(Clone, Copy)]
pub(crate) enum Operator {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    And,
    Or,
    In,
}
