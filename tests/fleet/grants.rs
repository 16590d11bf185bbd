//! Viewers and further operators.

use serde_json::json;

use crate::support::Fleet;

#[test]
fn a_viewer_sees_everything_and_changes_nothing() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.deploy(a, "p.fc", "1").exits(0);
    fleet.ask(a, &["grant", "--role", "viewer", "--label", "wall", "wall"]).exits(0);
    fleet.ask(a, &["grant", "--role", "operator", "--label", "wall", "other"]).exits(1).says("already");
    let into_used = ["grant", "--role", "viewer", "--label", "door", "wall"];
    fleet.ask(a, &into_used).exits(1).says("name a new directory");
    let as_viewer = |args: &[&str]| fleet.ask(a, &[&["--fleet", "wall"], args].concat());
    for args in [
        &["query"][..],
        &["nodes"],
        &["history"],
        &["explain", "b"],
        &["logs", "b"],
        &["versions", "p"],
        &["settings"],
        &["grants"],
    ] {
        as_viewer(args).exits(0);
    }
    for args in [
        &["deploy", "p.fc"][..],
        &["undeploy", "p"],
        &["set", "b", "x=1"],
        &["set", "--all", "x=1"],
        &["override", "b", "x=null"],
    ] {
        as_viewer(args).exits(1).says("a viewer's");
    }
    for args in [&["token", "new"][..], &["revoke", "b"], &["grant", "--role", "viewer", "--label", "x", "x"]]
    {
        as_viewer(args).exits(1).says("only the fleet's first key");
    }
}

#[test]
fn a_revoked_operator_is_shut_out_and_the_building_runs_on() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    fleet.ask(a, &["grant", "--role", "operator", "--label", "bea", "bea"]).exits(0);
    fleet.write("p.fc", r#"sense("x", 0) + sense("y", 0)"#);
    for args in [&["deploy", "p.fc"][..], &["set", "--all", "x=1"], &["set", "b", "y=10"]] {
        fleet.change(a, &[&["--fleet", "bea"], args].concat()).exits(0);
    }
    fleet.ask(a, &["versions", "p"]).says("(grant bea)");
    fleet.change(a, &["revoke", "--grant", "bee"]).exits(1).says("did you mean `bea`?");
    fleet.change(a, &["revoke", "--grant", "bea"]).exits(0).says("the program p").says("the rule --all x=1");
    b.restart();
    fleet.wait_for_words(b, &["--fleet", "bea", "query"], "whose grant was revoked").exits(1);
    fleet.wait_for_field(a, "p", &json!({ "a": 1, "b": 11 }));
    fleet.ask(a, &["grants"]).says("No grant stands");
}
