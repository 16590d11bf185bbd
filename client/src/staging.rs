//! A version on trial beside the live one.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use aggd_proto::Record;
use aggd_proto::wire::{self, Act};

use crate::client::Client;
use crate::error::Error;
use crate::lineage::Lineage;
use crate::records::stamp;
use crate::rollout::{self, Progress, Rollout};
use crate::source::Compiled;
use crate::view::NodeReport;

const WATCH_PAUSE: Duration = Duration::from_millis(500);

/// How an unattended trial has ended.
pub enum Verdict {
    /// No round failed, and it is live.
    Promoted(Rollout),
    /// It is aborted, and the live version runs on.
    Aborted {
        /// The version that it would have become.
        version: u64,
        /// What went wrong, by node name.
        failures: BTreeMap<String, String>,
    },
}

impl Client {
    /// Runs `program` on every node beside the live version of `name`. It drives no actuator.
    pub async fn stage(
        &mut self,
        name: &str,
        program: &Compiled,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let lineage = Lineage::to_change(self, name, true).await?;
        if lineage.view.nodes.iter().all(NodeReport::is_old) {
            lineage.view.require("a staged version")?;
        }
        let (id, version) = self.publish_staging(&lineage, program).await?;
        Ok(Rollout { version, ..rollout::follow(self, &id, true, wait, progress).await? })
    }

    /// Stages `program`, and promotes it if no round fails for `time`.
    pub async fn verify(
        &mut self,
        name: &str,
        program: &Compiled,
        time: Duration,
        wait: Duration,
        mut progress: impl FnMut(Progress),
    ) -> Result<Verdict, Error> {
        let lineage = Lineage::to_change(self, name, true).await?;
        lineage.view.require("a trial, so nothing was deployed")?;
        let (id, version) = self.publish_staging(&lineage, program).await?;
        rollout::follow(self, &id, true, wait, &mut progress).await?;
        let failures = self.watch(name, &id, time).await?;
        if failures.is_empty() {
            return self.end_trial(name, Some(&id), true, wait, progress).await.map(Verdict::Promoted);
        }
        self.end_trial(name, Some(&id), false, wait, progress).await?;
        Ok(Verdict::Aborted { version, failures })
    }

    /// Makes the staged version of `name` live, with its state.
    pub async fn promote(
        &mut self,
        name: &str,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        self.end_trial(name, None, true, wait, progress).await
    }

    /// Stops the staged version of `name`.
    pub async fn abort(
        &mut self,
        name: &str,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        self.end_trial(name, None, false, wait, progress).await
    }

    /// The staging that stands, with its record.
    pub(crate) async fn staged(
        &mut self,
        lineage: &Lineage<'_>,
    ) -> Result<Option<(Record, wire::Staging)>, Error> {
        let record = lineage.staging(self).await?;
        let staging = record.as_ref().and_then(Record::staging).map(|(_, staging)| staging.clone());
        Ok(record.zip(staging.filter(|it| it.bundle.is_some() && it.version > lineage.live_version())))
    }

    async fn publish_staging(
        &mut self,
        lineage: &Lineage<'_>,
        program: &Compiled,
    ) -> Result<(wire::RecordId, u64), Error> {
        let (bundle, version) = (Some(self.bundle_for(&lineage.view, program)?), lineage.next_version(self));
        let count = lineage.staging(self).await?.map_or(0, |record| record.id.version).saturating_add(1);
        let staging = wire::Staging { bundle, version, stamp: Some(stamp(Act::Deploy)) };
        Ok((self.publish(wire::Record::staging(lineage.name, count, staging)).await?, version))
    }

    /// Looks at the staged version until it fails somewhere or `time` is over. Gives the failures.
    async fn watch(
        &mut self,
        name: &str,
        id: &wire::RecordId,
        time: Duration,
    ) -> Result<BTreeMap<String, String>, Error> {
        let started = Instant::now();
        loop {
            let is_over = started.elapsed() >= time;
            let view = self.survey(wire::Survey { program: name.to_owned(), ..Default::default() }).await?;
            let failure = |node: &NodeReport| match node.staged(name).filter(|it| it.digest == id.digest) {
                Some(it) if !it.error.is_empty() => Some(it.error.clone()),
                Some(it) if it.failures > 0 => Some(it.last_failure.clone()),
                Some(it) if it.round > 0 && !it.stale => None,
                _ => is_over.then(|| "it does not finish rounds of this version".to_owned()),
            };
            let failures =
                view.nodes.iter().filter_map(|node| Some((node.name().to_owned(), failure(node)?)));
            let failures = BTreeMap::from_iter(failures);
            if is_over || !failures.is_empty() {
                return Ok(failures);
            }
            tokio::time::sleep(WATCH_PAUSE.min(time.saturating_sub(started.elapsed()))).await;
        }
    }

    /// With an `expected` staging, leaves any other alone.
    async fn end_trial(
        &mut self,
        name: &str,
        expected: Option<&wire::RecordId>,
        promotes: bool,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let lineage = Lineage::to_change(self, name, false).await?;
        let (program, staged) = (name.to_owned(), self.staged(&lineage).await?);
        if expected.is_some_and(|id| staged.as_ref().is_none_or(|(record, _)| record.id != *id)) {
            return Err(Error::StagingOvertaken { program });
        }
        let (record, wire::Staging { bundle, version, .. }) =
            staged.ok_or(Error::NothingStaged { program })?;
        if promotes {
            let (stamp, continues) = (Some(stamp(Act::Promote)), record.id.digest);
            let next = wire::Deployment { bundle, previous: None, stamp, continues };
            return lineage.replace(self, next, wait, progress).await;
        }
        let end = wire::Staging { bundle: None, version, stamp: Some(stamp(Act::Undeploy)) };
        let id = self.publish(wire::Record::staging(name, record.id.version.saturating_add(1), end)).await?;
        Ok(Rollout {
            version,
            ..rollout::follow(self, &id, false, wait, progress).await?.refused_by_old(&[])
        })
    }
}
