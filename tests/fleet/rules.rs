//! `set` and `config` for many nodes, `settings`, and `override`.

use std::fs;

use serde_json::json;

use crate::support::{Fleet, wait_for};

#[test]
fn a_rule_picks_by_label_and_reaches_a_killed_and_a_new_node() {
    let fleet = Fleet::init();
    let on_floor = |name, floor| fleet.node(name).with("sensors.floor", floor).with("sensors.limit", "20");
    let a = on_floor("a", "1").start();
    let mut b = on_floor("b", "2").peers(&[&a]).start();
    fleet.wait_for_nodes(&a, 2);
    fleet.deploy(&a, "limit.fc", r#"sense("limit", 0)"#).exits(0);
    fleet.change(&a, &["set", "--all", "limit=25"]).exits(0).says("a, b: limit = 25");
    let was_off = b.kill();
    fleet
        .ask(&a, &["set", "--where", "floor=2", "limit=30", "--wait", "1s"])
        .exits(3)
        .says("no node that answered matches");
    let (_b, _c) = (was_off.start(), on_floor("c", "2").peers(&[&a]).start());
    fleet.wait_for_field(&a, "limit", &json!({ "a": 25, "b": 30, "c": 30 }));

    let upstairs = fleet.ask(&a, &["query", "--where", "floor=2", "--where", "name=c", "--json"]);
    assert_eq!(Fleet::values(&upstairs.json()), json!({ "c": 30 }));
    fleet.wait_for_words(&a, &["nodes", "--sensors"], "rule --where floor=2");
    let rules = fleet.ask(&a, &["settings", "--json"]).json()["rules"].take();
    assert_eq!(
        json!([rules[0]["nodes"], rules[0]["beaten_on"], rules[1]["nodes"]]),
        json!([["a"], ["b", "c"], ["b", "c"]])
    );
    fleet.ask(&a, &["nodes", "--where", "flor=2"]).says("did you mean `floor`?");
    fleet.change(&a, &["set", "--all", "limit=null"]).exits(0);
    fleet.wait_for_field(&a, "limit", &json!({ "a": 20, "b": 30, "c": 30 }));
}

#[test]
fn a_config_counts_at_once_and_an_invalid_one_is_never_signed() {
    let fleet = Fleet::init();
    let [a, b] = &fleet.chain(["a", "b"]);
    for (setting, words) in [
        ("neighbors.maxx=3", "did you mean `neighbors.max`?"),
        ("network.peers=[]", "no setting that a rule may change"),
        ("rounds.period=0s", "from 10ms to 24h"),
    ] {
        fleet.change(a, &["config", "--all", "log.level=debug", setting]).exits(1).says(words);
    }
    fleet.ask(a, &["config", "neighbors.max=3"]).exits(2).says("--all");
    fleet.ask(a, &["set", "--all", "a", "x=1"]).exits(2).says("SENSOR=VALUE");
    fleet.change(a, &["set", "--all", &format!("note={}", "x".repeat(20_000))]).exits(1).says("too large");
    fleet.ask(a, &["settings"]).exits(0).says("No rule stands");

    fleet.deploy(a, "count.fc", "sumHood(nbr{1})").exits(0);
    fleet.change(a, &["config", "--where", "name=b", "neighbors.allow=[]"]).exits(0);
    wait_for(
        "b to be alone",
        || fleet.ask(b, &["query", "--json"]).json(),
        |seen| Fleet::values(seen)["b"] == 0,
    );
    fleet.change(a, &["config", "--where", "name=b", "neighbors.allow=null"]).exits(0);
    fleet.wait_for_field(a, "count", &json!({ "a": 1, "b": 1 }));
}

#[test]
fn an_override_holds_a_relay_over_a_kill_and_gives_it_back() {
    let fleet = Fleet::init();
    fleet.write("fan", "");
    let mut a =
        fleet.node("a").with("actuators.fan", format!("{{ file = {:?} }}", fleet.path("fan"))).start();
    let shows =
        |text| wait_for("the fan", || fs::read_to_string(fleet.path("fan")).unwrap(), |it| it.trim() == text);
    fleet.deploy(&a, "fan.fc", r#"output("fan", 1)"#).exits(0);
    shows("1");
    fleet.ask(&a, &["override", "a", "fan=7"]).exits(2).says("--for");
    fleet.ask(&a, &["override", "a", "fen=7", "--for", "1h"]).exits(1).says("fan");
    fleet.ask(&a, &["override", "a", "fan=7", "--for", "1h"]).exits(0).says("held at 7 for 1h");
    shows("7");
    let setup = a.kill();
    fleet.write("fan", "");
    let a = setup.start();
    shows("7");
    fleet.wait_for_words(&a, &["nodes"], "actuator fan: override at 7 for another");
    fleet.ask(&a, &["override", "a", "fan=null"]).exits(0);
    shows("1");
    fleet.wait_for_words(&a, &["history", "--actuator", "fan"], "a: the override ends");
    let past = fleet.ask(&a, &["history", "--actuator", "fan"]).exits(0).stdout;
    assert!(!past.contains("override at") && !past.contains("version 1"), "both came from the disk: {past}");
}
