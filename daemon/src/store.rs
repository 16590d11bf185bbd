//! The state directory. Each file has a checksum and a twin, since SD cards damage files at rest too.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use aggd_files::{create_private_directory, replace_private, shown, with_suffix};
use aggd_proto::{Digest, SecretKey, digest};
use rustix::fs::{FlockOperation, flock};

const KEY_FILE: &str = "node.key";
const COPY_SUFFIX: &str = ".copy";
const MAGIC: &[u8] = b"aggd state ";
const FORMAT: u8 = b'1';

/// Why the state directory cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
pub enum StateError {
    #[error("cannot {action} {}: {error}", shown(path))]
    Io { action: &'static str, path: PathBuf, error: io::Error },
    #[error("another aggd is using the state directory {}; give each daemon its own `state_dir`", shown(.0))]
    InUse(PathBuf),
    #[error(
        "this node's key {} is {how}, and so is its copy; restore it, or delete {} to join as a new node",
        shown(&directory.join(KEY_FILE)),
        shown(directory)
    )]
    KeyLost { directory: PathBuf, how: &'static str },
    #[error("{0}; a node needs a writable `state_dir` on its first start")]
    KeyNotSaved(Box<StateError>),
    #[error("{} was written by a later release of aggd; upgrade this one", shown(.0))]
    LaterRelease(PathBuf),
}

fn cannot(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> StateError {
    move |error| StateError::Io { action, path: path.to_owned(), error }
}

pub(crate) struct Store {
    directory: PathBuf,
    /// The lock is on the directory itself, so that it works on a read-only disk.
    _lock: File,
}

enum Found {
    Good(Vec<u8>),
    Missing,
    Damaged,
}

impl Store {
    pub(crate) fn open(directory: &Path) -> Result<Store, StateError> {
        let lock = create_private_directory(directory)
            .and_then(|()| File::open(directory))
            .map_err(cannot("use the state directory", directory))?;
        match flock(&lock, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => Ok(Store { directory: directory.to_owned(), _lock: lock }),
            Err(rustix::io::Errno::WOULDBLOCK) => Err(StateError::InUse(directory.to_owned())),
            Err(error) => Err(cannot("lock the state directory", directory)(error.into())),
        }
    }

    /// The node's key, made on the first start, and the content of every other file.
    pub(crate) fn load(&self) -> Result<(SecretKey, BTreeMap<String, Vec<u8>>), StateError> {
        let names = self.names().map_err(cannot("list", &self.directory))?;
        let key = self.identity(names.is_empty())?;
        let mut saved = BTreeMap::new();
        for name in names {
            match self.recover(&name)? {
                Found::Good(content) => drop(saved.insert(name, content)),
                _ => tracing::error!(
                    "{} and its copy are damaged; deployments and revocations come back from the other nodes, \
                     but sensors must be set again, and kept values start afresh",
                    shown(&self.directory.join(name))
                ),
            }
        }
        Ok((key, saved))
    }

    pub(crate) fn save(&self, name: &str, content: &[u8]) -> Result<(), StateError> {
        let (path, framed) = (self.directory.join(name), frame(content));
        replace_private(&with_suffix(&path, COPY_SUFFIX), &framed)
            .and_then(|()| replace_private(&path, &framed))
            .map_err(cannot("write", &path))
    }

    fn names(&self) -> io::Result<BTreeSet<String>> {
        let mut names = BTreeSet::new();
        for entry in fs::read_dir(&self.directory)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            let name = name.strip_suffix(COPY_SUFFIX).unwrap_or(&name);
            names.extend(aggd_node::is_state_file(name).then(|| name.to_owned()));
        }
        Ok(names)
    }

    fn identity(&self, is_first_start: bool) -> Result<SecretKey, StateError> {
        let path = self.directory.join(KEY_FILE);
        let lost = |how| StateError::KeyLost { directory: self.directory.clone(), how };
        match self.recover(KEY_FILE)? {
            Found::Good(secret) => {
                keep_private(&path);
                keep_private(&with_suffix(&path, COPY_SUFFIX));
                SecretKey::from_bytes(&secret).ok_or_else(|| lost("damaged"))
            }
            Found::Missing if is_first_start => {
                let key = SecretKey::generate();
                self.save(KEY_FILE, &key.expose()).map_err(|error| StateError::KeyNotSaved(error.into()))?;
                tracing::info!("made a new identity in {}", shown(&self.directory));
                Ok(key)
            }
            Found::Missing => Err(lost("missing")),
            Found::Damaged => Err(lost("empty or damaged")),
        }
    }

    /// Reads a file or else its twin, and mends whichever is bad.
    fn recover(&self, name: &str) -> Result<Found, StateError> {
        let path = self.directory.join(name);
        let copy = with_suffix(&path, COPY_SUFFIX);
        let (bad, content) = match (read(&path)?, read(&copy)?) {
            (Found::Good(content), Found::Good(_)) => return Ok(Found::Good(content)),
            (Found::Good(content), _) => (copy, content),
            (_, Found::Good(content)) => (path, content),
            (Found::Missing, Found::Missing) => return Ok(Found::Missing),
            _ => return Ok(Found::Damaged),
        };
        tracing::warn!("{} is missing or damaged; using the last good copy", shown(&bad));
        if let Err(error) = replace_private(&bad, &frame(&content)) {
            tracing::warn!("cannot repair {}: {error}", shown(&bad));
        }
        Ok(Found::Good(content))
    }
}

/// Copying a directory often loosens its modes.
fn keep_private(path: &Path) {
    if fs::metadata(path).is_ok_and(|found| found.permissions().mode() & 0o077 != 0)
        && let Err(error) = fs::set_permissions(path, Permissions::from_mode(0o600))
    {
        tracing::warn!("other users can read {}, and that cannot be changed: {error}", shown(path));
    }
}

fn frame(content: &[u8]) -> Vec<u8> {
    [MAGIC, &[FORMAT, b'\n'], &digest(content), content].concat()
}

fn read(path: &Path) -> Result<Found, StateError> {
    let bytes = match fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Found::Missing),
        Err(error) if error.raw_os_error() == Some(rustix::io::Errno::IO.raw_os_error()) => {
            return Ok(Found::Damaged);
        }
        Err(error) => return Err(cannot("read", path)(error)),
    };
    let Some([format, b'\n', rest @ ..]) = bytes.strip_prefix(MAGIC) else { return Ok(Found::Damaged) };
    match rest.split_at_checked(size_of::<Digest>()).filter(|(sum, content)| *sum == digest(content)) {
        Some((_, content)) if *format == FORMAT => Ok(Found::Good(content.to_vec())),
        Some(_) if (FORMAT..=b'9').contains(format) => Err(StateError::LaterRelease(path.to_owned())),
        _ => Ok(Found::Damaged),
    }
}
