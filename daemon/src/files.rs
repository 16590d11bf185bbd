//! Reading what people have saved, and writing so that a power cut loses nothing.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use aggd_core::text;
use anyhow::{Context, bail};

/// `path` as a message shows it.
pub fn shown(path: &Path) -> String {
    text::printable(&path.to_string_lossy()).into_owned()
}

/// Reads a text file of at most `limit` bytes, in any Unicode encoding.
pub fn read_text(path: &Path, limit: usize) -> anyhow::Result<String> {
    read_decoded(path, limit, text::decode)
}

/// Reads a file of at most `limit` bytes, which `decode` makes text of.
pub fn read_decoded(
    path: &Path,
    limit: usize,
    decode: impl FnOnce(&[u8]) -> Result<String, text::DecodeError>,
) -> anyhow::Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > limit {
            bail!("it is larger than the limit of {limit} bytes");
        }
        Ok(decode(&bytes)?)
    };
    read().with_context(|| format!("cannot read {}", shown(path)))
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

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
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
