//! The heap allocations of a steady round, in all threads of a real daemon. glibc's `libmemusage` counts them.

use std::thread::sleep;
use std::time::Duration;

use crate::figures::{Figure, Size};
use crate::support::{Daemon, Fleet, GRADIENT, Setup};

const NEIGHBORS: usize = 3;

/// Of one run that lasts for `seconds`: the allocations, and the rounds.
fn count(fleet: &Fleet, setup: Setup, seconds: u64) -> [f64; 2] {
    let mut subject = setup.launcher(&["env", "LD_PRELOAD=libmemusage.so"]).start();
    sleep(Duration::from_secs(seconds));
    let field = fleet.ask(&subject, &["query", "--where", "name=a", "--json"]).exits(0).json();
    assert_eq!(field["nodes"][0]["value"], NEIGHBORS, "{field}");
    subject.terminate();
    let log = subject.log();
    let calls = |function| {
        let (_, row) = log.split_once(function).expect("libmemusage prints its table at the end");
        row.split_whitespace().find_map(|word| word.parse::<f64>().ok()).unwrap()
    };
    let allocations = ["malloc|", "calloc|", "realloc|"].map(calls).iter().sum();
    [allocations, field["nodes"][0]["round"].as_f64().unwrap()]
}

/// The difference between a long run and a short one leaves out the start, the query and the end.
fn per_round(program: &str, size: Size) -> f64 {
    let fleet = Fleet::init();
    let node =
        |name: &str| fleet.node(name).with("rounds.period", "'100ms'").with("neighbors.timeout", "'60s'");
    let mut first = node("a").with("sensors.source", "true").start();
    let _others = Vec::<Daemon>::from_iter(
        (0..NEIGHBORS).map(|index| node(&format!("n{index}")).peers(&[&first]).start()),
    );
    fleet.wait_for_nodes(&first, NEIGHBORS + 1);
    fleet.deploy(&first, "p.fc", &format!("let _ = {program}; countHood()")).exits(0);
    let setup = first.kill();
    let [short, long] = [10, size.pick(15, 40)].map(|seconds| count(&fleet, setup.clone(), seconds));
    (long[0] - short[0]) / (long[1] - short[1])
}

pub(crate) fn steady_round(size: Size) -> Vec<Figure> {
    let programs = [
        ("a settled gradient with an output", format!(r#"output("hops", {GRADIENT})"#)),
        ("an export that changes in every round", "maxHood(nbr{now()})".to_owned()),
    ];
    let figure = |(what, program): &(&str, String)| {
        Figure::new(format!("{what}, {NEIGHBORS} neighbors"), per_round(program, size), "allocations a round")
    };
    programs.iter().map(figure).collect()
}
