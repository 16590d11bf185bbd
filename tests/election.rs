//! C3L's election on four real daemons.

#![expect(clippy::unwrap_used, reason = "helpers of tests fail as tests do")]

#[path = "support/mod.rs"]
mod support;

use serde_json::{Value, json};
use support::{Daemon, Fleet, wait_for};

const SEER: &str = "gate";

/// Starts a line of daemons in `order`, deploying when only the first is up.
fn elects_the_node_with_the_detections(order: [&str; 4]) {
    let fleet = Fleet::init();
    // A detection takes a run of aggctl here, and a claim takes five of them in one round.
    let slow = |name| fleet.node(name).with("rounds.period", "'2s'");
    let mut nodes: Vec<Daemon> = vec![slow(order[0]).start()];
    fleet.deploy(&nodes[0], "election.c3l", include_str!("../examples/election.c3l")).exits(0);
    for name in &order[1..] {
        nodes.push(slow(name).peers(&[nodes.last().unwrap()]).start());
    }
    let groups = |name: &str| -> Value {
        let field = Fleet::values(&fleet.ask(&nodes[0], &["query", "--json"]).json());
        order.iter().map(|&node| (node, field[node]["groups"][name].clone())).collect()
    };
    let detect_and_look = || {
        (0..12).for_each(|_| drop(fleet.ask(&nodes[3], &["raise", SEER, "Detection"])));
        [groups("Supervisor"), groups("Followers")]
    };
    let expected = [
        json!({ "gate": [], "barn": [SEER], "pond": [SEER], "shed": [SEER] }),
        json!({ "gate": ["barn", "pond", "shed"], "barn": [], "pond": [], "shed": [] }),
    ];
    wait_for("the election", detect_and_look, |seen| *seen == expected);
}

#[test]
fn when_it_starts_first() {
    elects_the_node_with_the_detections(["gate", "shed", "pond", "barn"]);
}

#[test]
fn when_it_starts_between_others() {
    elects_the_node_with_the_detections(["pond", "barn", "gate", "shed"]);
}

#[test]
fn when_it_starts_last() {
    elects_the_node_with_the_detections(["barn", "shed", "pond", "gate"]);
}
