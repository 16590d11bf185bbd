//! The IR of field programs, its compiler to bytecode, and the machine that runs a round.

mod fault;
pub mod ir;
mod native;
mod semantics;

use std::sync::Arc;

use aggd_core::{Diagnostic, Program};

pub use fault::Fault;
pub use native::{Body, Context, Fields, Native, PerEntry};
pub use semantics::Semantics;

/// Compiles a module. It fails only if the program is too large.
pub fn compile(module: ir::Module) -> Result<Arc<dyn Program>, Diagnostic> {
    let span = module.functions[module.main.0 as usize].body.span;
    Err(Diagnostic::error(span, "this build has no machine to run field programs"))
}
