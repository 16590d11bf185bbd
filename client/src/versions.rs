//! A program's past versions.

use aggd_core::Bundle;
use aggd_proto::wire::{self, record::Kind};
use aggd_proto::{ARCHIVED_VERSIONS, Record, archive_subject};

use crate::client::Client;
use crate::error::Error;
use crate::lineage::Lineage;
use crate::records::with_prefix;
use crate::view::View;

/// What the fleet has had under one name.
pub struct Versions {
    /// The latest first.
    pub deployed: Vec<wire::Archived>,
    /// The version that is on trial.
    pub staged: Option<wire::Archived>,
    /// The nodes that were asked.
    pub view: View,
}

fn grant_of(record: &Record) -> String {
    record.permit.as_ref().map(|permit| permit.label.clone()).unwrap_or_default()
}

fn copy_of(record: &Record) -> Option<wire::Archived> {
    let wire::Deployment { bundle, stamp, .. } = record.deployment()?.1.clone();
    Some(wire::Archived { version: record.id.version, bundle, stamp, operator: grant_of(record) })
}

/// The record that keeps a deployment once that is replaced.
pub(crate) fn archived(record: &Record) -> Option<wire::Record> {
    Some(wire::Record::archiving(record.id.program()?, copy_of(record)?))
}

impl Client {
    /// The last versions of the program called `name`.
    pub async fn versions(&mut self, name: &str) -> Result<Versions, Error> {
        let lineage = Lineage::fetch(self, name, false).await?;
        let staged = self.staged(&lineage).await?.map(|(record, staging)| wire::Archived {
            version: staging.version,
            bundle: staging.bundle,
            stamp: staging.stamp,
            operator: grant_of(&record),
        });
        let mut deployed = Vec::from_iter(lineage.live.as_ref().and_then(copy_of));
        if deployed.is_empty() && staged.is_none() {
            return Err(lineage.view.no_such_program(name));
        }
        let latest = lineage.live_version();
        for version in (latest.saturating_sub(ARCHIVED_VERSIONS - 1).max(1)..latest).rev() {
            deployed.extend(self.copy(&lineage, version).await?);
        }
        Ok(Versions { deployed, staged, view: lineage.view })
    }

    /// The files of `version` of the program called `name`, or else of the one that runs, as they were written.
    pub async fn source(&mut self, name: &str, version: Option<u64>) -> Result<(u64, Bundle), Error> {
        let lineage = Lineage::fetch(self, name, false).await?;
        if version.is_none() && lineage.deployment().bundle.is_none() {
            return Err(lineage.view.no_such_program(name));
        }
        let version = version.unwrap_or(lineage.live_version());
        let bundle = match self.staged(&lineage).await? {
            Some((_, wire::Staging { bundle: Some(bundle), version: staged, .. })) if staged == version => {
                bundle
            }
            _ => self.bundle_of(&lineage, version).await?,
        };
        Ok((version, aggd_lang::as_written(&bundle.into())))
    }

    pub(crate) async fn bundle_of(
        &mut self,
        lineage: &Lineage<'_>,
        version: u64,
    ) -> Result<wire::Bundle, Error> {
        let bundle = match version == lineage.live_version() {
            true => lineage.deployment().bundle,
            false => self.copy(lineage, version).await?.and_then(|copy| copy.bundle),
        };
        bundle.ok_or_else(|| Error::NoSuchVersion { program: lineage.name.to_owned(), version })
    }

    async fn copy(&mut self, lineage: &Lineage<'_>, version: u64) -> Result<Option<wire::Archived>, Error> {
        let subject = archive_subject(lineage.name, version);
        let records = self.list(&lineage.view, with_prefix(&subject), "past versions").await?;
        Ok(records.into_iter().filter(|record| record.id.subject == subject).find_map(|record| match record
            .kind
        {
            Some(Kind::Archived(copy)) if copy.version == version => Some(copy),
            _ => None,
        }))
    }

    /// A refusal stops no deployment: another operator may have made the copy first.
    pub(crate) async fn keep_copy(&mut self, copy: wire::Record) -> Result<(), Error> {
        match self.publish(copy).await {
            Ok(_) | Err(Error::Refused { .. }) => Ok(()),
            Err(other) => Err(other),
        }
    }
}
