//! What one shared, poor network does to a fleet, and what the fleet puts on it.

use serde_json::json;

use crate::lab::{Lab, Node, gradient_from};
use crate::support::{Fleet, wait_for};

/// The fewest neighbors that a host has had since it had two, and its rounds since then.
const FEWEST: &str = "rep ([infinity, 0]) { ([fewest, rounds]) =>
  mux(countHood() == 2 || rounds > 0, [min(fewest, countHood()), rounds + 1], [fewest, 0]) }";

fn rounds(lab: &Lab, node: &Node) -> u64 {
    let seen = lab
        .wait_until(&node.host, "query", "a count", |seen| seen["nodes"][0]["value"][1].as_u64() > Some(0));
    seen["nodes"][0]["value"][1].as_u64().unwrap()
}

/// Has `fault` last for this many rounds of a second, and checks that it cost nobody a neighbor.
fn drops_nobody(timeout: Option<&str>, fault: impl Fn(&Node), lasts: u64) {
    let lab = Lab::new();
    let nodes = ["a", "b", "c"].map(|name| {
        let setup = lab.setup(name).with("rounds.period", "'1s'");
        let setup = timeout.into_iter().fold(setup, |setup, time| setup.with("neighbors.timeout", time));
        Node::start(setup, lab.network.host(&[1]))
    });
    let clock = Node::start(lab.setup("clock").with("rounds.period", "'1s'"), lab.network.host(&[2]));
    lab.wait_for_nodes(&nodes[0].host, 3);
    lab.deploy(&nodes[0].host, FEWEST).exits(0);
    lab.deploy(&clock.host, "[0, rep (0) { (n) => n + 1 }]").exits(0);
    rounds(&lab, &nodes[0]);
    let pass = |seconds| {
        let end = rounds(&lab, &clock) + seconds;
        wait_for("the rounds to pass", || rounds(&lab, &clock), |&now| now >= end);
    };
    pass(1);
    nodes.iter().for_each(&fault);
    pass(lasts);
    nodes.iter().for_each(|node| node.host.heal());
    pass(6);
    let field = Fleet::values(&lab.ask(&nodes[0].host, &["query", "--json"]).exits(0).json());
    assert!(["a", "b", "c"].iter().all(|name| field[name][0] == 2), "{field}");
}

#[test]
fn half_of_all_packets_lost_drops_nobody() {
    drops_nobody(None, |node| node.host.lose(50), 15);
}

#[test]
fn an_outage_within_the_timeout_drops_nobody() {
    drops_nobody(Some("'10s'"), |node| node.host.filter("drop"), 5);
}

#[test]
fn aggctl_rides_out_half_of_all_packets_lost() {
    let lab = Lab::new();
    let nodes = ["a", "b", "c"]
        .map(|name| Node::start(lab.setup(name).with("rounds.period", "'1s'"), lab.network.host(&[1])));
    let laptop = lab.network.host(&[1]);
    lab.wait_for_nodes(&laptop, 3);
    nodes.iter().map(|node| &node.host).chain([&laptop]).for_each(|host| host.lose(50));
    lab.deploy(&laptop, &gradient_from(0)).exits(0).says("version 1");
    lab.move_source(&laptop, "a", "c");
    lab.wait_for_field(&laptop, &json!({ "a": 1, "b": 1, "c": 0 }));
}

#[test]
fn a_late_host_whose_first_queries_are_lost_is_found_by_a_host_on_two_networks() {
    let lab = Lab::new();
    let (_a, b) = (lab.start("a", &[1]), lab.start("b", &[1, 2]));
    lab.wait_for_nodes(&b.host, 2);
    let late = lab.network.host(&[2]);
    b.host.filter("iifname lan2 udp dport 5353 quota until 800 bytes drop");
    late.filter("udp dport 5353 drop");
    let _c = Node::start(lab.setup("c"), late);
    lab.wait_for_nodes(&b.host, 3);
}

#[test]
fn a_path_with_a_small_mtu_works() {
    let lab = Lab::new();
    let [a, _b] = &lab.line_with(["a", "b"], |_, setup, host| {
        host.namespace.run("ip link set lan1 mtu 1200");
        Node::start(setup, host)
    });
    let laptop = lab.network.host(&[1]);
    laptop.namespace.run("ip link set lan1 mtu 1200");
    lab.deploy(&laptop, "length(minHood(nbr{map(range(0, 1000), (i) => i / 7)}))").exits(0);
    lab.wait_for_field(&a.host, &json!({ "a": 1000, "b": 1000 }));
}

#[test]
fn a_healthy_start_and_a_quick_restart_show_no_warning_and_no_loss() {
    let lab = Lab::new();
    let mut nodes = ["a", "b", "c", "d"].map(|name| lab.start(name, &[1]));
    lab.wait_for_nodes(&nodes[0].host, 4);
    nodes[1].daemon.restart();
    lab.deploy_gradient(&nodes[0].host);
    lab.wait_for_field(&nodes[1].host, &json!({ "a": 0, "b": 1, "c": 1, "d": 1 }));
    let seen = lab.wait_for_nodes(&nodes[1].host, 4);
    let links = seen["nodes"].as_array().unwrap().iter().flat_map(|node| node["links"].as_array().unwrap());
    assert!(links.clone().count() == 12 && links.clone().all(|link| link["loss"] == 0.0), "{seen}");
    for log in nodes.iter().map(|node| node.daemon.log()) {
        assert!(!log.contains("WARN") && !log.contains("ERROR"), "{log}");
    }
}
