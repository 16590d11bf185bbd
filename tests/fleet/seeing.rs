//! `history` and `logs`.

use std::fs::{self, File};
use std::process::Stdio;
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::support::{Background, Daemon, Fleet, wait_for};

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
        fleet.ask(a, &["set", "b", value]).exits(0);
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

    let table = fleet.ask(a, &["history", "p", "--csv", "p.csv", "--chart", "p.svg"]).exits(0);
    table.says("█").says("p version 1");
    let csv = fs::read_to_string(fleet.path("p.csv")).unwrap();
    assert!(csv.starts_with("time,node,id,series,value\n") && csv.lines().count() == 5, "{csv}");
    assert!(fs::read_to_string(fleet.path("p.svg")).unwrap().contains("v1"));
    fleet.ask(a, &["history", "--output", "fen"]).exits(1).says("did you mean `fan`?");
    fleet.ask(a, &["history", "--since", "1min", "--until", "2min"]).exits(2);
    fleet.ask(a, &["watch", "--count", "1", "--csv", "-"]).exits(0).says(",fan,false");
}

#[test]
fn failures_are_remembered_and_a_node_without_history_is_named() {
    let fleet = Fleet::init();
    let a = fleet.node("a").with("sensors.t", "'warm'").start();
    let _b = fleet.node("b").with("history.keep", "'0s'").peers(&[&a]).start();
    fleet.wait_for_nodes(&a, 2);
    fleet.deploy(&a, "p.fc", r#"sense("t", 0)"#).exits(3);
    fleet.ask(&a, &["history", "--failures"]).exits(3).says("p.fc:1").says("b: it keeps no history");
}

#[test]
fn a_history_of_several_pages_comes_whole_and_in_order() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    // 80 KB, which is more than a page and less than a series may take.
    let program = format!(r#"[rep (0) {{ (n) => min(n + 1, 80) }}, "{}"]"#, "x".repeat(1000));
    fleet.deploy(a, "p.fc", &program).exits(0);
    let counts = || {
        let samples = samples(&fleet, a, &["--where", "name=b"]);
        Vec::from_iter(samples.iter().map(|sample| sample["value"][0].as_u64().unwrap()))
    };
    assert_eq!(wait_for("the last count", counts, |it| it.last() == Some(&80)), Vec::from_iter(1..=80));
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
    fleet.ask(a, &["watch", "--count", "1", "--csv", "-"]).says(",'=1+1");
    assert!(!fleet.wait_for_words(a, &["nodes", "--sensors"], "=1+1").has("\u{1b}"));

    // A failure quotes its line of source, in the log too.
    fleet.deploy(a, "<b>.fc", "sense(\"note\", 0) // \u{1b}[2J").exits(3);
    for args in [&["logs", "b"][..], &["doctor"], &["history", "<b>", "--failures"], &["explain", "b", "<b>"]]
    {
        assert!(!fleet.wait_for_words(a, args, "<b>.fc:1").has("\u{1b}"), "{args:?}");
    }
    fleet.ask(a, &["history", "<b>", "--chart", "p.svg"]).exits(0);
    let chart = fs::read_to_string(fleet.path("p.svg")).unwrap();
    assert!(chart.contains("&lt;b&gt;") && !chart.contains("<b>"), "{chart}");
}

#[test]
fn a_log_comes_through_the_fleet_and_the_way_in_is_remembered() {
    let fleet = Fleet::init();
    let [a, _b, _c] = &fleet.chain(["a", "b", "c"]);
    fleet.wait_for_words(a, &["logs", "c"], "linked to b").says("INFO");
    let lines = fleet.ask(a, &["logs", "c", "-n", "1", "--json"]).json()["lines"].take();
    assert_eq!(lines.as_array().map(Vec::len), Some(1));
    assert!(fs::read_to_string(fleet.path("fleet/ledger.json")).unwrap().contains(&a.address));
}

#[test]
fn a_followed_log_goes_on_over_a_kill_and_repeats_no_line() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    let mut follow = fleet.aggctl(&[]);
    follow.args(["--node", &a.address, "logs", "b", "--follow", "--timeout", "2s"]).stderr(Stdio::null());
    let _follow = Background::start(follow.stdout(File::create(fleet.path("followed")).unwrap()));
    let printed = |words| fs::read_to_string(fleet.path("followed")).unwrap().matches(words).count();
    wait_for("the old lines", || printed("listening on"), |count| *count == 1);
    fleet.deploy(a, "p.fc", "1").exits(0);
    wait_for("a new line", || printed("starting p version 1"), |count| *count == 1);
    b.restart();
    wait_for("the next run's lines", || printed("starting p version 1"), |count| *count == 2);
    assert_eq!(printed("listening on"), 2);
}
