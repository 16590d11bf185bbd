//! The program that a command takes, and its errors and warnings.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use aggd_client::{Compiled, Diagnostics, Source, SourceError};
use aggd_files::shown;
use anyhow::bail;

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
        self.include.iter().fold(Source::new(&self.file), Source::include)
    }

    /// Compiles the program, printing its errors and warnings.
    pub(crate) fn compile(&self) -> anyhow::Result<Compiled> {
        match self.source().compile() {
            Err(SourceError::DoesNotCompile(errors)) => {
                show(&errors);
                bail!("{} does not compile", shown(&self.file))
            }
            other => Ok(other.inspect(|compiled| show(&compiled.warnings))?),
        }
    }
}

/// Prints errors and warnings, if there are any.
pub(crate) fn show(diagnostics: &Diagnostics) {
    if diagnostics.iter().len() > 0 {
        let color = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        output::note(format_args!("{}\n", diagnostics.render(color)));
    }
}
