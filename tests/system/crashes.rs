//! Daemons that are killed with no warning.

use std::process::Stdio;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::lab::{Lab, Node, gradient_from};
use crate::support::Fleet;

fn field(offset: u32) -> Value {
    json!({ "a": offset, "b": offset + 1, "c": offset + 2 })
}

fn programs_started(node: &Node) -> usize {
    node.daemon.log().matches("starting p version").count()
}

/// Looks far more often than `wait_for`, to catch a deploy in the act.
fn catch_start(node: &Node, earlier: usize) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while programs_started(node) == earlier {
        assert!(Instant::now() < deadline, "the deployment has not come");
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn a_kill_during_a_deploy_leaves_one_version_and_loses_none_that_was_acknowledged() {
    let lab = Lab::new();
    let mut nodes = lab.line(["a", "b", "c"]);
    lab.deploy(&nodes[0].host, &gradient_from(0)).exits(0);
    let mut current = lab.wait_for_field(&nodes[2].host, &field(0));
    // Each node is killed just as the deployment comes to the first node, and just as it comes to the last.
    let kills = [0, 2].into_iter().flat_map(|witness| (0..3).map(move |victim| (witness, victim)));
    for (offset, (witness, victim)) in (10..).step_by(10).zip(kills) {
        let earlier = programs_started(&nodes[witness]);
        lab.fleet.write("p.fc", gradient_from(offset));
        let mut deploy = lab.aggctl(&nodes[0].host, &["deploy", "p.fc", "--timeout", "20s", "--wait", "2s"]);
        let deploy = deploy.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        catch_start(&nodes[witness], earlier);
        nodes[victim].daemon.restart();
        let ended = deploy.wait_with_output().unwrap();

        let mut allowed = vec![field(offset)];
        let is_acknowledged = matches!(ended.status.code(), Some(0 | 3))
            || String::from_utf8_lossy(&ended.stderr).contains("the fleet has taken it");
        if !is_acknowledged {
            assert_eq!(ended.status.code(), Some(1), "{ended:?}");
            allowed.push(Fleet::values(&current));
        }
        let what = format!("one of {allowed:?} after {ended:?}");
        current =
            lab.wait_until(&nodes[2].host, "query", &what, |seen| allowed.contains(&Fleet::values(seen)));
        lab.wait_for_nodes(&nodes[0].host, 3);
    }
}

#[test]
fn a_fleet_that_loses_power_resumes_without_an_operator() {
    let lab = Lab::new();
    let mut nodes = lab.line(["a", "b", "c"]);
    let identities = |seen: Value| [0, 1, 2].map(|index| seen["nodes"][index]["id"].as_u64().unwrap());
    let before = identities(lab.wait_for_nodes(&nodes[0].host, 3));
    lab.deploy(&nodes[0].host, &gradient_from(10)).exits(0);
    lab.move_source(&nodes[0].host, "a", "c");
    // The slow queues still hold packets of the old daemons when the new ones start.
    nodes.iter().for_each(|node| node.host.reorder_and_duplicate());
    let reversed = json!({ "a": 12, "b": 11, "c": 10 });
    lab.wait_for_field(&nodes[0].host, &reversed);

    for _ in 0..2 {
        let setups = nodes.each_mut().map(|node| node.daemon.kill());
        nodes.iter_mut().zip(setups).for_each(|(node, setup)| node.daemon = setup.start());
        assert_eq!(identities(lab.wait_for_field(&nodes[0].host, &reversed)), before);
    }
}

#[test]
fn a_deployment_is_on_every_disk_when_deploy_ends() {
    let lab = Lab::new();
    let mut nodes = lab.line(["a", "b", "c"]);
    lab.deploy(&nodes[0].host, "42").exits(0);
    let setups = nodes.each_mut().map(|node| node.daemon.kill());
    for ((node, setup), name) in nodes.iter().zip(setups).zip(["a", "b", "c"]) {
        let _alone = setup.start();
        lab.wait_for_field(&node.host, &json!({ name: 42 }));
    }
}
