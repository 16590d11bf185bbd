//! The page's files and its data, kept from every other page in the browser.

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, Request, State};
use axum::http::header::{CONTENT_TYPE, HOST, ORIGIN};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::sync::{mpsc, oneshot};

use super::watcher::Question;

type Asker = mpsc::Sender<(Question, oneshot::Sender<anyhow::Result<Bytes>>)>;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 14] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/details.js", SCRIPT, include_str!("page/details.js")),
    ("/dom.js", SCRIPT, include_str!("page/dom.js")),
    ("/explanation.js", SCRIPT, include_str!("page/explanation.js")),
    ("/fleet.js", SCRIPT, include_str!("page/fleet.js")),
    ("/format.js", SCRIPT, include_str!("page/format.js")),
    ("/graph.js", SCRIPT, include_str!("page/graph.js")),
    ("/layout.js", SCRIPT, include_str!("page/layout.js")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/remote.js", SCRIPT, include_str!("page/remote.js")),
    ("/scale.js", SCRIPT, include_str!("page/scale.js")),
    ("/table.js", SCRIPT, include_str!("page/table.js")),
];

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";
const PROTECTIONS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    ("cross-origin-resource-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "no-referrer"),
    ("cache-control", "no-store"),
];

pub(super) fn routes(asker: Asker) -> Router {
    let files = FILES.into_iter().fold(Router::new(), |routes, (path, media_type, content)| {
        routes.route(path, get(([(CONTENT_TYPE, media_type)], content)))
    });
    let history = |asker, Path((node, series))| ask(asker, Question::History { node, series });
    let explain = |asker, Path((node, program))| ask(asker, Question::Explain { node, program });
    files
        .route("/fleet.json", get(|asker| ask(asker, Question::Fleet)))
        .route("/metrics", get(|asker| ask(asker, Question::Metrics)))
        .route("/nodes/{node}/history/{series}", get(history))
        .route("/nodes/{node}/explain/{program}", get(explain))
        .layer(from_fn(guard))
        .with_state(asker)
}

async fn ask(State(asker): State<Asker>, question: Question) -> Response {
    let media_type = if matches!(question, Question::Metrics) {
        aggd_daemon::METRICS_MEDIA_TYPE
    } else {
        "application/json"
    };
    let (reply, answer) = oneshot::channel();
    let _ = asker.send((question, reply)).await;
    match answer.await.unwrap_or_else(|gone| Err(gone.into())) {
        Ok(body) => ([(CONTENT_TYPE, media_type)], body).into_response(),
        Err(error) => (StatusCode::SERVICE_UNAVAILABLE, format!("{error:#}\n")).into_response(),
    }
}

async fn guard(request: Request, next: Next) -> Response {
    if !is_welcome(request.headers(), request.uri().path()) {
        let refusal = "The dashboard answers only its own page, at 127.0.0.1 or localhost.\n";
        return (StatusCode::FORBIDDEN, PROTECTIONS, refusal).into_response();
    }
    (PROTECTIONS, next.run(request).await).into_response()
}

fn is_welcome(headers: &HeaderMap, path: &str) -> bool {
    let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    // A site that points its own name at 127.0.0.1 still sends that name. Any port will do, for tunnels.
    let host = header(HOST.as_str()).unwrap_or_default();
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    let is_loopback =
        ["127.0.0.1", "localhost", "[::1]"].iter().any(|known| name.eq_ignore_ascii_case(known));
    let is_own_origin =
        header(ORIGIN.as_str()).is_none_or(|origin| origin.strip_prefix("http://") == Some(host));
    let is_own_request = header("sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"));
    // Another site may link to the page, which tells that site nothing.
    let is_visit = path == "/" && header("sec-fetch-dest") == Some("document");
    is_loopback && is_own_origin && (is_own_request || is_visit)
}
