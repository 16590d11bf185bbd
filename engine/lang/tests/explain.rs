//! What a program tells of itself: its names, and the values inside a round.
#![allow(clippy::unwrap_used, reason = "tests")]

use std::collections::BTreeMap;

use aggd_core::{Explanation, Role, Route};
use aggd_testkit::Network;

fn line(file: &str, source: &str) -> Network {
    let compiled = aggd_lang::build(file, source, &BTreeMap::new()).unwrap_or_else(|it| panic!("{it}"));
    Network::line(compiled.program, 4, 1.0)
}

/// Each note as `line role name = value`.
fn told(explanation: &Explanation) -> Vec<String> {
    let value = |note: &aggd_core::Note| note.value.as_ref().map_or("-".to_owned(), ToString::to_string);
    let notes = explanation.notes.iter();
    notes.map(|it| format!("{} {:?} {} = {}", it.location.line, it.role, it.name, value(it))).collect()
}

#[test]
fn names_are_those_that_each_language_spells_out() {
    for (file, source, sensors, outputs) in [
        (
            "a.fc",
            r#"def unused() { sense("no", 0) } def t() { sense("t", 0) }
               output("fan", t() > 1 && hasValue("h") && sense(deviceName(), true))"#,
            vec!["h", "t"],
            vec!["fan"],
        ),
        ("a.pt", r#"env.put("fan", env.get("t") > 1 && env.has("h"))"#, vec!["h", "t"], vec!["fan"]),
        ("a.proto", "(all (blue 1) (red (+ (sense 1) (sense 't))))", vec!["1", "t"], vec!["blue", "red"]),
    ] {
        let names = aggd_lang::build(file, source, &BTreeMap::new()).unwrap().program.names();
        assert_eq!(Vec::from_iter(names.sensors.iter().map(|it| it.as_str())), sensors, "{file}");
        assert_eq!(Vec::from_iter(names.outputs.iter().map(|it| it.as_str())), outputs, "{file}");
    }
}

#[test]
fn lets_sensors_outputs_and_library_calls_are_shown_and_nothing_of_the_librarys_own() {
    let mut network = line(
        "fan.fc",
        r#"import spreading
           let air = {heat: sense("t", 20), open: false};
           let far = distanceTo(self() == 0);
           let {heat} = air; let twice = (x) => 2 * x;
           if (heat > 30) { let never = 1; never } else { output("fan", twice(far)) }"#,
    );
    network.set(2, "t", 25.0).run(12).unwrap();
    let explanation = network.explain(2).unwrap();
    let expected = [
        "2 Let air = {heat: 25, open: false}",
        "2 Sensor t = 25",
        "3 Let far = 2",
        "3 Call distanceTo = 2",
        "4 Let heat = 25",
        "5 Let never = -",
        "5 Output fan = 4",
    ];
    assert_eq!(told(&explanation), expected);
    assert_eq!((explanation.files.len(), explanation.value), (1, Some(4.0.into())));
}

#[test]
fn each_block_that_routes_tells_its_way() {
    for call in [
        "distanceTo(self() == 0)",
        "broadcast(self() == 0, 7)",
        "summarize(self() == 0, +, 1, 0)",
        "globalLeader()",
        "gossipMax(self())",
        "fleetMean(1)",
        "bestRoute(self() == 0, 0, infinity, nbrRange)",
    ] {
        let imports =
            "import spreading import collection import election import gossip import fleet import routing";
        let mut network = line("a.fc", &format!("{imports}\n{call}"));
        let values = network.run(40).unwrap();
        let route = |network: &Network, id: usize| {
            let explanation = network.explain(id).unwrap();
            assert_eq!(explanation.value.as_ref(), Some(&values[id]), "{call}");
            explanation.notes.iter().find(|note| note.role == Role::Call).unwrap().route
        };
        assert_eq!(route(&network, 0), Some(Route::Here), "{call}");
        assert_eq!(route(&network, 3), Some(Route::Through { neighbor: 2, hops: 3 }), "{call}");
    }
    let alone = line("a.fc", "import spreading\ndistanceTo(false)");
    assert_eq!(alone.explain(1).unwrap().notes[0].route, Some(Route::Lost));
}

#[test]
fn explaining_reads_the_state_and_leaves_it_as_it_was() {
    let mut network =
        line("a.fc", "let count = rep (0) { (n) => n + 1 }; let ids = nbr{self()}; count + sumHood(ids)");
    network.run(5).unwrap();
    for _ in 0..2 {
        let explanation = network.explain(1).unwrap();
        assert_eq!(told(&explanation), ["1 Let count = 6", "1 Let ids = 1"]);
        assert_eq!(explanation.notes[1].neighbors, Some(vec![(0, 0.0.into()), (2, 2.0.into())]));
    }
    assert_eq!(network.run(1).unwrap()[1], 8.0.into());
}

#[test]
fn a_round_that_fails_is_explained_as_far_as_it_got() {
    let mut network = line("a.fc", "let a = 1 + self();\nlet b = sense(\"t\", 0);\na + b");
    let explanation = network.set(0, "t", true).explain(0).unwrap();
    assert_eq!(told(&explanation), ["1 Let a = 1", "2 Let b = -", "2 Sensor t = -"]);
    assert!(explanation.error.unwrap().starts_with("a.fc:2:"));
}

#[test]
fn a_place_that_runs_often_and_a_large_value_are_cut_short() {
    let network = line("a.fc", "let all = range(0, 5000);\nsum(map(all, (i) => { let d = 2 * i; d }))");
    let told = told(&network.explain(0).unwrap());
    assert!(told[0].starts_with("1 Let all = \"[0, 1, 2") && told[0].len() < 300, "{}", told[0]);
    assert_eq!(told[1..], ["2 Let d = 0", "2 Let d = 2", "2 Let d = 4", "2 Let d = 6"]);
}

#[test]
fn protelis_and_proto_are_explained_too() {
    let source = "import protelis:coord:spreading\nlet far = distanceTo(env.get(\"s\", false))\nenv.put(\"fan\", far + 1)\nfar";
    let mut network = line("a.pt", source);
    network.set(0, "s", true).run(8).unwrap();
    let expected = ["2 Let far = 2", "2 Call distanceTo = 2", "2 Sensor s = false", "3 Output fan = 3"];
    assert_eq!(told(&network.explain(2).unwrap()), expected);

    let mut network = line("a.proto", "(let ((warm (+ 1 (sense 't))))\n  (red (* 2 warm)))");
    let expected = ["1 Let warm = 4", "1 Sensor t = 3", "2 Output red = 8"];
    assert_eq!(told(&network.set(0, "t", 3.0).explain(0).unwrap()), expected);
}
