//! The operator's directory: the key, and a ledger of what was signed with it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use aggd_files::{create_private, create_private_directory, read_text, replace_private, shown};
use aggd_proto::{Key, SecretKey, Token, wire};
use data_encoding::HEXLOWER;
use rustix::fs::{FlockOperation, flock};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Warning, check_name};
use crate::options::Options;

const KEY_FILE: &str = "operator.key";
const KEY_PREFIX: &str = "aggd-operator1.";
const LEDGER_FILE: &str = "ledger.json";
const FILE_BYTES: usize = 16 * 1024 * 1024;

/// Whoever holds the fleet's key.
#[derive(Clone)]
pub struct Operator {
    pub(crate) key: SecretKey,
    pub(crate) ledger: Ledger,
    pub(crate) options: Options,
    directory: PathBuf,
}

/// What the fleet may be unable to tell. Every command works without it. Keys are in hexadecimal.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Ledger {
    /// Each token's label, so that one can be revoked before any node has used it.
    tokens: BTreeMap<String, String>,
    /// So that `aggctl` does not take a revoked node for its way in.
    revoked: BTreeSet<String>,
    /// The last version of each program, so that the later deploy wins across a partition.
    pub(crate) versions: BTreeMap<String, u64>,
    /// What a later release has added.
    #[serde(flatten)]
    other: serde_json::Map<String, serde_json::Value>,
}

impl Ledger {
    /// The keys of the tokens made here, with their labels.
    pub(crate) fn tokens(&self) -> impl Iterator<Item = (Key, &str)> {
        let key = |hex: &String| Key::from_bytes(&HEXLOWER.decode(hex.as_bytes()).ok()?);
        self.tokens.iter().filter_map(move |(hex, label)| Some((key(hex)?, label.as_str())))
    }

    pub(crate) fn revoke(&mut self, key: Key) {
        self.revoked.insert(key.to_string());
    }

    pub(crate) fn shuts_out(&self, member: &wire::Member) -> bool {
        !self.revoked_keys(member).is_empty()
    }

    /// Of the member's own key and its token's.
    pub(crate) fn revoked_keys(&self, member: &wire::Member) -> Vec<Key> {
        let keys = [&member.key, &member.token].into_iter().filter_map(|key| Key::from_bytes(key));
        keys.filter(|key| self.revoked.contains(&key.to_string())).collect()
    }
}

impl Operator {
    /// Makes a new fleet's key, unless its directory has one.
    pub fn create(options: &Options) -> Result<Operator, Error> {
        let directory = options.key_directory()?;
        let (key, path) = (SecretKey::generate(), directory.join(KEY_FILE));
        if path.exists() {
            return Err(Error::KeyExists { directory });
        }
        let text = format!("{KEY_PREFIX}{}\n", HEXLOWER.encode(&key.expose()));
        create_private_directory(&directory)
            .and_then(|()| create_private(&path, text.as_bytes()))
            .map_err(|error| Error::Write { path, error })?;
        Ok(Operator { key, ledger: Ledger::default(), options: options.clone(), directory })
    }

    /// Takes back [`Operator::create`], before the key has been given to anyone.
    pub fn discard(self) {
        for file in [KEY_FILE, LEDGER_FILE] {
            let _ = std::fs::remove_file(self.directory.join(file));
        }
    }

    /// Reads the key and the ledger.
    pub fn open(options: &Options) -> Result<Operator, Error> {
        let directory = options.key_directory()?;
        let path = directory.join(KEY_FILE);
        if path.try_exists().is_ok_and(|exists| !exists) {
            return Err(Error::NoKey { directory });
        }
        let text = read_text(&path, FILE_BYTES)?;
        let secret =
            text.trim().strip_prefix(KEY_PREFIX).and_then(|hex| HEXLOWER.decode(hex.as_bytes()).ok());
        let key = secret.and_then(|secret| SecretKey::from_bytes(&secret));
        let key = key.ok_or(Error::DamagedKey { path })?;
        let ledger = read_ledger(&directory).map_err(|error| (options.warn)(Warning::LedgerUnread(error)));
        Ok(Operator { key, ledger: ledger.unwrap_or_default(), options: options.clone(), directory })
    }

    /// Makes a join token, which [`Client::revoke`](crate::Client::revoke) knows by `label`.
    pub fn new_token(&mut self, label: &str) -> Result<String, Error> {
        check_name(label)?;
        let token = Token::grant(&self.key, SecretKey::generate(), label);
        self.record(|ledger| _ = ledger.tokens.insert(token.key().to_string(), label.to_owned()));
        Ok(token.expose())
    }

    /// Changes the ledger. The directory may be read-only, and that stops no command.
    pub(crate) fn record(&mut self, change: impl Fn(&mut Ledger)) {
        change(&mut self.ledger);
        let write = || {
            let lock = File::open(&self.directory)?;
            flock(&lock, FlockOperation::LockExclusive)?;
            let mut ledger = read_ledger(&self.directory)?;
            change(&mut ledger);
            let text = serde_json::to_string_pretty(&ledger)? + "\n";
            replace_private(&self.directory.join(LEDGER_FILE), text.as_bytes())
        };
        if let Err(error) = write() {
            (self.options.warn)(Warning::LedgerUnwritten { directory: self.directory.clone(), error });
        }
    }
}

fn read_ledger(directory: &Path) -> io::Result<Ledger> {
    let path = directory.join(LEDGER_FILE);
    if !path.exists() {
        return Ok(Ledger::default());
    }
    serde_json::from_str(&read_text(&path, FILE_BYTES).map_err(io::Error::other)?).map_err(|error| {
        io::Error::new(io::ErrorKind::InvalidData, format!("{} is damaged: {error}", shown(&path)))
    })
}
