//! Lists the keys that the first key has granted, and revokes them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use aggd_proto::wire::{self, permit::Role, record::Kind};
use aggd_proto::{GRANT_SUBJECTS, Key, Permit, REVOCATION_SUBJECTS, Record};

use crate::client::Client;
use crate::error::Error;
use crate::records::{stamp, with_prefix};
use crate::rollout::{self, Progress, Rollout};
use crate::versions::archived;
use crate::view::View;

/// What revoking a grant did.
pub struct GrantRevoked {
    /// Of the revocation.
    pub rollout: Rollout,
    /// The programs and rules that the grant had signed. They go on under the first key.
    pub adopted: Vec<String>,
}

impl Client {
    /// The grants that stand, by label. It tells the fleet of those that were made here while it was out of reach.
    pub async fn grants(&mut self) -> Result<(Vec<Permit>, View), Error> {
        let view = self.survey(wire::Survey::default()).await?;
        let (fleet, what) = (self.operator.signer.fleet(), "granted keys");
        let listed = self.list(&view, with_prefix(GRANT_SUBJECTS), what).await?;
        let listed = listed.iter().filter_map(|record| record.granted(fleet));
        let mut permits: BTreeMap<Key, Permit> = listed.map(|permit| (permit.key, permit)).collect();
        for permit in Vec::from_iter(self.operator.permits().filter(|it| !permits.contains_key(&it.key))) {
            self.publish(permit.record()).await?;
            permits.insert(permit.key, permit);
        }
        let revoked = self.list(&view, with_prefix(REVOCATION_SUBJECTS), what).await?;
        let revoked = BTreeSet::from_iter(revoked.iter().filter_map(Record::revoked));
        let mut permits = Vec::from_iter(permits.into_values().filter(|it| !revoked.contains(&it.key)));
        permits.sort_by(|a, b| a.label.cmp(&b.label));
        Ok((permits, view))
    }

    /// Makes a fleet directory with a key of its own, and lists that in the fleet. Gives the fleet as it was seen.
    pub async fn grant(&mut self, role: Role, label: &str, directory: &Path) -> Result<View, Error> {
        self.operator.first_key("make grants")?;
        if self.grants().await?.0.iter().any(|permit| permit.label == label) {
            return Err(Error::LabelInUse { label: label.to_owned() });
        }
        self.operator.grant(role, label, directory)?;
        Ok(self.grants().await?.1)
    }

    /// Ends the grant called `label`. Nodes then drop all that it has signed, so that is first signed anew.
    pub async fn revoke_grant(
        &mut self,
        label: &str,
        wait: Duration,
        mut progress: impl FnMut(Progress),
    ) -> Result<GrantRevoked, Error> {
        self.operator.first_key("revoke")?;
        let (permits, view) = self.grants().await?;
        let keys = Vec::from_iter(permits.iter().filter(|it| it.label == label).map(|it| it.key));
        if keys.is_empty() {
            let known = permits.into_iter().map(|permit| permit.label).collect();
            return Err(Error::NoSuchGrant { label: label.to_owned(), known });
        }
        let (mut adopted, mut ids) = (Vec::new(), Vec::new());
        for key in &keys {
            let listing = wire::Listing { signer: key.to_vec(), ..Default::default() };
            let mut signed = self.list(&view, listing, "granted keys").await?;
            // A staged version must move up before the live one does.
            signed.sort_by_key(|record| record.deployment().is_some());
            for record in signed {
                adopted.extend(described(&record));
                if let Some(copy) = archived(&record) {
                    self.keep_copy(copy).await?;
                }
                if let Some(successor) = adoption(record) {
                    ids.push(self.publish(successor).await?);
                }
            }
        }
        // So that no node is without them for a moment.
        rollout::follow_all(self, &ids, wait, &mut progress).await?;
        let mut ids = Vec::new();
        for key in keys {
            ids.push(self.publish(wire::Record::revoking(key)).await?);
            self.operator.record(|ledger| ledger.revoke(key));
        }
        Ok(GrantRevoked { rollout: rollout::follow_all(self, &ids, wait, progress).await?, adopted })
    }
}

/// None for a record that has no effect.
fn described(record: &Record) -> Option<String> {
    let live =
        record.deployment().filter(|it| it.1.bundle.is_some()).map(|it| format!("the program {}", it.0));
    let rule =
        || record.rule().map(|rule| format!("the rule {} {}={}", rule.selector, rule.name, rule.value));
    live.or_else(rule)
}

fn adoption(record: Record) -> Option<wire::Record> {
    let kind = match record.kind? {
        Kind::Deployment(deployment) => Kind::Deployment(wire::Deployment {
            continues: record.id.digest,
            stamp: Some(stamp(wire::Act::Adopt)),
            ..deployment
        }),
        Kind::Staging(staging) => {
            Kind::Staging(wire::Staging { version: staging.version.saturating_add(1), ..staging })
        }
        other => other,
    };
    Some(wire::Record::new(record.id.subject, record.id.version.saturating_add(1), kind))
}
