//! Publishes the next version of a program.

use std::time::Duration;

use aggd_proto::wire::{self, Act};

use crate::client::Client;
use crate::diagnostics::Diagnostics;
use crate::error::{Error, Warning};
use crate::lineage::Lineage;
use crate::names::unmatched;
use crate::records::stamp;
use crate::rollout::{ContestedOutput, Progress, Rollout};
use crate::source::Compiled;
use crate::view::{NodeReport, View};

impl Client {
    /// Runs `program` on every node, as the next version of `name`. Waits for the nodes for at most `wait`.
    pub async fn deploy(
        &mut self,
        name: &str,
        program: &Compiled,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let lineage = Lineage::to_change(self, name, true).await?;
        let bundle = self.bundle_for(&lineage.view, program)?;
        let runs_others = |node: &&NodeReport| node.report.programs.iter().any(|other| other.name != name);
        let shared =
            Vec::from_iter(lineage.view.nodes.iter().filter(runs_others).map(|node| node.report.session));
        let next =
            wire::Deployment { bundle: Some(bundle), stamp: Some(stamp(Act::Deploy)), ..Default::default() };
        let mut rollout = lineage.replace(self, next, wait, progress).await?;
        if !shared.is_empty() {
            let survey = wire::Survey { details: true, values: true, ..Default::default() };
            // The deployment stands, whether or not this is answered.
            let view = self.survey_within(shared, survey, self.timeout).await;
            let nodes = view.iter().flat_map(|view| &view.nodes);
            rollout.contested = nodes.flat_map(|node| contested_outputs(node, name)).collect();
        }
        Ok(rollout)
    }

    /// If the latest version of `name` is exactly `program`, how far that has come.
    pub async fn unchanged(
        &mut self,
        name: &str,
        program: &Compiled,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Option<Rollout>, Error> {
        let lineage = Lineage::fetch(self, name, false).await?;
        let deployed = lineage.deployment().bundle.map(|bundle| aggd_lang::as_written(&bundle.into()));
        match lineage.live.filter(|_| deployed.as_ref() == Some(&program.bundle)) {
            Some(record) => crate::rollout::follow(self, &record.id, true, wait, progress).await.map(Some),
            None => Ok(None),
        }
    }

    /// Stops the program called `name` on every node.
    pub async fn undeploy(
        &mut self,
        name: &str,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let lineage = Lineage::to_change(self, name, false).await?;
        if lineage.deployment().bundle.is_none() {
            return Err(lineage.view.no_such_program(name));
        }
        let next = wire::Deployment { stamp: Some(stamp(Act::Undeploy)), ..Default::default() };
        lineage.replace(self, next, wait, progress).await
    }

    /// Runs the bundle of the version `to`, or else the one before the latest, under a new version.
    pub async fn rollback(
        &mut self,
        name: &str,
        to: Option<u64>,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let lineage = Lineage::to_change(self, name, false).await?;
        let latest = lineage.deployment();
        // As it was deployed, and so with its backport.
        let bundle = match (to, latest.previous) {
            (Some(version), _) => self.bundle_of(&lineage, version).await?,
            (None, Some(previous)) => previous,
            (None, None) if latest.bundle.is_some() => {
                return Err(Error::NoEarlierVersion { program: name.to_owned() });
            }
            (None, None) => return Err(lineage.view.no_such_program(name)),
        };
        let stamp = Some(wire::Stamp { restores: to.unwrap_or(0), ..stamp(Act::Rollback) });
        lineage
            .replace(
                self,
                wire::Deployment { bundle: Some(bundle), stamp, ..Default::default() },
                wait,
                progress,
            )
            .await
    }

    /// What to send the fleet of `view`, which has details. Warns of names that look misspelt.
    pub(crate) fn bundle_for(&self, view: &View, program: &Compiled) -> Result<wire::Bundle, Error> {
        let names = program.program.names();
        let misses = unmatched(
            view,
            names.sensors.iter().map(|it| it.as_str()),
            names.outputs.iter().map(|it| it.as_str()),
        );
        misses
            .into_iter()
            .filter(|miss| miss.near.is_some())
            .for_each(|miss| self.operator.warn(Warning::NearName(miss)));
        // Even a fleet that is all new gets the backport: an old node may be off, or join later.
        match aggd_lang::backport(&program.bundle) {
            Ok(portable) => Ok(portable.into()),
            Err(too_new) => {
                let nodes = view.old_names();
                if !nodes.is_empty() {
                    return Err(Error::TooOld { nodes, diagnostics: Diagnostics(too_new) });
                }
                if !view.unreachable.is_empty() {
                    self.operator.warn(Warning::MayBeTooOld { nodes: view.unreachable_names() });
                }
                Ok(program.bundle.clone().into())
            }
        }
    }
}

fn contested_outputs(node: &NodeReport, program: &str) -> Vec<ContestedOutput> {
    let report = &node.report;
    // A node of the first release does not list its actuators.
    let is_followed = |output: &str| {
        node.is_old() || report.actuators.iter().any(|it| it.output == output && it.program.is_empty())
    };
    let outputs = node.program(program).into_iter().flat_map(|it| &it.outputs).map(|output| &output.name);
    let contested = outputs.filter(|output| is_followed(output)).flat_map(|output| {
        let others = report.programs.iter().filter(|other| other.name != program);
        others.filter(move |other| other.outputs.iter().any(|it| it.name == *output)).map(move |other| {
            ContestedOutput {
                node: node.name().to_owned(),
                program: program.to_owned(),
                other: other.name.clone(),
                output: output.clone(),
            }
        })
    });
    contested.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_contested_only_where_an_actuator_follows_any_program() {
        let outputs = ["led", "fan", "log"].map(|name| wire::NamedValue::new(name, &true.into())).to_vec();
        let program = |name: &str| wire::ProgramReport {
            name: name.into(),
            outputs: outputs.clone(),
            ..Default::default()
        };
        let actuator = |output: &str, program: &str| wire::ActuatorReport {
            output: output.into(),
            program: program.into(),
            ..Default::default()
        };
        let (programs, actuators) =
            (vec![program("old"), program("new")], vec![actuator("led", ""), actuator("fan", "old")]);
        let report = wire::Report { protocol: 2, programs, actuators, ..Default::default() };
        let contested = contested_outputs(&NodeReport { member: wire::Member::default(), report }, "new");
        assert_eq!(Vec::from_iter(contested.iter().map(|it| [&it.other, &it.output])), [["old", "led"]]);
    }
}
