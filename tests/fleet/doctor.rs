//! The findings of `doctor` that need no network of their own. `tests/system/doctor.rs` causes the rest.

use std::fs;

use crate::support::Fleet;

#[test]
fn it_finds_dead_sensors_stray_names_failing_programs_and_lost_nodes() {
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

#[test]
fn it_finds_a_failing_actuator_a_doubtful_setting_and_a_cloned_card() {
    let fleet = Fleet::init();
    let a = fleet.node("a").with("actuators.fan", format!("{{ file = {:?} }}", fleet.path("gone/fan")));
    let a = a.with("sensors.\"cafe\u{301}\"", "1").start();
    fleet.deploy(&a, "p.fc", r#"output("fan", true)"#).exits(0);
    for heading in ["[failing-actuator] a", "[node-warning] a"] {
        fleet.wait_for_words(&a, &["doctor"], heading).exits(3).says("remedy: ");
    }
    let original = fleet.node("b").peers(&[&a]).start();
    let copy = fleet.node("copy").peers(&[&a]);
    fs::create_dir(copy.state()).unwrap();
    fs::copy(original.setup.state().join("node.key"), copy.state().join("node.key")).unwrap();
    let _copy = copy.start();
    fleet.wait_for_words(&a, &["doctor"], "[clones]").says("delete its state directory");
}

#[test]
fn it_finds_a_node_of_another_fleet_from_here_and_from_a_node() {
    let (fleet, other) = (Fleet::init(), Fleet::init());
    let stranger = other.node("stranger").start();
    fleet.wait_for_words(&stranger, &["doctor"], "[refused]").exits(3).says("--fleet DIR");
    let a = fleet.node("a").peers(&[&stranger]).start();
    fleet.wait_for_words(&a, &["doctor"], "another fleet").exits(3).says("[unlinked] a");
}
