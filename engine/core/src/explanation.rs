//! What a program can tell of itself: the names that it mentions, and the values inside one round.

use std::collections::BTreeSet;

use crate::{DeviceId, Location, Text, Value};

/// The names that a program spells out. Those that it computes are not among them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    /// The sensors that it reads.
    pub sensors: BTreeSet<Text>,
    /// The outputs that it gives.
    pub outputs: BTreeSet<Text>,
}

/// One round, set against the user's own source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Explanation {
    /// The name and the text of each file that is not the library's, the main one first.
    pub files: Vec<(String, String)>,
    /// In the order of the source. A place that ran several times has a note for each of the first few.
    pub notes: Vec<Note>,
    /// The round's result; none if it failed.
    pub value: Option<Value>,
    /// Why the round failed. The notes then go as far as it got.
    pub error: Option<String>,
}

/// The value of one piece of source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    /// Where it is written.
    pub location: Location,
    /// What it is.
    pub role: Role,
    /// The name of the variable, sensor, output or function; empty if the program computes it.
    pub name: Text,
    /// None if the round did not get here. Of a field, the device's own entry.
    pub value: Option<Value>,
    /// Of a field, the neighbors' entries.
    pub neighbors: Option<Vec<(DeviceId, Value)>>,
    /// Of a library call, the route that it followed last.
    pub route: Option<Route>,
}

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// A variable.
    Let,
    /// A sensor, as the program reads it: its fallback, if it has no value.
    Sensor,
    /// An output.
    Output,
    /// A call of a library function.
    Call,
}

/// A device's place on the way to a source, a sink or a leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// There is none in reach.
    Lost,
    /// It is this device.
    Here,
    /// The way leads through a neighbor.
    Through {
        /// That neighbor.
        neighbor: DeviceId,
        /// The links on the whole way.
        hops: u32,
    },
}
