//! `history`, `explain`, `logs`, and the part of `doctor` that needs no network of its own.

use std::fs;
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::support::{Daemon, Fleet, wait_for};

const HOSTILE: &str = "=1+1\u{1b}[2J<b>";

fn samples(fleet: &Fleet, node: &Daemon, args: &[&str]) -> Vec<Value> {
    let history = fleet.ask(node, &[&["history", "--json"], args].concat()).json();
    history["nodes"][0]["samples"].as_array().cloned().unwrap_or_default()
}

#[test]
fn the_history_has_each_change_at_the_operators_time_as_json_csv_and_chart() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    let start = SystemTime::now();
    fleet.deploy(a, "p.fc", r#"output("fan", sense("t", 20) > 25)"#).exits(0);
    for (count, value) in [(2, "t=31"), (3, "t=19")] {
        fleet.ask_patiently(a, &["set", "b", value]).exits(0);
        wait_for(
            "the change",
            || samples(&fleet, a, &["--output", "fan", "--where", "name=b"]),
            |it| it.len() == count,
        );
    }
    let seen = wait_for("b's results", || samples(&fleet, a, &["--where", "name=b"]), |it| it.len() == 3);
    assert!(seen.iter().map(|sample| &sample["value"]).eq(&[json!(false), json!(true), json!(false)]));
    let time = |sample: &Value| humantime::parse_rfc3339(sample["time"].as_str().unwrap()).unwrap();
    assert!(seen.iter().all(|sample| (start..=SystemTime::now()).contains(&time(sample))), "{seen:?}");

    let table = fleet.ask_patiently(a, &["history", "p", "--csv", "p.csv", "--chart", "p.svg"]).exits(0);
    table.says("█").says("p version 1");
    let csv = fs::read_to_string(fleet.path("p.csv")).unwrap();
    assert!(csv.starts_with("time,node,id,series,value\n") && csv.lines().count() == 5, "{csv}");
    assert!(fs::read_to_string(fleet.path("p.svg")).unwrap().contains("v1"));
    fleet.ask_patiently(a, &["history", "--output", "fen"]).exits(1).says("did you mean `fan`?");
    fleet.ask_patiently(a, &["history", "--since", "1min", "--until", "2min"]).exits(2);
    fleet.ask_patiently(a, &["watch", "--count", "1", "--csv", "-"]).exits(0).says(",fan,false");
}

#[test]
fn failures_are_remembered_and_a_node_without_history_is_named() {
    let fleet = Fleet::init();
    let a = fleet.node("a").with("sensors.t", "'warm'").start();
    let _b = fleet.node("b").with("history.keep", "'0s'").peers(&[&a]).start();
    fleet.wait_for_nodes(&a, 2);
    fleet.deploy(&a, "p.fc", r#"sense("t", 0)"#).exits(3);
    fleet
        .ask_patiently(&a, &["history", "--failures"])
        .exits(3)
        .says("p.fc:1")
        .says("b: it keeps no history");
}

#[test]
fn explain_shows_the_users_lines_and_where_values_come_from() {
    let fleet = Fleet::init();
    let [a, _b, _c] = &fleet.chain(["a", "b", "c"]);
    let program = "import spreading\nlet source = sense(\"source\", false);\nlet far = distanceTo(source);\noutput(\"fan\", far > sense(\"limit\", 0))";
    fleet.deploy(a, "p.fc", program).exits(0);
    fleet.change(a, &["set", "--all", "limit=1"]).exits(0);
    let explained = fleet.wait_for_words(a, &["explain", "c"], "the source is a, 2 hops away through b");
    let explained =
        explained.says("3 | let far = distanceTo(source);").says("far = 2").says("output fan = true");
    assert!(explained.says("sensor limit = 1  (from rule --all)").stdout.lines().count() < 20);
    let lines = |args: &[&str]| fleet.ask_patiently(a, args).exits(0).stdout.lines().count();
    assert!(lines(&["inspect", "c"]) < 8 && lines(&["inspect", "c", "--library"]) > 8);
}

#[test]
fn what_nodes_say_stays_text() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.deploy(a, "p.fc", "// \u{1b}[2J\nlet note = sense(\"note\", \"\");\nnote").exits(0);
    fleet.change(a, &["set", "--all", &format!("note={HOSTILE}")]).exits(0);
    for args in [&["history"][..], &["history", "--list"], &["explain", "b"], &["settings"]] {
        assert!(!fleet.wait_for_words(a, args, "=1+1").has("\u{1b}"), "{args:?}");
    }
    fleet.wait_for_words(a, &["history", "--csv", "-"], ",'=1+1");
}

#[test]
fn a_log_comes_through_the_fleet_and_the_way_in_is_remembered() {
    let fleet = Fleet::init();
    let [a, _b, _c] = &fleet.chain(["a", "b", "c"]);
    fleet.wait_for_words(a, &["logs", "c"], "linked to b").says("INFO");
    let lines = fleet.ask_patiently(a, &["logs", "c", "-n", "1", "--json"]).json()["lines"].take();
    assert_eq!(lines.as_array().map(Vec::len), Some(1));
    assert!(fs::read_to_string(fleet.path("fleet/ledger.json")).unwrap().contains(&a.address));
}

#[test]
fn the_doctor_finds_dead_sensors_stray_names_failing_programs_and_lost_nodes() {
    let fleet = Fleet::init();
    let [a, mut b] = fleet.chain(["a", "b"]);
    fleet.wait_for_words(&a, &["doctor"], "nothing is wrong").exits(0);
    fleet.write("fan", "");
    let c = fleet.node("c").with("sensors.probe", format!("{{ file = {:?} }}", fleet.path("gone")));
    let _c = c.with("actuators.fan", format!("{{ file = {:?} }}", fleet.path("fan"))).peers(&[&a]).start();
    fleet.wait_for_nodes(&a, 3);
    fleet
        .deploy(&a, "p.fc", r#"output("fen", sense("sorce", false))"#)
        .exits(0)
        .says("did you mean `source`?")
        .says("did you mean `fan`?");
    fleet.deploy(&a, "q.fc", r#"sense("source", 0)"#).exits(3);
    b.kill();
    for code in ["dead-sensor", "missing-sensor", "unused-output", "failing-program", "unreachable"] {
        fleet.wait_for_words(&a, &["doctor"], &format!("[{code}]")).exits(3).says("remedy: ");
    }
    fleet.ask(&a, &["doctor", "--fleet", "nowhere"]).exits(3).says("[no-key]");
}
