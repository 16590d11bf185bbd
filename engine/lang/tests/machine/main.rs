//! What the VM guarantees whatever the language: budgets, errors, alignment costs, and no allocation.

#![expect(clippy::unwrap_used, reason = "helpers of tests fail as tests do")]

mod allocation;
mod budgets;
mod exports;
mod failures;
mod routes;

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::Program;
use aggd_testkit::Network;

fn compile(name: &str, source: &str) -> Arc<dyn Program> {
    aggd_lang::build(name, source, &BTreeMap::new()).unwrap_or_else(|report| panic!("{report}")).program
}

fn line(name: &str, source: &str, devices: usize) -> Network {
    Network::line(compile(name, source), devices, 1.0)
}

/// The error of the first round that fails.
fn failure(name: &str, source: &str) -> String {
    line(name, source, 2).run(300).expect_err("no round failed").to_string()
}

/// `AGGD_ROUTE_PASSES=50` tries that many times as many random programs.
#[expect(clippy::disallowed_methods, reason = "a test may read its own settings")]
fn passes() -> u32 {
    std::env::var("AGGD_ROUTE_PASSES").map_or(1, |count| count.parse().expect("a count"))
}
