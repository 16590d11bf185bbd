//! The read-only `[http]` endpoints.

mod metrics;

use std::io;
use std::net::SocketAddr;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::get;
use tokio::net::TcpListener;

pub(crate) use self::metrics::RoundTimes;
pub use self::metrics::{METRICS_MEDIA_TYPE, fleet_metrics};
use crate::inbox::Inbox;

#[derive(Clone)]
struct Sources {
    node: Inbox,
    round_times: RoundTimes,
}

/// Serves `/healthz` and `/metrics` in the background.
pub(crate) async fn start(address: SocketAddr, node: Inbox, round_times: RoundTimes) -> io::Result<()> {
    let listener = TcpListener::bind(address).await?;
    tracing::info!("serving /healthz and /metrics at http://{}", listener.local_addr()?);
    let routes = Router::new()
        .route("/healthz", get(health))
        .route("/metrics", get(metrics))
        .fallback((StatusCode::NOT_FOUND, "aggd serves /healthz and /metrics\n"))
        .with_state(Sources { node, round_times });
    tokio::spawn(aggd_net::http::serve(listener, routes));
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
    page.map(|page| ([(CONTENT_TYPE, METRICS_MEDIA_TYPE)], page)).ok_or(STOPPING)
}
