//! Loads a program's modules, and says what a name that is not a variable means in each.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Diagnostic, FileId, Span};
use aggd_vm::ir::FunctionId;

use super::java_imports::{Import, JavaImports};
use super::library::{self, LIBRARY};
use super::runtime::java::{self, Member};
use super::runtime::methods::Method;
use super::syntax::{File, Name};
use super::{lexer, parser};
use crate::files::Files;
use crate::host::Host;

/// The module that stands in for the methods which a host adds to `self`, and the class that a host gives them.
pub(super) const SELF: &str = "self";

/// The entry file, then the others in the order that they are first imported. Their definitions are
/// numbered in that order too, which makes it part of the wire format.
pub(super) struct Modules {
    all: Vec<Module>,
    /// The position of [`SELF`], if it is needed and there is one.
    of_self: Option<usize>,
    /// Where a module that stands in for Java is first needed.
    pub(super) first_stand_in: Option<Span>,
    host: Host,
}

pub(super) struct Module {
    pub(super) file: File,
    pub(super) is_library: bool,
    /// Whether it may make a Java list or map, whose `get` is not that of a tuple.
    pub(super) makes_collections: bool,
    pub(super) id: FileId,
    source: String,
    /// Each name's first definition.
    functions: BTreeMap<String, Defined>,
    /// The modules that it imports, earliest first, with the names that it imports them by.
    imports: Vec<(String, usize)>,
    java_imports: JavaImports,
}

struct Defined {
    function: FunctionId,
    is_public: bool,
    /// Whether it looks like a Java constant: a name in capitals, and no parameters.
    is_constant: bool,
}

/// What a name stands for.
pub(super) enum Global {
    Function(FunctionId),
    /// A function without parameters, which stands in for a Java constant.
    Constant(FunctionId),
    Java {
        member: Member,
        is_later: bool,
    },
    /// A member of the host, by class and name.
    Hosted(String, String),
    /// The member of the import at this span, which nothing provides.
    Unavailable(Span),
}

impl Modules {
    /// Gives nothing only after adding an error to `diagnostics`.
    pub(super) fn load(
        entry: FileId,
        files: &mut Files<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Modules> {
        let (mut modules, mut ids, mut defined) = (Vec::<Module>::new(), vec![entry], 0);
        let (host, mut of_self, mut first_stand_in) = (files.host(), None, None);
        while let Some(&id) = ids.get(modules.len()) {
            let mut module = Module::parse(id, files, defined, diagnostics)?;
            defined += module.file.definitions.len() as u32;
            let mut imports = Vec::new();
            for name in &module.file.module_imports {
                match find(name, modules.first().unwrap_or(&module), files) {
                    Ok(file) => {
                        let index = enlist(file, &mut ids);
                        if !imports.iter().any(|(known, _)| *known == name.text) {
                            imports.push((name.text.clone(), index));
                        }
                    }
                    Err(error) => diagnostics.push(error),
                }
            }
            module.imports = imports;
            let mut stand_in = |class: &str, at: Span| {
                let file = open(&class.replace('.', ":"), at, files).map_err(|error| diagnostics.push(error));
                let index = enlist(file.ok()??, &mut ids);
                first_stand_in.get_or_insert(at);
                Some(index)
            };
            let mut java_imports = Vec::from_iter(module.file.java_imports.iter().map(Import::new));
            for import in &mut java_imports {
                let is_built_in = built_in(&import.class, &import.member).is_some();
                // Protelis's own modules, written with dots by mistake, are no classes.
                if !is_built_in && !import.class.starts_with("protelis.") {
                    import.stand_in = stand_in(&import.class, import.span);
                }
            }
            module.java_imports = JavaImports::new(java_imports, |import| has_class(import, &host));
            let is_added = |name: &&Name| !Method::named(&name.text).is_some_and(Method::is_of_self);
            if let Some(name) = module.file.methods_of_self.iter().find(is_added) {
                of_self = stand_in(SELF, name.span).or(of_self);
            }
            modules.push(module);
        }
        (!diagnostics.iter().any(Diagnostic::is_error)).then_some(Modules {
            all: modules,
            of_self,
            first_stand_in,
            host,
        })
    }

    pub(super) fn all(&self) -> &[Module] {
        &self.all
    }

    pub(super) fn host(&self) -> &Host {
        &self.host
    }

    pub(super) fn resolve(&self, from: &Module, name: &str) -> Option<Global> {
        if let Some((class, member)) = name.rsplit_once("::") {
            let class = class.replace("::", ".");
            return self.member(&class, from.java_imports.stand_in(&class), member);
        }
        let (qualifier, plain) =
            name.rsplit_once(':').map_or((None, name), |(path, last)| (Some(path), last));
        let own = from.functions.get(plain).filter(|_| qualifier.is_none_or(|path| from.is_called(path)));
        let imported = || {
            let named = from.imports.iter().filter(|(import, index)| {
                qualifier.is_none_or(|path| path == import || self.all[*index].is_called(path))
            });
            named
                .filter_map(|&(_, index)| self.all[index].functions.get(plain))
                .find(|defined| defined.is_public)
        };
        match own.or_else(imported) {
            Some(defined) => Some(Global::Function(defined.function)),
            None => self.java_static(from, name),
        }
    }

    /// What later releases added to a class comes last, unless it is imported by name: it must not hide what a name
    /// has always meant.
    fn java_static(&self, from: &Module, name: &str) -> Option<Global> {
        let imported = from.java_imports.of_name(name).filter_map(|import| {
            match (self.member(&import.class, import.stand_in, name), import.is_wildcard()) {
                (Some(later @ Global::Java { is_later: true, .. }), true) => Some((true, later)),
                (found, true) => Some((false, found?)),
                (found, false) => Some((false, found.unwrap_or(Global::Unavailable(import.span)))),
            }
        });
        let implicit = java::implicit(name).map(|(class, member)| {
            let is_later = !java::first_release::has(class, name);
            (is_later, Global::Java { member, is_later })
        });
        imported.chain(implicit).min_by_key(|(comes_last, _)| *comes_last).map(|(_, global)| global)
    }

    pub(super) fn method_of_self(&self, name: &str) -> Option<Global> {
        self.member(SELF, self.of_self, name).map(|global| match global {
            Global::Constant(function) => Global::Function(function),
            other => other,
        })
    }

    /// A stand-in comes before the host, so that every node which is sent it runs the same code.
    fn member(&self, class: &str, stand_in: Option<usize>, name: &str) -> Option<Global> {
        if let Some(member) = built_in(class, name) {
            return Some(Global::Java { member, is_later: !java::first_release::has(class, name) });
        }
        match stand_in.and_then(|index| self.all[index].functions.get(name)) {
            Some(&Defined { function, is_public: true, is_constant }) => {
                Some(if is_constant { Global::Constant(function) } else { Global::Function(function) })
            }
            _ => {
                let hosted = self.host.member(&format!("{class}.{name}"));
                hosted.map(|_| Global::Hosted(class.to_owned(), name.to_owned()))
            }
        }
    }

    /// An error for each Java import that gives nothing and is in `missed`, with its use; a warning for the others.
    pub(super) fn refusals(&self, missed: &BTreeMap<Span, Span>) -> impl Iterator<Item = Diagnostic> {
        let imports = self.all.iter().flat_map(|module| module.java_imports.all());
        let unavailable = imports.filter(|import| match import.is_wildcard() {
            true => !has_class(import, &self.host),
            false => self.member(&import.class, import.stand_in, &import.member).is_none(),
        });
        unavailable.map(|import| match missed.get(&import.span) {
            Some(&used) => import.refusal().related(used, "needed here"),
            None => Diagnostic::warning(import.span, import.refusal().message)
                .hint("nothing uses this import, so it is ignored"),
        })
    }

    /// The error for a name that is none of `variables`, and that [`Modules::resolve`] does not know.
    pub(super) fn unknown(&self, from: &Module, name: &str, span: Span, variables: &[&str]) -> Diagnostic {
        let error = Diagnostic::error(span, format!("unknown name `{name}`"));
        if let Some((class, member)) = name.rsplit_once("::") {
            let class = class.replace("::", ".");
            let stand_in = from.java_imports.stand_in(&class);
            return Import { class, member: member.to_owned(), span, stand_in }.refusal();
        }
        let plain = name.rsplit(':').next().unwrap_or(name);
        let imported = || from.imports.iter().map(|(path, index)| (path, &self.all[*index].functions));
        if let Some((path, _)) = imported().find(|(_, all)| all.get(plain).is_some_and(|it| !it.is_public)) {
            return error.hint(format!("`{path}` defines it, but not as `public`"));
        }
        if let Some(module) = library::module_defining(plain) {
            return error.hint(format!("add `import {module}`"));
        }
        let functions = imported().flat_map(|(_, all)| all.keys()).chain(from.functions.keys());
        let classes = from.java_imports.of_name(name).filter_map(|import| java::class(&import.class));
        let statics =
            classes.flat_map(|class| class.names()).chain(java::implicit_names()).map(|name| name as &str);
        let statics = statics.chain(from.java_imports.all().iter().map(|import| import.member.as_str()));
        error.suggest(name, variables.iter().copied().chain(functions.map(String::as_str)).chain(statics))
    }
}

impl Module {
    fn parse(id: FileId, files: &Files<'_>, first: u32, diagnostics: &mut Vec<Diagnostic>) -> Option<Module> {
        let source = files.sources().text(id);
        let file = parser::parse(id, source).map_err(|error| diagnostics.push(error)).ok()?;
        let mut functions = BTreeMap::new();
        for (number, definition) in (first..).zip(&file.definitions) {
            let Name { text, span } = &definition.name;
            let is_constant = definition.params.is_empty() && !text.contains(char::is_lowercase);
            let defined =
                Defined { function: FunctionId(number), is_public: definition.is_public, is_constant };
            if functions.entry(text.clone()).or_insert(defined).function.0 != number {
                let warning = Diagnostic::warning(*span, format!("`{text}` is already defined"));
                diagnostics.push(warning.hint("calls go to the first definition"));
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
            java_imports: JavaImports::default(),
        })
    }

    /// The import that an unknown name may have been meant to come from.
    pub(super) fn open_ended_import(&self) -> Option<Span> {
        self.java_imports.open_ended().map(|import| import.span)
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

fn built_in(class: &str, name: &str) -> Option<Member> {
    java::class(class)?.member(name)
}

fn has_class(import: &Import, host: &Host) -> bool {
    import.stand_in.is_some() || java::class(&import.class).is_some() || host.has_class(&import.class)
}

/// The position of `file` among the modules, to which it is added if it is new.
fn enlist(file: FileId, ids: &mut Vec<FileId>) -> usize {
    ids.iter().position(|&known| known == file).unwrap_or_else(|| {
        ids.push(file);
        ids.len() - 1
    })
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
/// whole library, the stand-in for `self`, and the modules that follow `import` in a text literal.
pub(super) fn bundle_for_eval(entry: FileId, files: &mut Files<'_>) -> Result<(), Diagnostic> {
    let mut wanted: Vec<(String, FileId)> =
        library::module_names().chain([SELF.to_owned()]).map(|name| (name, entry)).collect();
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
