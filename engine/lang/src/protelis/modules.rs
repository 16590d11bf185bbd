//! Loads a program's modules, and says what a name that is not a variable means in each.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Diagnostic, FileId, Span};
use aggd_vm::ir::FunctionId;

use super::library::{self, LIBRARY};
use super::runtime::java::{self, Member};
use super::syntax::{File, Name};
use super::{lexer, parser};
use crate::files::Files;

/// The entry file, then the others in the order that they are first imported. Their definitions are
/// numbered in that order too, which makes it part of the wire format.
pub(super) struct Modules(Vec<Module>);

pub(super) struct Module {
    pub(super) file: File,
    pub(super) is_library: bool,
    /// Whether it may make a Java list or map, whose `get` is not that of a tuple.
    pub(super) makes_collections: bool,
    id: FileId,
    source: String,
    /// Each name's first definition, and whether that is public.
    functions: BTreeMap<String, (FunctionId, bool)>,
    /// The modules that it imports, earliest first, with the names that it imports them by.
    imports: Vec<(String, usize)>,
    statics: BTreeMap<&'static str, Member>,
}

/// What a name stands for.
pub(super) enum Global {
    Function(FunctionId),
    Java(Member),
}

impl Modules {
    /// Gives nothing only after adding an error to `diagnostics`.
    pub(super) fn load(
        entry: FileId,
        files: &mut Files<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Modules> {
        let (mut modules, mut ids, mut defined) = (Vec::<Module>::new(), vec![entry], 0);
        while let Some(&id) = ids.get(modules.len()) {
            let mut module = Module::parse(id, files, defined, diagnostics)?;
            defined += module.file.definitions.len() as u32;
            let mut imports = Vec::new();
            for name in &module.file.module_imports {
                match find(name, modules.first().unwrap_or(&module), files) {
                    Ok(file) => {
                        let index = ids.iter().position(|&known| known == file).unwrap_or(ids.len());
                        ids.extend((index == ids.len()).then_some(file));
                        if !imports.iter().any(|(known, _)| *known == name.text) {
                            imports.push((name.text.clone(), index));
                        }
                    }
                    Err(error) => diagnostics.push(error),
                }
            }
            module.imports = imports;
            modules.push(module);
        }
        (!diagnostics.iter().any(Diagnostic::is_error)).then_some(Modules(modules))
    }

    pub(super) fn all(&self) -> &[Module] {
        &self.0
    }

    pub(super) fn resolve(&self, from: &Module, name: &str) -> Option<Global> {
        if let Some((class, member)) = name.rsplit_once("::") {
            return java::class(&class.replace("::", "."))?.member(member).map(Global::Java);
        }
        let (qualifier, plain) =
            name.rsplit_once(':').map_or((None, name), |(path, last)| (Some(path), last));
        let own = from.functions.get(plain).filter(|_| qualifier.is_none_or(|path| from.is_called(path)));
        let imported = || {
            let named = from.imports.iter().filter(|(import, index)| {
                qualifier.is_none_or(|path| path == import || self.0[*index].is_called(path))
            });
            named
                .filter_map(|&(_, index)| self.0[index].functions.get(plain))
                .find(|(_, is_public)| *is_public)
        };
        match own.or_else(imported) {
            Some(&(function, _)) => Some(Global::Function(function)),
            None => from.statics.get(name).cloned().or_else(|| java::implicit(name)).map(Global::Java),
        }
    }

    /// The error for a name that is none of `variables`, and that [`Modules::resolve`] does not know.
    pub(super) fn unknown(&self, from: &Module, name: &str, span: Span, variables: &[&str]) -> Diagnostic {
        let error = Diagnostic::error(span, format!("unknown name `{name}`"));
        if let Some((class, member)) = name.rsplit_once("::") {
            return java::import(&format!("{}.{member}", class.replace("::", ".")), span)
                .err()
                .unwrap_or(error);
        }
        let plain = name.rsplit(':').next().unwrap_or(name);
        let imported = || from.imports.iter().map(|(path, index)| (path, &self.0[*index].functions));
        if let Some((path, _)) = imported().find(|(_, all)| matches!(all.get(plain), Some((_, false)))) {
            return error.hint(format!("`{path}` defines it, but not as `public`"));
        }
        if let Some(module) = library::module_defining(plain) {
            return error.hint(format!("add `import {module}`"));
        }
        let functions = imported().flat_map(|(_, all)| all.keys()).chain(from.functions.keys());
        let statics = from.statics.keys().copied().chain(java::implicit_names()).map(|name| name as &str);
        error.suggest(name, variables.iter().copied().chain(functions.map(String::as_str)).chain(statics))
    }
}

impl Module {
    fn parse(id: FileId, files: &Files<'_>, first: u32, diagnostics: &mut Vec<Diagnostic>) -> Option<Module> {
        let source = files.sources().text(id);
        let file = parser::parse(id, source).map_err(|error| diagnostics.push(error)).ok()?;
        let (mut functions, mut statics) = (BTreeMap::new(), BTreeMap::new());
        for (number, definition) in (first..).zip(&file.definitions) {
            let Name { text, span } = &definition.name;
            if functions.entry(text.clone()).or_insert((FunctionId(number), definition.is_public)).0.0
                != number
            {
                let warning = Diagnostic::warning(*span, format!("`{text}` is already defined"));
                diagnostics.push(warning.hint("calls go to the first definition"));
            }
        }
        for import in &file.java_imports {
            let members = java::import(&import.text, import.span).map_err(|error| diagnostics.push(error));
            for (name, member) in members.into_iter().flatten() {
                statics.entry(name).or_insert(member);
            }
        }
        let makes_collections = ["java.util", "java::util", "fieldToMap", "keySet", ".values("]
            .iter()
            .any(|way| source.contains(way));
        let is_library = files.is_library(id);
        Some(Module {
            file,
            is_library,
            makes_collections,
            id,
            source: source.to_owned(),
            functions,
            imports: Vec::new(),
            statics,
        })
    }

    /// Whether only blanks come before `span` on its line.
    pub(super) fn starts_line(&self, span: Span) -> bool {
        let before = self.source.get(..span.start as usize).unwrap_or_default();
        before.trim_end_matches([' ', '\t']).ends_with('\n')
    }

    fn is_called(&self, path: &str) -> bool {
        self.file.module.as_ref().is_some_and(|name| name.text == path)
    }
}

fn open(module: &str, at: Span, files: &mut Files<'_>) -> Result<Option<FileId>, Diagnostic> {
    files.import(&format!("{}.pt", module.replace(':', "/")), LIBRARY, at)
}

/// A program that says `module a:b:c` may be run from inside `a/b`, so its own directory stands for that.
fn find(name: &Name, entry: &Module, files: &mut Files<'_>) -> Result<FileId, Diagnostic> {
    if entry.is_called(&name.text) && !files.is_library(name.span.file) {
        return Ok(entry.id);
    }
    let package = entry.file.module.as_ref().and_then(|own| Some(&own.text[..=own.text.rfind(':')?]));
    let relative = package.and_then(|package| name.text.strip_prefix(package));
    for path in std::iter::once(name.text.as_str()).chain(relative) {
        if let Some(file) = open(path, name.span, files)? {
            return Ok(file);
        }
    }
    let (known, path) = (library::module_names().collect::<Vec<_>>(), name.text.replace(':', "/"));
    Err(Diagnostic::error(name.span, format!("cannot find the module `{}`", name.text))
        .hint(format!("put {path}.pt beside the program, or under a directory given with --include"))
        .suggest(&name.text, known.iter().map(String::as_str)))
}

/// Adds to the bundle what the text of an `eval` may import, so that every node loads the same code: the
/// whole library, and the modules that follow `import` in a text literal.
pub(super) fn bundle_for_eval(entry: FileId, files: &mut Files<'_>) -> Result<(), Diagnostic> {
    let mut wanted: Vec<(String, FileId)> = library::module_names().map(|name| (name, entry)).collect();
    let (mut scanned, mut tried) = (0, BTreeSet::new());
    loop {
        for (_, source) in files.sources().iter().skip(scanned) {
            let file = FileId(scanned as u32);
            wanted.extend(imports_in(source, true).into_iter().map(|name| (name, file)));
            scanned += 1;
        }
        let Some((name, file)) = wanted.pop() else { return Ok(()) };
        if tried.insert((files.is_library(file), name.clone())) {
            open(&name, Span::new(file, 0..0), files)?;
        }
    }
}

/// The module names after each `import` of `source`, which need not be a whole program.
fn imports_in(source: &str, searches_literals: bool) -> Vec<String> {
    let tokens = lexer::tokens(FileId(0), source).unwrap_or_default();
    let mut names = Vec::new();
    let mut rest = tokens.as_slice();
    while let [token, after @ ..] = rest {
        rest = after;
        if let (lexer::Class::Text(literal), true) = (&token.class, searches_literals) {
            names.extend(imports_in(literal, false));
        } else if token.spelling == "import" {
            let colons = rest.iter().skip(1).step_by(2).take_while(|token| token.spelling == ":").count();
            let (name, after) = rest.split_at(rest.len().min(2 * colons + 1));
            names.push(name.iter().map(|token| token.spelling).collect());
            rest = after;
        }
    }
    names
}
