//! The program that a command takes, and its errors and warnings.

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use aggd_client::{Compiled, Diagnostics, Source, SourceError};
use aggd_core::{limits, text};
use aggd_files::shown;
use anyhow::{Context, bail};

use crate::output;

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
    pub(crate) fn source(&self) -> Source {
        self.at(&self.file)
    }

    /// Another file, with the same directories for imports.
    pub(crate) fn at(&self, file: &Path) -> Source {
        with_includes(file, &self.include)
    }

    /// Compiles the program, printing its errors and warnings.
    pub(crate) fn compile(&self) -> anyhow::Result<Compiled> {
        compile(&self.source(), &self.file)
    }
}

/// The program in `file`, with more directories for imports.
pub(crate) fn with_includes(file: &Path, directories: &[PathBuf]) -> Source {
    directories.iter().fold(Source::new(file), Source::include)
}

/// The same for the `source` in `file`.
pub(crate) fn compile(source: &Source, file: &Path) -> anyhow::Result<Compiled> {
    match source.compile() {
        Err(SourceError::DoesNotCompile(errors)) => {
            show(&errors);
            bail!("{} does not compile", shown(file))
        }
        other => Ok(other.inspect(|compiled| show(&compiled.warnings))?),
    }
}

/// All of standard input, decoded like a file.
pub(crate) fn standard_input() -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    io::stdin()
        .take(limits::SOURCE_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .context("cannot read standard input")?;
    if bytes.len() > limits::SOURCE_BYTES {
        bail!("standard input has more than the limit of {} bytes", limits::SOURCE_BYTES);
    }
    text::decode(&bytes).context("cannot read standard input")
}

pub(crate) fn is_colored() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()
}

/// Prints errors and warnings, if there are any.
pub(crate) fn show(diagnostics: &Diagnostics) {
    if diagnostics.iter().len() > 0 {
        output::note(format_args!("{}\n", diagnostics.render(is_colored())));
    }
}
