//! The three field languages side by side on real daemons, and what they get from outside their files.

#[path = "support/mod.rs"]
mod support;

use std::time::Duration;

use serde_json::{Value, json};
use support::{Fleet, wait_for};

const LANGUAGES: [&str; 3] = ["fc", "pt", "proto"];

#[test]
fn the_gradient_gives_the_same_field_in_fc_protelis_and_mit_proto() {
    let fleet = Fleet::init();
    let at = |name, position| fleet.node(name).with("position", position);
    // A ring whose sides differ in length, so that the field depends on ranges and on the choice of a path.
    let a = at("a", "[0, 0]").with("sensors.source", "true").start();
    let mut b = at("b", "[3, 4]").with("sensors.source", "false").peers(&[&a]).start();
    let c = at("c", "[6, 0]").with("sensors.source", "false").peers(&[&b]).start();
    let d = at("d", "[6, -8]").with("sensors.source", "false").peers(&[&a, &c]).start();
    fleet.wait_for_nodes(&a, 4);
    for language in LANGUAGES {
        let file = format!("{}/examples/gradient.{language}", env!("CARGO_MANIFEST_DIR"));
        fleet.ask(&a, &["deploy", &file, "--name", language, "--wait", "60s"]).exits(0);
    }
    let all_give = |field: Value| LANGUAGES.map(|language| fleet.wait_for_field(&d, language, &field));

    all_give(json!({ "a": 0, "b": 5, "c": 10, "d": 10 }));
    b.kill();
    all_give(json!({ "a": 0, "c": 18, "d": 10 }));
    fleet.ask(&d, &["set", "a", "source=false"]).exits(0);
    fleet.ask(&d, &["set", "c", "source=true"]).exits(0);
    all_give(json!({ "a": 18, "c": 0, "d": 8 }));
}

#[test]
fn a_deployed_program_calls_the_host_of_each_node_and_a_node_without_one_says_so() {
    let host = |level: f64| aggd::Host::new().function("self.getBattery", move |_| Ok(level));
    let fleet = Fleet::init();
    let plain = fleet.node("plain").start();
    let _hosts = [("a", 0.5), ("b", 0.25)].map(|(name, level)| {
        fleet.node(name).peers(&[&plain]).in_process().with_host(host(level)).start().unwrap()
    });
    fleet.wait_for_nodes(&plain, 3);
    let source = aggd::Source::new("battery.pt").text("self.getBattery()").host(host(0.0));
    let mut client = aggd::Fleet::connect(&fleet.options(&plain.address)).unwrap();
    let rollout = client.deploy("battery", &source.compile().unwrap(), Duration::from_secs(60)).unwrap();
    assert!(format!("{rollout:?}").contains("this node does not provide `self.getBattery`"), "{rollout:?}");
    let levels = || {
        let nodes = client.query("battery").into_iter().flat_map(|field| field.nodes);
        Vec::from_iter(nodes.filter_map(|node| node.value?.as_number()))
    };
    wait_for("the levels", levels, |levels| *levels == [0.5, 0.25]);
}

#[test]
fn a_proto_program_finds_the_included_file_of_its_own_name() {
    let directory = tempfile::tempdir().unwrap();
    let (main, library) = (directory.path().join("wire.proto"), directory.path().join("lib"));
    std::fs::create_dir(&library).unwrap();
    std::fs::write(&main, "(wire 3)").unwrap();
    std::fs::write(library.join("wire.proto"), "(def wire (x) (* x x))").unwrap();
    let compiled = aggd::Source::new(main).include(directory.path()).include(library).compile().unwrap();
    let mut simulation = aggd::Simulation::new(compiled.program, &aggd::Scenario::line(1)).unwrap();
    simulation.step().unwrap();
    assert_eq!(Vec::from_iter(simulation.values()), [9.0.into()]);
}
