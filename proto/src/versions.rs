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
        wire::Record { subject: staging_subject(name), version: count, kind: Some(Kind::Staging(staging)) }
    }

    /// Keeps `copy` among the versions of `name`. Two operators can each make a deployment of one version; a copy
    /// that is made once its deployment `has_prevailed` replaces that of the rival.
    pub fn archiving(name: &str, copy: wire::Archived, has_prevailed: bool) -> wire::Record {
        let version = copy.id.as_ref().map_or(0, |id| id.version);
        wire::Record {
            subject: archive_subject(name, version),
            version: version.saturating_mul(2) | u64::from(has_prevailed),
            kind: Some(Kind::Archived(copy)),
        }
    }
}
