//! Each fault of a network that `aggctl doctor` names, caused for real.

use serde_json::Value;

use crate::lab::{Host, Lab, Node};
use crate::support::{Run, wait_for};

/// Waits until the doctor on `host` has a finding of `code`, and gives that.
#[track_caller]
fn finding(lab: &Lab, host: &Host, node: Option<&Host>, code: &str) -> Value {
    let mut doctor = lab.aggctl(host, &["doctor", "--json"]);
    doctor.args(node.map(|node| format!("--node={}", node.ip(1))));
    let find = |run: &Run| run.json()["findings"].as_array()?.iter().find(|it| it["code"] == code).cloned();
    let found = find(&wait_for(code, || Run::of(&mut doctor), |run| find(run).is_some()).exits(3)).unwrap();
    assert!(found["remedy"].as_str().is_some_and(|remedy| remedy.len() > 20), "{found}");
    found
}

#[test]
fn no_daemon_a_blocked_port_and_a_small_mtu_are_told_apart() {
    let lab = Lab::new();
    let (laptop, idle) = (lab.network.host(&[1]), lab.network.host(&[1]));
    let [walled, narrow] = ["walled", "narrow"].map(|name| lab.start(name, &[1]));
    walled.host.filter("udp dport 4747 drop");
    narrow.host.filter("meta length > 1000 drop");
    for (host, code) in [(&idle, "no-daemon"), (&walled.host, "blocked-port"), (&narrow.host, "small-mtu")] {
        finding(&lab, &laptop, Some(host), code);
    }
    finding(&lab, &lab.network.host(&[2]), Some(&idle), "no-route");
    narrow.host.heal();
    laptop.namespace.run("ip link set lan1 mtu 1000");
    finding(&lab, &laptop, Some(&narrow.host), "small-mtu");
}

#[test]
fn without_multicast_a_node_is_named_once_and_remembered() {
    let lab = Lab::new();
    let [laptop, first, second] = [(); 3].map(|()| lab.network.host(&[1]));
    [&laptop, &first, &second].iter().for_each(|host| host.filter("udp dport 5353 drop"));
    let [a, _b] = &[("a", first), ("b", second)].map(|(name, host)| Node::start(lab.setup(name), host));
    finding(&lab, &laptop, None, "no-multicast");
    assert_eq!(finding(&lab, &laptop, Some(&a.host), "no-multicast")["nodes"][0], "a");
    lab.wait_for_nodes(&laptop, 1);
}

#[test]
fn clients_that_reach_the_laptop_and_not_each_other_are_isolated() {
    let lab = Lab::new();
    let [laptop, first, second] = [(); 3].map(|()| lab.network.host(&[1]));
    second.filter(&format!("ip saddr {} drop", first.ip(1)));
    let a = Node::start(lab.setup("a").with("network.peers", format!("['{}']", second.ip(1))), first);
    let _b = Node::start(lab.setup("b"), second);
    finding(&lab, &laptop, Some(&a.host), "isolated-clients");
}

#[test]
fn loss_one_way_neighbors_and_a_split_are_found() {
    let lab = Lab::new();
    let [a, b, _c] = &lab.line(["a", "b", "c"]);
    lab.ask(&a.host, &["config", "--where", "name=c", "neighbors.allow=[]"]).exits(0);
    assert_eq!(finding(&lab, &a.host, None, "one-way-link")["nodes"][0], "b");
    lab.ask(&a.host, &["config", "--where", "name=b", r#"neighbors.allow=["a"]"#]).exits(0);
    assert_eq!(finding(&lab, &a.host, None, "split")["nodes"][0], "c");
    lab.deploy(&a.host, "sumHood(nbr{now()})").exits(0);
    b.host.lose(40);
    finding(&lab, &a.host, None, "lossy-link");
}

#[test]
fn a_crowd_and_namesakes_are_found() {
    let lab = Lab::new();
    let setup = |index: usize| lab.setup(&format!("n{index}")).with("rounds.period", "'1s'");
    let nodes = Vec::from_iter((0..22).map(|index| Node::launch(setup(index), lab.network.host(&[1]))));
    finding(&lab, &nodes[0].host, None, "too-many-neighbors");
    let _twin = Node::start(setup(22).with("name", "'n0'"), lab.network.host(&[1]));
    finding(&lab, &nodes[0].host, None, "clones");
}
