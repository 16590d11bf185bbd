//! Asks the fleet on behalf of the pages, and keeps a way into it while nodes come and go.

use std::time::{Duration, Instant, SystemTime};

use aggd_client::{Client, Error, View};
use aggd_core::text::printable;
use aggd_proto::wire::{self, series_id::Kind};
use anyhow::{Context, bail};
use axum::body::Bytes;
use serde_json::json;

use super::snapshot::{Reading, Snapshot};
use crate::commands::explain;
use crate::options::Options;
use crate::output;

/// However many pages are open, the fleet is left alone for this long after each survey.
const SHORTEST_REST: Duration = Duration::from_millis(400);
/// A large fleet on poor Wi-Fi answers slowly, and then rests for as long as it took, up to this.
const LONGEST_REST: Duration = Duration::from_secs(5);
/// The nodes to try when the one that aggctl talks to goes away.
const SPARE_NODES: usize = 8;

pub(super) enum Question {
    Fleet,
    Metrics,
    /// `series` is as the page spells it, such as `sensor/door`.
    History {
        node: String,
        series: String,
    },
    Explain {
        node: String,
        program: String,
    },
}

pub(super) struct Watcher<'a> {
    options: &'a Options,
    client: Option<Client>,
    spares: Vec<String>,
    view: Result<View, Error>,
    fresh_until: Instant,
}

impl Watcher<'_> {
    pub(super) fn new(options: &Options, client: Client) -> Watcher<'_> {
        Watcher {
            options,
            client: Some(client),
            spares: Vec::new(),
            view: Err(Error::NoProgram),
            fresh_until: Instant::now(),
        }
    }

    pub(super) async fn answer(&mut self, question: Question) -> anyhow::Result<Bytes> {
        let asked = Instant::now();
        if asked >= self.fresh_until {
            self.view = self.look().await;
            self.fresh_until = Instant::now() + asked.elapsed().clamp(SHORTEST_REST, LONGEST_REST);
        }
        let text = match (question, &self.view, &mut self.client) {
            (Question::Fleet, view, _) => serde_json::to_string(&Snapshot::new(view))?,
            (_, Err(error), _) => bail!("{error}"),
            (Question::Metrics, Ok(view), _) => {
                let reports = view.nodes.iter().map(|node| (node.name(), &node.report));
                aggd_daemon::fleet_metrics(reports, view.unreachable_names())
            }
            (.., None) => bail!("no node answers"),
            (Question::History { node, series }, Ok(view), Some(client)) => {
                history(client, view, &node, &series).await?
            }
            (Question::Explain { node, program }, _, Some(client)) => {
                explanation(client, &node, &program).await?
            }
        };
        Ok(text.into())
    }

    async fn look(&mut self) -> Result<View, Error> {
        let everything = || wire::Survey { details: true, values: true, ..Default::default() };
        let mut client = match self.client.take() {
            Some(client) => client,
            None => self.options.connect().await?,
        };
        let view = match client.survey(everything()).await {
            Ok(view) => view,
            Err(lost) => {
                client.move_to(std::mem::take(&mut self.spares)).await.map_err(|_| lost)?;
                client.survey(everything()).await?
            }
        };
        let addresses = view.nodes.iter().filter_map(|node| output::unless_empty(&node.report.address));
        self.spares = addresses.take(SPARE_NODES).map(str::to_owned).collect();
        self.client = Some(client);
        Ok(view)
    }
}

fn series_id(path: &str) -> Option<wire::SeriesId> {
    let (kind, program, name) = match path.split_once('/')? {
        ("program", program) => (Kind::Result, program, ""),
        ("output", rest) => rest.split_once('/').map(|(program, name)| (Kind::Output, program, name))?,
        ("sensor", name) => (Kind::Sensor, "", name),
        ("actuator", name) => (Kind::Actuator, "", name),
        _ => return None,
    };
    Some(wire::SeriesId { kind: kind.into(), program: program.to_owned(), name: name.to_owned() })
}

/// Each change with its age in seconds, since the browser may be on a machine with another clock.
async fn history(client: &mut Client, view: &View, node: &str, series: &str) -> anyhow::Result<String> {
    let id = series_id(series).context("there is no such series")?;
    let history = client.history(&view.only(node)?, vec![id.clone()], Duration::MAX).await?;
    let series = history.nodes.iter().flat_map(|node| &node.series).filter(|series| series.id == id);
    let changes = series.flat_map(|series| &series.samples).map(|(time, value)| {
        let age = SystemTime::now().duration_since(*time).unwrap_or_default().as_secs_f64();
        json!({ "age": age, "reading": (*value != aggd_core::Value::Null).then(|| Reading::of(value)) })
    });
    Ok(json!({ "changes": Vec::from_iter(changes) }).to_string())
}

async fn explanation(client: &mut Client, node: &str, program: &str) -> anyhow::Result<String> {
    let explanation = client.explain(node, Some(program)).await?;
    let files = explanation
        .files
        .iter()
        .map(|file| json!({ "name": printable(&file.name), "lines": explain::lines(file) }));
    Ok(json!({ "files": Vec::from_iter(files), "error": explanation.error }).to_string())
}
