//! A live fleet, and its past, in the simulator.

use serde_json::{Value, json};

use crate::support::{Fleet, Run, wait_for};

fn simulate(fleet: &Fleet, flags: &str) -> Run {
    Run::of(fleet.aggctl(&[]).args(["sim", "p.fc"]).args(flags.split(' '))).exits(0)
}

#[test]
fn a_copy_has_the_nodes_links_periods_and_sensors_of_the_fleet() {
    let fleet = Fleet::init();
    let node = |name, period| fleet.node(name).with("rounds.period", format!("'{period}ms'"));
    let hall = node("hall", 200).with("position", "[0, 0]").with("sensors.note", r#"'a "é" # b'"#).start();
    let roof = node("roof", 200).with("position", "[3, 4]").peers(&[&hall]).start();
    let mut shed = node("shed", 400).peers(&[&roof]).start();
    fleet.wait_for_nodes(&hall, 3);
    fleet.ask(&hall, &["set", "shed", r#"air={"t":2.5,"at":[1,2]}"#]).exits(0);
    let is_whole = |run: &Run| run.code == Some(0) && run.stdout.matches("[[link]]").count() == 4;
    fleet.write("copy.toml", wait_for("the links", || fleet.ask(&hall, &["scenario"]), is_whole).stdout);
    fleet.write(
        "p.fc",
        r#"[sumHood(nbrRange()), roundTo(dt(), 3), sense("note", ""), sense("air", {t: 0}).t]"#,
    );
    assert_eq!(
        Fleet::values(&simulate(&fleet, "--scenario copy.toml --set roof:note=mine --json").json()),
        json!({ "hall": [5, 0.2, "a \"é\" # b", 0], "roof": [6, 0.2, "mine", 0], "shed": [1, 0.4, "", 2.5] })
    );

    shed.kill();
    let is_down = |node: &Value| node["name"] == "shed" && node["up"] == false;
    wait_for(
        "a copy without the shed",
        || fleet.ask(&hall, &["scenario", "--json"]),
        |run| {
            run.code == Some(3)
                && run.json()["node"].as_array().is_some_and(|nodes| nodes.iter().any(is_down))
        },
    );
}

#[test]
fn what_history_writes_is_replayed() {
    let fleet = Fleet::init();
    let [hall] = fleet.chain(["hall"]);
    for reading in ["20.5", "-3"] {
        fleet.ask(&hall, &["set", "hall", &format!("heat={reading}")]).exits(0);
        fleet.wait_for_words(
            &hall,
            &["history", "--sensor", "heat", "--csv", "-"],
            &format!("heat,{reading}"),
        );
    }
    fleet.ask(&hall, &["history", "--sensor", "heat", "--csv", "heat.csv"]).exits(0);
    fleet.write("p.fc", r#"let heat = sense("heat", 0); [rep (0) { (most) => max(most, heat) }, heat]"#);
    let replayed = simulate(&fleet, "--with replay=heat.csv --with period=0.5ms --json").json();
    assert_eq!(Fleet::values(&replayed), json!({ "hall": [20.5, -3] }));
}
