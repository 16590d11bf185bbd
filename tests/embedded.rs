//! The examples of the Rust API, in the simulator and on real daemons.

#[path = "support/mod.rs"]
mod support;

use std::path::Path;
use std::process::Command;

use serde_json::json;
use support::{Daemon, Fleet, Run, Setup, command, wait_for};

/// `cargo test` builds the examples; before `cargo test --test embedded`, run `cargo build --examples`.
fn example(name: &str) -> Command {
    let example = Path::new(env!("CARGO_BIN_EXE_aggd")).with_file_name("examples").join(name);
    assert!(example.exists(), "{} is not built; run `cargo build --examples`", example.display());
    command(&[], &example.to_string_lossy())
}

fn start(setup: Setup) -> Daemon {
    let mut node = example("census");
    node.args(setup.command().get_args());
    setup.start_as(node)
}

#[test]
fn the_example_counts_a_simulated_grid() {
    assert_eq!(Run::of(&mut example("census")).exits(0).json(), json!(vec![12; 12]));
}

#[test]
fn the_example_counts_a_real_fleet_as_it_shrinks() {
    let fleet = Fleet::init();
    let first = start(fleet.node("a").with("sensors.source", "true"));
    let second = start(fleet.node("b").peers(&[&first]));
    let third = start(fleet.node("c").peers(&[&second]));
    let field = fleet.wait_for_field(&third, "census", &json!({"a": 3, "b": 3, "c": 3}));
    assert_eq!(field["nodes"][2]["outputs"], json!({"distance": 2}));
    drop(third);
    fleet.wait_for_field(&first, "census", &json!({"a": 2, "b": 2}));
}

#[test]
fn the_thermostat_goes_from_a_file_to_a_fleet_with_nothing_but_this_crate() {
    let source = include_str!("../examples/thermostat.rs");
    let mut imports = source.lines().filter_map(|line| line.strip_prefix("use "));
    assert!(
        imports.all(|path| path.starts_with("std::") || path.starts_with("aggd::"))
            && !source.contains("aggd_")
    );

    let directory = tempfile::tempdir().unwrap();
    let run = |file: &Path| Run::of(example("thermostat").arg(file).arg(directory.path().join("fleet")));
    let expected = "simulated: [30, 0, 0]\nsimulated: [30, 30, 0]\ndeployed: version 1\n\
                    the fan in the hall is on\nattic: 31\nhall: 31\n";
    assert_eq!(run(Path::new("examples/thermostat.fc")).exits(0).stdout, expected);

    let wrong = directory.path().join("wrong.fc");
    std::fs::write(&wrong, "let warm = 1;\nwram").unwrap();
    run(&wrong).exits(1).says("line 2: ").says("wram");
}

#[test]
fn what_a_built_in_program_logs_carries_its_name_and_version() {
    let fleet = Fleet::init();
    let log = std::fs::File::create(fleet.path("log")).unwrap();
    tracing_subscriber::fmt().json().flatten_event(true).with_writer(log).init();
    let talker = aggd::program(|_: &aggd::Round<'_>| tracing::info!("a round"));
    let _running = fleet.node("a").in_process().with_program_version("talker", 7, talker).start().unwrap();
    let log = wait_for(
        "a round",
        || std::fs::read_to_string(fleet.path("log")).unwrap(),
        |log| log.matches("a round").count() > 1,
    );
    let line: serde_json::Value =
        serde_json::from_str(log.lines().find(|line| line.contains("a round")).unwrap()).unwrap();
    assert_eq!(line["span"], json!({"name": "program", "program": "talker", "version": 7}));
}

#[test]
fn the_manual_shows_the_example() {
    let (manual, example) = (include_str!("../docs/embedded.md"), include_str!("../examples/census.rs"));
    assert!(manual.contains(example) && example.lines().count() < 30);
}
