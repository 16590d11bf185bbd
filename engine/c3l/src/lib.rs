//! Parser, checker and interpreter of C3L, the event language.
//!
//! Text becomes a syntax tree, the checker resolves that into a model of each device, and a round
//! interprets the model. Comments name the rules of the language's operational semantics, such as
//! `Input-E`, where they are implemented.

mod check;
mod limits;
mod math;
mod model;
mod run;
mod syntax;
mod types;

use std::sync::Arc;

use aggd_core::{Diagnostic, FileId, Program, Sources};

/// Enough to parse and check the deepest nesting that is allowed, in any build.
const STACK_BYTES: usize = 16 * 1024 * 1024;

/// Compiles the devices in `file`. Gives no program only after adding an error to `diagnostics`.
pub fn compile(
    sources: &Sources,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Arc<dyn Program>> {
    stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
        let written =
            syntax::parse(file, sources.text(file)).map_err(|error| diagnostics.push(error)).ok()?;
        let devices = check::devices(written, diagnostics)?;
        Some(run::program(devices, sources.clone()))
    })
}
