//! Front ends for `.fc`, Protelis and MIT Proto, with their libraries.
//!
//! [`build`] compiles a file on the operator's machine and bundles what it imports; [`load`] compiles
//! that bundle on a node. [`backport`] makes a bundle fit for nodes of the first release too.

mod accents;
mod annotated;
mod backport;
pub mod editing;
mod explain;
mod fc;
mod files;
mod host;
mod language;
mod mit_proto;
mod names;
mod protelis;
mod report;

use std::sync::Arc;

use aggd_core::{Bundle, Diagnostic, FileId, Program, Sources, Span, text};

pub use backport::{as_written, backport};
pub use files::{HIDDEN_PREFIX, LoadError, Loader, is_library};
pub use host::{Host, HostCall, HostError};
pub use report::Report;

use files::{Files, Hosted};
use language::{FRONT_END_STACK_BYTES, extension};

/// A program that compiled.
pub struct Compiled {
    /// Ready to run.
    pub program: Arc<dyn Program>,
    /// Ready to deploy.
    pub bundle: Bundle,
    /// What is suspect in it.
    pub warnings: Report,
}

/// Compiles the file called `name`, whose extension picks the language. Imports come from `loader`, or
/// else from the standard library.
pub fn build(name: &str, source: &str, loader: &dyn Loader) -> Result<Compiled, Report> {
    let mut files = Files::new(loader);
    let mut diagnostics = Vec::new();
    let program = match files.add_entry(name, source) {
        Ok(entry) => {
            stacker::grow(FRONT_END_STACK_BYTES, || front_end(name, entry, &mut files, &mut diagnostics))
        }
        Err(error) => {
            diagnostics.push(error);
            None
        }
    };
    accents::explain(files.sources(), &mut diagnostics);
    let bundle = files.bundle();
    let report = Report::new(files.into_sources(), diagnostics);
    match program {
        Some(program) if !report.has_errors() => Ok(Compiled { program, bundle, warnings: report }),
        _ => Err(report),
    }
}

/// Compiles a bundle that [`build`] or [`backport`] made.
pub fn load(bundle: &Bundle) -> Result<Compiled, Report> {
    load_hosted(bundle, &Host::default())
}

/// The same, where `host` has to provide what the bundle was built with. The program sees no more of it than
/// that, so that all nodes lower it alike.
pub fn load_hosted(bundle: &Bundle, host: &Host) -> Result<Compiled, Report> {
    let files = as_written(bundle).files;
    let text_of = |name| files.get(name).map_or("", String::as_str);
    let host = host.only(text_of(host::NEEDS_FILE).lines()).map_err(|missing| {
        let mut sources = Sources::default();
        let start = Span::new(sources.add(&bundle.entry, ""), 0..0);
        let message = format!("this node does not provide `{}`", text::shortened(missing, 100));
        let hint = "run it from a program that registers that in the `Host` of its `Daemon`";
        Report::new(sources, vec![Diagnostic::error(start, message).hint(hint)])
    })?;
    build(&bundle.entry, text_of(&bundle.entry), &Hosted(&files, &host))
}

/// Gives no program only after adding an error to `diagnostics`.
fn front_end(
    name: &str,
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Arc<dyn Program>> {
    if extension(name) == "c3l" {
        return aggd_c3l::compile(files.sources(), entry, diagnostics);
    }
    let (module, _) = language::lower(entry, files, diagnostics)?;
    annotated::compile(module, files.host()).map_err(|error| diagnostics.push(error)).ok()
}
