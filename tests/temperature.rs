//! The temperature example, on real daemons.
#![allow(clippy::unwrap_used)]

#[path = "support/mod.rs"]
mod support;

use serde_json::{Value, json};
use support::{Daemon, Fleet, wait_for};

/// No reading is the average, so the loss of any room changes it. Each average is a whole number.
const ROOMS: [(&str, u32); 4] = [("hall", 12), ("kitchen", 18), ("office", 24), ("attic", 30)];

/// Waits until all of `rooms` give their true average and one of them leads, and gives that one's position.
fn wait_for_average(fleet: &Fleet, through: &Daemon, rooms: &[(&str, u32)]) -> usize {
    let average = rooms.iter().map(|room| room.1).sum::<u32>() / rooms.len() as u32;
    let expected: Value = rooms.iter().map(|room| (room.0, json!(average))).collect();
    let leaders = |field: &Value| -> Vec<usize> {
        let nodes = field["nodes"].as_array().into_iter().flatten();
        let leading = nodes.filter(|node| node["outputs"]["leader"] == true);
        leading.filter_map(|node| rooms.iter().position(|room| node["name"] == room.0)).collect()
    };
    let query = || fleet.wait_for_field(through, "temperature", &expected);
    leaders(&wait_for("one leader", query, |field| leaders(field).len() == 1))[0]
}

#[test]
fn the_average_is_right_before_and_after_the_leader_is_killed() {
    let (fleet, mut rooms, mut daemons) = (Fleet::init(), ROOMS.to_vec(), Vec::<Daemon>::new());
    for (index, (name, temperature)) in rooms.iter().enumerate() {
        // A ring, which stays connected whichever node turns out to lead.
        let closes_ring = daemons.first().filter(|_| index == rooms.len() - 1);
        let peers: Vec<&Daemon> = daemons.last().into_iter().chain(closes_ring).collect();
        let daemon =
            fleet.node(name).with("sensors.temperature", temperature.to_string()).peers(&peers).start();
        daemons.push(daemon);
    }
    fleet.wait_for_nodes(&daemons[0], rooms.len());
    fleet.deploy(&daemons[0], "temperature.fc", include_str!("../examples/temperature.fc")).exits(0);
    let leader = wait_for_average(&fleet, &daemons[0], &rooms);

    daemons.remove(leader).kill();
    rooms.remove(leader);
    wait_for_average(&fleet, &daemons[0], &rooms);
}
