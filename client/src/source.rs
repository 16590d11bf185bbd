//! Reads a program and its imports from disk, and compiles them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use aggd_core::{Bundle, Program, limits};
use aggd_files::{ReadError, read_text, shown};
use aggd_lang::{HIDDEN_PREFIX, Host, Loader, Report};

use crate::diagnostics::Diagnostics;

/// A program's file, whose extension picks the language: `.fc`, `.pt`, `.proto` or `.c3l`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Source {
    file: PathBuf,
    include: Vec<PathBuf>,
    /// Stands in for the content of the file.
    text: Option<String>,
    host: Host,
}

/// A program that compiled, ready to simulate or to deploy.
#[derive(Clone)]
#[non_exhaustive]
pub struct Compiled {
    /// For a simulation, or to build into a daemon.
    pub program: Arc<dyn Program>,
    /// What is suspect in it.
    pub warnings: Diagnostics,
    /// Its files, with every import.
    pub bundle: Bundle,
}

impl Compiled {
    /// Compiles a [bundle](Compiled::bundle) again, on any machine.
    pub fn load(bundle: &Bundle) -> Result<Compiled, SourceError> {
        let built =
            aggd_lang::load(bundle).map_err(|errors| SourceError::DoesNotCompile(Diagnostics(errors)))?;
        Ok(Compiled { program: built.program, warnings: Diagnostics(built.warnings), bundle: built.bundle })
    }
}

/// Why a [`Source`] gives no program.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum SourceError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("--include {} is not a directory", shown(.0))]
    NotADirectory(PathBuf),
    #[error("{0}")]
    DoesNotCompile(Diagnostics),
}

impl Source {
    /// The program in `file`. Imports come from its directory, or else from the standard library.
    pub fn new(file: impl Into<PathBuf>) -> Source {
        Source { file: file.into(), include: Vec::new(), text: None, host: Host::new() }
    }

    /// Another directory to look for imports in, after the program's own.
    pub fn include(mut self, directory: impl Into<PathBuf>) -> Source {
        self.include.push(directory.into());
        self
    }

    /// Takes `text` for the content of the file, which then need not exist.
    pub fn text(self, text: impl Into<String>) -> Source {
        Source { text: Some(text.into()), ..self }
    }

    /// Gives a Protelis program the functions of `host`, in place of Java.
    pub fn host(self, host: Host) -> Source {
        Source { host, ..self }
    }

    /// The warnings of a program, or of a module that has only `def`s.
    #[doc(hidden)]
    pub fn check(&self) -> Result<Diagnostics, SourceError> {
        let report = self.with_paths(aggd_lang::editing::check(&self.name(), &self.read()?, &Imports(self)));
        if report.0.has_errors() { Err(SourceError::DoesNotCompile(report)) } else { Ok(report) }
    }

    /// Reads the files, and compiles them.
    pub fn compile(&self) -> Result<Compiled, SourceError> {
        let built = aggd_lang::build(&self.name(), &self.read()?, &Imports(self));
        let built = built.map_err(|errors| SourceError::DoesNotCompile(self.with_paths(errors)))?;
        Ok(Compiled {
            program: built.program,
            warnings: self.with_paths(built.warnings),
            bundle: built.bundle,
        })
    }

    fn read(&self) -> Result<String, SourceError> {
        let text = self.text.clone().map_or_else(|| read_text(&self.file, limits::SOURCE_BYTES), Ok)?;
        match self.include.iter().find(|directory| !directory.is_dir()) {
            Some(missing) => Err(SourceError::NotADirectory(missing.clone())),
            None => Ok(text),
        }
    }

    fn with_paths(&self, mut report: Report) -> Diagnostics {
        report.sources.rename(|name| self.path_of(name));
        Diagnostics(report)
    }

    /// The path of the file that a failed round calls `name`, which an editor can open.
    pub fn path_of(&self, name: &str) -> String {
        let path = if name == self.name() { Some(self.file.clone()) } else { self.find(name) };
        path.map_or(name.to_owned(), |path| path.to_string_lossy().into_owned())
    }

    fn name(&self) -> String {
        self.file.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn find(&self, import: &str) -> Option<PathBuf> {
        if let Some(hidden) = import.strip_prefix(HIDDEN_PREFIX) {
            let is_another =
                |file: &PathBuf| file.is_file() && file.canonicalize().ok() != self.file.canonicalize().ok();
            return self.include.iter().map(|root| root.join(hidden)).find(is_another);
        }
        let beside = self.file.parent().unwrap_or(Path::new("."));
        let roots = std::iter::once(beside).chain(self.include.iter().map(PathBuf::as_path));
        roots.map(|root| root.join(import)).find(|file| file.is_file())
    }
}

struct Imports<'a>(&'a Source);

impl Loader for Imports<'_> {
    fn read(&self, path: &str) -> Result<Option<String>, aggd_lang::LoadError> {
        let text = self.0.find(path).map(|file| read_text(&file, limits::SOURCE_BYTES));
        Ok(text.transpose()?)
    }

    fn host(&self) -> Host {
        self.0.host.clone()
    }
}
