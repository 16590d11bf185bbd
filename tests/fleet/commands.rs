//! Each fleet command, as a user runs it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{Fleet, GRADIENT, Run, wait_for};

#[test]
fn a_deploy_at_one_end_is_queried_at_the_other_and_set_reverses_it() {
    let fleet = Fleet::init();
    let [a, _b, _c, _d, e] = &mut fleet.chain(["a", "b", "c", "d", "e"]);
    fleet.deploy(a, "hops.fc", GRADIENT).exits(0).says("hops version 1 runs on 5 nodes");
    let field = fleet.wait_for_field(e, "hops", &json!({ "a": 0, "b": 1, "c": 2, "d": 3, "e": 4 }));
    assert_eq!(
        (&field["program"], &field["version"], &field["unreachable"]),
        (&json!("hops"), &json!(1), &json!([]))
    );
    let node = &field["nodes"][0];
    assert!(node["id"].is_u64() && node["round"].as_u64() > Some(0) && node["error"].is_null(), "{node}");

    fleet.ask(e, &["set", "a", "source=false"]).exits(0);
    fleet.ask(a, &["set", "e", "source=true"]).exits(0).says("e: source = true");
    a.restart();
    e.restart();
    fleet.wait_for_field(e, "hops", &json!({ "a": 4, "b": 3, "c": 2, "d": 1, "e": 0 }));
    fleet.ask(e, &["set", "a", "source=null"]).exits(0);
    fleet.wait_for_field(e, "hops", &json!({ "a": 0, "b": 1, "c": 2, "d": 1, "e": 0 }));
}

#[test]
fn programs_run_side_by_side_and_are_rolled_back_and_undeployed() {
    let fleet = Fleet::init();
    let [a, b] = &fleet.chain(["a", "b"]);
    fleet.ask(a, &["query"]).exits(1).says("aggctl deploy");
    fleet.deploy(a, "one.fc", "1").exits(0);
    fleet.ask(a, &["rollback", "one"]).exits(1).says("no earlier version");
    fleet.deploy(a, "one.fc", "11").exits(0);
    fleet.deploy(a, "two.fc", r#"output("twice", 2 * 2) + 1"#).exits(0);
    fleet.ask(b, &["query"]).exits(1).says("one, two");
    fleet.ask(b, &["query", "twoo"]).exits(1).says("did you mean `two`?");
    let twice = fleet.ask(b, &["query", "two", "--output", "twice", "--json"]).exits(0).json();
    assert_eq!(Fleet::values(&twice), json!({ "a": 4, "b": 4 }));
    fleet.ask(b, &["query", "two", "--output", "thrice"]).exits(1).says("its outputs: twice");

    fleet.change(b, &["rollback", "one"]).exits(0).says("one version 3 runs on 2 nodes");
    fleet.wait_for_field(a, "one", &json!({ "a": 1, "b": 1 }));
    fleet.change(b, &["undeploy", "two"]).exits(0);
    let listed =
        json!([{ "name": "one", "version": 3, "file": "one.fc", "nodes": ["a", "b"], "failing": [] }]);
    assert_eq!(fleet.ask(a, &["programs", "--json"]).exits(0).json()["programs"], listed);
    fleet.ask(b, &["undeploy", "two"]).exits(1).says("no program called `two`");
    fleet.change(b, &["rollback", "two"]).exits(0);
    fleet.wait_for_field(a, "two", &json!({ "a": 5, "b": 5 }));
}

#[test]
fn deploy_names_the_nodes_that_fail_and_those_that_are_gone() {
    let fleet = Fleet::init();
    let [a, _b, c, d] = &mut fleet.chain(["a", "b", "c", "d"]);
    fleet.ask(a, &["set", "b", "size=large"]).exits(0);
    assert!(c.terminate().success() && d.terminate().success());
    let run = fleet.deploy(a, "p.fc", r#"sense("size", 1) + 1"#).exits(3).says("runs on 1 of 4 nodes");
    run.says("b: p.fc:1:").says("size").says("unreachable: c, d");
    assert_eq!(fleet.ask(a, &["query", "--json"]).exits(3).json()["unreachable"], json!(["c", "d"]));
    fleet.ask(a, &["set", "d", "x=1"]).exits(1).says("d is unreachable");
    fleet.deploy(a, "bad.fc", "1 +").exits(1).says("bad.fc:1:");
}

#[test]
fn nodes_and_inspect_show_who_hears_what() {
    let fleet = Fleet::init();
    let [a, b, _c] = &fleet.chain(["a", "b", "c"]);
    fleet.deploy(a, "hops.fc", GRADIENT).exits(0);
    fleet.wait_for_field(a, "hops", &json!({ "a": 0, "b": 1, "c": 2 }));
    let middle = &fleet.ask(a, &["nodes", "--json"]).exits(0).json()["nodes"][1];
    assert_eq!((&middle["neighbors"], &middle["address"]), (&json!(["a", "c"]), &json!(b.address)));
    assert!(middle["links"][0]["rtt_ms"].as_f64() > Some(0.0) && middle["links"][0]["loss"].is_number());
    fleet.ask(a, &["nodes", "--links", "--sensors"]).exits(0).says("a, c").says("LINKED TO").says("source");

    let heard = |seen: &Value| -> Value {
        let neighbors = seen["neighbors"].as_array().into_iter().flatten();
        neighbors
            .map(|each| (each["name"].as_str().unwrap().to_owned(), each["tree"][0]["value"].clone()))
            .collect()
    };
    let inspect = || fleet.ask(a, &["inspect", "b", "--json"]).json();
    let seen = wait_for("both neighbors", inspect, |seen| heard(seen) == json!({ "a": 0, "c": 2 }));
    assert_eq!((&seen["tree"][0]["value"], &seen["tree"][0]["line"]), (&json!(1), &json!(1)));
    fleet.ask(a, &["inspect", "b", "hops"]).exits(0).says("hops.fc:1:1").says("| share (infinity)");
    fleet.ask(a, &["inspect", "nobody"]).exits(1).says("no node called `nobody`");
}

#[test]
fn neighbors_are_picked_by_radius_and_by_name() {
    let fleet = Fleet::init();
    let a = fleet.node("a").with("position", "[0, 0]").with("neighbors.radius", "5").start();
    let b = fleet.node("b").with("position", "[3, 4]").with("neighbors.allow", "['c']").peers(&[&a]).start();
    let _c = fleet.node("c").with("position", "[0, 8]").peers(&[&a, &b]).start();
    fleet.deploy(&a, "ranges.fc", "sumHood(nbrRange())").exits(0);
    fleet.wait_for_field(&a, "ranges", &json!({ "a": 5, "b": 5, "c": 13 }));
    fleet.ask(&a, &["set", "c", "position=[3, 0]"]).exits(0);
    fleet.wait_for_field(&a, "ranges", &json!({ "a": 8, "b": 4, "c": 7 }));
    fleet.ask(&a, &["set", "c", "position=here"]).exits(1).says("two or three numbers");
}

#[test]
fn watch_follows_a_change_and_ends_quietly_when_its_reader_does() {
    let fleet = Fleet::init();
    let [a] = &fleet.chain(["a"]);
    fleet.deploy(a, "x.fc", r#"sense("x", 1)"#).exits(0);
    let mut watch = fleet.aggctl(&[]);
    watch.args(["--node", &a.address, "watch", "--json", "--interval", "50ms", "--count", "2000"]);
    let mut watch = watch.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(watch.stdout.take().unwrap()).lines();
    let mut values = lines.map(|line| Fleet::values(&serde_json::from_str(&line.unwrap()).unwrap()));
    assert_eq!(values.next(), Some(json!({ "a": 1 })));
    fleet.ask(a, &["set", "a", "x=2"]).exits(0);
    assert!(values.any(|values| values == json!({ "a": 2 })));
    drop(values);
    let ended = watch.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty(), "{ended:?}");
}

#[test]
fn init_overwrites_nothing_and_keeps_its_secrets_private() {
    let fleet = Fleet::init();
    let files = ["fleet/operator.key", "node.toml"].map(|name| fleet.path(name));
    let before = files.each_ref().map(|file| fs::read(file).unwrap());
    Run::of(fleet.aggctl(&[]).arg("init")).exits(1).says("node.toml already exists");
    Run::of(fleet.aggctl(&[]).args(["init", "--config", "other.toml"]))
        .exits(1)
        .says("already holds a fleet's key");
    Run::of(fleet.aggctl(&[]).args(["init", "--if-missing"])).exits(0);
    assert_eq!(files.each_ref().map(|file| fs::read(file).unwrap()), before);
    assert_eq!(files.map(|file| fs::metadata(file).unwrap().permissions().mode() & 0o777), [0o600; 2]);
    Run::of(fleet.aggctl(&[]).args(["init", "--fleet", "new", "--config", "no/such.toml"])).exits(1);
    Run::of(fleet.aggctl(&[]).args(["init", "--fleet", "new", "--config", "new.toml"])).exits(0);
}

#[test]
fn with_no_node_the_message_says_what_was_tried() {
    let fleet = Fleet::init();
    let silent = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap().to_string();
    let run = Run::of(fleet.aggctl(&[]).args(["--node", &address, "nodes"])).exits(1);
    run.says(&format!("{address}: no UDP answer")).says("aggd --config node.toml");
    Run::of(fleet.aggctl(&[]).args(["--node", &address, "--fleet", "none", "nodes"]))
        .exits(1)
        .says("aggctl init");
    Run::of(fleet.aggctl(&[]).args(["--node", &address, "set", "a", "source"])).exits(2).says("SENSOR=VALUE");
}

#[test]
fn the_demo_heals_its_field() {
    let shown = Run::of(Fleet::init().aggctl(&[]).args(["demo", "--json"])).exits(0).json();
    assert_eq!(Fleet::values(&shown["before"])["cellar"], 2);
    assert_eq!(Fleet::values(&shown["after"])["cellar"], 4);
    assert_eq!(shown["after"]["unreachable"], json!(["bath"]));
}
