//! What a node says of itself: to `aggctl`, and to its own metrics.

use std::collections::BTreeSet;
use std::time::Duration;

use aggd_core::{Export, Program, Text, did_you_mean, text};
use aggd_proto::{Message, check_name, wire};

use super::Node;
use crate::refusal::Refusal;
use crate::stats::Stats;
use crate::{limits, records};

const TIME_TO_MEET: Duration = Duration::from_secs(10);
const MOST_UNKNOWN_NAMES: usize = 5;
const MOST_PROGRAM_NAMES: usize = 256;
/// With more neighbors than this on every host, one changing value a second takes much of an access point's air.
const CROWD: usize = 20;

impl Node {
    /// The counters and gauges.
    pub fn stats(&self) -> Stats {
        Stats {
            release: env!("CARGO_PKG_VERSION").to_owned(),
            links: self.mesh.peers().count(),
            neighbors: self.mesh.neighbors().count(),
            bytes_sent: self.cx.traffic.bytes_sent,
            bytes_received: self.cx.traffic.bytes_received,
            dropped: self.cx.traffic.dropped,
            programs: self.programs.live().map(|(_, program)| program.stats()).collect(),
            sensors: self.sensors.reports(&*self.settings.platform),
            actuators: self.actuator_reports(),
            link_reports: self.link_reports(),
            can_save: self.disk.error().is_none(),
        }
    }

    pub(super) fn report(&self, survey: &wire::Survey) -> wire::Report {
        let mut room = limits::ANSWER_BYTES;
        let mut reports = |is_staged: bool| {
            let all = self.programs.iter().map(|(_, program)| program);
            let asked_for =
                all.filter(|it| survey.program.is_empty() || it.identity.name == survey.program.as_str());
            Vec::from_iter(asked_for.filter(|it| it.identity.is_staged == is_staged).map(|program| {
                let mut report =
                    if survey.values { program.report_with_values(&mut room) } else { program.report() };
                if let Some(names) = program.program().filter(|_| survey.details).map(Program::names) {
                    let spelled = |names: BTreeSet<Text>| {
                        let fit = names.iter().filter(|name| check_name(name).is_ok());
                        fit.take(MOST_PROGRAM_NAMES).map(ToString::to_string).collect()
                    };
                    (report.sensor_names, report.output_names) =
                        (spelled(names.sensors), spelled(names.outputs));
                }
                report
            }))
        };
        let file = records::file_of(&survey.subject);
        // Another file's error, or an older content's, says nothing of a record that is still being written.
        let storage_error = match self.disk.outcome(&file) {
            None => None,
            Some(outcome) => outcome.err().or(self.disk.error()),
        };
        let mut report = wire::Report {
            member: Some(self.certificate.member()),
            session: self.session,
            turn: self.commands.turn(),
            release: env!("CARGO_PKG_VERSION").to_owned(),
            protocol: *aggd_proto::PROTOCOLS.end(),
            address: self.mesh.own_address().to_owned(),
            position: self.sensors.position().map(Vec::from).unwrap_or_default(),
            uptime_seconds: self.cx.now.as_secs(),
            programs: reports(false),
            staged: reports(true),
            record_sum: self.records.ids().fold(0, |sum, id| id.version.saturating_add(sum)),
            record: self.records.get(&survey.subject).map(|held| held.id.clone()),
            record_saved: self.disk.is_saved(&file),
            storage_error: storage_error.unwrap_or_default().to_owned(),
            warnings: self.current_warnings(),
            hears_no_mdns: self.hears_no_mdns,
            absent: self.members.absent(&Vec::from_iter(self.mesh.reachable().into_values())),
            ..Default::default()
        };
        if survey.details {
            (report.links, report.unlinked) = (self.link_reports(), self.mesh.unlinked_hosts(self.cx.now));
            (report.passed_over, report.former) =
                (self.mesh.passed_over().to_vec(), self.members.former().to_vec());
            (report.sensors, report.labels) =
                (self.sensors.reports(&*self.settings.platform), self.sensors.labels());
            report.actuators = self.actuator_reports();
            let settings = self.setting_rules().into_iter();
            report.settings = settings.map(|(key, rule)| wire::NamedValue::new(key, &rule.value)).collect();
            let rounds = &self.tuning.rounds;
            (report.period_micros, report.reactive) = (rounds.period.as_micros() as u64, rounds.reactive);
            let traffic = self.cx.traffic;
            (report.bytes_sent, report.bytes_received, report.dropped) =
                (traffic.bytes_sent, traffic.bytes_received, traffic.dropped);
            if report.encoded_len() > 2 * limits::ANSWER_BYTES {
                report.sensors.iter_mut().for_each(|sensor| sensor.value = None);
                report.actuators.iter_mut().for_each(|it| (it.wanted, it.written) = (None, None));
            }
        }
        report
    }

    /// Warns, here and in the log, when counting everyone has become costly.
    pub(super) fn note_crowding(&mut self) {
        const TOPIC: &str = "crowd";
        if self.tuning.neighbors.max.is_some() || self.mesh.neighbors().count() <= CROWD {
            self.warnings.remove(TOPIC);
        } else if !self.warnings.contains_key(TOPIC) {
            let text = format!(
                "it has more than {CROWD} neighbors, and sends each change to all of them; to spare the network, set \
                 `neighbors.max = 8`"
            );
            tracing::warn!("{text}");
            self.warnings.insert(TOPIC.to_owned(), text);
        }
    }

    fn current_warnings(&self) -> Vec<String> {
        let is_lost = self.tuning.neighbors.radius.is_some() && self.sensors.position().is_none();
        let own = [
            (is_lost, "it has a [neighbors] radius and no position, so it has no neighbors"),
            (self.records.shuts_out(&self.certificate), "its key or token is revoked"),
        ];
        let own = own.into_iter().filter(|warning| warning.0).map(|warning| warning.1.to_owned());
        own.chain(self.warnings.values().cloned()).chain(self.misspelt_neighbors()).collect()
    }

    /// The names in `neighbors.allow` that no node has ever had, once there has been time to meet them.
    fn misspelt_neighbors(&self) -> impl Iterator<Item = String> {
        let names = || self.members.names().chain([self.settings.name.as_str()]);
        let allowed = self.tuning.neighbors.allow.iter().flatten().filter(|_| self.cx.now >= TIME_TO_MEET);
        let unknown = allowed.filter(move |allowed| !names().any(|name| name == *allowed));
        unknown.take(MOST_UNKNOWN_NAMES).map(move |allowed| {
            let hint =
                did_you_mean(allowed, names()).map(|question| format!("; {question}")).unwrap_or_default();
            let allowed = text::shortened(allowed, 64);
            format!(
                "[neighbors] allow has `{}`, and no such node has been seen{hint}",
                text::printable(&allowed)
            )
        })
    }

    fn actuator_reports(&self) -> Vec<wire::ActuatorReport> {
        let held_millis = |name: &str| self.holds.left(name, self.cx.now).map(|left| left.as_millis() as u64);
        let report = |it: &wire::ActuatorReport| wire::ActuatorReport {
            held_millis: held_millis(&it.name),
            ..it.clone()
        };
        self.actuators.values().map(report).collect()
    }

    fn link_reports(&self) -> Vec<wire::LinkReport> {
        let reports = self.mesh.peers().map(|peer| wire::LinkReport {
            name: peer.certificate.name.clone(),
            id: peer.id(),
            address: peer.address.clone(),
            neighbor: self.mesh.is_neighbor(peer.session),
            round_trip_micros: peer.quality.round_trip.as_micros() as u64,
            loss: peer.quality.loss,
            dropped: peer.quality.dropped,
        });
        reports.collect()
    }

    pub(super) fn inspect(&self, name: &str) -> Result<wire::Inspection, Refusal> {
        let missing = || Refusal::NoSuchProgram(name.to_owned());
        let (handle, running) = self.programs.named(name).ok_or_else(missing)?;
        let own_id = self.certificate.node.device_id();
        let mut room = limits::ANSWER_BYTES;
        let report = running.report_with_values(&mut room);
        let mut tree = |name: &str, id, age_micros, export: &Export| {
            let entries = running.program().into_iter().flat_map(|program| program.describe(export, own_id));
            let tree = wire::Tree {
                name: name.to_owned(),
                id,
                age_micros,
                entries: entries.map(Into::into).collect(),
            };
            room = room.checked_sub(tree.encoded_len()).ok_or(Refusal::TooLarge("value tree"))?;
            Ok(tree)
        };
        let mut trees = vec![tree(&self.settings.name, own_id, 0, &running.export())?];
        for heard in self.heard.read(handle, &self.mesh, self.cx.now) {
            trees.push(tree(heard.name, heard.site.id, heard.lag.as_micros() as u64, heard.export)?);
        }
        Ok(wire::Inspection { program: Some(report), trees })
    }
}
