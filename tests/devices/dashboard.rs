use serde_json::{Value, json};

use crate::support::{Fleet, GRADIENT, Run, wait_for};
use crate::web::{dashboard, get, request};

fn distances(address: &str) -> Value {
    let snapshot: Value = serde_json::from_str(&get(address, "/fleet.json").body).unwrap();
    let entry = |node: &Value| {
        let shown = if node["reachable"] == true {
            node["programs"][0]["value"]["text"].clone()
        } else {
            json!("lost")
        };
        (node["name"].as_str().unwrap().to_owned(), shown)
    };
    snapshot["nodes"].as_array().unwrap().iter().map(entry).collect()
}

#[test]
fn the_dashboard_goes_on_through_another_node_when_its_own_dies() {
    let fleet = Fleet::init();
    let [a, _b, mut c] = fleet.chain(["a", "b", "c"]);
    fleet.deploy(&a, "hops.fc", GRADIENT).exits(0);
    let (_server, address) = dashboard(&fleet, &c);
    wait_for("the field", || distances(&address), |seen| *seen == json!({"a": "0", "b": "1", "c": "2"}));
    c.terminate();
    wait_for("the loss", || distances(&address), |seen| *seen == json!({"a": "0", "b": "1", "c": "lost"}));
}

#[test]
fn only_the_dashboards_own_page_is_answered() {
    let fleet = Fleet::init();
    let node = fleet.node("a").start();
    let (_server, address) = dashboard(&fleet, &node);
    let own = format!("Host: {address}");
    for (line, headers, status) in [
        ("GET /fleet.json", format!("{own}\r\nOrigin: http://{address}\r\nSec-Fetch-Site: same-origin"), 200),
        ("GET /fleet.json", "Host: localhost:8080".to_owned(), 200),
        ("GET /", format!("{own}\r\nSec-Fetch-Site: cross-site\r\nSec-Fetch-Dest: document"), 200),
        ("GET /", format!("{own}\r\nSec-Fetch-Site: cross-site\r\nSec-Fetch-Dest: iframe"), 403),
        ("GET /fleet.json", "Host: rebound.test:4749".to_owned(), 403),
        ("GET /fleet.json", "Host: localhost.rebound.test".to_owned(), 403),
        ("GET /fleet.json", "Accept: */*".to_owned(), 403),
        ("GET /fleet.json", format!("{own}\r\nOrigin: http://127.0.0.1:1"), 403),
        ("GET /fleet.json", format!("{own}\r\nOrigin: null"), 403),
        ("GET /fleet.json", format!("{own}\r\nSec-Fetch-Site: same-site"), 403),
        ("POST /fleet.json", own.clone(), 405),
        ("GET /../fleet/operator", own.clone(), 404),
    ] {
        let reply = request(&address, &format!("{line} HTTP/1.1\r\n{headers}"));
        assert_eq!(reply.status, status, "{line} {headers}");
        assert!(
            reply.head.contains("frame-ancestors 'none'") && !reply.head.contains("access-control"),
            "{reply:?}"
        );
    }

    let port = address.rsplit(':').next().unwrap();
    fleet.ask(&node, &["dashboard", "--port", port]).exits(1).says("pick another with --port");
}

#[test]
fn completions_offer_the_commands_that_help_lists() {
    let script = Run::of(Fleet::init().aggctl(&[]).args(["completions", "bash"])).exits(0).stdout;
    assert!(script.contains("dashboard") && script.contains("--node") && !script.contains("manuals"));
}
