//! MIT Proto, from source text to rounds on small networks.

#![expect(clippy::unwrap_used, reason = "helpers of tests fail as tests do")]

mod control;
mod devices;
mod library;
mod loading;
mod neighborhoods;
mod paper;
mod refusals;
mod state;
mod values;

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Program, Value};
use aggd_lang::{Compiled, Report};
use aggd_testkit::Network;

fn build(source: &str, files: &[(&str, &str)]) -> Result<Compiled, Report> {
    let files: BTreeMap<_, _> =
        files.iter().map(|&(name, text)| (name.to_owned(), text.to_owned())).collect();
    aggd_lang::build("main.proto", source, &files)
}

fn program(source: &str) -> Arc<dyn Program> {
    build(source, &[]).unwrap_or_else(|report| panic!("{source}\n{report}")).program
}

fn refusal(source: &str) -> String {
    build(source, &[]).err().unwrap_or_else(|| panic!("{source} compiled")).to_string()
}

/// A value as Proto's manuals write it, to four decimals.
fn shown(value: &Value) -> String {
    match value {
        Value::Tuple(items) => format!("[{}]", row(items)),
        Value::Number(number) => ((number * 1e4).round() / 1e4 + 0.0).to_string(),
        other => panic!("{other} is no Proto value"),
    }
}

fn row(values: &[Value]) -> String {
    values.iter().map(shown).collect::<Vec<_>>().join(" ")
}

/// Every device's value after `rounds` more rounds.
fn after(network: &mut Network, rounds: usize) -> String {
    row(&network.run(rounds).unwrap_or_else(|error| panic!("{error}")))
}

/// The next rounds, with `;` between them.
fn history(network: &mut Network, rounds: usize) -> String {
    (0..rounds).map(|_| after(network, 1)).collect::<Vec<_>>().join("; ")
}

/// Devices 2 apart, with a radio range of 3.
fn line(source: &str, size: usize) -> Network {
    Network::line(program(source), size, 2.0)
}

/// Checks each program's first rounds on a line of `size` devices.
#[track_caller]
fn check_line(size: usize, cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        assert_eq!(history(&mut line(source, size), expected.split(';').count()), *expected, "{source}");
    }
}

/// Checks each program's first rounds on a lone device.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    check_line(1, cases);
}

/// Checks what each program settles to on a line of three devices.
#[track_caller]
fn check_settled(cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        assert_eq!(after(&mut line(source, 3), 14), *expected, "{source}");
    }
}
