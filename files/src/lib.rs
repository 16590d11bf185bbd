//! Reading what people have saved, and writing so that a power cut loses nothing.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use aggd_core::text;

/// Why a text file cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum ReadError {
    #[error("cannot read {}: {error}", shown(path))]
    Io { path: PathBuf, error: io::Error },
    #[error("cannot read {}: it is larger than the limit of {limit} bytes", shown(path))]
    TooLarge { path: PathBuf, limit: usize },
    #[error("cannot read {}: {error}", shown(path))]
    NotText { path: PathBuf, error: text::DecodeError },
}

/// `path` as a message shows it.
pub fn shown(path: &Path) -> String {
    text::printable(&path.to_string_lossy()).into_owned()
}

/// Reads a text file of at most `limit` bytes, in any Unicode encoding.
pub fn read_text(path: &Path, limit: usize) -> Result<String, ReadError> {
    read_decoded(path, limit, text::decode)
}

/// Reads a file of at most `limit` bytes, which `decode` makes text of.
pub fn read_decoded(
    path: &Path,
    limit: usize,
    decode: impl FnOnce(&[u8]) -> Result<String, text::DecodeError>,
) -> Result<String, ReadError> {
    let (mut bytes, path) = (Vec::new(), path.to_owned());
    match File::open(&path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes)) {
        Err(error) => Err(ReadError::Io { path, error }),
        Ok(length) if length > limit => Err(ReadError::TooLarge { path, limit }),
        Ok(_) => decode(&bytes).map_err(|error| ReadError::NotText { path, error }),
    }
}

/// Makes a directory, and those above it, for this user alone.
pub fn create_private_directory(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    sync_parent(path)
}

/// Makes a file of mode 0600, and fails if there is one. If it fails otherwise, it leaves none.
pub fn create_private(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)?;
    let written = file.write_all(content).and_then(|()| file.sync_all());
    written.inspect_err(|_| drop(fs::remove_file(path)))?;
    sync_parent(path)
}

/// Replaces a file by one of mode 0600. After a crash it has the old content or the new.
pub fn replace_private(path: &Path, content: &[u8]) -> io::Result<()> {
    let temporary = with_suffix(path, ".new");
    // A crash may have left one; if it cannot be removed, creating it fails with the reason.
    let _ = fs::remove_file(&temporary);
    create_private(&temporary, content)?;
    fs::rename(&temporary, path)?;
    sync_parent(path)
}

/// `path` with `suffix` after its extension.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn sync_parent(path: &Path) -> io::Result<()> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match File::open(parent)?.sync_all() {
        // Some file systems cannot sync a directory.
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        other => other,
    }
}
