use std::fs;

use serde_json::json;

use crate::support::{Daemon, Fleet, Run, wait_for};

const ALARM: &str = include_str!("../../examples/alarm.fc");

pub(crate) fn file(node: &Daemon, name: &str) -> String {
    fs::read_to_string(node.setup.directory.join(name)).unwrap_or_default()
}

#[track_caller]
pub(crate) fn wait_for_file(node: &Daemon, name: &str, content: &str) {
    wait_for(&format!("{content:?} in {name}"), || file(node, name), |seen| seen == content);
}

#[test]
fn a_neighbors_sensor_lights_an_led_that_is_safe_whenever_no_program_drives_it() {
    let fleet = Fleet::init();
    let oven =
        fleet.node("oven").with("sensors.temperature", "{ file = 'temp', scale = 0.001, every = '20ms' }");
    let oven = oven.start();
    let mut hall =
        fleet.node("hall").with("actuators.led", "{ file = 'led', safe = 7 }").peers(&[&oven]).start();
    wait_for_file(&hall, "led", "7\n");
    fleet.wait_for_nodes(&hall, 2);

    fleet.write("oven/temp", "45000\n");
    fleet.deploy(&hall, "alarm.fc", ALARM).exits(0);
    wait_for_file(&hall, "led", "0\n");
    fleet.write("oven/temp", "72500\n");
    wait_for_file(&hall, "led", "1\n");

    // A sensor of the wrong type fails the round.
    fleet.ask(&hall, &["set", "hall", "temperature=warm"]).exits(0);
    wait_for_file(&hall, "led", "7\n");
    fleet.ask(&hall, &["set", "hall", "temperature=20"]).exits(0);
    wait_for_file(&hall, "led", "1\n");

    fleet.change(&hall, &["undeploy", "alarm"]).exits(0);
    wait_for_file(&hall, "led", "7\n");
    fleet.deploy(&hall, "alarm.fc", ALARM).exits(0);
    wait_for_file(&hall, "led", "1\n");
    assert!(hall.terminate().success());
    assert_eq!(file(&hall, "led"), "7\n");
}

#[test]
fn rounds_go_on_beside_broken_devices_and_nodes_names_each() {
    let fleet = Fleet::init();
    let setup = fleet
        .node("shed")
        .with("sensors.stuck", "{ file = 'fifo', every = '20ms', stale_after = '100ms' }")
        .with("sensors.noisy", "{ command = ['yes', 'i2c error'] }")
        .with("sensors.gone", "{ command = 'false', default = 2 }")
        .with("actuators.led", "{ file = 'absent/led' }");
    Run::of(std::process::Command::new("mkfifo").arg(setup.directory.join("fifo"))).exits(0);
    let mut shed = setup.start();
    let program =
        r#"output("led", [min(20, rep (0) { (n) => n + 1 }), sense("stuck", 1), sense("gone", 0)])"#;
    fleet.deploy(&shed, "count.fc", program).exits(0);
    fleet.wait_for_field(&shed, "count", &json!({"shed": [20, 1, 2]}));

    let problems =
        ["stuck: stale", "noisy: garbled: \"i2c error\"", "gone: false ended", "actuator led: cannot write"];
    let names_all = |run: &Run| problems.iter().all(|problem| run.stdout.contains(problem));
    wait_for("every problem", || fleet.ask(&shed, &["nodes"]), names_all);
    assert!(shed.terminate().success());
}

#[test]
fn a_command_does_not_inherit_the_token() {
    let fleet = Fleet::init();
    let sensor =
        "{ command = ['sh', '-c', 'echo ${AGGD_FLEET__TOKEN:-hidden}'], type = 'text', every = '1s' }";
    let setup = fleet.node("a").without("fleet.token").with("sensors.token", sensor);
    let mut command = setup.command();
    command.env("AGGD_FLEET__TOKEN", &fleet.token);
    let node = setup.start_as(command);
    fleet.deploy(&node, "peek.fc", r#"sense("token", "")"#).exits(0);
    fleet.wait_for_field(&node, "peek", &json!({"a": "hidden"}));
}

#[test]
fn a_mistake_in_a_device_is_reported_with_its_line() {
    let fleet = Fleet::init();
    let setup = fleet.node("a").with("actuators.led", "{ file = 'led', save = 0 }");
    let refusal = "node.toml:1: `actuators.led.save`: unknown key; did you mean `safe`?";
    Run::of(setup.command().arg("--check")).exits(1).says(refusal);
}

#[test]
fn the_example_config_is_valid_with_every_line_turned_on_and_as_windows_saves_it() {
    let fleet = Fleet::init();
    let example = include_str!("../../deploy/node.example.toml");
    let lines = example.lines().map(|line| match line.strip_prefix("# ") {
        _ if line.starts_with("token") => format!("token = {:?}\r\n", fleet.token),
        Some(setting) if setting.contains(" = ") || setting.starts_with('[') => format!("{setting}\r\n"),
        _ => format!("{line}\r\n"),
    });
    let text = format!("\u{FEFF}{}", lines.collect::<String>());
    fleet.write("example.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let mut aggd = crate::support::command(&[], env!("CARGO_BIN_EXE_aggd"));
    Run::of(aggd.arg("--check").arg("--config").arg(fleet.path("example.toml"))).exits(0).says("\"hall\"");
}

#[test]
fn a_program_reads_the_time_of_day_in_the_hosts_zone() {
    let fleet = Fleet::init();
    let start = |name, zone| {
        let setup = fleet.node(name).with("sensors.here", "{ clock = 'local', trust = true }");
        let setup = setup.with("sensors.hour", "{ clock = 'utc', trust = true, field = 'hour' }");
        setup.launcher(&["env", zone]).start()
    };
    let tokyo = start("tokyo", "TZ=JST-9");
    let program = r#"(sense("here", {hour: 1000}).hour - sense("hour", -1000) + 24) % 24
        + mux(hasValue("here") && hasValue("hour"), 0, 100)"#;
    fleet.deploy(&tokyo, "ahead.fc", program).exits(0);
    fleet.wait_for_field(&tokyo, "ahead", &json!({ "tokyo": 9 }));
    start("lost", "TZ=No/Such_Zone").wait_for_log("the time zone in TZ or /etc/localtime cannot be read");
}
