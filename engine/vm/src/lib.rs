//! The IR of field programs, its compiler to bytecode, and the machine that runs a round.

mod bytecode;
mod compile;
mod describe;
mod fault;
mod form;
pub mod ir;
mod machine;
mod native;
mod program;
mod semantics;

pub use fault::Fault;
pub use native::{Body, Context, Fields, Folding, Gives, Native, PerEntry, Sense, Shortcut};
pub use program::compile;
pub use semantics::Semantics;

/// Runs `work`, on a fresh stretch of stack if little is left. Depth is limited by counting, so that
/// the limit is the same on every thread and in every build.
#[inline]
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 * 1024, 2 * 1024 * 1024, work)
}
