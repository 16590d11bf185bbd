//! The types of random programs.

use std::rc::Rc;

/// The built-ins that make records, with a letter for each label in the order written.
pub(crate) const RECORDS: [&str; 4] = ["{m}", "{am}", "{zm}", "{mza}"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    Number,
    Bool,
    Pair(Rc<[Type; 2]>),
    /// One of [`RECORDS`], and the type of its part `m`. The other parts are numbers.
    Record(&'static str, Rc<Type>),
    /// What `spawn` gives, for instances that give numbers.
    Instances,
    Function(Rc<Signature>),
    Field(Rc<Type>),
}

#[derive(Debug, PartialEq)]
pub(crate) struct Signature {
    pub(crate) params: Vec<Type>,
    pub(crate) result: Type,
    /// Such a function captures no field, so it may be stored and sent.
    pub(crate) travels: bool,
}

impl Type {
    pub(crate) fn field(&self) -> Type {
        Type::Field(Rc::new(self.clone()))
    }

    pub(crate) fn travels(&self) -> bool {
        match self {
            Type::Pair(items) => items.iter().all(Type::travels),
            Type::Record(_, part) => part.travels(),
            Type::Function(signature) => signature.travels,
            other => !matches!(other, Type::Field(_)),
        }
    }

    pub(crate) fn is_ordered(&self) -> bool {
        match self {
            Type::Pair(items) => items.iter().all(Type::is_ordered),
            Type::Record(_, part) => part.is_ordered(),
            other => matches!(other, Type::Number | Type::Bool),
        }
    }
}
