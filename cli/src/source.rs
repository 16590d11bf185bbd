//! Reads a program and its imports from disk, and compiles them.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use aggd_core::limits;
use aggd_daemon::files::{read_text, shown};
use aggd_lang::{Compiled, Loader, Report};
use anyhow::{Context, bail};

/// The arguments of a command that takes a program.
#[derive(clap::Args)]
#[group(id = "source")]
pub(crate) struct Args {
    /// The program: .fc, .pt (Protelis), .proto (MIT Proto) or .c3l
    pub(crate) file: PathBuf,
    /// Another directory to look for imports in, after the program's own
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
}

impl Args {
    /// Compiles the program, printing its errors and warnings.
    pub(crate) fn compile(&self) -> anyhow::Result<Compiled> {
        let built = self.build()?;
        show(built.as_ref().map_or_else(|errors| errors, |compiled| &compiled.warnings));
        built.ok().with_context(|| format!("{} does not compile", shown(&self.file)))
    }

    /// Compiles the program. The outer error is for a file that cannot be read.
    pub(crate) fn build(&self) -> anyhow::Result<Result<Compiled, Report>> {
        let source = read_text(&self.file, limits::SOURCE_BYTES)?;
        if let Some(missing) = self.include.iter().find(|directory| !directory.is_dir()) {
            bail!("--include {} is not a directory", shown(missing));
        }
        let mut built = aggd_lang::build(&self.name(), &source, &self.roots());
        let report = built.as_mut().map_or_else(|errors| errors, |compiled| &mut compiled.warnings);
        report.sources.rename(|name| self.path_of(name));
        Ok(built)
    }

    /// The path of the file that the program knows as `name`, which an editor can open.
    pub(crate) fn path_of(&self, name: &str) -> String {
        let path = if name == self.name() { Some(self.file.clone()) } else { self.roots().find(name) };
        path.map_or(name.to_owned(), |path| path.to_string_lossy().into_owned())
    }

    fn name(&self) -> String {
        self.file.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn roots(&self) -> Roots<'_> {
        let beside = self.file.parent().unwrap_or(Path::new("."));
        Roots(std::iter::once(beside).chain(self.include.iter().map(PathBuf::as_path)).collect())
    }
}

/// Prints errors and warnings, if there are any.
pub(crate) fn show(report: &Report) {
    if !report.diagnostics.is_empty() {
        let color = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        crate::output::note(format_args!("{}\n", report.render(color)));
    }
}

struct Roots<'a>(Vec<&'a Path>);

impl Roots<'_> {
    fn find(&self, path: &str) -> Option<PathBuf> {
        self.0.iter().map(|root| root.join(path)).find(|file| file.is_file())
    }
}

impl Loader for Roots<'_> {
    fn read(&self, path: &str) -> Result<Option<String>, String> {
        self.find(path)
            .map(|file| read_text(&file, limits::SOURCE_BYTES))
            .transpose()
            .map_err(|error| format!("{error:#}"))
    }
}
