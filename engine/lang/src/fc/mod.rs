//! The `.fc` language: parse, resolve names, infer types, lint, erase records, and lower to the IR.

mod ast;
mod backport;
mod builtins;
mod constants;
mod erase;
mod format;
mod lexer;
mod library;
mod lints;
mod lowering;
mod order;
mod outline;
mod parser;
mod program;
mod resolve;
mod semantics;
mod sensors;
mod types;

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Diagnostic, FileId};
use aggd_vm::ir::Module;

use crate::files::Files;
pub(crate) use builtins::labeled;
pub(crate) use format::format;
pub(crate) use lexer::ends_in_code;
pub use outline::{Declaration, Mention, Outline, Sort};
pub(crate) use outline::{is_name, outline};
use program::{Goal, Program};
use semantics::FieldCalculus;
use types::{Findings, Layouts};

/// Lowers the program in `entry`. Gives no module only after adding an error to `diagnostics`.
pub(crate) fn lower(
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Module, Layouts)> {
    let (program, findings, layouts) = analyze(entry, Goal::Run, files, diagnostics)?;
    let module = Module {
        functions: lowering::functions(&program, findings.reads_height),
        main: lowering::MAIN,
        semantics: Arc::new(FieldCalculus { has_lists: findings.has_lists }),
        sources: files.sources().clone(),
    };
    Some((module, layouts))
}

/// The files of the program in `entry` that the first release needs rewritten, by name. Gives none only after
/// adding an error to `diagnostics`.
pub(crate) fn backport(
    entry: FileId,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<BTreeMap<String, String>> {
    let (program, ..) = analyze(entry, Goal::Run, files, diagnostics)?;
    diagnostics.clear();
    backport::find_too_new(&program, diagnostics);
    diagnostics.is_empty().then(|| backport::rewritten(&program, files.sources()))
}

/// Whether the file in `entry` has `def`s and no result. If so, it is checked.
pub(crate) fn check_module(entry: FileId, files: &mut Files<'_>, diagnostics: &mut Vec<Diagnostic>) -> bool {
    let file = parser::parse(entry, files.sources().text(entry), &mut Vec::new());
    let is_module = file.main.is_none() && !file.defs.is_empty();
    if is_module {
        analyze(entry, Goal::Check, files, diagnostics);
    }
    is_module
}

/// The path and the text of each module of the library.
pub(crate) fn library_files() -> impl Iterator<Item = (&'static str, &'static str)> {
    library::LIBRARY.iter().copied()
}

/// Checks the program in `entry`, and gives it without records.
fn analyze(
    entry: FileId,
    goal: Goal,
    files: &mut Files<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Program, Findings, Layouts)> {
    let program = Program::load(entry, goal, files, diagnostics)?;
    resolve::resolve(&program, diagnostics);
    let groups = program.recursive_groups();
    constants::check(&program, &groups, diagnostics);
    let (findings, layouts) = types::check(&program, &groups, diagnostics);
    if diagnostics.iter().any(Diagnostic::is_error) {
        // A name that looks unused is often just misspelt where it is used.
        diagnostics.retain(Diagnostic::is_error);
        return None;
    }
    lints::lint(&program, &groups, files.sources(), diagnostics);
    sensors::check(&program, &layouts, diagnostics);
    let erased = erase::erase(&program, &layouts).map_err(|error| diagnostics.push(error)).ok()?;
    Some((erased, findings, layouts))
}
