//! Keys other than the first: who may look at a fleet, and who may change it.

use data_encoding::{BASE64URL_NOPAD, HEXLOWER};

use crate::wire::{self, permit::Role, record::Kind};
use crate::{Key, Record, SecretKey, Signable, TrustError, check_name};

const FIRST_KEY_PREFIX: &str = "aggd-operator1.";
const GRANT_PREFIX: &str = "aggd-grant1.";
/// Of the subjects of the records that list grants.
pub const GRANT_SUBJECTS: &str = "grant/";

/// The first key's word that another key has a role.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Permit {
    /// The key that has the role.
    pub key: Key,
    /// What it is revoked by.
    pub label: String,
    /// What it may do.
    pub role: Role,
    /// As it travels.
    pub signed: Vec<u8>,
}

impl Permit {
    /// The permit, and the key that has signed it.
    fn open(signed: &[u8]) -> Result<(Permit, Key), TrustError> {
        let (permit, fleet) = wire::Permit::open(signed)?;
        let key = Key::from_bytes(&permit.key).filter(|_| check_name(&permit.label).is_ok());
        // A role that a later release adds counts as a viewer's.
        let role = permit.role();
        Ok((
            Permit {
                key: key.ok_or(TrustError::Damaged)?,
                label: permit.label,
                role,
                signed: signed.to_vec(),
            },
            fleet,
        ))
    }

    /// Checks that the first key of `fleet` signed it. Revocations are for the caller to check.
    pub fn verify(signed: &[u8], fleet: Key) -> Result<Permit, TrustError> {
        let (permit, signer) = Permit::open(signed)?;
        if signer == fleet { Ok(permit) } else { Err(TrustError::WrongSigner) }
    }

    /// The permit under which `signer` may change `fleet`; none if it is the first key.
    pub(crate) fn of_change(signer: Key, signed: &[u8], fleet: Key) -> Result<Option<Permit>, TrustError> {
        if signer == fleet {
            return Ok(None);
        }
        match Permit::verify(signed, fleet).ok().filter(|permit| permit.key == signer) {
            Some(permit) if permit.role == Role::Operator => Ok(Some(permit)),
            Some(_) => Err(TrustError::NotAllowed),
            None => Err(TrustError::WrongSigner),
        }
    }

    /// The record by which every operator can find it.
    pub fn record(&self) -> wire::Record {
        wire::Record::new(format!("{GRANT_SUBJECTS}{}", self.key), 1, Kind::Granted(self.signed.clone()))
    }
}

impl Record {
    /// The permit that it lists, if it lists one.
    pub fn granted(&self, fleet: Key) -> Option<Permit> {
        if let Some(Kind::Granted(signed)) = &self.kind { Permit::verify(signed, fleet).ok() } else { None }
    }
}

impl wire::Command {
    /// The command, if an operator of `fleet` signed it, and the permit of one who is not the first.
    pub fn verify(signed: &[u8], fleet: Key) -> Result<(wire::Command, Option<Permit>), TrustError> {
        let (command, signer) = wire::Command::open(signed)?;
        let permit = Permit::of_change(signer, &command.permit, fleet)?;
        Ok((command, permit))
    }
}

/// A key of a fleet's operator or viewer. It is a secret, so it has no `Debug` or `Display`.
#[derive(Clone)]
pub struct Signer {
    key: SecretKey,
    fleet: Key,
    permit: Option<Permit>,
}

impl Signer {
    /// The first key of a fleet.
    pub fn first(key: SecretKey) -> Signer {
        Signer { fleet: key.public(), key, permit: None }
    }

    /// Gives `key` a role in the fleet of the `first` key.
    pub fn grant(first: &SecretKey, key: SecretKey, label: &str, role: Role) -> Signer {
        let (public, label) = (key.public(), label.to_owned());
        let signed =
            wire::Permit { key: public.to_vec(), label: label.clone(), role: role.into() }.sign(first);
        Signer { key, fleet: first.public(), permit: Some(Permit { key: public, label, role, signed }) }
    }

    /// Reads what [`Signer::expose`] wrote. White space is ignored.
    pub fn parse(text: &str) -> Option<Signer> {
        let text: String = text.split_whitespace().collect();
        let secret = |hex: &str| SecretKey::from_bytes(&HEXLOWER.decode(hex.as_bytes()).ok()?);
        if let Some(hex) = text.strip_prefix(FIRST_KEY_PREFIX) {
            return secret(hex).map(Signer::first);
        }
        let (hex, permit) = text.strip_prefix(GRANT_PREFIX)?.split_once('.')?;
        let (permit, fleet) = Permit::open(&BASE64URL_NOPAD.decode(permit.as_bytes()).ok()?).ok()?;
        let key = secret(hex).filter(|key| key.public() == permit.key)?;
        Some(Signer { key, fleet, permit: Some(permit) })
    }

    /// As one word, secret included.
    pub fn expose(&self) -> String {
        let secret = HEXLOWER.encode(&self.key.expose());
        match &self.permit {
            None => format!("{FIRST_KEY_PREFIX}{secret}"),
            Some(permit) => format!("{GRANT_PREFIX}{secret}.{}", BASE64URL_NOPAD.encode(&permit.signed)),
        }
    }

    /// Its own key.
    pub fn key(&self) -> &SecretKey {
        &self.key
    }

    /// The first key, which names the fleet.
    pub fn fleet(&self) -> Key {
        self.fleet
    }

    /// None for the first key.
    pub fn permit(&self) -> Option<&Permit> {
        self.permit.as_ref()
    }

    /// What goes with each message of its own; empty for the first key.
    pub fn signed_permit(&self) -> Vec<u8> {
        self.permit.as_ref().map(|permit| permit.signed.clone()).unwrap_or_default()
    }

    /// The signed record.
    pub fn sign_record(&self, record: wire::Record) -> Vec<u8> {
        wire::Record { permit: self.signed_permit(), ..record }.sign(&self.key)
    }

    /// The signed command.
    pub fn sign_command(&self, command: wire::Command) -> Vec<u8> {
        wire::Command { permit: self.signed_permit(), ..command }.sign(&self.key)
    }
}
