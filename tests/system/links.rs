//! Packets that are lost, late, doubled or cut off.

use std::collections::BTreeSet;

use serde_json::json;

use crate::lab::{Host, Lab, Node, gradient_from};
use crate::support::{Fleet, GRADIENT, eventually, wait_for};

/// The numbers of the replies to 100 pings, as they came. This shows that a fault is really in place.
fn replies(from: &Host, to: &Host, lan: usize) -> Vec<u32> {
    let printed = from.namespace.run(&format!("ping -n -c 100 -i 0.005 -W 1 {}", to.ip(lan)));
    printed.split_whitespace().filter_map(|word| word.strip_prefix("icmp_seq=")?.parse().ok()).collect()
}

/// On a bad network a node may be out of reach for a moment, so this repeats the command as an operator would.
#[track_caller]
fn insist(lab: &Lab, host: &Host, args: &[&str]) {
    eventually("aggctl to succeed", || {
        let run = lab.ask(host, args);
        if run.code == Some(0) { Ok(()) } else { Err(run) }
    });
}

/// Starts a line of four that has `fault` from the first packet on, and has it compute and reverse a gradient.
fn gradient_despite(fault: impl Fn(&Host), shows_fault: impl Fn(&Vec<u32>) -> bool) {
    let lab = Lab::new();
    let nodes = lab.line_with(["a", "b", "c", "d"], |_, setup, host| {
        fault(&host);
        Node::start(setup, host)
    });
    let [a, b, _, d] = &nodes;
    wait_for("pings to show the fault", || replies(&a.host, &b.host, 1), shows_fault);
    lab.fleet.write("p.fc", GRADIENT);
    insist(&lab, &a.host, &["deploy", "p.fc"]);
    lab.wait_for_field(&d.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 3 }));
    insist(&lab, &d.host, &["set", "a", "source=false"]);
    insist(&lab, &a.host, &["set", "d", "source=true"]);
    lab.wait_for_field(&d.host, &json!({ "a": 3, "b": 2, "c": 1, "d": 0 }));
}

#[test]
fn the_field_is_right_under_30_percent_loss() {
    gradient_despite(|host| host.lose(30), |replies| (20..80).contains(&replies.len()));
}

#[test]
fn the_field_is_right_under_reordering_and_duplication() {
    gradient_despite(Host::reorder_and_duplicate, |replies| {
        let distinct = BTreeSet::from_iter(replies);
        !replies.is_sorted() && distinct.len() < replies.len()
    });
}

#[test]
fn a_link_that_works_one_way_only_is_routed_around() {
    let lab = Lab::new();
    let [a, _b, c] = &["a", "b", "c"].map(|name| lab.start(name, &[1]));
    lab.wait_for_nodes(&a.host, 3);
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 1 }));

    let from_a = format!("ip saddr {}", a.host.ip(1));
    c.host.filter(&format!("{from_a} drop"));
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 2 }));
    lab.wait_for_field(&c.host, &json!({ "a": 0, "b": 1, "c": 2 }));

    c.host.heal();
    c.host.filter(&format!("{from_a} numgen random mod 2 0 drop"));
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 1 }));
}

#[test]
fn deployments_on_two_sides_of_a_partition_converge_to_one() {
    let lab = Lab::new();
    let [a, b, c, d] = &lab.line(["a", "b", "c", "d"]);
    lab.deploy_gradient(&a.host);
    [b, c].iter().for_each(|node| node.host.filter("iifname lan2 drop"));
    lab.wait_until(&a.host, "nodes", "the cut", |seen| seen["unreachable"] == json!(["c", "d"]));
    lab.wait_until(&d.host, "nodes", "the cut", |seen| seen["unreachable"] == json!(["a", "b"]));

    lab.deploy(&a.host, &gradient_from(100)).exits(3).says("version 2").says("unreachable: c, d");
    // As from a second laptop, which has the key and knows nothing of the first one's deploy.
    std::fs::remove_file(lab.fleet.path("fleet/ledger.json")).unwrap();
    lab.deploy(&d.host, &gradient_from(200)).exits(3).says("version 2").says("unreachable: a, b");
    lab.wait_for_field(&a.host, &json!({ "a": 100, "b": 101 }));

    [b, c].iter().for_each(|node| node.host.heal());
    let either = [100, 200].map(|at| json!({ "a": at, "b": at + 1, "c": at + 2, "d": at + 3 }));
    let healed = lab.wait_until(&a.host, "query", "one field", |seen| either.contains(&Fleet::values(seen)));
    lab.wait_for_field(&d.host, &Fleet::values(&healed));
}

#[test]
fn an_export_larger_than_a_datagram_arrives_whole_under_loss() {
    // Fractions take 8 bytes each. A node counts the neighbors whose list is its own.
    const PROGRAM: &str = r#"
        let list = map(range(0, 1000), (i) => i / 7 + sense("shift", 0));
        length(filter(listHood(nbr{list}), (theirs) => theirs == list))"#;
    let lab = Lab::new();
    let nodes = lab.line(["a", "b", "c"]);
    let [a, _, c] = &nodes;
    nodes.iter().for_each(|node| node.host.lose(30));
    lab.fleet.write("p.fc", PROGRAM);
    insist(&lab, &a.host, &["deploy", "p.fc"]);
    lab.wait_for_field(&c.host, &json!({ "a": 1, "b": 2, "c": 1 }));
    insist(&lab, &a.host, &["set", "a", "shift=1"]);
    lab.wait_for_field(&c.host, &json!({ "a": 0, "b": 1, "c": 1 }));
    insist(&lab, &a.host, &["set", "b", "shift=1"]);
    lab.wait_for_field(&c.host, &json!({ "a": 1, "b": 1, "c": 0 }));
}
