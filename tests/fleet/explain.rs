//! `explain`, and how `inspect` folds the library.

use crate::support::Fleet;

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
    let lines = |args: &[&str]| fleet.ask(a, args).exits(0).stdout.lines().count();
    assert!(lines(&["inspect", "c"]) < 8 && lines(&["inspect", "c", "--library"]) > 8);
}

#[test]
fn it_shows_branches_fields_records_and_imported_files_and_how_far_a_failing_round_came() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.write("twice.fc", "def twice(x) { let doubled = x * 2; doubled }");
    let program = r#"import twice
        let own = if (sense("source", false)) { let first = 1; first } else { let other = twice(2); other };
        let heard = nbr{own};
        let both = {own: own, sum: sumHood(heard)};
        both.sum + sense("bonus", 0)"#;
    fleet.deploy(a, "p.fc", program).exits(0);
    let mut explained = fleet.wait_for_words(a, &["explain", "b"], "heard = 4 here; a: 1");
    for words in ["first is not reached", "other = 4", "both = {own: 4, sum: 1}", "doubled = 4", "value: 1"] {
        explained = explained.says(words);
    }
    fleet.ask(a, &["set", "b", "bonus=text"]).exits(0);
    fleet.wait_for_words(a, &["explain", "b"], "error: p.fc:5").says("own = 4");
}

#[test]
fn it_shows_the_sensors_of_protelis_and_proto() {
    let fleet = Fleet::init();
    let a = fleet.node("a").with("sensors.t", "21").start();
    for (file, source) in [("p.pt", r#"env.get("t", 0) + 1"#), ("p.proto", "(+ (sense 't) 1)")] {
        fleet.deploy(&a, file, source).exits(0);
        fleet
            .wait_for_words(&a, &["explain", "a"], "sensor t = 21  (from node.toml)")
            .says(source)
            .says("value: 22");
    }
}

#[test]
fn it_says_why_an_actuator_does_not_show_its_output() {
    let fleet = Fleet::init();
    let file = |name| format!("{{ file = {:?} }}", fleet.path(name));
    ["fan", "pump"].iter().for_each(|name| fleet.write(name, ""));
    let a = fleet.node("a").with("actuators.fan", file("fan")).with("actuators.pump", file("pump")).start();
    fleet.deploy(&a, "p.fc", r#"output("fan", 1)"#).exits(0);
    assert!(!fleet.wait_for_words(&a, &["explain", "a"], "actuator fan: 1\n").has("pump"));
    fleet.ask(&a, &["override", "a", "fan=7", "--for", "1h"]).exits(0);
    fleet
        .wait_for_words(&a, &["explain", "a"], "actuator fan: 7  (held by `aggctl override`)")
        .says("output fan: 1");
}
