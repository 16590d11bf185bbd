//! The ways in which an actuator could be left on, or the operator in the dark.

use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::hardware::{file, wait_for_file};
use crate::support::{Daemon, Fleet, Run, wait_for};
use crate::web::Background;

const HEAT: &str = r#"output("heater", sense("on", true))"#;

fn heating(fleet: &Fleet, actuator: &str) -> Daemon {
    let node =
        fleet.node("hall").launcher(&["prlimit", "--core=0"]).with("actuators.heater", actuator).start();
    fleet.deploy(&node, "heat.fc", HEAT).exits(0);
    wait_for_file(&node, "heater", "1\n");
    node
}

fn signal(node: &Daemon, signal: Signal) {
    kill_process(Pid::from_raw(node.pid() as i32).unwrap(), signal).unwrap();
}

#[test]
fn a_signal_leaves_the_daemon_running_or_the_heater_off() {
    let fleet = Fleet::init();
    let mut node = heating(&fleet, "{ file = 'heater', safe = false }");
    [Signal::HUP, Signal::USR1, Signal::USR2].into_iter().for_each(|ignored| signal(&node, ignored));
    fleet.wait_for_nodes(&node, 1);
    for ending in [Signal::INT, Signal::QUIT, Signal::ALARM, Signal::ABORT] {
        wait_for_file(&node, "heater", "1\n");
        signal(&node, ending);
        wait_for("the end", || node.is_running(), |is_running| !is_running);
        assert_eq!(file(&node, "heater"), "0\n", "{ending:?}");
        node = node.setup.clone().start();
    }
}

#[test]
fn a_stop_writes_the_safe_value_while_the_disk_hangs() {
    let fleet = Fleet::init();
    let source = "int access(const char *, int), creat(const char *, int), pause(void);
        int fsync(int file) { while (access(\"hang\", 0) == 0) creat(\"hung\", 0), pause(); return 0; }";
    fleet.write("disk.c", source);
    Run::of(
        Command::new("cc").args(["-shared", "-fPIC", "-o", "disk.so", "disk.c"]).current_dir(fleet.path("")),
    )
    .exits(0);
    let setup = fleet.node("hall").with("actuators.heater", "{ file = 'heater', safe = false }");
    let mut aggd = setup.command();
    aggd.env("LD_PRELOAD", fleet.path("disk.so")).current_dir(fleet.path(""));
    let mut node = setup.start_as(aggd);
    fleet.deploy(&node, "heat.fc", HEAT).exits(0);
    wait_for_file(&node, "heater", "1\n");
    fleet.write("hang", "");
    let _set = Background::start(fleet.aggctl(&[]).args(["--node", &node.address, "set", "hall", "x=1"]));
    wait_for("the save", || fleet.path("hung").exists(), |has_begun| *has_begun);
    signal(&node, Signal::TERM);
    wait_for_file(&node, "heater", "0\n");
    assert!(node.is_running(), "the disk did not hang");
}

#[test]
fn nodes_shows_a_value_that_is_held_back() {
    let fleet = Fleet::init();
    let node = heating(&fleet, "{ file = 'heater', safe = false, min_on = '1h' }");
    fleet.ask(&node, &["set", "hall", "on=false"]).exits(0);
    let heater = || fleet.ask(&node, &["nodes", "--json"]).json()["nodes"][0]["actuators"]["heater"].clone();
    wait_for("the report", heater, |seen| {
        *seen == json!({"wanted": false, "written": true, "problem": null})
    });
    fleet
        .ask(&node, &["nodes", "--actuators"])
        .says("WRITTEN")
        .says("actuator heater: wanted false, written true");
}

#[test]
fn deploy_warns_of_a_second_program_for_an_actuator_and_of_no_other() {
    let fleet = Fleet::init();
    let node = heating(&fleet, "{ file = 'heater', safe = false }");
    for name in ["a.fc", "b.fc"] {
        assert!(!fleet.deploy(&node, name, r#"output("unused", 1)"#).exits(0).stderr.contains("warning"));
    }
    fleet
        .deploy(&node, "rival.fc", HEAT)
        .exits(0)
        .says("the programs heat and rival both have the output heater");
}

#[test]
fn text_in_place_of_another_value_gets_its_remedy() {
    let fleet = Fleet::init();
    let node = fleet.node("hall").with("sensors.t", "{ file = 't', field = 'temp', every = '20ms' }").start();
    fleet.write("hall/t", r#"{"temp": "21.5"}"#);
    fleet.deploy(&node, "warm.fc", r#"sense("t", 0) + 1"#);
    for command in ["query", "nodes"] {
        wait_for(
            "the remedy",
            || fleet.ask(&node, &[command]),
            |run| format!("{}{}", run.stdout, run.stderr).contains("set type = \"number\""),
        );
    }
    let set = fleet.ask(&node, &["set", "hall", "on=False"]).exits(0);
    set.says("on = \"False\"").says("\"False\" is taken as text; for a boolean, type false");
}
