//! Type inference.
//!
//! A type is a shape (number, tuple, function and so on) and a level (local or field). Shapes are inferred
//! by Hindley-Milner unification. Levels are inferred beside them, with bounds that generalize with each
//! `def`, so that `def next(x) { x + 1 }` gives a field exactly when it is given one.

mod bounds;
mod calls;
mod explain;
mod infer;
mod layouts;
mod levels;
mod records;
mod rules;
mod scheme;
mod signature;
mod store;
mod unify;

use aggd_core::Diagnostic;

use super::ast::DefId;
use super::builtins::{Builtin, Sig};
use super::program::Program;
use infer::Checker;
pub(super) use layouts::Instance;
pub(crate) use layouts::Layouts;
pub(super) use store::Findings;

/// Checks the main block and the `groups` of [`Program::recursive_groups`].
pub(super) fn check(
    program: &Program,
    groups: &[Vec<DefId>],
    diagnostics: &mut Vec<Diagnostic>,
) -> (Findings, Layouts) {
    let mut checker = Checker::new(program);
    groups.iter().for_each(|group| checker.defs(group));
    let result = checker.main();
    (checker.store.finish(diagnostics), Layouts::new(checker.store, result))
}

/// A built-in's name with its type.
pub(super) fn declaration_of(builtin: &'static Builtin) -> String {
    let mut store = store::Store::new();
    let whole = store.builtin_type(builtin, scheme::Mention { name: Default::default(), args: &[] });
    let takes_field = matches!(builtin.params, [Sig::Field(_), ..]);
    if let Some(first) = store.signature(whole.shape).filter(|_| takes_field).map(|it| it.params[0].level) {
        store.levels.substitute(first, levels::Level::FIELD);
    }
    store.declaration(builtin.name, &[], whole)
}
