//! The records beside a program's deployment: the version on trial, and copies of earlier ones.

use crate::Record;
use crate::wire::{self, record::Kind};

/// The versions of one program that a fleet keeps.
pub const ARCHIVED_VERSIONS: u64 = 20;

const STAGING_PREFIX: &str = "staged/";

/// The subject of the stagings of the program called `name`.
pub fn staging_subject(name: &str) -> String {
    format!("{STAGING_PREFIX}{name}")
}

/// The subject of the copy of `version`. Subjects are used in turn, so a new copy replaces the oldest.
pub fn archive_subject(name: &str, version: u64) -> String {
    format!("version/{}/{name}", version % ARCHIVED_VERSIONS)
}

impl Record {
    /// The program's name and its staging, if this is one.
    pub fn staging(&self) -> Option<(&str, &wire::Staging)> {
        match &self.kind {
            Some(Kind::Staging(staging)) => Some((self.id.staged_program()?, staging)),
            _ => None,
        }
    }

    /// The copy of a deployment, if this is one.
    pub fn archived(&self) -> Option<&wire::Archived> {
        if let Some(Kind::Archived(archived)) = &self.kind { Some(archived) } else { None }
    }
}

impl wire::RecordId {
    /// The name of the program that it stages, if it stages one.
    pub fn staged_program(&self) -> Option<&str> {
        self.subject.strip_prefix(STAGING_PREFIX)
    }
}

impl wire::Record {
    /// The staging number `count` of the program called `name`.
    pub fn staging(name: &str, count: u64, staging: wire::Staging) -> wire::Record {
        wire::Record::new(staging_subject(name), count, Kind::Staging(staging))
    }

    /// Keeps `copy` among the versions of `name`.
    pub fn archiving(name: &str, copy: wire::Archived) -> wire::Record {
        wire::Record::new(archive_subject(name, copy.version), copy.version, Kind::Archived(copy))
    }
}
