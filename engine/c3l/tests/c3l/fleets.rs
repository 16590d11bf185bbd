//! Several devices, and the examples.

use aggd_sim::{Scenario, Simulation};

use crate::{Node, compile, entry, from_plant, program};

const ELECTION: &str = include_str!("../../../../examples/election.c3l");
const IRRIGATION: &str = include_str!("../../../../examples/irrigation.c3l");

/// Each device's `name` at the end of a scenario.
fn finally(source: &str, scenario: &str, name: &str) -> String {
    let mut simulation =
        Simulation::new(program(source), &Scenario::from_toml("test.toml", scenario).unwrap()).unwrap();
    simulation.run().unwrap();
    assert_eq!(simulation.stats().first_failure, None);
    simulation.values().iter().map(|value| entry(value, name).to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_examples_have_no_warnings() {
    assert_eq!([compile(ELECTION).1, compile(IRRIGATION).1].concat(), [""; 0]);
}

#[test]
fn the_election_picks_the_device_with_the_detections_over_several_hops() {
    let scenario = include_str!("../../../../examples/election.toml");
    assert_eq!(finally(ELECTION, scenario, "Supervisor"), r#"["gate"] [] ["gate"] ["gate"]"#);
    assert_eq!(finally(ELECTION, scenario, "Followers"), r#"[] ["barn", "pond", "shed"] [] []"#);
}

#[test]
fn the_irrigation_example_waters_only_for_its_own_probes() {
    let scenario = include_str!("../../../../examples/irrigation.toml");
    let mut simulation =
        Simulation::new(program(IRRIGATION), &Scenario::from_toml("test.toml", scenario).unwrap()).unwrap();
    simulation.run().unwrap();
    let pump = simulation.device(0).unwrap();
    assert_eq!(entry(pump.value, "Liters").to_string(), "2");
    assert_eq!(pump.output("Water").unwrap().to_string(), r#"{count: 2, arguments: [["roses", 1.5]]}"#);
    assert_eq!(simulation.stats().rejected, 1);
}

const TWO_KINDS: &str = r#"
    device Lamp parameter Kind string ("lamp") Starts integer (0) uncontrollable Start () (Starts := Starts + 1;) end
    device Fan plant Lamp parameter Kind string ("fan") uncontrollable Jam () () end"#;

#[test]
fn the_sensor_device_picks_the_block() {
    let mut node = Node::of_file(TWO_KINDS);
    assert_eq!(node.round(&[from_plant("Jam")]).show("Kind Starts"), r#""lamp" 1"#);
    assert_eq!(node.outcome.rejected, 1);
    node.sensors.insert("device".into(), "Fan".into());
    assert_eq!(node.round(&[from_plant("Start")]).show("Kind Starts"), r#""fan" 2"#);
    node.sensors.insert("device".into(), "Fun".into());
    assert!(node.try_round(&[]).unwrap_err().message.ends_with("the program's devices are Lamp, Fan"));
    assert_eq!(program(TWO_KINDS).uncontrollables(), ["Jam", "Start"]);
}
