//! Finds a program's latest version in the fleet, and publishes the next.

use std::process::ExitCode;
use std::time::Duration;

use aggd_proto::wire::{self, answer, question};
use aggd_proto::{Record, program_subject};
use anyhow::{Context, bail};
use serde_json::json;

use super::{Client, NodeReport, Rollout, View, Wait};

/// What the fleet holds under one program name.
pub(crate) struct History {
    pub(crate) view: View,
    /// Empty if the name is new.
    pub(crate) latest: wire::Deployment,
    name: String,
    version: u64,
}

impl History {
    pub(crate) async fn fetch(client: &mut Client, name: &str) -> anyhow::Result<History> {
        let subject = program_subject(name);
        let view = client.survey(wire::Survey { subject: subject.clone(), ..Default::default() }).await?;
        let holders = view.nodes.iter().filter_map(|node| Some((node.report.record.as_ref()?, node)));
        let newest =
            holders.max_by_key(|(id, node)| (id.version, &id.digest, node.member == *client.entry()));
        let (mut latest, mut version) = (wire::Deployment::default(), 0);
        if let Some((_, node)) = newest {
            // Only the operator's signature is believed, not a node's word on the version.
            let record = match client.ask_node(node, question::Kind::Fetch(subject.clone())).await? {
                answer::Kind::Record(signed) => Record::verify(&signed, client.operator.key.public()).ok(),
                _ => None,
            };
            let record = record.filter(|record| record.id.subject == subject);
            let record =
                record.with_context(|| format!("{} holds a deployment that is not valid", node.name()))?;
            latest = record.deployment().map(|(_, deployment)| deployment.clone()).unwrap_or_default();
            version = record.id.version;
        }
        version = version.max(client.operator.ledger.versions.get(name).copied().unwrap_or(0));
        Ok(History { view, latest, name: name.to_owned(), version })
    }

    pub(crate) fn refuse_if_built_in(&self) -> anyhow::Result<()> {
        let built_in =
            |node: &NodeReport| node.program(&self.name).is_some_and(|program| program.file.is_empty());
        if !self.view.nodes.is_empty() && self.view.nodes.iter().all(built_in) {
            bail!("{} is built into the daemons, so only a new build of them changes it", self.name);
        }
        Ok(())
    }

    /// Makes `bundle` the program's next version, or with none stops it, and prints how that went.
    pub(crate) async fn replace(
        self,
        client: &mut Client,
        bundle: Option<wire::Bundle>,
        Wait { wait }: Wait,
        json: bool,
    ) -> anyhow::Result<ExitCode> {
        let (name, version, runs) = (&self.name, self.version.saturating_add(1), bundle.is_some());
        let rollout = self.publish(client, bundle, wait).await?;
        let done = match runs {
            true => format!("{name} version {version} runs on"),
            false => format!("{name} is undeployed from"),
        };
        rollout.print(&done, json.then(|| json!({ "program": name, "version": version })))
    }

    pub(crate) async fn publish(
        &self,
        client: &mut Client,
        bundle: Option<wire::Bundle>,
        wait: Duration,
    ) -> anyhow::Result<Rollout> {
        let (version, runs) = (self.version.saturating_add(1), bundle.is_some());
        let previous = self.latest.bundle.clone().or_else(|| self.latest.previous.clone());
        let record = wire::Record::deploying(&self.name, version, wire::Deployment { bundle, previous });
        let id = Rollout::publish(client, &record).await?;
        client.operator.record(|ledger| _ = ledger.versions.insert(self.name.clone(), version));
        Rollout::follow(client, &id, runs, wait).await
    }
}
