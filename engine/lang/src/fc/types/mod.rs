//! Type inference.
//!
//! A type is a shape (number, tuple, function and so on) and a level (local or field). Shapes are inferred
//! by Hindley-Milner unification. Levels are inferred beside them, with bounds that generalize with each
//! `def`, so that `def next(x) { x + 1 }` gives a field exactly when it is given one.

mod bounds;
mod calls;
mod explain;
mod infer;
mod levels;
mod scheme;
mod signature;
mod store;
mod unify;

use aggd_core::Diagnostic;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::ast::{DefId, Expr, Target};
use super::program::Program;
use infer::Checker;

/// What the types say about how a program must run.
pub(super) struct Findings {
    /// Some tuple may vary in length.
    pub(super) has_lists: bool,
    /// The program reads the third coordinate of a position.
    pub(super) reads_height: bool,
}

/// Checks the main block, the user's `def`s, and the library's `def`s that those reach.
pub(super) fn check(program: &Program, diagnostics: &mut Vec<Diagnostic>) -> Findings {
    let mut checker = Checker::new(program);
    for group in recursive_groups(program) {
        checker.defs(&group);
    }
    checker.main();
    checker.store.finish(diagnostics)
}

/// The `def`s that call each other, each group after those that it uses.
fn recursive_groups(program: &Program) -> Vec<Vec<DefId>> {
    let mut waiting: Vec<DefId> =
        (0..program.defs.len()).filter(|&def| !program.is_library(program.defs[def].name.span)).collect();
    named_defs(&program.main, &mut waiting);
    let mut uses = DiGraphMap::<DefId, ()>::new();
    let mut is_scanned = vec![false; program.defs.len()];
    while let Some(def) = waiting.pop() {
        if !std::mem::replace(&mut is_scanned[def], true) {
            let first = waiting.len();
            named_defs(&program.defs[def].function.body, &mut waiting);
            uses.add_node(def);
            uses.extend(waiting[first..].iter().map(|&used| (def, used)));
        }
    }
    let mut groups = kosaraju_scc(&uses);
    groups.iter_mut().for_each(|group| group.sort_unstable());
    groups
}

fn named_defs(expr: &Expr, found: &mut Vec<DefId>) {
    if let Target::Def(def) = expr.target() {
        found.push(def);
    }
    expr.kind.children().into_iter().for_each(|child| named_defs(child, found));
}
