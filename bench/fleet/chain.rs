//! Speed and traffic along a line of daemons with a period of 1 s.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Command;
use std::sync::mpsc;
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::figures::{Figure, Size};
use crate::lab::{Lab, Node, lans_in_line};
use crate::support::{GRADIENT, Run, Setup};

/// Long enough for the answers to the last command, and the first writes to disk, to be over.
const QUIET: Duration = Duration::from_secs(3);
const MIN_PERIOD_MS: u32 = 10;

/// Peers are configured, so that no mDNS packet is counted. The first node is the source.
fn line(lab: &Lab, length: usize, is_reactive: bool, adjust: impl Fn(usize, Setup) -> Setup) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::new();
    for index in 0..length {
        let before = nodes.last().map(|node| node.host.ip(index));
        let setup = lab
            .setup(&format!("n{index}"))
            .with("network.mdns", "false")
            .with("network.peers", format!("{:?}", before.as_slice()))
            .with("sensors.source", (index == 0).to_string())
            .with("rounds.period", "'1s'")
            .with("rounds.reactive", is_reactive.to_string())
            .with("rounds.min_period", format!("'{MIN_PERIOD_MS}ms'"));
        nodes.push(Node::start(adjust(index, setup), lab.network.host(&lans_in_line(index, length))));
    }
    lab.wait_for_nodes(&nodes[0].host, length);
    nodes
}

fn hops(length: usize) -> Value {
    (0..length).map(|index| (format!("n{index}"), json!(index))).collect()
}

/// Open at both ends, so that no open blocks and no read ends.
fn named_pipe(lab: &Lab, name: &str) -> File {
    Run::of(Command::new("mkfifo").arg(lab.fleet.path(name))).exits(0);
    File::options().read(true).write(true).open(lab.fleet.path(name)).unwrap()
}

/// From a reading at the first node's sensor to the write at the last node's actuator, on one clock.
pub(crate) fn latency(size: Size) -> Vec<Figure> {
    const PROGRAM: &str = r#"
        let [_, reading] = share ([infinity, 0]) { (theirs) =>
          mux(sense("source", false), [0, sense("reading", 0)], minHood(theirs) + [1, 0])
        };
        output("reading", reading)"#;
    let (lab, length) = (Lab::new(), size.pick(3, 11));
    let (mut sensor, actuator) = (named_pipe(&lab, "sensor"), named_pipe(&lab, "actuator"));
    let nodes = line(&lab, length, true, |index, setup| match index {
        0 => setup.with("sensors.reading", "{ command = ['cat', '../sensor'], stale_after = 'never' }"),
        _ if index == length - 1 => setup.with("actuators.reading", "{ file = '../actuator' }"),
        _ => setup,
    });
    let (sender, writes) = mpsc::channel();
    let mut lines = BufReader::new(actuator).lines();
    thread::spawn(move || lines.try_for_each(|line| sender.send((line.unwrap(), Instant::now()))));
    let arrival_of = |reading: u64| loop {
        let (line, at) = writes.recv_timeout(Duration::from_secs(60)).expect("the reading never came");
        if line == reading.to_string() {
            break at;
        }
    };
    lab.deploy(&nodes[0].host, PROGRAM).exits(0);
    arrival_of(0);
    let times = (1..=size.pick(5, 51)).map(|reading| {
        // No divisor of the period, so that changes meet the timers at every phase.
        sleep(Duration::from_millis(237));
        let started = Instant::now();
        sensor.write_all(format!("{reading}\n").as_bytes()).unwrap();
        arrival_of(reading) - started
    });
    Figure::of_times(&format!("a change crosses {} hops", length - 1), times.collect(), 10.0)
}

/// The bytes that one node sends in a second, on average, with Ethernet headers and acknowledgments.
fn byte_rate(nodes: &[Node], size: Size) -> f64 {
    let total = || nodes.iter().map(|node| node.host.bytes_sent()).sum::<u64>();
    sleep(QUIET);
    let (started, before) = (Instant::now(), total());
    sleep(Duration::from_secs(size.pick(3, 30)));
    (total() - before) as f64 / started.elapsed().as_secs_f64() / nodes.len() as f64
}

pub(crate) fn settled_traffic(size: Size) -> Vec<Figure> {
    let length = size.pick(3, 11);
    let [timer, reactive] = [false, true].map(|is_reactive| {
        let lab = Lab::new();
        let nodes = line(&lab, length, is_reactive, |_, setup| setup);
        lab.deploy_gradient(&nodes[0].host);
        lab.wait_for_field(&nodes[0].host, &hops(length));
        byte_rate(&nodes, size)
    });
    vec![
        Figure::new(format!("a node of a settled line of {length} sends, on the timer"), timer, "B/s"),
        Figure::new("the same, reactive", reactive, "B/s"),
        // Who asks whom depends on the nodes' phases, which differ between runs.
        Figure::new("reactive against timer", reactive / timer, "x").at_most(1.05),
    ]
}

pub(crate) fn restless_program(size: Size) -> Vec<Figure> {
    let lab = Lab::new();
    let nodes = line(&lab, size.pick(3, 11), true, |_, setup| setup);
    // Each node's own clock times its rounds.
    lab.deploy(&nodes[0].host, "let _ = share (0) { (count) => maxHoodPlusSelf(count) + 1 }; now()").exits(0);
    let look = || lab.ask(&nodes[0].host, &["query", "--json"]).exits(0).json();
    let before = look();
    sleep(Duration::from_secs(size.pick(2, 10)));
    let after = look();
    let rate = |index: usize| {
        let read = |seen: &Value, key: &str| seen["nodes"][index][key].as_f64().unwrap();
        (read(&after, "round") - read(&before, "round")) / (read(&after, "value") - read(&before, "value"))
    };
    let fastest = (0..nodes.len()).map(rate).fold(0.0, f64::max);
    let what = format!("a program that never settles, min_period {MIN_PERIOD_MS} ms, fastest node");
    // A timer round may come on top of the reactive ones.
    vec![Figure::new(what, fastest, "rounds/s").at_most(f64::from(1000 / MIN_PERIOD_MS + 1))]
}

pub(crate) fn unchanged_export(size: Size) -> Vec<Figure> {
    let lab = Lab::new();
    let nodes = line(&lab, 2, false, |_, setup| setup);
    let large = |first: &str| format!("length(listHood(nbr{{map(range(0, 1000), (i) => {first} + i / 7)}}))");
    let programs = [(GRADIENT.to_owned(), 0), (large("0"), 1), (large("now()"), 1)];
    let [small, unchanged, changing] = programs.map(|(program, first_value)| {
        lab.deploy(&nodes[0].host, &program).exits(0);
        lab.wait_for_field(&nodes[0].host, &json!({ "n0": first_value, "n1": 1 }));
        byte_rate(&nodes, size)
    });
    vec![
        Figure::new("one link carries, each way, for a gradient", small, "B/s"),
        Figure::new("for 1,000 numbers that change in each round", changing, "B/s"),
        Figure::new("for 1,000 numbers that do not", unchanged, "B/s").at_most((2.0 * small).round()),
    ]
}
