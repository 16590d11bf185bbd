//! MIT Proto.
//!
//! One pass resolves names, checks shapes and emits IR. A function is lowered once for each
//! combination of argument shapes, so shapes are known nearly everywhere, and functions that are
//! passed around exist only at compile time. The per-member part of a hood form becomes operations on
//! whole fields.

mod branches;
mod calls;
mod forms;
mod hood;
mod lower;
mod names;
mod natives;
mod primitives;
mod reader;
mod scope;
mod semantics;
mod shape;
mod state;
mod typed;

use std::sync::Arc;

use aggd_core::{Diagnostic, FileId};
use aggd_vm::ir::Module;

use crate::files::Files;

/// Lowers the program in `entry`. Gives no module only after adding an error to `diagnostics`.
pub(crate) fn lower(
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Module> {
    let lowered = lower::program(entry, files, diagnostics);
    let (functions, main) = lowered.map_err(|error| diagnostics.push(error)).ok()?;
    Some(Module { functions, main, semantics: Arc::new(semantics::Proto), sources: files.sources().clone() })
}
