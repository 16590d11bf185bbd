//! Values, exports, diagnostics, and the seam through which a program runs a round.
//!
//! The daemon and the simulator both drive a [`Program`]; neither knows its language.

mod batch;
mod data;
mod diagnostic;
mod event;
mod explanation;
mod export;
mod kept;
pub mod limits;
mod locals;
mod neighbors;
mod round;
mod site;
mod source;
pub mod text;
mod value;

pub use batch::{BATCH, Batch};
pub use diagnostic::{Diagnostic, Label, Severity, closest, did_you_mean};
pub use event::{Audience, Event, Raised};
pub use explanation::{Explanation, Names, Note, Role, Route};
pub use export::{Addressed, Child, Export, Slot};
pub use kept::{Keeping, Kept};
pub use locals::{Sensors, State};
pub use neighbors::{Neighbor, NeighborList, Neighbors, recycle};
pub use round::{Input, Outcome, Place, Program, RoundError, Routes, Runner, TreeEntry};
pub use site::{DeviceId, Position, Site};
pub use source::{Bundle, FileId, Location, Sources, Span};
pub use value::{Items, Text, Value};
