//! `aggctl dashboard`

mod server;
mod snapshot;

use std::net::Ipv4Addr;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use aggd_client::{Client, Error, View};
use aggd_proto::wire;
use anyhow::Context;
use axum::body::Bytes;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::sync::mpsc;

use self::snapshot::Snapshot;
use crate::options::Options;
use crate::output;

/// However many pages are open, the fleet is left alone for this long after each survey.
const SHORTEST_REST: Duration = Duration::from_millis(400);
/// A large fleet on poor Wi-Fi answers slowly, and then rests for as long as it took, up to this.
const LONGEST_REST: Duration = Duration::from_secs(5);
/// The nodes to try when the one that aggctl talks to goes away.
const SPARE_NODES: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The port on 127.0.0.1 to serve the page on; 0 picks a free one
    #[arg(long, default_value_t = 4749)]
    port: u16,
}

pub(crate) async fn run(args: &Args, options: &Options) -> anyhow::Result<ExitCode> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, args.port)).await;
    let listener =
        listener.with_context(|| format!("cannot serve on port {}; pick another with --port", args.port))?;
    let mut watcher = Watcher { options, client: Some(options.connect().await?), spares: Vec::new() };

    let url = format!("http://{}/", listener.local_addr()?);
    output::print(if options.json { json!({ "url": url }).to_string() } else { url })?;
    output::note("Open this address in a browser. Ctrl-C stops the dashboard.");
    let (asker, mut requests) = mpsc::channel(1);
    tokio::spawn(aggd_net::http::serve(listener, server::routes(asker)));

    let (mut latest, mut fresh_until) = (Bytes::new(), Instant::now());
    while let Some(reply) = requests.recv().await {
        let asked = Instant::now();
        if asked >= fresh_until {
            latest = serde_json::to_vec(&Snapshot::new(&watcher.look().await))?.into();
            fresh_until = Instant::now() + asked.elapsed().clamp(SHORTEST_REST, LONGEST_REST);
        }
        let _ = reply.send(latest.clone());
    }
    Ok(ExitCode::SUCCESS)
}

/// Keeps a way into the fleet while nodes come and go.
struct Watcher<'a> {
    options: &'a Options,
    client: Option<Client>,
    spares: Vec<String>,
}

impl Watcher<'_> {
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
