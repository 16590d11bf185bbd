//! One daemon's memory and processor time.

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::figures::{Figure, Size};
use crate::lab::{Lab, Node};
use crate::support::GRADIENT;

/// Linux reports processor time in hundredths of a second.
const TICKS_PER_SECOND: f64 = 100.0;

/// A size from `/proc/PID/status`, in millions of bytes.
pub(crate) fn megabytes(node: &Node, key: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", node.daemon.pid())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':')).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}

/// In user and kernel mode, over all threads.
fn processor_seconds(node: &Node) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{}/stat", node.daemon.pid())).unwrap();
    let after_name = stat.rsplit_once(')').unwrap().1.split_whitespace();
    after_name.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_PER_SECOND
}

/// All on one LAN with mDNS, running a gradient once a second.
pub(crate) fn many_neighbors(size: Size) -> Vec<Figure> {
    let (lab, neighbors) = (Lab::new(), size.pick(3, 30));
    let start =
        |name: &str| Node::start(lab.setup(name).with("rounds.period", "'1s'"), lab.network.host(&[1]));
    let subject = start("a");
    let others: Vec<Node> = (0..neighbors).map(|index| start(&format!("n{index}"))).collect();
    lab.wait_for_nodes(&others[0].host, neighbors + 1);
    lab.deploy(&others[0].host, &format!("let _ = {GRADIENT}; countHood()")).exits(0);
    lab.wait_until(&others[0].host, "query", "every neighbor", |seen| seen["nodes"][0]["value"] == neighbors);

    let (started, before) = (Instant::now(), processor_seconds(&subject));
    sleep(Duration::from_secs(size.pick(3, 60)));
    let share = (processor_seconds(&subject) - before) / started.elapsed().as_secs_f64();
    let what = format!("one daemon with {neighbors} neighbors");
    vec![
        Figure::new(format!("{what}, resident"), megabytes(&subject, "VmRSS"), "MB").at_most(15.0),
        Figure::new("of that, its own and not mapped from files", megabytes(&subject, "RssAnon"), "MB"),
        Figure::new(format!("{what}, share of a core"), share * 100.0, "%").at_most(1.0),
    ]
}

/// Rounds of 1 ms. In each stage the program is replaced, and so is a neighbor, by one with a new name, key and address.
pub(crate) fn soak(size: Size) -> Vec<Figure> {
    const NEIGHBORS: usize = 3;
    let (lab, stages, rounds_per_stage) = (Lab::new(), size.pick(5, 50), size.pick(300, 2000));
    let subject = Node::start(lab.setup("a").with("rounds.period", "'1ms'"), lab.network.host(&[1]));
    let start = |number: usize| {
        Node::start(lab.setup(&format!("n{number}")).with("rounds.period", "'10ms'"), lab.network.host(&[1]))
    };
    let mut others: Vec<Node> = (0..NEIGHBORS).map(start).collect();
    let (mut rounds, mut resident) = (0, Vec::new());
    for stage in 0..stages {
        let index = stage as usize % NEIGHBORS;
        others[index].daemon.kill();
        others[index] = start(NEIGHBORS + stage as usize);
        // Its export changes in every round. The neighbor that has gone may still count as unreachable.
        lab.fleet.write("p.fc", format!("let _ = nbr{{[now(), {stage}]}}; sumHood(nbr{{1}})"));
        let deploy = lab.aggctl(&subject.host, &["deploy", "p.fc", "--wait", "1ms"]).output().unwrap();
        assert!(matches!(deploy.status.code(), Some(0 | 3)), "{deploy:?}");
        let round = |seen: &Value| seen["nodes"][0]["round"].as_u64().unwrap_or(0);
        rounds += round(&lab.wait_until(&subject.host, "query", "the stage's rounds", |seen| {
            round(seen) >= rounds_per_stage && seen["nodes"][0]["value"] == NEIGHBORS
        }));
        resident.push(megabytes(&subject, "VmRSS"));
    }
    let fifth = resident.len() / 5;
    let highest = |part: &[f64]| part.iter().copied().fold(0.0, f64::max);
    let (early, late) = (highest(&resident[..fifth]), highest(&resident[resident.len() - fifth..]));
    vec![
        Figure::new(
            format!("resident, in the first fifth of {rounds} rounds and {stages} deploys"),
            early,
            "MB",
        ),
        Figure::new("in the last fifth", late, "MB"),
        Figure::new("growth", late - early, "MB").at_most(0.5),
    ]
}
