//! The files that a run reads and writes. None that it reads is ever written.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use aggd_core::text;
use aggd_files::{ReadError, read_decoded, read_text, shown};
use aggd_sim::{Scenario, limits};

use super::error::Error;

/// The real paths of the files in use.
#[derive(Default)]
pub(crate) struct Files(Mutex<Vec<PathBuf>>);

/// A file that is opened before the run, so that a wrong path costs no time, but keeps its old
/// content until there is something to replace it.
pub(super) struct Destination {
    path: PathBuf,
    file: File,
}

impl Files {
    /// Without its tables.
    pub(crate) fn scenario(&self, path: &Path) -> anyhow::Result<Scenario> {
        self.claim(path);
        Ok(Scenario::from_toml(&path.to_string_lossy(), &read_text(path, limits::FILE_BYTES)?)?)
    }

    /// Reads the tables that the scenario names, starting from `directory`.
    pub(crate) fn with_tables(&self, scenario: Scenario, directory: &Path) -> anyhow::Result<Scenario> {
        scenario.with_tables(|file| {
            let path = directory.join(file);
            Ok((path.to_string_lossy().into_owned(), self.read_table(&path)?))
        })
    }

    /// Also reads Windows-1252, which is what Excel's "CSV" is in Western Europe and the Americas.
    pub(super) fn read_table(&self, path: &Path) -> Result<String, ReadError> {
        let is_new = self.claim(path);
        read_decoded(path, limits::FILE_BYTES, |bytes| {
            text::decode(bytes).or_else(|error| {
                let table = text::decode_windows_1252(bytes).ok_or(error)?;
                if is_new {
                    eprintln!(
                        "note: {} is read as Windows-1252; if a name is garbled, save it as UTF-8\n",
                        shown(path)
                    );
                }
                Ok(table)
            })
        })
    }

    pub(super) fn create(&self, path: Option<&Path>) -> Result<Option<Destination>, Error> {
        let Some(path) = path else { return Ok(None) };
        let file = File::options().create(true).append(true).open(path);
        let file = file.map_err(|source| Error::Write { path: path.to_owned(), source })?;
        if !self.claim(path) && path.is_file() {
            return Err(Error::InUse(path.to_owned()));
        }
        Ok(Some(Destination { path: path.to_owned(), file }))
    }

    /// Whether the file was not yet in use.
    pub(super) fn claim(&self, path: &Path) -> bool {
        let mut used = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Ok(real) = path.canonicalize() else { return true };
        let is_new = !used.contains(&real);
        used.extend(is_new.then_some(real));
        is_new
    }
}

impl Destination {
    pub(super) fn write(self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let replace = || {
            if self.file.metadata()?.is_file() {
                self.file.set_len(0)?;
            }
            let mut out = BufWriter::new(&self.file);
            content(&mut out)?;
            out.flush()
        };
        replace().map_err(|source| Error::Write { path: self.path, source })
    }

    pub(super) fn write_text(self, text: &str) -> Result<(), Error> {
        self.write(|out| out.write_all(text.as_bytes()))
    }
}
