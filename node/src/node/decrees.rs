//! Acts on the operators' records.

use std::collections::{BTreeMap, BTreeSet};

use aggd_proto::wire::{self, CloseCode, rule::Scope};
use aggd_proto::{RULE_SUBJECTS, Record, Rule, program_subject, staging_subject};

use super::Node;
use crate::interface::{Action, LinkId};
use crate::programs::{Ended, Wanted};
use crate::records;
use crate::tuning::Tuning;

impl Node {
    pub(super) fn restore_records(&mut self, saved: &BTreeMap<String, Vec<u8>>) {
        let files = saved.iter().filter(|(file, _)| file.starts_with(records::FILE_PREFIX));
        let mut records = Vec::from_iter(files.filter_map(|(file, signed)| {
            let record = Record::verify(signed, self.certificate.operator);
            Some((
                record.map_err(|error| tracing::warn!("ignoring the state file {file}: {error}")).ok()?,
                signed,
            ))
        }));
        // The files of a revoked operator's records stay until others replace them.
        records.sort_by_key(|(record, _)| record.revoked().is_none());
        for (record, signed) in records {
            if self.is_news(&record) {
                self.records.keep(&mut self.cx, &record, signed.clone());
            }
        }
        self.follow(&Vec::from_iter(self.records.ids().cloned()));
        self.note_members();
    }

    pub(super) fn record_arrived(&mut self, link: LinkId, signed: Vec<u8>) {
        match Record::verify(&signed, self.certificate.operator) {
            Ok(record) => self.accept(&record, signed),
            Err(error) => {
                let peer = self.mesh.peer_on(link).map_or("", |peer| &peer.certificate.name);
                tracing::warn!(peer, "refused a deployment or revocation from {peer}: {error}");
                self.mesh.refuse(&mut self.cx, link, CloseCode::Malformed);
            }
        }
    }

    fn is_news(&self, record: &Record) -> bool {
        self.records.lacks(&record.id) && !self.records.is_void(record.permit.as_ref())
    }

    /// Saves and follows a record, unless it is void, or this node has it or a later one.
    pub(super) fn accept(&mut self, record: &Record, signed: Vec<u8>) {
        if !self.is_news(record) {
            return;
        }
        let Node { cx, mesh, records, .. } = self;
        self.disk.save(cx, &records::file_of(&record.id.subject), signed.clone());
        records.keep(cx, record, signed);
        let mut changed = vec![record.id.clone()];
        if let Some(key) = record.revoked() {
            tracing::info!("the key {key} is revoked");
            mesh.refuse_all(cx, CloseCode::Revoked, |peer| records.shuts_out(&peer.certificate));
            mesh.dismiss(cx, key);
            self.heard.expel(|certificate| records.shuts_out(certificate));
            changed.extend(records.drop_signed_by(cx, key));
            self.note_members();
        }
        self.follow(&changed);
    }

    fn follow(&mut self, changed: &[wire::RecordId]) {
        self.mesh.review_soon(&mut self.cx);
        if changed.iter().any(|id| id.subject.starts_with(RULE_SUBJECTS)) {
            self.follow_rules();
        }
        let names = BTreeSet::from_iter(changed.iter().filter_map(|id| id.program().or(id.staged_program())));
        names.into_iter().for_each(|name| self.follow_program(name));
    }

    fn follow_program(&mut self, name: &str) {
        let [deployed, staged] =
            [program_subject(name), staging_subject(name)].map(|it| self.records.open(&it));
        let live_version = deployed.as_ref().map_or(0, |record| record.id.version);
        let live = deployed.as_ref().and_then(|record| {
            let wire::Deployment { bundle, continues, .. } = record.deployment()?.1.clone();
            Some(Wanted {
                version: live_version,
                digest: record.id.digest.clone(),
                bundle: bundle?,
                continues,
            })
        });
        let staged = staged.as_ref().and_then(|record| {
            let wire::Staging { bundle, version, .. } = record.staging()?.1.clone();
            let wanted =
                Wanted { version, digest: record.id.digest.clone(), bundle: bundle?, continues: Vec::new() };
            (version > live_version).then_some(wanted)
        });
        for Ended(digest, handle) in self.programs.reconcile(&mut self.cx, name, live, staged) {
            self.feeds.withdraw(&digest);
            handle.into_iter().for_each(|handle| self.heard.forget_program(handle));
        }
        self.remember_version(name);
    }

    /// After a change of the rules, or of the labels that they select by.
    pub(super) fn follow_rules(&mut self) {
        let before = self.sensors_before_change();
        self.sensors.follow(self.records.rules());
        self.sensors_changed(before);

        let (neighbors, rounds) = (self.settings.neighbors.clone(), self.settings.rounds);
        let mut tuning = Tuning { neighbors, rounds, log_level: None };
        for (key, rule) in self.setting_rules() {
            // A later release may know more keys.
            tuning.set(key, &rule.value).unwrap_or_else(|error| tracing::warn!("ignoring a rule: {error}"));
        }
        tuning.rounds.min_period = tuning.rounds.min_period.min(tuning.rounds.period);
        if tuning.log_level != self.tuning.log_level {
            self.cx.act(Action::LogLevel(tuning.log_level));
        }
        self.mesh.retune(&mut self.cx, tuning.rounds.period, &tuning.neighbors);
        self.heard.retune(&tuning.neighbors);
        self.programs.retune(tuning.rounds, self.cx.now);
        self.tuning = tuning;
    }

    pub(super) fn setting_rules(&self) -> BTreeMap<&str, &Rule> {
        Rule::winners(self.records.rules(), Scope::Setting, &self.sensors.labels())
    }
}
