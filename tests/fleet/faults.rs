//! Processes that die, move and clash.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use serde_json::json;

use crate::support::{Fleet, GRADIENT, wait_for};

#[test]
fn a_deploy_that_was_acknowledged_survives_a_kill_of_every_node() {
    let fleet = Fleet::init();
    let mut nodes = fleet.chain(["a", "b", "c"]);
    // The pauses move the kill through the deploy. The last one lets it finish.
    for (mark, pause) in [Some(0), Some(60), Some(120), Some(240), None].into_iter().enumerate() {
        fleet.write("p.fc", format!("[{mark}, {GRADIENT}]"));
        let mut deploy = fleet.aggctl(&[]);
        deploy.args(["--node", &nodes[0].address, "deploy", "p.fc", "--wait", "60s"]);
        let mut deploy = deploy.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        match pause {
            Some(pause) => std::thread::sleep(Duration::from_millis(pause)),
            None => assert!(deploy.wait().unwrap().success()),
        }
        let setups = nodes.each_mut().map(|node| node.kill());
        deploy.kill().unwrap();
        let is_acknowledged = deploy.wait().unwrap().success();
        nodes = setups.map(|setup| setup.start());
        fleet.wait_for_nodes(&nodes[0], 3);
        if is_acknowledged {
            fleet.wait_for_field(&nodes[2], "p", &json!({ "a": [mark, 0], "b": [mark, 1], "c": [mark, 2] }));
        }
        let programs = || fleet.ask(&nodes[0], &["programs", "--json"]).json()["programs"].clone();
        wait_for("all or none to run it", programs, |seen| {
            *seen == json!([]) || seen[0]["nodes"] == json!(["a", "b", "c"])
        });
    }
}

#[test]
fn a_node_comes_back_at_a_new_address_and_a_late_joiner_catches_up() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    fleet.deploy(a, "hops.fc", GRADIENT).exits(0);
    let id = fleet.wait_for_field(a, "hops", &json!({ "a": 0, "b": 1 }))["nodes"][1]["id"].clone();
    *b = b.kill().with("network.listen", "'127.0.0.2:0'").start();
    let _c = fleet.node("c").with("rounds.period", "'700ms'").peers(&[b]).start();
    let field = fleet.wait_for_field(a, "hops", &json!({ "a": 0, "b": 1, "c": 2 }));
    assert_eq!((&field["nodes"][1]["id"], &field["unreachable"]), (&id, &json!([])));
}

#[test]
fn clones_and_namesakes_are_reported_with_the_remedy() {
    let fleet = Fleet::init();
    let [hub, original] = &mut fleet.chain(["hub", "pi"]);
    let restart = original.kill();
    let copy = fleet.node("copy").peers(&[hub]);
    fs::create_dir(copy.state()).unwrap();
    fs::copy(restart.state().join("node.key"), copy.state().join("node.key")).unwrap();
    *original = restart.start();
    let mut clone = copy.start();
    let namesake = fleet.node("namesake").with("name", "'hub'").peers(&[hub]).start();
    assert_eq!(fleet.wait_for_nodes(hub, 4)["warnings"].as_array().unwrap().len(), 2);
    for words in
        ["(copy, pi), as when an SD card is cloned", "delete its state directory", "the same name \"hub\""]
    {
        fleet.wait_for_words(original, &["nodes"], words);
        namesake.wait_for_log(words);
    }
    fleet.ask(hub, &["set", "hub", "x=1"]).exits(1).says("more than one node");

    let remedy = clone.kill();
    fs::remove_dir_all(remedy.state()).unwrap();
    let _renewed = remedy.start();
    drop(namesake);
    fleet.deploy(hub, "count.fc", "countHood()");
    fleet.wait_for_field(hub, "count", &json!({ "hub": 2, "pi": 1, "copy": 1 }));
}

#[test]
fn a_node_that_lists_itself_as_a_peer_is_not_its_own_neighbor() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    let both = format!("[{:?}, {:?}]", a.address, b.address);
    *a = a.kill().with("network.peers", &both).start();
    *b = b.kill().with("network.peers", &both).start();
    fleet.deploy(a, "count.fc", "countHood()");
    fleet.wait_for_field(a, "count", &json!({ "a": 1, "b": 1 }));
    let listed = fleet.wait_for_nodes(a, 2);
    assert_eq!((&listed["warnings"], &listed["nodes"][0]["unlinked"]), (&json!([]), &json!([])));
}
