//! What the fleet holds under one program name.

use std::time::Duration;

use aggd_proto::{Record, program_subject, staging_subject, wire};

use crate::client::Client;
use crate::error::{Error, check_name};
use crate::rollout::{self, Progress, Rollout};
use crate::versions::archived;
use crate::view::{NodeReport, View};

pub(crate) struct Lineage<'a> {
    pub(crate) name: &'a str,
    pub(crate) view: View,
    /// The latest deployment; none if the name is new.
    pub(crate) live: Option<Record>,
}

impl<'a> Lineage<'a> {
    /// Fails for a program that has no deployments, because it is built in.
    pub(crate) async fn fetch(
        client: &mut Client,
        name: &'a str,
        details: bool,
    ) -> Result<Lineage<'a>, Error> {
        check_name(name)?;
        let subject = program_subject(name);
        let view =
            client.survey(wire::Survey { subject: subject.clone(), details, ..Default::default() }).await?;
        let built_in = |node: &NodeReport| node.program(name).is_some_and(|program| program.file.is_empty());
        if !view.nodes.is_empty() && view.nodes.iter().all(built_in) {
            return Err(Error::BuiltIn { program: name.to_owned() });
        }
        Ok(Lineage { name, live: client.latest(&view, &subject).await?, view })
    }

    /// Fails too if this key's deployments would not reach every node.
    pub(crate) async fn to_change(
        client: &mut Client,
        name: &'a str,
        details: bool,
    ) -> Result<Lineage<'a>, Error> {
        client.operator.may_change()?;
        let lineage = Lineage::fetch(client, name, details).await?;
        if client.operator.signer.permit().is_some() {
            lineage.view.require("a granted key, so nothing was changed")?;
        }
        Ok(lineage)
    }

    /// Empty if the name is new.
    pub(crate) fn deployment(&self) -> wire::Deployment {
        self.live.as_ref().and_then(Record::deployment).map(|(_, it)| it.clone()).unwrap_or_default()
    }

    pub(crate) fn live_version(&self) -> u64 {
        self.live.as_ref().map_or(0, |record| record.id.version)
    }

    /// The record of the latest staging, even if that is over.
    pub(crate) async fn staging(&self, client: &mut Client) -> Result<Option<Record>, Error> {
        let subject = staging_subject(self.name);
        let view = client.survey(wire::Survey { subject: subject.clone(), ..Default::default() }).await?;
        client.latest(&view, &subject).await
    }

    /// It is at least that of a staged version, which therefore ends.
    pub(crate) fn next_version(&self, client: &Client) -> u64 {
        let signed_here = client.operator.ledger.versions.get(self.name).copied().unwrap_or(0);
        let staged = self.view.nodes.iter().filter_map(|node| node.staged(self.name)).map(|it| it.version);
        let next = self.live_version().max(signed_here).saturating_add(1);
        // A node's word must not use up the numbers.
        staged.filter(|&version| version <= next.saturating_add(1000)).fold(next, u64::max)
    }

    /// Makes `next` the program's next version.
    pub(crate) async fn replace(
        self,
        client: &mut Client,
        next: wire::Deployment,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        if let Some(copy) = self.live.as_ref().and_then(archived) {
            client.keep_copy(copy).await?;
        }
        let (version, runs, latest) = (self.next_version(client), next.bundle.is_some(), self.deployment());
        let next = wire::Deployment { previous: latest.bundle.or(latest.previous), ..next };
        let id = client.publish(wire::Record::deploying(self.name, version, next)).await?;
        client.operator.record(|ledger| _ = ledger.versions.insert(self.name.to_owned(), version));
        rollout::follow(client, &id, runs, wait, progress).await
    }
}
