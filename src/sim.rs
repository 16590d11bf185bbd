//! What a [`Simulation`](crate::Simulation) takes and shows.

use std::path::Path;

use aggd_core::text;
pub use aggd_core::{Addressed, Child, Export, Location, Place, RoundError, Slot, TreeEntry};
use aggd_files::{ReadError, read_decoded, read_text};
use aggd_sim::Scenario;
pub use aggd_sim::{Animation, Cause, Device, Error, Failure, Placement, Rows, Stats, limits};

/// Why a scenario cannot be read from disk.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// A file cannot be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// A file is not as it must be.
    #[error(transparent)]
    Scenario(#[from] Error),
}

/// Reads a scenario file, and the tables that it names.
pub fn load(path: impl AsRef<Path>) -> Result<Scenario, LoadError> {
    let path = path.as_ref();
    let scenario = Scenario::from_toml(&path.to_string_lossy(), &read_text(path, limits::FILE_BYTES)?)?;
    load_tables(scenario, path.parent().unwrap_or(path))
}

/// Reads the tables that the keys `positions` and `replay` name. Their paths start at `directory`.
pub fn load_tables(scenario: Scenario, directory: impl AsRef<Path>) -> Result<Scenario, LoadError> {
    scenario.with_tables(|file| {
        let path = directory.as_ref().join(file);
        Ok((path.to_string_lossy().into_owned(), read_table(&path)?))
    })
}

/// The text of a table, in any Unicode encoding or else in Windows-1252.
pub fn read_table(path: &Path) -> Result<String, ReadError> {
    let decode =
        |bytes: &[u8]| text::decode(bytes).or_else(|error| text::decode_windows_1252(bytes).ok_or(error));
    read_decoded(path, limits::FILE_BYTES, decode)
}
