//! Finding each other by mDNS alone, as hosts come, move and clash.

use std::fs;

use serde_json::{Value, json};

use crate::lab::{Lab, Node};
use crate::support::{Fleet, wait_for};

#[test]
fn five_daemons_on_four_bridges_find_each_other_and_set_reverses_their_gradient() {
    let lab = Lab::new();
    let [a, _b, _c, _d, e] = &lab.line(["a", "b", "c", "d", "e"]);
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&e.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 3, "e": 4 }));
    lab.move_source(&a.host, "a", "e");
    lab.wait_for_field(&e.host, &json!({ "a": 4, "b": 3, "c": 2, "d": 1, "e": 0 }));

    let nodes = lab.wait_for_nodes(&a.host, 5);
    let neighbors: Value = (0..5).map(|index| nodes["nodes"][index]["neighbors"].clone()).collect();
    assert_eq!(neighbors, json!([["b"], ["a", "c"], ["b", "d"], ["c", "e"], ["d"]]));
}

#[test]
fn aggctl_takes_the_daemon_of_its_own_host_or_else_finds_one_of_its_fleet() {
    let (lab, strangers) = (Lab::new(), Lab::new());
    let laptop = lab.network.host(&[1]);
    let _stranger = Node::start(strangers.setup("x"), lab.network.host(&[1]));
    // It is not announced, so only its own host can find it.
    let unannounced = Node::start(lab.setup("a").with("network.mdns", "false"), lab.network.host(&[1]));
    lab.ask(&unannounced.host, &["nodes", "--json"]).exits(0).says(r#""name":"a""#);
    lab.ask(&laptop, &["nodes"]).exits(1).says("127.0.0.1:4747: no UDP answer").says("another fleet");

    let _b = Node::start(lab.setup("b").with("network.listen", "'0.0.0.0:5000'"), lab.network.host(&[1]));
    lab.deploy_gradient(&laptop);
    lab.wait_for_field(&laptop, &json!({ "b": "Infinity" }));
}

#[test]
fn where_multicast_is_dropped_mdns_broadcast_finds_the_nodes() {
    let lab = Lab::new();
    let host = |lans: &[usize]| {
        let host = lab.network.host(lans);
        host.filter("ip daddr 224.0.0.0/4 drop");
        host
    };
    let start = |name, lans| Node::start(lab.setup(name).with("network.mdns_broadcast", "true"), host(lans));
    let (laptop, _plain) = (host(&[3]), Node::start(lab.setup("plain"), host(&[3])));
    let (a, mut b, _c) = (start("a", &[1]), start("b", &[1]), start("c", &[2]));
    lab.ask(&laptop, &["nodes"]).exits(1).says("no daemon was found");

    lab.network.plug(&mut b.host, 2);
    lab.wait_for_nodes(&a.host, 3);
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&host(&[2]), &json!({ "a": 0, "b": 1, "c": 2 }));
}

#[test]
fn a_late_joiner_gets_the_program_and_shortens_the_way() {
    let lab = Lab::new();
    let [a, _b, _c, _d, _e] = &lab.line(["a", "b", "c", "d", "e"]);
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 3, "e": 4 }));
    let late = lab.start("f", &[1, 4]);
    lab.wait_for_field(&late.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 2, "e": 2, "f": 1 }));
}

#[test]
fn an_interface_or_a_carrier_that_comes_late_is_used() {
    let lab = Lab::new();
    let (a, mut b) = (lab.start("a", &[1]), lab.start("b", &[]));
    let unplugged = lab.network.host(&[2]);
    lab.network.set_carrier(&unplugged, 2, false);
    let c = Node::start(lab.setup("c"), unplugged);
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&a.host, &json!({ "a": 0 }));

    lab.network.plug(&mut b.host, 1);
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1 }));
    lab.network.plug(&mut b.host, 2);
    lab.network.set_carrier(&c.host, 2, true);
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 2 }));
}

#[test]
fn a_node_is_found_at_a_new_address_with_or_without_a_restart() {
    let lab = Lab::new();
    let [a, b, _c, d] = &mut lab.line(["a", "b", "c", "d"]);
    lab.deploy_gradient(&a.host);
    let before = lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 3 }));

    let setup = d.daemon.kill();
    *d = Node::start(setup, lab.network.host(&[1]));
    let after = lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 2, "d": 1 }));
    assert_eq!((&after["nodes"][3]["id"], &after["unreachable"]), (&before["nodes"][3]["id"], &json!([])));

    // A new lease, on the only way to c.
    lab.network.unplug(&mut b.host, 2);
    lab.network.plug(&mut b.host, 2);
    lab.ask(&a.host, &["set", "a", "source=false"]).exits(0);
    lab.ask(&a.host, &["set", "d", "source=true"]).exits(0);
    lab.wait_for_field(&a.host, &json!({ "a": 1, "b": 1, "c": 2, "d": 0 }));
    let address = format!("{}:4747", b.host.ip(2));
    lab.wait_until(&a.host, "nodes", "the new address", |seen| {
        seen["nodes"][2]["links"][0]["address"] == address
    });
}

#[test]
fn a_cloned_key_and_a_shared_name_are_reported_with_remedies_that_work() {
    let lab = Lab::new();
    let [a, b] = &lab.line(["a", "b"]);
    lab.deploy_gradient(&a.host);
    let card = lab.setup("clone");
    fs::create_dir(card.state()).unwrap();
    fs::copy(b.daemon.setup.state().join("node.key"), card.state().join("node.key")).unwrap();
    let mut clone = Node::start(card, lab.network.host(&[1]));
    let mut namesake = Node::start(lab.setup("namesake").with("name", "'a'"), lab.network.host(&[1]));

    lab.wait_for_nodes(&a.host, 4);
    let mut report = lab.ask(&a.host, &["nodes"]);
    for words in ["same key", "(b, clone)", "delete its state directory", "same name \"a\"", "its own `name`"]
    {
        report = report.says(words);
        [a, b, &clone, &namesake].iter().for_each(|node| node.daemon.wait_for_log(words));
    }
    lab.ask(&b.host, &["set", "a", "source=false"]).exits(1).says("more than one node");

    let card = clone.daemon.kill();
    fs::remove_dir_all(card.state()).unwrap();
    clone.daemon = card.start();
    namesake.daemon = namesake.daemon.kill().with("name", "'c'").start();
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1, "c": 1, "clone": 1 }));
    assert_eq!(lab.wait_for_nodes(&a.host, 4)["warnings"], json!([]));
}

#[test]
fn nodes_says_why_a_discovered_host_is_not_linked() {
    let (lab, strangers) = (Lab::new(), Fleet::init());
    let a = lab.start("a", &[1]);
    let foreign = lab.setup("x").with("fleet.token", format!("{:?}", strangers.token));
    let stranger = Node::start(foreign, lab.network.host(&[1]));
    let firewalled = lab.network.host(&[1]);
    firewalled.filter("udp dport 4747 drop");
    let b = Node::start(lab.setup("b"), firewalled);

    let reasons = [
        format!("{}:4747: it belongs to another fleet", stranger.host.ip(1)),
        format!("{}:4747: no UDP answer", b.host.ip(1)),
    ];
    let look = || lab.ask(&a.host, &["nodes"]).stdout;
    wait_for("both reasons", look, |table| reasons.iter().all(|reason| table.contains(reason)));
    lab.deploy_gradient(&a.host);
    lab.wait_for_field(&a.host, &json!({ "a": 0 }));

    b.host.heal();
    lab.wait_for_field(&a.host, &json!({ "a": 0, "b": 1 }));
    wait_for("every failed dial to be tried again", look, |table| !table.contains("no UDP answer"));
    assert!(!stranger.daemon.log().contains("starting p"), "the program has reached another fleet");
}
