//! The Java imports of one file. A member is built in, or comes from a module that stands in for its class, or
//! from the host.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Diagnostic, Span, did_you_mean};

use super::runtime::java;
use super::syntax::Name;

pub(super) struct Import {
    pub(super) class: String,
    /// A name, or `*`.
    pub(super) member: String,
    pub(super) span: Span,
    /// The module that stands in for the class, by its position among all.
    pub(super) stand_in: Option<usize>,
}

#[derive(Default)]
pub(super) struct JavaImports {
    all: Vec<Import>,
    /// The first import of each name, and of all of each class that can be had, by position.
    by_name: BTreeMap<String, usize>,
    wildcards: Vec<usize>,
    /// The first of those that cannot be had, and that could have given any name.
    open_ended: Option<usize>,
    stand_ins: BTreeMap<String, usize>,
}

impl Import {
    pub(super) fn new(path: &Name) -> Import {
        let (class, member) = path.text.rsplit_once('.').unwrap_or((&path.text, "*"));
        Import { class: class.to_owned(), member: member.to_owned(), span: path.span, stand_in: None }
    }

    pub(super) fn is_wildcard(&self) -> bool {
        self.member == "*"
    }

    /// Whether what is imported is no member, but a whole class, or a module written with dots.
    fn is_whole(&self) -> bool {
        !is_capitalized(self.class.rsplit('.').next().unwrap_or_default())
    }

    /// Why it gives nothing, and what to do.
    pub(super) fn refusal(&self) -> Diagnostic {
        let Import { class, member, span, .. } = self;
        let (path, error) = (format!("{class}.{member}"), |message| Diagnostic::error(*span, message));
        if java::class(&path).is_some() {
            return error(format!("`{path}` is a class; only its members can be imported"))
                .hint(format!("write `import {path}.*`"));
        }
        let class = if self.is_whole() && is_capitalized(member) { &path } else { class };
        let ways = ways_in(&format!("{}.pt", class.replace('.', "/")));
        if self.stand_in.is_some() || java::class(class).is_some() {
            let error = error(format!("`{member}` of the Java class `{class}` is not available"));
            let near = did_you_mean(member, java::class(class).into_iter().flat_map(|it| it.names()));
            return error.label(near.unwrap_or_default()).hint(ways);
        }
        let error = error(format!("the Java class `{class}` is not available: aggd runs no Java"));
        match class {
            _ if path.starts_with("protelis.") => {
                error.hint(format!("a module is imported as `{}`", path.replace('.', ":")))
            }
            _ if class.contains("Random") => error.label("use `self.nextRandomDouble()`").hint(ways),
            _ if class.contains("Math") => {
                error.label("use `java.lang.Math`, which needs no import").hint(ways)
            }
            _ if class.starts_with("java.time") => error.label("use `self.getCurrentTime()`").hint(ways),
            _ if class.starts_with("java.util") => error.label("use tuples and their methods").hint(ways),
            _ => error.hint(ways),
        }
    }
}

/// The two ways to supply what Java would, where `file` is the module that would stand in.
pub(super) fn ways_in(file: &str) -> String {
    format!(
        "write what is missing as a `public def` in {file}, beside the program or under --include; \
         or register it with `aggd::Host` in a Rust program that embeds aggd"
    )
}

fn is_capitalized(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

impl JavaImports {
    /// `has_class` says whether anything provides the class of an import.
    pub(super) fn new(all: Vec<Import>, has_class: impl Fn(&Import) -> bool) -> JavaImports {
        let (mut imports, mut classes) = (JavaImports::default(), BTreeSet::new());
        for (position, import) in all.iter().enumerate() {
            imports.stand_ins.extend(import.stand_in.map(|module| (import.class.clone(), module)));
            if !import.is_wildcard() {
                imports.by_name.entry(import.member.clone()).or_insert(position);
            }
            if !has_class(import) && (import.is_wildcard() || import.is_whole()) {
                imports.open_ended.get_or_insert(position);
            } else if import.is_wildcard() && classes.insert(&import.class) {
                imports.wildcards.push(position);
            }
        }
        JavaImports { all, ..imports }
    }

    pub(super) fn all(&self) -> &[Import] {
        &self.all
    }

    /// Those that may give `name`, earliest first.
    pub(super) fn of_name(&self, name: &str) -> impl Iterator<Item = &Import> {
        let mut positions = Vec::from_iter(self.wildcards.iter().chain(self.by_name.get(name)).copied());
        positions.sort_unstable();
        positions.into_iter().map(|position| &self.all[position])
    }

    pub(super) fn stand_in(&self, class: &str) -> Option<usize> {
        self.stand_ins.get(class).copied()
    }

    /// The import that an unknown name may have been meant to come from.
    pub(super) fn open_ended(&self) -> Option<&Import> {
        self.open_ended.map(|position| &self.all[position])
    }
}
