//! Staged deploys, past versions, and `keep`.

use std::process::Stdio;

use serde_json::json;

use crate::support::{Fleet, Run, wait_for};

#[test]
fn a_staged_version_shows_its_differences_outlasts_a_kill_and_is_promoted_or_aborted() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    fleet.deploy(a, "p.fc", "1").exits(0);
    fleet.ask(a, &["promote", "p"]).exits(1).says("no version of p is staged");
    fleet.write("p.fc", r#"mux(sense("source", false), 1, 2)"#);
    fleet.change(a, &["deploy", "p.fc", "--stage"]).exits(0).says("p version 2 is staged on 2 nodes");
    b.restart();
    fleet.wait_for_words(a, &["query", "--staged"], "1 -> 2").says("differs on 1 of 2 nodes");
    fleet.wait_for_field(a, "p", &json!({ "a": 1, "b": 1 }));
    fleet.change(a, &["promote", "p"]).says("p version 2 runs on");
    fleet.wait_for_field(a, "p", &json!({ "a": 1, "b": 2 }));

    fleet.change(a, &["deploy", "p.fc", "--stage"]);
    fleet.change(a, &["abort", "p"]).says("p version 3 is aborted");
    fleet.wait_for_words(a, &["query", "p", "--staged"], "no version of p is staged");
}

#[test]
fn a_trial_promotes_only_what_does_not_fail_and_an_operator_who_vanishes_changes_nothing() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.deploy(a, "p.fc", "1").exits(0);
    fleet.write("p.fc", r#"sense("source", 0) + 2"#);
    fleet.change(a, &["deploy", "p.fc", "--verify", "1h"]).exits(1).says("a: ").says("is aborted");
    fleet.write("p.fc", "3");
    let mut trial = fleet.aggctl(&[]);
    trial.args(["--node", &a.address, "deploy", "p.fc", "--verify", "1h"]).stderr(Stdio::null());
    let mut trial = trial.spawn().unwrap();
    fleet.wait_for_words(a, &["query", "--staged"], "differs on 2");
    trial.kill().and_then(|()| trial.wait()).unwrap();
    fleet.wait_for_field(a, "p", &json!({ "a": 1, "b": 1 }));
    fleet.change(a, &["deploy", "p.fc", "--verify", "300ms"]).exits(0);
    fleet.wait_for_field(a, "p", &json!({ "a": 3, "b": 3 }));
}

#[test]
fn the_last_twenty_versions_can_be_read_and_gone_back_to() {
    let fleet = Fleet::init();
    let mut a = fleet.node("a").start();
    let source = |version| format!("// é\t{version}\r\nconst n = {version};\nn");
    (1..=22).for_each(|version| _ = fleet.deploy(&a, "p.fc", &source(version)).exits(0));
    a.restart();
    fleet.change(&a, &["deploy", "p.fc", "--if-changed"]).exits(0).says("unchanged: version 22");
    let listed = fleet.ask(&a, &["versions", "p", "--json"]).json()["versions"].take();
    let versions = listed.as_array().unwrap().iter().map(|it| it["version"].as_u64().unwrap());
    assert!(versions.eq((3..=22).rev()), "{listed}");
    assert!(listed[1]["time"].as_str().unwrap().ends_with('Z') && listed[1]["user"].is_string());
    assert_eq!(
        fleet.ask(&a, &["source", "p", "--version", "5"]).stdout.replace('\r', ""),
        source(5).replace('\r', "")
    );
    fleet.change(&a, &["rollback", "p", "--to", "1"]).exits(1).says("no source of version 1");
    fleet.change(&a, &["rollback", "p", "--to", "5"]).exits(0).says("version 23");
    fleet.wait_for_field(&a, "p", &json!({ "a": 5 }));
    fleet.ask(&a, &["versions", "p"]).says("rollback to 5");
    fleet.change(&a, &["deploy", "p.fc", "--if-changed"]).exits(0).says("version 24 runs");
}

#[test]
fn a_kept_value_outlives_a_deploy_and_a_stop_and_a_kill_leaves_the_last_one_saved() {
    let fleet = Fleet::init();
    let mut a = fleet.node("a").with("sensors.t", "31").start();
    fleet.deploy(&a, "p.fc", r#"keep("peak", 0, (peak) => max(peak, sense("t", 0)))"#).exits(0);
    fleet.deploy(&a, "p.fc", r#"keep("peak", 0, (peak) => peak) + 100"#).exits(0);
    fleet.wait_for_field(&a, "p", &json!({ "a": 131 }));
    a.terminate();
    for _ in 0..2 {
        a.restart();
        fleet.wait_for_field(&a, "p", &json!({ "a": 131 }));
    }
    fleet.deploy(&a, "p.fc", r#"keep("peak", false, (peak) => peak)"#).exits(0);
    wait_for("a warning", || fleet.ask(&a, &["query"]), |run| run.has("false") && run.has("peak"));
}

#[test]
fn in_the_simulator_a_kept_value_outlives_a_failure_and_a_rep_does_not() {
    let fleet = Fleet::init();
    fleet.write("p.fc", r#"[keep("n", 0, (n) => n + 1), rep (0) { (n) => n + 1 }]"#);
    let change = |at, up| format!("[[change]]\nat = {at}\nnode = 1\nup = {up}\n");
    fleet.write("s.toml", format!("line = 2\nrounds = 10\n{}{}", change(4, false), change(8, true)));
    let run = Run::of(fleet.aggctl(&[]).args(["sim", "p.fc", "--scenario", "s.toml", "--json"])).exits(0);
    assert_eq!([0, 1].map(|id| run.json()["nodes"][id]["value"].take()), [json!([10, 10]), json!([6, 3])]);
}
