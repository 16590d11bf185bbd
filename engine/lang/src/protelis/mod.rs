//! Protelis: files are parsed, linked through their imports, and lowered to the IR. What the IR has no
//! node for (methods, Java statics, operators on other values than floats) is in [`runtime`].

mod backport;
mod java_imports;
mod lexer;
mod library;
mod lower;
mod modules;
mod parser;
mod runtime;
mod syntax;

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Diagnostic, FileId, Sources, Span};
use aggd_vm::Fault;
use aggd_vm::ir::{Expr, Kind, Module};

use crate::files::{Files, Hosted, LoadError, Loader};
use crate::host::Host;
use modules::Modules;

/// What the main block's value is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It is the round's result.
    Program,
    /// It goes back to an `eval`.
    Evaluated,
}

/// Lowers the program in `entry`. Gives no module only after adding an error to `diagnostics`.
pub(crate) fn lower(
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Module> {
    lower_as(Role::Program, entry, files, diagnostics).map(|(module, _)| module)
}

/// The files of the program in `entry` that the first release needs rewritten, by name.
pub(crate) fn backport(
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<BTreeMap<String, String>> {
    let (_, modules) = lower_as(Role::Program, entry, files, diagnostics)?;
    Some(backport::without_idle_imports(&modules, files.sources()))
}

fn lower_as(
    role: Role,
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Module, Modules)> {
    let modules = Modules::load(entry, files, diagnostics)?;
    let uses_eval = modules.all().iter().any(|module| module.file.uses_eval);
    if role == Role::Program && uses_eval {
        modules::bundle_for_eval(entry, files).map_err(|error| diagnostics.push(error)).ok()?;
    }
    if modules.all()[0].file.main.is_empty() {
        let error = Diagnostic::error(Span::new(entry, 0..0), crate::report::NO_MAIN_BLOCK);
        diagnostics.push(error.hint("end it with an expression, or import it from a file that has one"));
    }
    let (functions, main, mut needs) = lower::program(&modules, role, diagnostics);
    diagnostics.extend(modules.refusals(&needs.missed));
    let standing_in = |span| Diagnostic::error(span, "the first release lets no module stand in for Java");
    files.too_new.extend(needs.too_new.into_iter().chain(modules.first_stand_in.map(standing_in)));
    if uses_eval {
        needs.hosted.extend(modules.host().paths().map(str::to_owned));
    }
    let host = modules.host().only(needs.hosted.iter().map(String::as_str)).unwrap_or_default();
    files.require(&host).map_err(|error| diagnostics.push(error)).ok()?;
    let sources = files.sources().clone();
    let semantics = Arc::new(runtime::Protelis::new(&functions, sources.clone(), host));
    Some((Module { functions, main, semantics, sources }, modules))
}

/// Whether these first two arguments of a native make it `env.put`.
pub(crate) fn is_env_put(method: &Expr, object: &Expr) -> bool {
    let is = |expr: &Expr, value| matches!(&expr.kind, Kind::Const(constant) if *constant == value);
    is(method, runtime::methods::Method::put.into()) && is(object, runtime::object::Object::Env.into())
}

/// Lowers the text of an `eval`, whose imports come from the files of the program that runs it.
fn lower_text(source: &str, bundled: &Sources, host: &Host) -> Result<Module, Fault> {
    struct Bundled<'a>(&'a Sources);
    impl Loader for Bundled<'_> {
        fn read(&self, path: &str) -> Result<Option<String>, LoadError> {
            Ok(self.0.find(path).map(|file| self.0.text(file).to_owned()))
        }
    }

    let (loader, mut diagnostics) = (Hosted(&Bundled(bundled), host), Vec::new());
    let mut files = Files::new(&loader);
    let entry = files.add_entry("<eval>", source).map_err(|error| Fault::new(error.message))?;
    let module = lower_as(Role::Evaluated, entry, &mut files, &mut diagnostics);
    if let Some(error) = diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        let at = files.sources().locate(error.primary.span);
        return Err(Fault::new(format!("`eval` cannot load its text: {at}: {}", error.message)));
    }
    module.map(|(module, _)| module).ok_or_else(|| Fault::new("`eval` cannot load its text"))
}
