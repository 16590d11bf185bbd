//! Finds what each name means, and warns of names that nothing uses.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Diagnostic, FileId, Span, closest};

use super::ast::{DefId, Expr, Identifier, Kind, Pattern, Target};
use super::program::Program;
use super::{builtins, library};

/// A suggestion compares against every visible name, so only the first unknown names get one.
const MOST_SUGGESTIONS: usize = 20;

/// Sets the target of every name in `program`.
pub(super) fn resolve(program: &Program, diagnostics: &mut Vec<Diagnostic>) {
    let mut resolver = Resolver {
        program,
        diagnostics,
        defs: BTreeMap::new(),
        variables: BTreeMap::new(),
        used: BTreeSet::new(),
        labels: BTreeSet::new(),
        library: LazyCell::new(library::index),
        unknown_names: 0,
    };
    for (id, def) in program.defs.iter().enumerate() {
        if let Some(first) = resolver.defs.insert((def.name.span.file, &def.name.text), id) {
            resolver.diagnostics.push(declared_twice(&def.name, program.defs[first].name.span));
        }
    }
    for def in &program.defs {
        resolver.function(&def.function.params, &def.function.body);
    }
    resolver.expr(&program.main);

    // An imported file may serve other programs too.
    let entry = program.main.span.file;
    for def in program.defs.iter().filter(|def| def.name.span.file == entry && !program.is_module) {
        resolver.warn_if_unused(&def.name, "remove it, or start its name with `_`");
    }
    for (name, _) in program.modules.values().flat_map(|module| &module.imports) {
        resolver.warn_if_unused(name, "remove the import");
    }
}

struct Resolver<'a> {
    program: &'a Program,
    diagnostics: &'a mut Vec<Diagnostic>,
    defs: BTreeMap<(FileId, &'a str), DefId>,
    /// The declarations in scope for each name, innermost last.
    variables: BTreeMap<&'a str, Vec<Span>>,
    /// The variables, `def`s and imports that some name means.
    used: BTreeSet<Span>,
    /// The labels in patterns. A variable that is one cannot just be renamed.
    labels: BTreeSet<Span>,
    library: LazyCell<Vec<(String, &'static str)>>,
    unknown_names: usize,
}

impl<'a> Resolver<'a> {
    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            Kind::Name(name, target) => target.set(self.look_up(name, expr.span)),
            Kind::Lambda(function) => self.function(&function.params, &function.body),
            Kind::Stateful(stateful) => {
                self.expr(&stateful.init);
                self.function(std::slice::from_ref(&stateful.param), &stateful.body);
            }
            Kind::Block(lets, last) => {
                let mut declared = Vec::new();
                for (pattern, value) in lets {
                    self.expr(value);
                    declared.extend(self.declare(std::slice::from_ref(pattern)));
                }
                self.expr(last);
                self.forget(&declared);
            }
            other => other.children().into_iter().for_each(|child| self.expr(child)),
        }
    }

    fn function(&mut self, params: &'a [Pattern], body: &'a Expr) {
        let declared = self.declare(params);
        self.expr(body);
        self.forget(&declared);
    }

    fn declare(&mut self, patterns: &'a [Pattern]) -> Vec<&'a Identifier> {
        self.labels
            .extend(patterns.iter().flat_map(Pattern::records).flat_map(|it| it.0).map(|part| part.span));
        let mut names: Vec<_> = patterns.iter().flat_map(Pattern::names).collect();
        names.retain(|name| name.text != "_");
        let mut seen = BTreeMap::new();
        for name in &names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.diagnostics.push(declared_twice(name, first));
            }
            self.variables.entry(&name.text).or_default().push(name.span);
        }
        names
    }

    fn forget(&mut self, names: &[&'a Identifier]) {
        for name in names {
            self.variables.get_mut(name.text.as_str()).and_then(Vec::pop);
            let hint = match self.labels.contains(&name.span) {
                true => "a pattern may leave the part out",
                false => "if that is meant, start its name with `_`",
            };
            self.warn_if_unused(name, hint);
        }
    }

    fn warn_if_unused(&mut self, name: &Identifier, hint: &str) {
        if !self.used.contains(&name.span)
            && !name.text.starts_with('_')
            && !self.program.is_library(name.span)
        {
            let warning = Diagnostic::warning(name.span, format!("`{}` is never used", name.text));
            self.diagnostics.push(warning.hint(hint));
        }
    }

    fn look_up(&mut self, name: &'a str, at: Span) -> Target {
        if let Some(&declaration) = self.variables.get(name).and_then(|all| all.last()) {
            self.used.insert(declaration);
            return Target::Variable(declaration);
        }
        if let Some(def) = self.defs.get(&(at.file, name)).copied().or_else(|| self.imported(name, at)) {
            self.used.insert(self.program.defs[def].name.span);
            return Target::Def(def);
        }
        if let Some(builtin) = builtins::find(name) {
            return Target::Builtin(builtin);
        }
        let error = self.unknown(name, at);
        self.diagnostics.push(error);
        Target::Unknown
    }

    fn imports(&self, file: FileId) -> &'a [(Identifier, FileId)] {
        self.program.modules.get(&file).map_or(&[], |module| &module.imports)
    }

    /// The user's own modules come before the library's.
    fn imported(&mut self, name: &'a str, at: Span) -> Option<DefId> {
        let offers = self.imports(at.file).iter().filter(|_| !name.starts_with('_'));
        let mut offers: Vec<_> =
            offers.filter_map(|(import, file)| Some((import, *self.defs.get(&(*file, name))?))).collect();
        let is_library = |def: DefId| self.program.is_library(self.program.defs[def].name.span);
        offers.sort_by_key(|&(_, def)| is_library(def));
        let &(import, def) = offers.first()?;
        if let Some((other, _)) = offers.get(1).filter(|rival| !is_library(rival.1)) {
            let message = format!("both `{}` and `{}` define `{name}`", import.text, other.text);
            self.diagnostics.push(Diagnostic::error(at, message).hint("rename one of the two"));
        }
        self.used.insert(import.span);
        Some(def)
    }

    fn unknown(&mut self, name: &str, at: Span) -> Diagnostic {
        let error = Diagnostic::error(at, format!("unknown name `{name}`"));
        self.unknown_names += 1;
        if self.unknown_names > MOST_SUGGESTIONS {
            return error;
        }
        if let Kind::Block(lets, _) = &self.program.main.kind
            && at.file == self.program.main.span.file
            && at < self.program.main.span
            && lets.iter().flat_map(|(pattern, _)| pattern.names()).any(|declared| declared.text == name)
        {
            return error.hint("the main block's `let`s are not visible here; use a `const`, or a parameter");
        }
        let module_of = |name: &str| self.library.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        if let Some(module) = module_of(name) {
            return error.hint(format!("add `import {module}` at the top of the file"));
        }
        let is_imported = |file: FileId| self.imports(at.file).iter().any(|import| import.1 == file);
        if self.defs.keys().any(|&(file, def)| def == name && is_imported(file)) {
            return error.hint("a name that starts with `_` is private to its file");
        }
        let defs = self
            .defs
            .keys()
            .filter(|&&(file, def)| file == at.file || (is_imported(file) && !def.starts_with('_')));
        let variables = self.variables.iter().filter(|(_, all)| !all.is_empty()).map(|(name, _)| *name);
        let visible = variables.chain(defs.map(|key| key.1)).chain(builtins::all().map(|each| each.name));
        let error = error.suggest(name, visible.chain(["true", "false", "infinity"]));
        let in_library = closest(name, self.library.iter().map(|entry| entry.0.as_str()));
        match in_library.zip(in_library.and_then(module_of)) {
            Some((meant, module)) if error.hint.is_none() => {
                error.hint(format!("did you mean `{meant}`, from `import {module}`?"))
            }
            _ => error,
        }
    }
}

fn declared_twice(name: &Identifier, first: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{}` is declared twice", name.text)).related(first, "first here")
}
