//! The seam: a round is a function from state and inputs to state and outputs.

use std::fmt;

use crate::{
    Batch, DeviceId, Event, Explanation, Export, Keeping, Kept, Location, Names, Neighbors, Position, Raised,
    Sensors, State, Text, Value, text,
};

/// A compiled program, shared by all the devices and threads that run it.
// To the users of the package `aggd` it is a handle: its methods are no part of that API.
pub trait Program: Send + Sync {
    /// The state of a device before its first round.
    #[doc(hidden)]
    fn start(&self) -> State;

    /// Working memory for one thread, good for rounds of any number of devices.
    #[doc(hidden)]
    fn runner(&self) -> Box<dyn Runner>;

    /// Whether the program takes events and needs [`Input::roster`].
    #[doc(hidden)]
    fn uses_events(&self) -> bool {
        false
    }

    /// The names that an [`Event`] without a sender may have.
    #[doc(hidden)]
    fn uncontrollables(&self) -> Vec<Text> {
        Vec::new()
    }

    /// Each filled slot of `export` as `reader` gets it, with its place in the source.
    #[doc(hidden)]
    fn describe(&self, _export: &Export, _reader: DeviceId) -> Vec<TreeEntry> {
        Vec::new()
    }

    /// The sensors and outputs that its source spells out.
    #[doc(hidden)]
    fn names(&self) -> Names {
        Names::default()
    }

    /// A copy of a device's state, if the program can make one.
    #[doc(hidden)]
    fn copy(&self, _state: &State) -> Option<State> {
        None
    }

    /// What a round on `input` would compute along the way, if the program can tell.
    #[doc(hidden)]
    fn explain(&self, _input: &Input<'_>, _state: &State) -> Option<Explanation> {
        None
    }
}

/// Runs rounds of one program.
pub trait Runner: Send {
    /// Runs one round, overwriting `export` and `outcome`; reusing them saves their allocation.
    ///
    /// After an error `state` is still fit for the next round, `export` and `outcome` hold nothing of
    /// use, and the device's previous export stands until it expires.
    fn round(
        &mut self,
        input: &Input<'_>,
        state: &mut State,
        export: &mut Export,
        outcome: &mut Outcome,
    ) -> Result<(), RoundError>;

    /// Does what a [`Runner::round`] for each device would, if none of them fails or has more of an outcome than a value
    /// and outputs. Or else gives false, with the states as they were and nothing of use in the exports and outcomes.
    fn batch(&mut self, _batch: &mut Batch<'_>) -> bool {
        false
    }

    /// For a runner that has a fast route and a general one.
    fn routes(&mut self) -> Option<&mut Routes> {
        None
    }
}

/// How a runner's rounds have gone, for tests and benchmarks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Routes {
    /// Set this to send every round by the general route.
    pub is_fast_closed: bool,
    /// The batches that were run.
    pub batches: u64,
    /// The times that a round was run by the general route.
    pub general_attempts: u64,
    /// The instructions, on either route, that took whole values rather than bare floats.
    pub general_steps: u64,
}

/// Everything that a round may read.
#[derive(Clone, Copy, Debug)]
pub struct Input<'a> {
    /// This device's id.
    pub id: DeviceId,
    /// This device's name.
    pub name: &'a str,
    /// Where it is, if known.
    pub position: Option<&'a Position>,
    /// Monotonic seconds.
    pub now: f64,
    /// Seconds since the previous round; the period in the first.
    pub dt: f64,
    /// The distance within which devices are neighbors, if there is one.
    pub radius: Option<f64>,
    /// The source of this round's random numbers; it must differ for each device and round.
    pub seed: u64,
    /// The sensors.
    pub sensors: &'a Sensors,
    /// What earlier rounds have kept, of this version of the program or another.
    pub kept: &'a Kept,
    /// The export of this device's last good round; empty before the first.
    pub previous: &'a Export,
    /// The neighbors.
    pub neighbors: Neighbors<'a>,
    /// The events that arrived since the previous round, oldest first.
    pub events: &'a [Event],
    /// For a program that uses events: the sorted names of the devices known to run it, this one included.
    pub roster: &'a [Text],
}

/// What a round gives the platform, besides its export. Values here are plain data.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The program's result.
    pub value: Value,
    /// Named outputs, each name once.
    pub outputs: Vec<(Text, Value)>,
    /// The values to keep, each name once.
    pub kept: Vec<Keeping>,
    /// Events for other devices, in the order raised.
    pub raised: Vec<Raised>,
    /// Neighbors' entries that were left out for having the wrong shape, and events that were refused.
    pub rejected: u32,
}

/// One value of a value tree, for people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TreeEntry {
    /// The route to the slot. Aligned entries of two devices have the same path.
    pub path: String,
    /// The construct, such as `share`.
    pub construct: String,
    /// Where it is written, if the program has source.
    pub location: Option<Location>,
    /// The value.
    pub value: Value,
}

/// One step in the chain of calls that led to an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The function that was running; empty for the main block.
    pub function: String,
    /// Where in it.
    pub location: Location,
}

/// Why a round failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoundError {
    /// The cause.
    pub message: String,
    /// Where it happened, then the calls that led there, innermost first.
    pub trace: Vec<Place>,
}

impl RoundError {
    /// An error with no place in a source file.
    pub fn new(message: impl Into<String>) -> RoundError {
        RoundError { message: message.into(), trace: Vec::new() }
    }
}

/// `file:line:column: message`, then the source line and the chain of calls. Safe on a terminal.
impl fmt::Display for RoundError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = text::printable(&self.message);
        let Some(first) = self.trace.first() else { return out.write_str(&message) };
        write!(out, "{}: {message}\n    {}", first.location, first.location.text)?;
        for (callee, caller) in self.trace.iter().zip(&self.trace[1..]) {
            let (name, at) = (text::printable(&callee.function), &caller.location);
            write!(out, "\n  in {name}, called at {at}: {}", at.text)?;
        }
        Ok(())
    }
}

impl std::error::Error for RoundError {}
