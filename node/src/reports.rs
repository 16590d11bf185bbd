//! What a node says of itself: to `aggctl`, and to its own metrics.

use std::time::Duration;

use aggd_core::{Export, Text, Value, did_you_mean, text};
use aggd_proto::{Message, pack_value, wire};

use crate::programs::Running;
use crate::{Node, limits, records};

const TIME_TO_MEET: Duration = Duration::from_secs(10);
const MOST_UNKNOWN_NAMES: usize = 5;

/// A node's counters and gauges at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Linked members.
    pub links: usize,
    /// Those whose exports count.
    pub neighbors: usize,
    /// Bytes of messages sent, without QUIC's own.
    pub bytes_sent: u64,
    /// Bytes of messages received.
    pub bytes_received: u64,
    /// Messages that were malformed, outdated, refused or without a route.
    pub dropped: u64,
    /// Each program.
    pub programs: Vec<ProgramStats>,
}

/// The counters of a program, since its version started.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProgramStats {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: u64,
    /// Rounds run, failed ones included.
    pub rounds: u64,
    /// Rounds that failed.
    pub failures: u64,
    /// Neighbors' entries and events that were refused.
    pub rejected: u64,
    /// Events that reached no recipient.
    pub undeliverable: u64,
    /// The result of the last good round.
    pub value: Option<Value>,
    /// The outputs of that round.
    pub outputs: Vec<(Text, Value)>,
}

impl Running {
    fn report(&self) -> wire::ProgramReport {
        wire::ProgramReport {
            name: self.name.clone(),
            version: self.version,
            digest: self.digest.clone(),
            file: self.file.clone().unwrap_or_default(),
            round: self.rounds,
            error: self.error.clone().unwrap_or_default(),
            rejected: self.rejected,
            undeliverable: self.undeliverable,
            ..Default::default()
        }
    }

    fn report_with_values(&self, room: &mut usize) -> wire::ProgramReport {
        let mut report = self.report();
        report.value = self.value.as_ref().map(pack_value);
        report.outputs =
            self.outputs.iter().map(|(name, value)| wire::NamedValue::new(name, value)).collect();
        match room.checked_sub(report.encoded_len()) {
            Some(left) => *room = left,
            None => report = wire::ProgramReport { error: too_large("result"), ..self.report() },
        }
        report
    }
}

fn too_large(what: &str) -> String {
    format!("its {what} is too large to report: the limit is {} bytes", limits::ANSWER_BYTES)
}

impl Node {
    /// The counters and gauges.
    pub fn stats(&self) -> Stats {
        let programs = self.programs.running.values().map(|program| ProgramStats {
            name: program.name.clone(),
            version: program.version,
            rounds: program.rounds,
            failures: program.failures,
            rejected: program.rejected,
            undeliverable: program.undeliverable,
            value: program.value.clone(),
            outputs: program.outputs.clone(),
        });
        Stats {
            links: self.links.by_session.len(),
            neighbors: self.links.distinct().filter(|peer| self.is_neighbor(&peer.profile)).count(),
            bytes_sent: self.traffic.bytes_sent,
            bytes_received: self.traffic.bytes_received,
            dropped: self.traffic.dropped,
            programs: programs.collect(),
        }
    }

    pub(crate) fn report(&mut self, survey: &wire::Survey) -> wire::Report {
        let mut room = limits::ANSWER_BYTES;
        let asked_for = |program: &&Running| survey.program.is_empty() || program.name == survey.program;
        let programs = self.programs.running.values().filter(asked_for).map(|program| match survey.values {
            true => program.report_with_values(&mut room),
            false => program.report(),
        });
        let mut report = wire::Report {
            member: Some(self.certificate.member()),
            session: self.session,
            turn: self.commands.turn,
            release: env!("CARGO_PKG_VERSION").to_owned(),
            protocol: *aggd_proto::PROTOCOLS.end(),
            address: self.links.own_address().to_owned(),
            position: self.sensors.position.map(Vec::from).unwrap_or_default(),
            uptime_seconds: self.now.as_secs(),
            programs: programs.collect(),
            record: self.records.get(&survey.subject).map(|held| held.id.clone()),
            record_saved: self.disk.is_saved(&records::file_of(&survey.subject)),
            storage_error: self.disk.error().unwrap_or_default().to_owned(),
            warnings: self.current_warnings(),
            absent: self.absent_members(),
            ..Default::default()
        };
        if survey.details {
            (report.links, report.unlinked) = (self.link_reports(), self.unlinked_hosts());
            report.sensors = self.sensors.reports();
            if report.encoded_len() > 2 * limits::ANSWER_BYTES {
                report.sensors.iter_mut().for_each(|sensor| sensor.value = None);
            }
        }
        report
    }

    fn current_warnings(&self) -> Vec<String> {
        let is_lost = self.settings.neighbors.radius.is_some() && self.sensors.position.is_none();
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
        let allowed = self.settings.neighbors.allow.iter().flatten().filter(|_| self.now >= TIME_TO_MEET);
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

    fn link_reports(&self) -> Vec<wire::LinkReport> {
        let reports = self.links.distinct().map(|peer| wire::LinkReport {
            name: peer.certificate.name.clone(),
            id: peer.profile.id,
            address: peer.address.clone(),
            neighbor: self.is_neighbor(&peer.profile),
            round_trip_micros: peer.round_trip.as_micros() as u64,
            loss: peer.loss,
        });
        reports.collect()
    }

    pub(crate) fn inspect(&self, name: &str) -> Result<wire::Inspection, String> {
        let missing = || format!("it does not run a program called \"{}\"", text::printable(name));
        let (_, running) = self.programs.named(name).ok_or_else(missing)?;
        let own_id = self.certificate.node.device_id();
        let mut room = limits::ANSWER_BYTES;
        let report = running.report_with_values(&mut room);
        let mut tree = |name: &str, id, age_micros, export: &Export| {
            let entries = running.program.iter().flat_map(|program| program.describe(export, own_id));
            let tree =
                wire::Tree { name: name.to_owned(), id, age_micros, entries: entries.map(entry).collect() };
            room = room.checked_sub(tree.encoded_len()).ok_or_else(|| too_large("value tree"))?;
            Ok::<_, String>(tree)
        };
        let mut trees =
            vec![tree(&self.settings.name, own_id, 0, &running.export.clone().unwrap_or_default())?];
        for heard in self.live_exports(running) {
            let age = (self.now - heard.at).as_micros() as u64;
            trees.push(tree(&heard.sender.name, heard.sender.id, age, &heard.export)?);
        }
        Ok(wire::Inspection { program: Some(report), trees })
    }
}

fn entry(entry: aggd_core::TreeEntry) -> wire::TreeEntry {
    let value = pack_value(&entry.value);
    let bare = wire::TreeEntry { path: entry.path, construct: entry.construct, value, ..Default::default() };
    match entry.location {
        Some(at) => {
            wire::TreeEntry { file: at.file, line: at.line, column: at.column, text: at.text, ..bare }
        }
        None => bare,
    }
}
