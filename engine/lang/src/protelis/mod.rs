//! Protelis.

use aggd_core::{Diagnostic, FileId, Span};
use aggd_vm::ir::Module;

use crate::files::Files;

/// Lowers the program in `entry`. Gives no module only after adding an error to `diagnostics`.
pub(crate) fn lower(
    entry: FileId,
    _files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Module> {
    diagnostics.push(Diagnostic::error(Span::new(entry, 0..0), "this build cannot compile this language"));
    None
}
