//! Wall clocks that are wrong or jump, and nodes that differ in pace. The machine's own clock is never set.

use std::fs;
use std::path::PathBuf;
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};

use crate::lab::{Host, Lab, Namespace, Node, gradient_from};
use crate::support::{Fleet, GRADIENT, Setup};

const YEAR: i64 = 365 * 24 * 3600;

fn libfaketime() -> PathBuf {
    let directories = fs::read_dir("/usr/lib").unwrap().map(|entry| entry.unwrap().path());
    let mut places = directories.chain(["/usr/lib".into()]).map(|at| at.join("faketime/libfaketimeMT.so.1"));
    places.find(|place| place.exists()).expect("this needs libfaketime")
}

/// Sets the wall clock that one daemon sees.
fn set_clock(setup: &Setup, seconds_since_1970: i64) {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as i64;
    let draft = setup.directory.join("clock.new");
    fs::write(&draft, format!("{:+}\n", seconds_since_1970 - now)).unwrap();
    fs::rename(draft, setup.directory.join("clock")).unwrap();
}

fn start_with_clock(seconds_since_1970: i64, setup: Setup, host: Host, mounts: &Namespace) -> Node {
    set_clock(&setup, seconds_since_1970);
    let wrapper = [
        "nsenter",
        &mounts.entry,
        "env",
        &format!("LD_PRELOAD={}", libfaketime().display()),
        &format!("FAKETIME_TIMESTAMP_FILE={}", setup.directory.join("clock").display()),
        "FAKETIME_NO_CACHE=1",
        "FAKETIME_DONT_FAKE_MONOTONIC=1",
    ];
    Node::start_behind(&wrapper, setup, host)
}

/// The year in which the node believes that it has started `version`.
fn year_of(node: &Node, version: u32) -> String {
    let log = node.daemon.log();
    let line = log.lines().find(|line| line.contains(&format!("starting p version {version}")));
    line.unwrap()[..4].to_owned()
}

#[test]
fn wall_clocks_at_1970_or_jumping_by_decades_change_nothing() {
    let (lab, began) = (Lab::new(), SystemTime::now());
    // libfaketime leaves files in /dev/shm when it is killed, and trips over them later.
    let mounts = Namespace::mounts();
    mounts.run("mount -t tmpfs tmpfs /dev/shm");
    let clocks = [60, 56 * YEAR + YEAR / 2, 60];
    let mut nodes = lab.line_with(["a", "b", "c"], |index, setup, host| {
        start_with_clock(clocks[index], setup, host, &mounts)
    });
    let [a, b, c] = &nodes;
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&c.host, &json!({ "a": 0, "b": 1, "c": 2 }));
    assert_eq!([a, b, c].map(|node| year_of(node, 1)), ["1970", "2026", "1970"]);

    set_clock(&a.daemon.setup, 70 * YEAR + YEAR / 2);
    set_clock(&b.daemon.setup, 60);
    lab.deploy(&c.host, &gradient_from(10)).exits(0);
    lab.move_source(&c.host, "a", "c");
    let reversed = json!({ "a": 12, "b": 11, "c": 10 });
    lab.wait_for_field(&a.host, &reversed);
    assert_eq!([a, b, c].map(|node| year_of(node, 2)), ["2040", "1970", "1970"]);
    assert!(!b.daemon.log().contains("lost the link"), "the jump has cost a link");

    let history = lab.ask(&c.host, &["history", "--json"]).exits(0).json();
    for node in history["nodes"].as_array().unwrap() {
        let time = |sample: &Value| humantime::parse_rfc3339(sample["time"].as_str().unwrap()).unwrap();
        let times = Vec::from_iter(node["samples"].as_array().unwrap().iter().map(time));
        assert!(times.len() >= 2 && times.iter().all(|it| (began..SystemTime::now()).contains(it)), "{node}");
    }

    // With no clock battery, it boots into a time before its files were written.
    set_clock(&a.daemon.setup, 60);
    nodes[0].daemon.restart();
    lab.wait_for_field(&nodes[0].host, &reversed);
    nodes.iter_mut().for_each(|node| assert!(node.daemon.terminate().success()));
}

#[test]
fn a_fast_node_keeps_its_slow_neighbor_between_exports() {
    let lab = Lab::new();
    let periods = ["'1500ms'", "'20ms'", "'300ms'"];
    let [a, _b, c] = &lab.line_with(["a", "b", "c"], |index, setup, host| {
        Node::start(setup.with("rounds.period", periods[index]), host)
    });
    // The largest distance since the first finite one shows even one round in which the source had expired.
    let worst = "rep (-1) { (worst) => mux(worst < 0 && !isFinite(hops), worst, max(worst, hops)) }";
    lab.deploy(&a.host, &format!("let hops = {GRADIENT}; {worst}")).exits(0);
    let round = |seen: &Value, index: usize| seen["nodes"][index]["round"].as_u64().unwrap_or(0);
    let seen = lab.wait_until(&c.host, "query", "four slow rounds", |seen| {
        round(seen, 0) >= 4 && seen["nodes"][2]["value"].as_f64() > Some(0.0)
    });
    assert_eq!(Fleet::values(&seen), json!({ "a": 0, "b": 1, "c": 2 }));
    assert!(round(&seen, 0) < round(&seen, 2) && round(&seen, 2) < round(&seen, 1), "{seen}");
}
