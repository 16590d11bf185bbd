//! Many daemons on one network, with a period of 1 s.

use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::figures::{Figure, Size};
use crate::footprint::megabytes;
use crate::lab::{Host, Lab, Node};

const COUNT: &str = "import collection\nimport election\nsummarize(globalLeader() == self(), +, 1, 0)";
const RESTLESS: &str = "maxHood(nbr{rep (0) { (n) => n + 1 }}) > 0";

/// Starts all together, as when the power comes back. Gives the moment at which the first was started.
fn power_on(lab: &Lab, count: usize, max: Option<usize>) -> (Vec<Node>, Instant) {
    let hosts: Vec<Host> = (0..count).map(|_| lab.network.host(&[1])).collect();
    let setups = (0..count).map(|index| {
        let setup = lab.setup(&format!("n{index}")).with("rounds.period", "'1s'");
        max.into_iter().fold(setup, |setup, max| setup.with("neighbors.max", max.to_string()))
    });
    let started = Instant::now();
    (setups.zip(hosts).map(|(setup, host)| Node::launch(setup, host)).collect(), started)
}

fn all(seen: &Value, count: usize, holds: impl Fn(&Value) -> bool) -> bool {
    seen["nodes"].as_array().is_some_and(|nodes| nodes.len() == count && nodes.iter().all(holds))
}

/// The packets that a host sends in a second, of every kind.
fn packet_rate(nodes: &[Node], size: Size) -> f64 {
    let total = || nodes.iter().map(|node| node.host.packets_sent()).sum::<u64>();
    sleep(Duration::from_secs(size.pick(1, 30)));
    let (started, before) = (Instant::now(), total());
    sleep(Duration::from_secs(size.pick(2, 30)));
    (total() - before) as f64 / started.elapsed().as_secs_f64() / nodes.len() as f64
}

pub(crate) fn airtime(size: Size) -> Vec<Figure> {
    let mut figures = Vec::new();
    let mut of_the_smallest = None;
    for (count, max) in
        size.pick(&[(5, Some(2))][..], &[(30, Some(8)), (100, Some(8)), (300, Some(8)), (30, None)]).to_vec()
    {
        let lab = Lab::new();
        let (nodes, started) = power_on(&lab, count, max);
        let (first, what) = (
            &nodes[0].host,
            format!("{count} hosts, max {}", max.map_or("unset".into(), |it| it.to_string())),
        );
        lab.wait_for_nodes(first, count);
        figures.push(Figure::new(format!("{what}: all answer after"), started.elapsed().as_secs_f64(), "s"));
        lab.deploy(first, COUNT).exits(0);
        lab.wait_until(first, "query", "the count", |seen| all(seen, count, |node| node["value"] == count));
        let settled = packet_rate(&nodes, size);
        let most = max.map_or(8.0, |_| 1.25 * *of_the_smallest.get_or_insert(settled));
        figures.push(Figure::new(format!("{what}: a settled count"), settled, "packets/s").at_most(most));
        lab.deploy(first, RESTLESS).exits(0);
        figures.push(Figure::new(
            format!("{what}: a change in each round"),
            packet_rate(&nodes, size),
            "packets/s",
        ));
        let resident = nodes.iter().map(|node| megabytes(node, "VmRSS")).fold(0.0, f64::max);
        let largest = Figure::new(format!("{what}: the largest daemon"), resident, "MB");
        // The map grows with the fleet.
        figures.push(if count <= 100 { largest.at_most(15.0) } else { largest });
    }
    figures
}

pub(crate) fn power_on_together(size: Size) -> Vec<Figure> {
    let (lab, count) = (Lab::new(), size.pick(5, 60));
    let (nodes, started) = power_on(&lab, count, None);
    let knows_all = |node: &Value| node["neighbors"].as_array().map(Vec::len) == Some(count - 1);
    lab.wait_until(&nodes[0].host, "nodes", "every neighbor", |seen| all(seen, count, knows_all));
    let what = format!("{count} hosts start together, until each has all as neighbors");
    vec![Figure::new(what, started.elapsed().as_secs_f64(), "s").at_most(10.0)]
}
