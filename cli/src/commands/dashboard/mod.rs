//! `aggctl dashboard`

mod server;
mod snapshot;
mod watcher;

use std::net::Ipv4Addr;
use std::process::ExitCode;

use anyhow::Context;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::sync::mpsc;

use self::watcher::Watcher;
use crate::options::Options;
use crate::output;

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
    let mut watcher = Watcher::new(options, options.connect().await?);

    let url = format!("http://{}/", listener.local_addr()?);
    output::print(if options.json { json!({ "url": url }).to_string() } else { url })?;
    output::note("Open this address in a browser. Ctrl-C stops the dashboard.");
    let (asker, mut requests) = mpsc::channel(1);
    tokio::spawn(aggd_net::http::serve(listener, server::routes(asker)));

    while let Some((question, reply)) = requests.recv().await {
        let _ = reply.send(watcher.answer(question).await);
    }
    Ok(ExitCode::SUCCESS)
}
