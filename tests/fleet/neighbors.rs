//! Who counts whom, and what reaches the actuators meanwhile.

use std::fs;

use serde_json::json;

use crate::support::{Daemon, Fleet, wait_for};

#[test]
fn nodes_warns_where_max_splits_the_fleet_and_of_a_shared_position() {
    let fleet = Fleet::init();
    let hub = fleet.node("hub").with("neighbors.max", "2").start();
    let _leaves =
        ["a", "b", "c"].map(|name| fleet.node(name).with("position", "[1, 2]").peers(&[&hub]).start());
    fleet.wait_for_nodes(&hub, 4);
    fleet.deploy(&hub, "count.fc", "countHood()").exits(0);
    let counts = || Fleet::values(&fleet.ask(&hub, &["query", "--json"]).json());
    wait_for("two pairs", counts, |seen| {
        seen["hub"] == 2 && ["a", "b", "c"].iter().filter(|it| seen[it] == 1).count() == 2
    });
    for words in ["raise it on hub", "a, b, c have the same position"] {
        fleet.wait_for_words(&hub, &["nodes"], words).exits(0);
    }
}

#[test]
fn a_followers_pump_gets_no_pulse_from_a_restart_or_a_deploy() {
    const PUMP: &str = "import election\noutput(\"pump\", globalLeader() == self())";
    let fleet = Fleet::init();
    let mut nodes: Vec<Daemon> = Vec::new();
    for name in ["a", "b", "c", "d"] {
        let pump = "{ command = ['sh', '-c', 'cat >> pump'], safe = false }";
        // A warm-up waits two periods for news, and on a busy machine a neighbor may miss many short ones.
        let node = fleet.node(name).with("rounds.period", "'1s'").with("neighbors.timeout", "'60s'");
        nodes.push(node.with("actuators.pump", pump).peers(&Vec::from_iter(&nodes)).start());
    }
    let listed = fleet.wait_for_nodes(&nodes[0], 4);
    let leader = (0..4).min_by_key(|&index| listed["nodes"][index]["id"].as_u64()).unwrap();
    let warmed_up = |via: &Daemon| {
        let is_warm =
            |node: &serde_json::Value| node["warming_up"] == false && node["round"].as_u64() > Some(5);
        let query = || fleet.ask(via, &["query", "--json"]).json();
        wait_for("the outputs", query, |seen| (0..4).all(|index| is_warm(&seen["nodes"][index])));
    };
    for _ in 0..2 {
        fleet.deploy(&nodes[0], "pump.fc", PUMP).exits(0);
        warmed_up(&nodes[0]);
    }
    nodes[(leader + 1) % 4].restart();
    warmed_up(&nodes[leader]);
    let pumped =
        |node: &Daemon| fs::read_to_string(node.setup.directory.join("pump")).unwrap().contains("true");
    wait_for("the leader's pump", || pumped(&nodes[leader]), |&pumps| pumps);
    assert_eq!(nodes.iter().filter(|node| pumped(node)).count(), 1);
}

#[test]
fn a_host_whose_rounds_keep_failing_stops_counting_and_query_says_that_it_is_stale() {
    let fleet = Fleet::init();
    let [a, _b] = &fleet.chain(["a", "b"]);
    fleet.deploy(a, "sum.fc", r#"sumHood(nbr{sense("x", 1)})"#).exits(0);
    fleet.wait_for_field(a, "sum", &json!({ "a": 1, "b": 1 }));
    fleet.ask(a, &["set", "b", "x=high"]).exits(0);
    let field = fleet.wait_for_field(a, "sum", &json!({ "a": 0, "b": 1 }));
    assert_eq!([&field["nodes"][0]["stale"], &field["nodes"][1]["stale"]], [false, true]);
    fleet.wait_for_words(a, &["query"], "its values are stale");
    fleet.deploy(a, "sum.fc", r#"sense("x", 1)"#).exits(3).says("1 of 2 nodes");
    fleet.ask(a, &["programs"]).says("1 of 2");
}

#[test]
fn many_large_exports_all_reach_a_host_that_has_restarted() {
    let fleet = Fleet::init();
    // At the usual pace, so many programs would starve the tests that run beside this one.
    let slow = |name| fleet.node(name).with("rounds.period", "'2s'");
    let a = &slow("a").start();
    let mut b = slow("b").peers(&[a]).start();
    fleet.wait_for_nodes(a, 2);
    fleet.write("p.fc", "length(listHood(nbr{map(range(0, 110), (i) => i / 7)}))");
    for number in 0..64 {
        fleet.ask(a, &["deploy", "p.fc", "--name", &format!("p{number}"), "--wait", "60s"]).exits(0);
    }
    b.restart();
    (0..64).for_each(|number| _ = fleet.wait_for_field(a, &format!("p{number}"), &json!({ "a": 1, "b": 1 })));
    assert_eq!(fleet.wait_for_nodes(a, 2)["nodes"][0]["links"][0]["dropped"], 0);
}

#[test]
fn revoking_a_name_that_two_keys_have_had_asks_which() {
    let fleet = Fleet::init();
    let [a, hall] = &mut fleet.chain(["a", "hall"]);
    let id = |listed: serde_json::Value| listed["nodes"][1]["id"].to_string();
    let lost = id(fleet.wait_for_nodes(a, 2));
    let card = hall.kill();
    fs::remove_dir_all(card.state()).unwrap();
    *hall = card.start();
    let nodes = || fleet.ask(a, &["nodes", "--json"]).json();
    let new = id(wait_for("the new card", nodes, |seen| {
        seen["unreachable"] == json!([]) && seen["nodes"][1]["id"].is_u64()
    }));
    fleet.ask(a, &["revoke", "hall"]).exits(1).says(&format!("{lost} (had the name earlier)")).says(&new);
    fleet.change(a, &["revoke", &lost]).exits(0);
    assert_eq!(id(fleet.wait_for_nodes(a, 2)), new);
}

#[test]
fn a_command_outlives_the_restart_of_the_node_that_it_goes_through() {
    let fleet = Fleet::init();
    let [a, b] = &mut fleet.chain(["a", "b"]);
    fleet.deploy(a, "p.fc", "1").exits(0);
    // While b is held up, the deploy waits for it.
    let signal = |signal| {
        rustix::process::kill_process(rustix::process::Pid::from_raw(b.pid() as i32).unwrap(), signal)
            .unwrap()
    };
    fleet.write("p.fc", "2");
    let mut deploy = fleet.aggctl(&[]);
    deploy.args(["--node", &a.address, "deploy", "p.fc", "--wait", "60s"]);
    std::thread::scope(|scope| {
        let deploy = scope.spawn(|| crate::support::Run::of(&mut deploy));
        a.wait_for_log("starting p version 2");
        signal(rustix::process::Signal::STOP);
        a.restart();
        signal(rustix::process::Signal::CONT);
        deploy.join().unwrap().says("version 2");
    });
    assert_eq!(fleet.wait_for_field(a, "p", &json!({ "a": 2, "b": 2 }))["version"], 2);
}
