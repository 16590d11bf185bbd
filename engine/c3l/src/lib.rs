//! Parser, checker and interpreter of C3L, the event language.

use std::sync::Arc;

use aggd_core::{Diagnostic, FileId, Program, Sources, Span};

/// Compiles the devices in `file`. Gives no program only after adding an error to `diagnostics`.
pub fn compile(
    _sources: &Sources,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Arc<dyn Program>> {
    diagnostics.push(Diagnostic::error(Span::new(file, 0..0), "this build cannot compile this language"));
    None
}
