//! Holds a program to what its scenario expects, and finds out whether it heals.

mod compare;
mod expectations;
mod faults;
mod healing;

pub use expectations::{Miss, Verdict, check, expectations};
pub use healing::{Difference, Trial, heal};

pub use crate::scenario::Fault;

/// What the result is called, beside the outputs.
const RESULT: &str = "value";
