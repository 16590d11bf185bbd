//! The read-only `[http]` endpoints, and the bounded server behind them and `aggctl dashboard`.

mod metrics;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

pub(crate) use self::metrics::RoundTimes;
use crate::inbox::Inbox;

/// More wait in the kernel, so that clients cannot use up the daemon's file descriptors or memory.
const CONNECTIONS: usize = 32;
const HEADER_BYTES: usize = 64 * 1024;
const HEADER_TIME: Duration = Duration::from_secs(5);
const REQUEST_TIME: Duration = Duration::from_secs(60);
/// An accept fails when the process is out of descriptors; trying again at once would spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Serves `routes` for ever, one request to a connection. Unlike `axum::serve` it bounds what clients hold.
pub async fn serve(listener: TcpListener, routes: Router) {
    let slots = Arc::new(Semaphore::new(CONNECTIONS));
    let mut server = http1::Builder::new();
    server
        .keep_alive(false)
        .max_buf_size(HEADER_BYTES)
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIME);
    loop {
        let slot = Arc::clone(&slots).acquire_owned().await;
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let connection =
            server.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes.clone()));
        tokio::spawn(async move {
            let _ = tokio::time::timeout(REQUEST_TIME, connection).await;
            drop(slot);
        });
    }
}

#[derive(Clone)]
struct Sources {
    node: Inbox,
    round_times: RoundTimes,
}

/// Serves `/healthz` and `/metrics` in the background.
pub(crate) async fn start(address: SocketAddr, node: Inbox, round_times: RoundTimes) -> anyhow::Result<()> {
    let listener = TcpListener::bind(address).await;
    let listener = listener.with_context(|| format!("cannot listen on {address}, the `listen` of [http]"))?;
    tracing::info!("serving /healthz and /metrics at http://{}", listener.local_addr()?);
    let routes = Router::new()
        .route("/healthz", get(health))
        .route("/metrics", get(metrics))
        .fallback((StatusCode::NOT_FOUND, "aggd serves /healthz and /metrics\n"))
        .with_state(Sources { node, round_times });
    tokio::spawn(serve(listener, routes));
    Ok(())
}

const STOPPING: (StatusCode, &str) = (StatusCode::SERVICE_UNAVAILABLE, "stopping\n");

/// The answer comes through the node's loop. A failing program or sensor does not count: a restart
/// would not mend it.
async fn health(State(sources): State<Sources>) -> impl IntoResponse {
    sources.node.stats().await.map(|_| "ok\n").ok_or(STOPPING)
}

async fn metrics(State(sources): State<Sources>) -> impl IntoResponse {
    let page = sources.node.stats().await.map(|stats| metrics::render(stats, sources.round_times));
    page.map(|page| ([(CONTENT_TYPE, metrics::MEDIA_TYPE)], page)).ok_or(STOPPING)
}
