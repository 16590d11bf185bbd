//! Protelis: files are parsed, linked through their imports, and lowered to the IR. What the IR has no
//! node for (methods, Java statics, operators on other values than floats) is in [`runtime`].

mod lexer;
mod library;
mod lower;
mod modules;
mod parser;
mod runtime;
mod syntax;

use std::sync::Arc;

use aggd_core::{Diagnostic, FileId, Sources, Span};
use aggd_vm::Fault;
use aggd_vm::ir::{Expr, Kind, Module};

use crate::files::{Files, LoadError, Loader};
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
    lower_as(Role::Program, entry, files, diagnostics)
}

fn lower_as(
    role: Role,
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Module> {
    let modules = Modules::load(entry, files, diagnostics)?;
    if role == Role::Program && modules.all().iter().any(|module| module.file.uses_eval) {
        modules::bundle_for_eval(entry, files).map_err(|error| diagnostics.push(error)).ok()?;
    }
    if modules.all()[0].file.main.is_empty() {
        let error =
            Diagnostic::error(Span::new(entry, 0..0), "this file has no main block, so it cannot run");
        diagnostics.push(error.hint("end it with an expression, or import it from a file that has one"));
    }
    let (functions, main) = lower::program(&modules, role, diagnostics);
    let sources = files.sources().clone();
    let semantics = Arc::new(runtime::Protelis::new(&functions, sources.clone()));
    Some(Module { functions, main, semantics, sources })
}

/// Whether these first two arguments of a native make it `env.put`.
pub(crate) fn is_env_put(method: &Expr, object: &Expr) -> bool {
    let is = |expr: &Expr, value| matches!(&expr.kind, Kind::Const(constant) if *constant == value);
    is(method, runtime::methods::Method::put.into()) && is(object, runtime::object::Object::Env.into())
}

/// Lowers the text of an `eval`, whose imports come from the files of the program that runs it.
fn lower_text(source: &str, bundled: &Sources) -> Result<Module, Fault> {
    struct Bundled<'a>(&'a Sources);
    impl Loader for Bundled<'_> {
        fn read(&self, path: &str) -> Result<Option<String>, LoadError> {
            Ok(self.0.find(path).map(|file| self.0.text(file).to_owned()))
        }
    }

    let (loader, mut diagnostics) = (Bundled(bundled), Vec::new());
    let mut files = Files::new(&loader);
    let entry = files.add_entry("<eval>", source).map_err(|error| Fault::new(error.message))?;
    let module = lower_as(Role::Evaluated, entry, &mut files, &mut diagnostics);
    if let Some(error) = diagnostics.iter().find(|diagnostic| diagnostic.is_error()) {
        let at = files.sources().locate(error.primary.span);
        return Err(Fault::new(format!("`eval` cannot load its text: {at}: {}", error.message)));
    }
    module.ok_or_else(|| Fault::new("`eval` cannot load its text"))
}
