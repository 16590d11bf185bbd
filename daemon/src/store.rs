//! The state directory. Each file has a checksum and a twin, since SD cards damage files at rest too.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use aggd_files::{create_private_directory, replace_private, shown, with_suffix};
use aggd_proto::{Digest, SecretKey, digest};
use anyhow::{Context, anyhow, bail};
use rustix::fs::{FlockOperation, flock};

const KEY_FILE: &str = "node.key";
const COPY_SUFFIX: &str = ".copy";
const MAGIC: &[u8] = b"aggd state ";
const FORMAT: u8 = b'1';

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
    pub(crate) fn open(directory: &Path) -> anyhow::Result<Store> {
        let name = shown(directory);
        let lock = create_private_directory(directory)
            .and_then(|()| File::open(directory))
            .with_context(|| format!("cannot use the state directory {name}"))?;
        match flock(&lock, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => Ok(Store { directory: directory.to_owned(), _lock: lock }),
            Err(rustix::io::Errno::WOULDBLOCK) => {
                bail!(
                    "another aggd is using the state directory {name}; give each daemon its own `state_dir`"
                )
            }
            Err(error) => Err(error).with_context(|| format!("cannot lock the state directory {name}")),
        }
    }

    /// The node's key, made on the first start, and the content of every other file.
    pub(crate) fn load(&self) -> anyhow::Result<(SecretKey, BTreeMap<String, Vec<u8>>)> {
        let names = self.names().with_context(|| format!("cannot list {}", shown(&self.directory)))?;
        let key = self.identity(names.is_empty())?;
        let mut saved = BTreeMap::new();
        for name in names {
            match self.recover(&name)? {
                Found::Good(content) => drop(saved.insert(name, content)),
                _ => tracing::error!(
                    "{} and its copy are damaged; deployments and revocations come back from the other nodes, \
                     but sensors must be set again",
                    shown(&self.directory.join(name))
                ),
            }
        }
        Ok((key, saved))
    }

    pub(crate) fn save(&self, name: &str, content: &[u8]) -> Result<(), String> {
        let (path, framed) = (self.directory.join(name), frame(content));
        replace_private(&with_suffix(&path, COPY_SUFFIX), &framed)
            .and_then(|()| replace_private(&path, &framed))
            .map_err(|error| format!("cannot write {}: {error}", shown(&path)))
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

    fn identity(&self, is_first_start: bool) -> anyhow::Result<SecretKey> {
        let path = self.directory.join(KEY_FILE);
        let lost = |how: &str| {
            anyhow!(
                "this node's key {} is {how}, and so is its copy; restore it, or delete {} to join as a new node",
                shown(&path),
                shown(&self.directory)
            )
        };
        match self.recover(KEY_FILE)? {
            Found::Good(secret) => {
                keep_private(&path);
                keep_private(&with_suffix(&path, COPY_SUFFIX));
                SecretKey::from_bytes(&secret).ok_or_else(|| lost("damaged"))
            }
            Found::Missing if is_first_start => {
                let key = SecretKey::generate();
                self.save(KEY_FILE, &key.expose()).map_err(|error| {
                    anyhow!("{error}; a node needs a writable `state_dir` on its first start")
                })?;
                tracing::info!("made a new identity in {}", shown(&self.directory));
                Ok(key)
            }
            Found::Missing => Err(lost("missing")),
            Found::Damaged => Err(lost("empty or damaged")),
        }
    }

    /// Reads a file or else its twin, and mends whichever is bad.
    fn recover(&self, name: &str) -> anyhow::Result<Found> {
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

fn read(path: &Path) -> anyhow::Result<Found> {
    let bytes = match fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Found::Missing),
        Err(error) if error.raw_os_error() == Some(rustix::io::Errno::IO.raw_os_error()) => {
            return Ok(Found::Damaged);
        }
        Err(error) => return Err(error).with_context(|| format!("cannot read {}", shown(path))),
    };
    let Some([format, b'\n', rest @ ..]) = bytes.strip_prefix(MAGIC) else { return Ok(Found::Damaged) };
    match rest.split_at_checked(size_of::<Digest>()).filter(|(sum, content)| *sum == digest(content)) {
        Some((_, content)) if *format == FORMAT => Ok(Found::Good(content.to_vec())),
        Some(_) if (FORMAT..=b'9').contains(format) => {
            bail!("{} was written by a later release of aggd; upgrade this one", shown(path))
        }
        _ => Ok(Found::Damaged),
    }
}
