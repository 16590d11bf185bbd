//! Finds the files that a program imports, and remembers them for its bundle.

use std::collections::{BTreeMap, BTreeSet};

use aggd_core::{Bundle, Diagnostic, FileId, Sources, Span, limits};

use crate::host::{self, Host};

/// Why a file cannot be read, in a type of whoever tried.
pub type LoadError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
enum Problem {
    #[error(transparent)]
    Unreadable(#[from] LoadError),
    #[error("the file has {0} bytes; the limit is {most}", most = limits::SOURCE_BYTES)]
    FileTooLarge(usize),
    #[error("the program's files have more than {} bytes together", limits::BUNDLE_BYTES)]
    BundleTooLarge,
    #[error("the program has more than {} files", limits::BUNDLE_FILES)]
    TooManyFiles,
}

/// Where a program's own imports come from.
pub trait Loader {
    /// The text of the file at `path`, which is relative and uses `/`; none if there is no such file.
    /// An error says why a file that exists cannot be read.
    fn read(&self, path: &str) -> Result<Option<String>, LoadError>;

    /// What takes the place of Java.
    fn host(&self) -> Host {
        Host::default()
    }
}

/// A loader, with a host.
pub(crate) struct Hosted<'a>(pub(crate) &'a dyn Loader, pub(crate) &'a Host);

impl Loader for Hosted<'_> {
    fn read(&self, path: &str) -> Result<Option<String>, LoadError> {
        self.0.read(path)
    }

    fn host(&self) -> Host {
        self.1.clone()
    }
}

impl Loader for BTreeMap<String, String> {
    fn read(&self, path: &str) -> Result<Option<String>, LoadError> {
        Ok(self.get(path).cloned())
    }
}

/// Library modules go by this prefix, so that a user's file of the same name never stands in for one
/// when another library module imports it.
pub const LIBRARY_PREFIX: &str = "<library>/";

/// A loader that is asked for a path with this prefix gives the file which the program's own hides, by having its name.
pub const HIDDEN_PREFIX: &str = "<included>/";

/// Whether the file of this name in a bundle is a module of the standard library.
pub fn is_library(file: &str) -> bool {
    file.starts_with(LIBRARY_PREFIX)
}

/// A language's standard library: each module's path and text.
pub(crate) type Library = &'static [(&'static str, &'static str)];

/// The files of one compilation.
pub(crate) struct Files<'a> {
    loader: &'a dyn Loader,
    sources: Sources,
    missing: BTreeSet<String>,
    /// Why nodes of the first release cannot run the program.
    pub(crate) too_new: Vec<Diagnostic>,
}

impl<'a> Files<'a> {
    pub(crate) fn new(loader: &'a dyn Loader) -> Files<'a> {
        Files { loader, sources: Sources::default(), missing: BTreeSet::new(), too_new: Vec::new() }
    }

    pub(crate) fn host(&self) -> Host {
        self.loader.host()
    }

    /// Lists the members of `host` in the bundle, so that a node can tell whether it has them.
    pub(crate) fn require(&mut self, host: &Host) -> Result<(), Diagnostic> {
        let list: String = host.paths().flat_map(|path| [path, "\n"]).collect();
        if list.is_empty() { Ok(()) } else { self.add_entry(host::NEEDS_FILE, &list).map(drop) }
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    pub(crate) fn into_sources(self) -> Sources {
        self.sources
    }

    pub(crate) fn is_library(&self, file: FileId) -> bool {
        is_library(self.sources.name(file))
    }

    pub(crate) fn add_entry(&mut self, name: &str, source: &str) -> Result<FileId, Diagnostic> {
        self.add(name, source).map_err(|problem| {
            let file = self.sources.add(name, "");
            Diagnostic::error(Span::new(file, 0..0), problem.to_string())
        })
    }

    /// The file that the import written at `at` means: the user's own, or else the library's. The same
    /// file always gives the same id.
    pub(crate) fn import(
        &mut self,
        path: &str,
        library: Library,
        at: Span,
    ) -> Result<Option<FileId>, Diagnostic> {
        let fail = |problem: Problem| Diagnostic::error(at, format!("cannot import {path}: {problem}"));
        if path.split('/').any(|part| matches!(part, "" | "." | "..") || part.contains(['\\', ':', '<'])) {
            return Ok(None);
        }
        let built_in = library.iter().find(|module| module.0 == path).map(|module| module.1);
        // A program named after a library module means that module, not itself.
        let means_library =
            self.is_library(at.file) || (built_in.is_some() && self.sources.name(at.file) == path);
        if !means_library && let Some(file) = self.open(path, None).map_err(fail)? {
            return Ok(Some(file));
        }
        self.open(&format!("{LIBRARY_PREFIX}{path}"), built_in).map_err(fail)
    }

    /// The file at `path` that the program's own hides, if that is at `path` too.
    pub(crate) fn hidden(&mut self, path: &str, at: Span) -> Result<Option<FileId>, Diagnostic> {
        if self.sources.name(FileId(0)) != path {
            return Ok(None);
        }
        let file = self.open(&format!("{HIDDEN_PREFIX}{path}"), None);
        file.map_err(|problem| Diagnostic::error(at, format!("cannot import {path}: {problem}")))
    }

    /// A bundle's copy of a library module wins over the built-in one, so that all releases run the same code.
    fn open(&mut self, name: &str, built_in: Option<&str>) -> Result<Option<FileId>, Problem> {
        if let Some(file) = self.sources.find(name) {
            return Ok(Some(file));
        }
        if self.missing.contains(name) {
            return Ok(None);
        }
        match self.loader.read(name)?.as_deref().or(built_in) {
            Some(source) => self.add(name, source).map(Some),
            None => {
                self.missing.insert(name.to_owned());
                Ok(None)
            }
        }
    }

    fn add(&mut self, name: &str, source: &str) -> Result<FileId, Problem> {
        let bundled_bytes: usize = self.sources.iter().map(|(_, text)| text.len()).sum();
        if source.len() > limits::SOURCE_BYTES {
            Err(Problem::FileTooLarge(source.len()))
        } else if bundled_bytes + source.len() > limits::BUNDLE_BYTES {
            Err(Problem::BundleTooLarge)
        } else if self.sources.iter().count() >= limits::BUNDLE_FILES {
            Err(Problem::TooManyFiles)
        } else {
            Ok(self.sources.add(name, source))
        }
    }

    pub(crate) fn bundle(&self) -> Bundle {
        Bundle {
            entry: self.sources.name(FileId(0)).to_owned(),
            files: self.sources.iter().map(|(name, text)| (name.to_owned(), text.to_owned())).collect(),
        }
    }
}
