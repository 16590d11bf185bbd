//! Events, for the languages that react to them rather than to fields.

use crate::{Text, Value};

/// An event that has arrived at a device. The platform hands each to exactly one round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    /// The event's name.
    pub name: Text,
    /// Its arguments.
    pub values: Vec<Value>,
    /// The authenticated name of the device that raised it; none for an uncontrollable from the plant.
    pub sender: Option<Text>,
}

/// An event that a round sends to other devices. A program queues its own copy itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Raised {
    /// The event's name.
    pub name: Text,
    /// Its arguments.
    pub values: Vec<Value>,
    /// Who gets it, the sender aside.
    pub audience: Audience,
}

/// A set of devices, by name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Audience {
    /// Exactly these.
    Only(Vec<Text>),
    /// Every device that runs the program, but these.
    AllExcept(Vec<Text>),
}

impl Audience {
    /// Whether the device called `name` is in the set.
    pub fn includes(&self, name: &str) -> bool {
        match self {
            Audience::Only(names) => names.iter().any(|listed| listed == name),
            Audience::AllExcept(names) => names.iter().all(|listed| listed != name),
        }
    }
}
