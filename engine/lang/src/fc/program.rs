//! A program's files, parsed: the main one and all that it imports.

use std::collections::BTreeMap;

use aggd_core::{Diagnostic, FileId, Span};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::ast::{Def, DefId, Expr, Identifier, Kind};
use super::library::LIBRARY;
use super::parser::parse;
use crate::files::Files;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Run,
    /// A file of only `def`s will do.
    Check,
}

pub(super) struct Program {
    /// The `def`s and constants of every file.
    pub(super) defs: Vec<Def>,
    pub(super) main: Expr,
    /// Whether the first file has no result, so that `main` only stands in for one.
    pub(super) is_module: bool,
    pub(super) modules: BTreeMap<FileId, Module>,
}

#[derive(Clone)]
pub(super) struct Module {
    pub(super) imports: Vec<(Identifier, FileId)>,
    pub(super) is_library: bool,
    pub(super) has_new_syntax: bool,
}

impl Program {
    /// Gives no program if any file is missing or has a syntax error.
    pub(super) fn load(
        entry: FileId,
        goal: Goal,
        files: &mut Files<'_>,
        errors: &mut Vec<Diagnostic>,
    ) -> Option<Program> {
        let (mut defs, mut main, mut modules) = (Vec::new(), None, BTreeMap::new());
        let mut waiting = vec![entry];
        while let Some(id) = waiting.pop() {
            if modules.contains_key(&id) {
                continue;
            }
            let file = parse(id, files.sources().text(id), errors);
            let mut imports = Vec::new();
            for name in file.imports {
                match find_module(&name, entry, files) {
                    Ok(imported) if imports.iter().any(|(_, earlier)| *earlier == imported) => {}
                    Ok(imported) => imports.push((name, imported)),
                    Err(error) => errors.push(error),
                }
            }
            waiting.extend(imports.iter().map(|import| import.1));
            let (is_library, has_new_syntax) = (files.is_library(id), file.has_new_syntax);
            modules.insert(id, Module { imports, is_library, has_new_syntax });
            defs.extend(file.defs);
            if id == entry {
                main = file.main;
            }
        }
        let end = files.sources().text(entry).trim_end().len();
        let is_enough = goal == Goal::Check && defs.iter().any(|def| def.name.span.file == entry);
        if main.is_none() && errors.is_empty() && !is_enough {
            let error = Diagnostic::error(Span::new(entry, end..end), "the program has no result");
            errors.push(error.hint("end it with the expression that each device should compute"));
        }
        let is_module = main.is_none();
        let main = main.unwrap_or_else(|| Kind::Const(0.0.into()).at(Span::new(entry, end..end)));
        errors.is_empty().then_some(Program { defs, main, is_module, modules })
    }

    pub(super) fn is_library(&self, span: Span) -> bool {
        self.modules.get(&span.file).is_some_and(|module| module.is_library)
    }

    /// The `def`s that are not the library's.
    pub(super) fn own_defs(&self) -> impl Iterator<Item = DefId> {
        (0..self.defs.len()).filter(|&def| !self.is_library(self.defs[def].name.span))
    }

    /// The `def`s that call each other, each group after those that it uses. Of the library's, only those
    /// that the user's code reaches.
    pub(super) fn recursive_groups(&self) -> Vec<Vec<DefId>> {
        let mut waiting: Vec<DefId> = self.own_defs().chain(self.main.named_defs()).collect();
        let mut uses = DiGraphMap::<DefId, ()>::new();
        let mut is_scanned = vec![false; self.defs.len()];
        while let Some(def) = waiting.pop() {
            if !std::mem::replace(&mut is_scanned[def], true) {
                let first = waiting.len();
                waiting.extend(self.defs[def].function.body.named_defs());
                uses.add_node(def);
                uses.extend(waiting[first..].iter().map(|&used| (def, used)));
            }
        }
        let mut groups = kosaraju_scc(&uses);
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups
    }
}

fn find_module(name: &Identifier, entry: FileId, files: &mut Files<'_>) -> Result<FileId, Diagnostic> {
    let path = format!("{}.fc", name.text.trim_end_matches(".fc"));
    // Paths start at the main file's folder, so a module in a folder below it must add its own.
    let importer = files.sources().name(name.span.file);
    let folder = importer.rsplit_once('/').filter(|_| name.span.file != entry);
    let beside = folder.map(|(folder, _)| format!("{folder}/{path}"));
    for candidate in beside.iter().chain([&path]) {
        if let Some(file) = files.import(candidate, LIBRARY, name.span)? {
            return Ok(file);
        }
    }
    let modules: Vec<&str> = LIBRARY.iter().map(|module| module.0.trim_end_matches(".fc")).collect();
    Err(Diagnostic::error(name.span, format!("there is no module `{}`", name.text))
        .label(format!("no {path} beside this file, or in the library"))
        .hint(format!("the library has {}", modules.join(", ")))
        .suggest(&name.text, modules))
}
