//! Finds a program's latest version in the fleet, and publishes the next.

use std::time::Duration;

use aggd_proto::wire::{self, answer, question};
use aggd_proto::{Record, program_subject};

use crate::client::Client;
use crate::diagnostics::Diagnostics;
use crate::error::{Error, Warning, check_name};
use crate::rollout::{self, ContestedOutput, Progress, Rollout};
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
        let history = History::fetch(self, name).await?;
        // Even a fleet that is all new gets the backport: an old node may be off, or join later.
        let bundle = match aggd_lang::backport(&program.bundle) {
            Ok(portable) => portable,
            Err(too_new) => {
                let nodes = old_nodes(&history.view.nodes);
                if !nodes.is_empty() {
                    return Err(Error::TooOld { nodes, diagnostics: Diagnostics(too_new) });
                }
                if !history.view.unreachable.is_empty() {
                    (self.operator.options.warn)(Warning::MayBeTooOld {
                        nodes: history.view.unreachable_names(),
                    });
                }
                program.bundle.clone()
            }
        };
        let runs_others = |node: &&NodeReport| node.report.programs.iter().any(|other| other.name != name);
        let shared =
            Vec::from_iter(history.view.nodes.iter().filter(runs_others).map(|node| node.report.session));
        let mut rollout = history.replace(self, Some(bundle.into()), wait, progress).await?;
        if !shared.is_empty() {
            let survey = wire::Survey { details: true, values: true, ..Default::default() };
            // The deployment stands, whether or not this is answered.
            let view = self.survey_within(shared, survey, self.timeout).await;
            let nodes = view.iter().flat_map(|view| &view.nodes);
            rollout.contested = nodes.flat_map(|node| contested_outputs(node, name)).collect();
        }
        Ok(rollout)
    }

    /// Stops the program called `name` on every node.
    pub async fn undeploy(
        &mut self,
        name: &str,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let history = History::fetch(self, name).await?;
        match history.latest.bundle {
            Some(_) => history.replace(self, None, wait, progress).await,
            None => Err(history.view.no_such_program(name)),
        }
    }

    /// Runs the bundle that `name` had before, as it was deployed and so with its backport, under a new version.
    pub async fn rollback(
        &mut self,
        name: &str,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let history = History::fetch(self, name).await?;
        match history.latest.previous.clone() {
            Some(previous) => history.replace(self, Some(previous), wait, progress).await,
            None if history.latest.bundle.is_some() => {
                Err(Error::NoEarlierVersion { program: name.to_owned() })
            }
            None => Err(history.view.no_such_program(name)),
        }
    }
}

fn contested_outputs(node: &NodeReport, program: &str) -> Vec<ContestedOutput> {
    let report = &node.report;
    // A node of the first release does not list its actuators.
    let is_followed = |output: &str| {
        report.protocol == 0 || report.actuators.iter().any(|it| it.output == output && it.program.is_empty())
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

/// Nodes of the first release are those that report no protocol version.
fn old_nodes(nodes: &[NodeReport]) -> Vec<String> {
    nodes.iter().filter(|node| node.report.protocol == 0).map(|node| node.name().to_owned()).collect()
}

/// What the fleet holds under one program name.
struct History<'a> {
    view: View,
    /// Empty if the name is new.
    latest: wire::Deployment,
    name: &'a str,
    version: u64,
}

impl<'a> History<'a> {
    /// Fails for a program that no deployment can change.
    async fn fetch(client: &mut Client, name: &'a str) -> Result<History<'a>, Error> {
        check_name(name)?;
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
            let record = record.ok_or_else(|| Error::InvalidDeployment { node: node.name().to_owned() })?;
            latest = record.deployment().map(|(_, deployment)| deployment.clone()).unwrap_or_default();
            version = record.id.version;
        }
        version = version.max(client.operator.ledger.versions.get(name).copied().unwrap_or(0));
        let built_in = |node: &NodeReport| node.program(name).is_some_and(|program| program.file.is_empty());
        if !view.nodes.is_empty() && view.nodes.iter().all(built_in) {
            return Err(Error::BuiltIn { program: name.to_owned() });
        }
        Ok(History { view, latest, name, version })
    }

    /// Makes `bundle` the program's next version, or with none stops it.
    async fn replace(
        self,
        client: &mut Client,
        bundle: Option<wire::Bundle>,
        wait: Duration,
        progress: impl FnMut(Progress),
    ) -> Result<Rollout, Error> {
        let (version, runs) = (self.version.saturating_add(1), bundle.is_some());
        let deployment = wire::Deployment {
            bundle,
            previous: self.latest.bundle.or(self.latest.previous),
            ..Default::default()
        };
        let id = client.publish(wire::Record::deploying(self.name, version, deployment)).await?;
        client.operator.record(|ledger| _ = ledger.versions.insert(self.name.to_owned(), version));
        rollout::follow(client, &id, runs, wait, progress).await
    }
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

    #[test]
    fn only_nodes_without_a_protocol_version_are_too_old() {
        let nodes =
            [("attic", 0), ("hall", 1), ("porch", 2), ("shed", 0)].map(|(name, protocol)| NodeReport {
                member: wire::Member { name: name.to_owned(), ..Default::default() },
                report: wire::Report { protocol, ..Default::default() },
            });
        assert_eq!(old_nodes(&nodes), ["attic", "shed"]);
    }
}
