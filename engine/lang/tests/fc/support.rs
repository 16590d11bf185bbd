//! Compiling and running programs given as text.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Program, Value};
use aggd_lang::{Compiled, Report};
use aggd_testkit::Network;

pub(crate) fn build_with(source: &str, files: &[(&str, &str)]) -> Result<Compiled, Report> {
    let files: BTreeMap<String, String> =
        files.iter().map(|&(name, text)| (name.into(), text.into())).collect();
    aggd_lang::build("main.fc", source, &files)
}

pub(crate) fn compile(source: &str) -> Arc<dyn Program> {
    build_with(source, &[]).unwrap_or_else(|report| panic!("{report}")).program
}

/// The rendered errors of a program that must not compile.
pub(crate) fn refusal(source: &str) -> String {
    build_with(source, &[]).err().unwrap_or_else(|| panic!("accepted: {source}")).to_string()
}

pub(crate) fn line(source: &str, size: usize) -> Network {
    Network::line(compile(source), size, 1.0)
}

pub(crate) fn run(network: &mut Network, rounds: usize) -> Vec<Value> {
    network.run(rounds).unwrap_or_else(|error| panic!("{error}"))
}

/// Every device's result after `rounds` more rounds, as text.
pub(crate) fn after(network: &mut Network, rounds: usize) -> String {
    Value::tuple(run(network, rounds)).to_string()
}

/// A lone device's first result, as text.
pub(crate) fn evaluate(source: &str) -> String {
    run(&mut line(source, 1), 1)[0].to_string()
}

/// A lone device's results in its first rounds, as text.
pub(crate) fn history(source: &str, rounds: usize) -> String {
    let mut network = line(source, 1);
    Value::tuple((0..rounds).flat_map(|_| run(&mut network, 1))).to_string()
}

/// Why a lone device's first round fails.
pub(crate) fn failure(source: &str) -> String {
    line(source, 1).run(1).expect_err(source).to_string()
}

pub(crate) fn number(value: &Value) -> f64 {
    value.as_number().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Asserts what each program gives on a lone device.
pub(crate) fn assert_all(cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        assert_eq!(evaluate(source), *expected, "{source}");
    }
}
