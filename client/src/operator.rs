//! The operator's directory: the key, and a ledger of what was signed with it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use aggd_files::{create_private, create_private_directory, read_text, replace_private, shown};
use aggd_proto::wire::{self, permit::Role};
use aggd_proto::{Key, Permit, SecretKey, Signer, Token};
use data_encoding::HEXLOWER;
use rustix::fs::{FlockOperation, flock};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Warning, check_name};
use crate::options::Options;

const KEY_FILE: &str = "operator.key";
const LEDGER_FILE: &str = "ledger.json";
const FILE_BYTES: usize = 16 * 1024 * 1024;

/// Whoever holds the fleet's first key, or one that it has granted.
#[derive(Clone)]
pub struct Operator {
    pub(crate) signer: Signer,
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
    /// The version of the last rule, for the same reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) rule_version: Option<u64>,
    /// Each signed permit, so that one can be revoked that the fleet has not heard of.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    grants: BTreeSet<String>,
    /// The address that last led into the fleet, then a few others.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) nodes: Vec<String>,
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

    pub(crate) fn is_revoked(&self, key: Key) -> bool {
        self.revoked.contains(&key.to_string())
    }

    pub(crate) fn shuts_out(&self, member: &wire::Member) -> bool {
        !self.revoked_keys(member).is_empty()
    }

    /// Of the member's own key and its token's.
    pub(crate) fn revoked_keys(&self, member: &wire::Member) -> Vec<Key> {
        let keys = [&member.key, &member.token].into_iter().filter_map(|key| Key::from_bytes(key));
        keys.filter(|&key| self.is_revoked(key)).collect()
    }
}

impl Operator {
    /// Makes a new fleet's key, unless its directory has one.
    pub fn create(options: &Options) -> Result<Operator, Error> {
        Operator::create_for(Signer::first(SecretKey::generate()), options)
    }

    fn create_for(signer: Signer, options: &Options) -> Result<Operator, Error> {
        let directory = options.key_directory()?;
        let path = directory.join(KEY_FILE);
        if path.exists() {
            return Err(Error::KeyExists { directory });
        }
        create_private_directory(&directory)
            .and_then(|()| create_private(&path, format!("{}\n", signer.expose()).as_bytes()))
            .map_err(|error| Error::Write { path, error })?;
        Ok(Operator { signer, ledger: Ledger::default(), options: options.clone(), directory })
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
        let signer = Signer::parse(&read_text(&path, FILE_BYTES)?).ok_or(Error::DamagedKey { path })?;
        let ledger = read_ledger(&directory).map_err(|error| (options.warn)(Warning::LedgerUnread(error)));
        Ok(Operator { signer, ledger: ledger.unwrap_or_default(), options: options.clone(), directory })
    }

    /// Makes a join token, which [`Client::revoke`](crate::Client::revoke) knows by `label`.
    pub fn new_token(&mut self, label: &str) -> Result<String, Error> {
        check_name(label)?;
        let token = Token::grant(self.first_key("make tokens")?, SecretKey::generate(), label);
        self.record(|ledger| _ = ledger.tokens.insert(token.key().to_string(), label.to_owned()));
        Ok(token.expose())
    }

    /// Makes a fleet directory with a key of its own. The fleet hears of it from [`Client::grants`](crate::Client::grants).
    pub fn grant(&mut self, role: Role, label: &str, directory: &Path) -> Result<(), Error> {
        check_name(label)?;
        let signer = Signer::grant(self.first_key("make grants")?, SecretKey::generate(), label, role);
        if self.permits().any(|permit| permit.label == label && !self.ledger.is_revoked(permit.key)) {
            return Err(Error::LabelInUse { label: label.to_owned() });
        }
        if directory.join(KEY_FILE).exists() {
            return Err(Error::GrantDirectoryInUse { directory: directory.to_owned() });
        }
        let mut other = Operator::create_for(signer, &self.options.clone().directory(directory))?;
        let Ledger { revoked, nodes, .. } = &self.ledger;
        other.record(|ledger| (ledger.revoked, ledger.nodes) = (revoked.clone(), nodes.clone()));
        let permit = HEXLOWER.encode(&other.signer.signed_permit());
        self.record(|ledger| _ = ledger.grants.insert(permit.clone()));
        Ok(())
    }

    /// Those that were made here.
    pub(crate) fn permits(&self) -> impl Iterator<Item = Permit> {
        let read =
            |hex: &String| Permit::verify(&HEXLOWER.decode(hex.as_bytes()).ok()?, self.signer.fleet()).ok();
        self.ledger.grants.iter().filter_map(read)
    }

    /// Fails for a granted key, which may not do `what`.
    pub fn first_key(&self, what: &'static str) -> Result<&SecretKey, Error> {
        match self.signer.permit() {
            None => Ok(self.signer.key()),
            Some(permit) => Err(Error::NotFirstKey { label: permit.label.clone(), what }),
        }
    }

    /// Fails for a viewer. The nodes would refuse one too.
    pub(crate) fn may_change(&self) -> Result<(), Error> {
        let viewer = self.signer.permit().filter(|permit| permit.role != Role::Operator);
        viewer.map_or(Ok(()), |permit| Err(Error::Viewer { label: permit.label.clone() }))
    }

    pub(crate) fn warn(&self, warning: Warning) {
        (self.options.warn)(warning);
    }

    /// Keeps the ways into the fleet. They are only a convenience, so a failure gets no warning.
    pub(crate) fn remember(&mut self, nodes: Vec<String>) {
        if self.ledger.nodes != nodes {
            let _ = self.write(|ledger| ledger.nodes.clone_from(&nodes));
            self.ledger.nodes = nodes;
        }
    }

    /// Changes the ledger. The directory may be read-only, and that stops no command.
    pub(crate) fn record(&mut self, change: impl Fn(&mut Ledger)) {
        change(&mut self.ledger);
        if let Err(error) = self.write(change) {
            self.warn(Warning::LedgerUnwritten { directory: self.directory.clone(), error });
        }
    }

    fn write(&self, change: impl Fn(&mut Ledger)) -> io::Result<()> {
        let lock = File::open(&self.directory)?;
        flock(&lock, FlockOperation::LockExclusive)?;
        let mut ledger = read_ledger(&self.directory)?;
        change(&mut ledger);
        let text = serde_json::to_string_pretty(&ledger)? + "\n";
        replace_private(&self.directory.join(LEDGER_FILE), text.as_bytes())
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
