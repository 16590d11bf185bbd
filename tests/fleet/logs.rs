//! The JSON log can be filtered by peer and by program.

use serde_json::{Value, json};

use crate::support::Fleet;

#[test]
fn the_json_log_can_be_filtered_by_peer_and_program() {
    let fleet = Fleet::init();
    let setup = fleet.node("a").with("log.format", "'json'");
    let mut command = setup.command();
    command.env("AGGD_LOG", "aggd=trace");
    let a = setup.start_as(command);
    let mut b = fleet.node("b").peers(&[&a]).start();
    fleet.wait_for_nodes(&a, 2);
    fleet.deploy(&a, "lamp.fc", r#"output("on", true)"#).exits(0);
    a.wait_for_log("lamp gives its actuators");
    b.terminate();
    a.wait_for_log("lost the link to b");

    let lines: Vec<Value> = a.log().lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    let about = |field: &str, name: &str, words: &str| {
        let says =
            |line: &&Value| line[field] == name && line["message"].as_str().unwrap().starts_with(words);
        lines.iter().find(says).unwrap_or_else(|| panic!("no {words:?} with {field} = {name}"))
    };
    about("peer", "b", "linked to b");
    assert_eq!(about("peer", "b", "the connection to b")["span"], json!({"name": "link", "peer": "b"}));
    assert_eq!(about("program", "lamp", "starting lamp")["version"], 1);
    about("program", "lamp", "lamp gives its actuators");
    assert!(lines.iter().all(|line| line["peer"].is_null() || line["peer"] == "b"));
}
