//! Global names: definitions, the files that they come from, and the library.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use aggd_core::{Diagnostic, FileId, Span};

use super::forms;
use super::lower::Lowerer;
use super::primitives::Primitive;
use super::reader::{self, Form};
use super::scope::{Callee, Lambda, Operand, Scope, WhileOpen};
use super::typed::{Lowered, Typed};
use crate::files::Library;

/// Deployed bundles hold these modules by path, so a definition must stay in its module.
const LIBRARY: Library = &[
    ("mit_proto/math.proto", include_str!("../../library/mit_proto/math.proto")),
    ("mit_proto/time.proto", include_str!("../../library/mit_proto/time.proto")),
    ("mit_proto/spreading.proto", include_str!("../../library/mit_proto/spreading.proto")),
    ("mit_proto/devices.proto", include_str!("../../library/mit_proto/devices.proto")),
    ("mit_proto/walks.proto", include_str!("../../library/mit_proto/walks.proto")),
];

/// The built-in names that the first release lacks. A user's own definition of one wins, wherever it is written.
const LATER: &str = "is-orange is-purple pretty-id hsv2rgb bearing flex radius radius-set toRadians \
    polar-to-space brownian reactive-levy-walk waypoint-wander";

type Definitions = Vec<(Rc<str>, Callee)>;

pub(super) struct Globals {
    /// The user's definitions that compilation has passed.
    defined: HashMap<Rc<str>, (Callee, WhileOpen)>,
    /// All those of the main file, for a use that comes before its definition.
    written: HashMap<Rc<str>, Callee>,
    /// Kept apart, so that a user's definition never changes what the library does.
    library: HashMap<Rc<str>, Callee>,
    loaded: HashSet<FileId>,
}

impl Globals {
    pub(super) fn of_program(entry: FileId, forms: &[Form]) -> Globals {
        Globals {
            defined: HashMap::new(),
            written: nested_definitions(forms).into_iter().collect(),
            library: HashMap::new(),
            loaded: HashSet::from([entry]),
        }
    }

    fn defined(&self, name: &str) -> Option<Callee> {
        self.defined.get(name).map(|(callee, around)| match callee {
            Callee::Closure(lambda, _) => Callee::Closure(lambda.clone(), around.scope()),
            other => other.clone(),
        })
    }
}

/// What `(def parts...)` or `(defstruct parts...)` defines; nothing for any other keyword.
pub(super) fn definitions(keyword: &str, parts: &[Form], span: Span) -> Lowered<Definitions> {
    let name_of =
        |form: &Form| form.name().cloned().ok_or_else(|| Diagnostic::error(form.span, "expected a name"));
    match (keyword, parts) {
        ("def", [name, rest @ ..]) => {
            let name = name_of(name)?;
            Ok(vec![(name.clone(), Callee::Closure(Lambda::parse(name, rest, span)?, Scope::default()))])
        }
        ("defstruct", [name, _parent, members @ ..]) => {
            let name = name_of(name)?;
            let constructor: Rc<str> = format!("new-{name}").into();
            let mut all = vec![(constructor.clone(), Callee::Constructor(constructor, members.len()))];
            for (index, member) in (0..).zip(members) {
                let accessor: Rc<str> = format!("{name}-{}", name_of(member)?).into();
                all.push((accessor.clone(), Callee::Accessor(accessor, index)));
            }
            Ok(all)
        }
        _ => Ok(Vec::new()),
    }
}

/// The well-formed definitions at any depth, in the order written.
fn nested_definitions(forms: &[Form]) -> Definitions {
    let within = |form: &Form| {
        let own = form.headed().and_then(|(keyword, parts)| definitions(keyword, parts, form.span).ok());
        own.into_iter().flatten().chain(nested_definitions(form.list().unwrap_or_default()))
    };
    forms.iter().flat_map(within).collect()
}

/// Each name that the library defines, with its module's path.
fn library_names() -> impl Iterator<Item = (&'static str, &'static str)> {
    LIBRARY.iter().flat_map(|&(path, source)| {
        source.lines().filter_map(move |line| Some((line.strip_prefix("(def ")?.split(' ').next()?, path)))
    })
}

/// The constants that the neo dialect writes bare, and its spellings of numbers.
fn bare_constant(name: &str, span: Span) -> Option<Typed> {
    Some(match name {
        "true" | "false" => Typed::truth(name == "true", span),
        "pi" => Typed::number(std::f64::consts::PI, span),
        "e" => Typed::number(std::f64::consts::E, span),
        _ => Typed::number(name.parse().ok()?, span),
    })
}

impl Lowerer<'_, '_> {
    /// A name that is not at the head of a list.
    pub(super) fn named(&mut self, name: &str, span: Span, scope: &Scope) -> Lowered<Operand> {
        if let Some(local) = self.find(name, scope, span)? {
            return Ok(local);
        }
        let is_redefined = self.globals.defined.contains_key(name) && !self.files.is_library(span.file);
        match bare_constant(name, span) {
            Some(constant) if !is_redefined => Ok(Operand::Value(constant)),
            _ => Ok(Operand::Function(self.required_global(name, span, scope)?, span)),
        }
    }

    pub(super) fn required_global(&mut self, name: &str, span: Span, scope: &Scope) -> Lowered<Callee> {
        self.global(name, span)?.ok_or_else(|| self.unknown(name, span, scope))
    }

    /// The function called `name`, which is written at `span`. Loads a file if need be.
    pub(super) fn global(&mut self, name: &str, span: Span) -> Lowered<Option<Callee>> {
        let primitive = Primitive::find(name).map(Callee::Primitive);
        if !self.files.is_library(span.file) {
            let is_later = LATER.split(' ').any(|later| later.eq_ignore_ascii_case(name));
            let known = self.globals.defined(name).or_else(|| primitive.clone().filter(|_| !is_later));
            if let Some(callee) = known.or_else(|| self.globals.written.get(name).cloned()) {
                return Ok(Some(callee));
            }
            for stem in [&*self.spelling(span), name] {
                let path = format!("{stem}.proto");
                self.load(&path, &[], span)?;
                if self.globals.defined(name).is_none()
                    && let Some(file) = self.files.hidden(&path, span)?
                {
                    self.too_new(span, &format!("cannot tell the included {path} from the program"));
                    self.take_definitions(file, &[], span)?;
                }
                if let Some(callee) = self.globals.defined(name) {
                    return Ok(Some(callee));
                }
            }
            if is_later {
                self.too_new(span, &format!("has no `{}`", self.spelling(span)));
            }
        }
        if primitive.is_none()
            && !self.globals.library.contains_key(name)
            && let Some((_, path)) = library_names().find(|(defined, _)| defined.eq_ignore_ascii_case(name))
        {
            self.load(path, LIBRARY, span)?;
        }
        Ok(primitive.or_else(|| self.globals.library.get(name).cloned()))
    }

    fn too_new(&mut self, span: Span, lack: &str) {
        self.files.too_new.push(Diagnostic::error(span, format!("the first release {lack}")));
    }

    /// A name as it is written, upper case included.
    pub(super) fn spelling(&self, span: Span) -> Rc<str> {
        let sources = self.files.sources();
        sources.text(span.file)[sources.range(span)].into()
    }

    pub(super) fn define(&mut self, all: Definitions, around: &Scope, span: Span) {
        for (name, callee) in all {
            if forms::is_reserved(&name) {
                let message = format!("`{name}` is a special form, so this definition is ignored");
                self.warnings.push(Diagnostic::warning(span, message));
            } else {
                self.globals.defined.insert(name, (callee, around.downgrade()));
            }
        }
        self.instances.forget();
    }

    /// Takes the definitions of a file, if there is such a file. Its other forms are never run.
    fn load(&mut self, path: &str, library: Library, at: Span) -> Lowered<()> {
        let file = self.files.import(path, library, at)?;
        file.map_or(Ok(()), |file| self.take_definitions(file, library, at))
    }

    fn take_definitions(&mut self, file: FileId, library: Library, at: Span) -> Lowered<()> {
        if !self.globals.loaded.insert(file) {
            return Ok(());
        }
        let forms = reader::read(file, self.files.sources().text(file), self.warnings)?;
        for form in &forms {
            form.headed().map(|(keyword, parts)| definitions(keyword, parts, form.span)).transpose()?;
        }
        let all = nested_definitions(&forms);
        if library.is_empty() {
            self.define(all, &Scope::default(), at);
        } else {
            self.globals.library.extend(all);
        }
        Ok(())
    }

    fn unknown(&self, name: &str, span: Span, scope: &Scope) -> Diagnostic {
        if forms::is_reserved(name) {
            return Diagnostic::error(span, format!("`{name}` is a special form, and must start a list"));
        }
        if name == "macro" {
            return Diagnostic::error(span, "the macros of the neo dialect are not supported")
                .hint("use `def`: a function can take fields and other functions as arguments");
        }
        let spelling = self.spelling(span);
        let users = self.globals.defined.keys().chain(self.globals.written.keys());
        let users = users.chain(scope.bindings().map(|binding| &binding.name)).map(|known| &**known);
        let built_in = Primitive::names().chain(forms::names()).chain(library_names().map(|entry| entry.0));
        let built_in: Vec<&str> = built_in.collect();
        Diagnostic::error(span, format!("unknown name `{spelling}`"))
            .hint(format!("define it here, or in a file {spelling}.proto beside the program"))
            .suggest(name, users.chain(built_in))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_added_since_the_first_release_is_listed() {
        let all = Primitive::names().chain(library_names().map(|entry| entry.0));
        assert_eq!(all.filter(|name| !LATER.split(' ').any(|later| later == *name)).count(), 132);
    }
}
