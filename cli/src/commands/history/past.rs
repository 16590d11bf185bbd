//! One series on every node, and what operators did meanwhile.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, SystemTime};

use aggd_client::{Client, Error, Memory, View};
use aggd_core::{DeviceId, Value, did_you_mean};
use aggd_proto::wire::{self, series_id::Kind};
use serde_json::json;

use crate::clock;

pub(super) struct Past {
    series: wire::SeriesId,
    pub(super) from: SystemTime,
    pub(super) to: SystemTime,
    pub(super) nodes: Vec<Track>,
    /// In order.
    pub(super) marks: Vec<Mark>,
    pub(super) unreachable: Vec<String>,
    pub(super) without: Vec<(String, String)>,
}

/// The series on one node.
pub(super) struct Track {
    pub(super) name: String,
    pub(super) id: DeviceId,
    /// Each value holds until the next.
    pub(super) samples: Vec<(SystemTime, Value)>,
    pub(super) thinned_until: Option<SystemTime>,
    /// When the node's memory begins.
    start: SystemTime,
}

/// A deploy or an override, when a node first acted on it.
pub(super) struct Mark {
    pub(super) time: SystemTime,
    pub(super) words: String,
    /// A few characters, for a chart.
    pub(super) short: String,
    /// The program, and its version from then on.
    deploy: Option<(String, Value)>,
}

/// Why the fleet of `view` has no such series now, if it has none.
pub(super) fn unknown(view: &View, series: &wire::SeriesId) -> Option<String> {
    let reports = view.nodes.iter().map(|node| &node.report);
    let (thing, names): (&str, BTreeSet<&str>) = match series.kind() {
        Kind::Sensor => ("sensor", reports.flat_map(|it| &it.sensors).map(|it| &*it.name).collect()),
        Kind::Actuator => ("actuator", reports.flat_map(|it| &it.actuators).map(|it| &*it.name).collect()),
        kind => {
            if let Err(error) = view.pick_program(Some(&series.program)) {
                return Some(error.to_string());
            }
            let outputs =
                view.nodes.iter().filter_map(|node| node.program(&series.program)).flat_map(|it| &it.outputs);
            (kind == Kind::Output).then(|| ("output", outputs.map(|it| &*it.name).collect()))?
        }
    };
    let hint =
        did_you_mean(&series.name, names.iter().copied()).map(|hint| format!("; {hint}")).unwrap_or_default();
    (!names.contains(&*series.name))
        .then(|| format!("no node has or remembers the {thing} {:?}{hint}", series.name))
}

impl Past {
    /// With the deploys of `program`, or of all if that is empty.
    pub(super) async fn fetch(
        client: &mut Client,
        view: &View,
        series: wire::SeriesId,
        program: &str,
        since: Duration,
        until: Duration,
    ) -> Result<Past, Error> {
        let versions =
            wire::SeriesId { kind: Kind::Version.into(), program: program.to_owned(), name: String::new() };
        let holds = (series.kind() == Kind::Actuator)
            .then(|| wire::SeriesId { kind: Kind::Hold.into(), ..series.clone() });
        let before = |time| SystemTime::now().checked_sub(time).unwrap_or(SystemTime::UNIX_EPOCH);
        let history = client
            .history(view, [series.clone(), versions].into_iter().chain(holds).collect(), since)
            .await?;
        let (asked_from, to) = (before(since), before(until));
        let mut marks = marks(&history.nodes, asked_from);
        marks.retain(|mark| mark.time <= to);
        let nodes = Vec::from_iter(history.nodes.into_iter().map(|memory| {
            let found = memory.series.into_iter().find(|it| it.id == series);
            let (mut samples, thinned_until) =
                found.map(|it| (it.samples, it.thinned_until)).unwrap_or_default();
            samples.retain(|sample| sample.0 <= to);
            Track { name: memory.name, id: memory.id, samples, thinned_until, start: memory.start }
        }));
        let firsts = nodes.iter().filter_map(|node| Some(node.samples.first()?.0));
        let from = firsts.chain(marks.first().map(|mark| mark.time)).min().unwrap_or(to);
        Ok(Past {
            series,
            from,
            to,
            nodes,
            marks,
            unreachable: history.unreachable,
            without: history.without,
        })
    }

    /// Whether some node keeps a history, and none has the series in it.
    pub(super) fn is_unheard_of(&self) -> bool {
        !self.nodes.is_empty() && self.nodes.iter().all(|node| node.samples.is_empty())
    }

    /// The series in a word, for CSV.
    pub(super) fn column(&self) -> String {
        match self.series.kind() {
            Kind::Result => "value".to_owned(),
            Kind::Failure => "failure".to_owned(),
            _ => self.series.name.clone(),
        }
    }

    pub(super) fn title(&self) -> String {
        let wire::SeriesId { program, name, .. } = &self.series;
        match self.series.kind() {
            Kind::Result => program.clone(),
            Kind::Output => format!("{program}, output {name}"),
            Kind::Failure => format!("{program}, failures"),
            Kind::Sensor => format!("sensor {name}"),
            _ => format!("actuator {name}"),
        }
    }

    pub(super) fn period(&self) -> String {
        format!("from {} to {}", clock::local(self.from), clock::local(self.to))
    }

    /// Of all nodes, in order.
    pub(super) fn changes(&self) -> Vec<(SystemTime, &Track, &Value)> {
        let all = self
            .nodes
            .iter()
            .flat_map(|node| node.samples.iter().map(move |(time, value)| (*time, node, value)));
        let mut all = Vec::from_iter(all);
        all.sort_by_key(|change| change.0);
        all
    }

    pub(super) fn to_json(&self) -> serde_json::Value {
        let node = |node: &Track| {
            let samples = node
                .samples
                .iter()
                .map(|(time, value)| json!({ "time": clock::exact(*time), "value": value }));
            json!({
                "name": node.name,
                "id": node.id,
                "samples": Vec::from_iter(samples),
                "remembers_from": clock::exact(node.start),
                "thinned_until": node.thinned_until.map(clock::exact),
            })
        };
        let deploys = self.marks.iter().filter_map(|mark| {
            let (program, version) = mark.deploy.as_ref()?;
            Some(json!({ "time": clock::exact(mark.time), "program": program, "version": version }))
        });
        json!({
            "nodes": Vec::from_iter(self.nodes.iter().map(node)),
            "deploys": Vec::from_iter(deploys),
            "unreachable": self.unreachable,
            "without_history": BTreeMap::from_iter(self.without.iter().cloned()),
        })
    }
}

fn marks(nodes: &[Memory], from: SystemTime) -> Vec<Mark> {
    let mut deploys: BTreeMap<(String, String), Mark> = BTreeMap::new();
    let mut marks = Vec::new();
    for (node, series) in nodes.iter().flat_map(|node| node.series.iter().map(move |series| (node, series))) {
        let (program, mut last) = (&series.id.program, String::new());
        for (time, value) in &series.samples {
            let (words, short) = match (series.id.kind(), value) {
                (Kind::Version, Value::Null) => (format!("{program} undeployed"), "undeploy".to_owned()),
                (Kind::Version, _) => (format!("{program} version {value}"), format!("v{value}")),
                (Kind::Hold, Value::Null) => (format!("{}: the override ends", node.name), "end".to_owned()),
                (Kind::Hold, _) => (format!("{}: override at {value}", node.name), "override".to_owned()),
                _ => break,
            };
            let is_deploy = series.id.kind() == Kind::Version;
            // Undeploys differ by the version that they end.
            let key = (words.clone(), if *value == Value::Null { last } else { String::new() });
            last = words.clone();
            let mark = Mark {
                time: *time,
                words,
                short,
                deploy: is_deploy.then(|| (program.clone(), value.clone())),
            };
            // What a node finds on its disk is dated in its first microsecond, and is no deploy or override.
            if *time <= from.max(node.start + Duration::from_micros(1)) {
                continue;
            } else if !is_deploy {
                marks.push(mark);
            } else if deploys.get(&key).is_none_or(|known| known.time > *time) {
                deploys.insert(key, mark);
            }
        }
    }
    marks.extend(deploys.into_values());
    marks.sort_by_key(|mark| mark.time);
    marks
}

/// The height of a value in a picture, if it has one.
pub(super) fn height(value: &Value) -> Option<f64> {
    match value {
        Value::Bool(on) => Some(f64::from(*on)),
        _ => value.as_number().filter(|number| number.is_finite()),
    }
}
