//! Past values, from the nodes' own memory.
//!
//! A node counts time from its own start and says what its count is now, so only this machine needs a clock.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use aggd_core::{DeviceId, Value};
use aggd_proto::wire::{self, answer, question};

use crate::client::Client;
use crate::error::Error;
use crate::view::{NodeReport, View, unpacked};

/// So that the answers do not crowd out the exports on the links near the first node.
const NODES_AT_ONCE: usize = 16;
/// Far more than a node's whole history takes.
const MOST_PAGES: usize = 400;

/// The answers to one question about the past.
#[derive(Default)]
pub struct History {
    /// In the order of their names.
    pub nodes: Vec<Memory>,
    /// The names of the nodes that did not answer.
    pub unreachable: Vec<String>,
    /// The names of those that keep no history, each with the reason.
    pub without: Vec<(String, String)>,
}

/// What one node remembers.
pub struct Memory {
    /// The node's name.
    pub name: String,
    /// The node's id.
    pub id: DeviceId,
    /// Nothing is known of the time before this, at which the daemon started or its memory ends.
    pub start: SystemTime,
    /// Those that were asked for and have a sample.
    pub series: Vec<Series>,
}

/// The changes of one value.
pub struct Series {
    /// What it is.
    pub id: wire::SeriesId,
    /// In order. Each value holds until the next, and null is the lack of one.
    pub samples: Vec<(SystemTime, Value)>,
    /// Up to this time only the extremes and the last value of each stretch are left.
    pub thinned_until: Option<SystemTime>,
}

impl Client {
    /// What the nodes of `view` remember of the `wanted` series, `since` long ago. A value that is older and still
    /// held then is dated then.
    pub async fn history(
        &mut self,
        view: &View,
        wanted: Vec<wire::SeriesId>,
        since: Duration,
    ) -> Result<History, Error> {
        let from = earlier(SystemTime::now(), since);
        let within_micros = since.as_micros().try_into().unwrap_or(u64::MAX);
        let recall = wire::Recall { wanted, within_micros, ..Default::default() };
        let mut history = History { unreachable: view.unreachable_names(), ..History::default() };
        let too_old = |name| (name, "it is too old to keep a history; upgrade aggd there".to_owned());
        history.without.extend(view.old_names().into_iter().map(too_old));
        for batch in Vec::from_iter(view.nodes.iter().filter(|node| !node.is_old())).chunks(NODES_AT_ONCE) {
            let sessions = batch.iter().map(|node| node.report.session).collect();
            let question = question::Kind::Recall(recall.clone());
            let (answers, _) = self.ask(Some(sessions), question, self.timeout).await?;
            let mut first_pages =
                BTreeMap::from_iter(answers.into_iter().filter_map(|(answer, came)| match answer {
                    answer::Kind::Recollection(page) => Some((page.session, (page, came))),
                    _ => None,
                }));
            for node in batch {
                match self.pages(node, recall.clone(), first_pages.remove(&node.report.session)).await {
                    Ok(pages) => history.nodes.push(Memory::new(node, pages, from)),
                    Err(Error::Refused { node, reason }) => history.without.push((node, reason)),
                    Err(Error::TimedOut { node, .. } | Error::UnexpectedAnswer { node }) => {
                        history.unreachable.push(node)
                    }
                    Err(other) => return Err(other),
                }
            }
        }
        Ok(history)
    }

    /// All of one node's pages, with when each came.
    async fn pages(
        &mut self,
        node: &NodeReport,
        mut recall: wire::Recall,
        first: Option<(wire::Recollection, SystemTime)>,
    ) -> Result<Vec<(wire::Recollection, SystemTime)>, Error> {
        let mut pages = Vec::from_iter(first);
        while pages.len() < MOST_PAGES {
            if let Some((page, _)) = pages.last() {
                let Some(series) = page.series.last().filter(|_| page.has_more) else { return Ok(pages) };
                recall.after.clone_from(&series.id);
                recall.after_micros = series.samples.last().map_or(0, |sample| sample.micros);
            }
            match self.ask_node(node, question::Kind::Recall(recall.clone())).await? {
                answer::Kind::Recollection(page) => pages.push((page, SystemTime::now())),
                _ => break,
            }
        }
        Err(Error::UnexpectedAnswer { node: node.name().to_owned() })
    }
}

/// Never before 1970, which no format of times can spell.
pub(crate) fn earlier(time: SystemTime, by: Duration) -> SystemTime {
    time.checked_sub(by).unwrap_or(SystemTime::UNIX_EPOCH).max(SystemTime::UNIX_EPOCH)
}

impl Memory {
    fn new(node: &NodeReport, pages: Vec<(wire::Recollection, SystemTime)>, from: SystemTime) -> Memory {
        // The page that was least long on its way tells best what time it is there.
        let clocks = pages.iter().map(|(page, came)| (page.now_micros, *came));
        let best = clocks.min_by_key(|&(micros, came)| {
            came.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_micros() as i128
                - i128::from(micros)
        });
        let (now_micros, now) = best.unwrap_or((0, from));
        let time = |micros: u64| match now_micros.checked_sub(micros) {
            Some(age) => earlier(now, Duration::from_micros(age)),
            None => (now + Duration::from_micros(micros - now_micros)).min(SystemTime::now()),
        };
        let start = time(pages.first().map_or(0, |(page, _)| page.start_micros));
        let mut series: Vec<Series> = Vec::new();
        for part in pages.into_iter().flat_map(|(page, _)| page.series) {
            let id = part.id.unwrap_or_default();
            let samples =
                part.samples.iter().map(|it| (time(it.micros).max(from).max(start), unpacked(&it.value)));
            match series.last_mut().filter(|last| last.id == id) {
                Some(last) => last.samples.extend(samples),
                None => {
                    let thinned_until =
                        Some(time(part.thinned_micros)).filter(|&it| part.thinned_micros > 0 && it > from);
                    series.push(Series { id, samples: samples.collect(), thinned_until });
                }
            }
        }
        Memory { name: node.name().to_owned(), id: node.member.id(), start, series }
    }
}
