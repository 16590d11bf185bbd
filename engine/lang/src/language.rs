//! Picks the front end for a file.

use aggd_core::{Diagnostic, FileId, Span, Value};
use aggd_vm::ir::Module;

use crate::files::Files;
use crate::{fc, mit_proto, protelis};

/// Front ends recurse as deeply as the source nests, whatever thread calls them. Untouched pages cost nothing.
pub(crate) const FRONT_END_STACK_BYTES: usize = 64 * 1024 * 1024;

/// Lowers a program of a field language. With it comes where the records are in the value at each span.
/// Gives nothing only after adding an error to `diagnostics`.
pub(crate) fn lower(
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Module, impl Fn(Span) -> Value + use<>)> {
    let (module, layouts) = match extension(files.sources().name(entry)).as_str() {
        "fc" => fc::lower(entry, files, diagnostics).map(|(module, layouts)| (module, Some(layouts)))?,
        "pt" => (protelis::lower(entry, files, diagnostics)?, None),
        "proto" => (mit_proto::lower(entry, files, diagnostics)?, None),
        _ => {
            let error =
                Diagnostic::error(Span::new(entry, 0..0), "the file's name does not say its language");
            diagnostics.push(error.hint("end it in .fc, .pt (Protelis), .proto (MIT Proto) or .c3l"));
            return None;
        }
    };
    let layout_at = move |span| layouts.as_ref().map(|layouts| layouts.of_value(span)).unwrap_or_default();
    (!diagnostics.iter().any(Diagnostic::is_error)).then_some((module, layout_at))
}

pub(crate) fn extension(name: &str) -> String {
    name.rsplit_once('.').map_or("", |(_, extension)| extension).to_ascii_lowercase()
}
