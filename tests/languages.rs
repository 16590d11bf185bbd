//! One gradient in three languages, side by side on real daemons.

#[path = "support/mod.rs"]
mod support;

use serde_json::{Value, json};
use support::Fleet;

const LANGUAGES: [&str; 3] = ["fc", "pt", "proto"];

#[test]
fn the_gradient_gives_the_same_field_in_fc_protelis_and_mit_proto() {
    let fleet = Fleet::init();
    let at = |name, position| fleet.node(name).with("position", position);
    // A ring whose sides differ in length, so that the field depends on ranges and on the choice of a path.
    let a = at("a", "[0, 0]").with("sensors.source", "true").start();
    let mut b = at("b", "[3, 4]").with("sensors.source", "false").peers(&[&a]).start();
    let c = at("c", "[6, 0]").with("sensors.source", "false").peers(&[&b]).start();
    let d = at("d", "[6, -8]").with("sensors.source", "false").peers(&[&a, &c]).start();
    fleet.wait_for_nodes(&a, 4);
    for language in LANGUAGES {
        let file = format!("{}/examples/gradient.{language}", env!("CARGO_MANIFEST_DIR"));
        fleet.ask(&a, &["deploy", &file, "--name", language, "--wait", "60s"]).exits(0);
    }
    let all_give = |field: Value| LANGUAGES.map(|language| fleet.wait_for_field(&d, language, &field));

    all_give(json!({ "a": 0, "b": 5, "c": 10, "d": 10 }));
    b.kill();
    all_give(json!({ "a": 0, "c": 18, "d": 10 }));
    fleet.ask(&d, &["set", "a", "source=false"]).exits(0);
    fleet.ask(&d, &["set", "c", "source=true"]).exits(0);
    all_give(json!({ "a": 18, "c": 0, "d": 8 }));
}
