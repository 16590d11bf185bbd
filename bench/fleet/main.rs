//! Prints the fleet figures, from real daemons in network namespaces. It needs root; see `docs/testbed.md`.
#![allow(clippy::unwrap_used)]

mod allocations;
mod chain;
mod figures;
mod footprint;
#[path = "../../tests/system/lab/mod.rs"]
mod lab;
mod lan;
mod scale;
#[path = "../../tests/support/mod.rs"]
mod support;

use std::process::ExitCode;

use figures::{Figure, Size};

type Measure = fn(Size) -> Vec<Figure>;

const MEASURES: [(&str, Measure); 10] = [
    ("latency", chain::latency),
    ("settled", chain::settled_traffic),
    ("restless", chain::restless_program),
    ("unchanged", chain::unchanged_export),
    ("neighbors", footprint::many_neighbors),
    ("soak", footprint::soak),
    ("allocations", allocations::steady_round),
    ("hundred", scale::deploy_and_query),
    ("airtime", lan::airtime),
    ("power-on", lan::power_on_together),
];

fn main() -> ExitCode {
    let (flags, names): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    let known = MEASURES.map(|(name, _)| name);
    let is_wrong = names.iter().any(|name| !known.contains(&name.as_str()))
        || flags.iter().any(|flag| flag != "--bench" && flag != "--small");
    if is_wrong {
        eprintln!("usage: fleet [--small] [MEASURE]...\nthe measures: {}", known.join(", "));
        return ExitCode::from(2);
    }
    // `cargo bench` passes --bench and `cargo test` does not.
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let size = if has("--bench") && !has("--small") { Size::Full } else { Size::Small };
    let is_judged = size == Size::Full && !cfg!(debug_assertions);
    if !is_judged {
        eprintln!("This is a small or unoptimized run, so a missed target does not fail it.");
    }
    let mut all_met = true;
    for (name, measure) in MEASURES {
        if names.is_empty() || names.iter().any(|chosen| chosen == name) {
            for figure in measure(size) {
                println!("{name:10} {figure}");
                all_met &= figure.is_met();
            }
        }
    }
    if all_met || !is_judged { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
