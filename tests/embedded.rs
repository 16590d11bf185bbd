//! One Rust function, in the simulator and on real daemons.

#[path = "support/mod.rs"]
mod support;

use std::path::Path;
use std::process::Command;

use serde_json::json;
use support::{Daemon, Fleet, Run, Setup, command};

/// `cargo test` builds the examples; before `cargo test --test embedded`, run `cargo build --examples`.
fn census() -> Command {
    let example = Path::new(env!("CARGO_BIN_EXE_aggd")).with_file_name("examples").join("census");
    assert!(example.exists(), "{} is not built; run `cargo build --examples`", example.display());
    command(&[], &example.to_string_lossy())
}

fn start(setup: Setup) -> Daemon {
    let mut node = census();
    node.args(setup.command().get_args());
    setup.start_as(node)
}

#[test]
fn the_example_counts_a_simulated_grid() {
    assert_eq!(Run::of(&mut census()).exits(0).json(), json!(vec![12; 12]));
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
fn the_manual_shows_the_example() {
    let (manual, example) = (include_str!("../docs/embedded.md"), include_str!("../examples/census.rs"));
    assert!(manual.contains(example) && example.lines().count() < 30);
}
