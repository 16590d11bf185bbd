//! One program on real daemons under loss, and on the scenario that `aggctl scenario` makes of them.

use serde_json::{Value, json};

use crate::lab::{Lab, Node};
use crate::support::{Fleet, Run, eventually, wait_for};

const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
const LOSS_PERCENT: u8 = 20;
const MOVES: usize = 6;
const SEEDS: u32 = 40;

/// The distance to the source that the sensor `order` of `a` names. It times its own healing, in rounds of the device: from
/// the first change after a new `move` to the last. So neither a slow command nor a slow query counts.
const PROGRAM: &str = r#"
import spreading

let [move, source] = broadcast(sense("source", false), sense("order", [0, "a"]));
let distance = output("distance", distanceTo(source == deviceName()));
let [_, _, _, took] = rep ([0, 0, 0, 0]) { ([known, before, rounds, took]) => {
  let age = mux(move == known, rounds + 1, 0);
  [move, distance, age, mux(distance == before && age > 0, took, age)]
} };
let _ = output("took", [move, took]);
distance"#;

#[test]
fn the_simulated_copy_of_a_lossy_fleet_settles_to_the_same_values_and_heals_as_fast() {
    let lab = Lab::new();
    let nodes = lab.line_with(NAMES, |index, setup, host| {
        let setup =
            setup.with("rounds.period", "'250ms'").with("position", format!("[{}, 0]", index * index));
        Node::start(setup, host)
    });
    let a = &nodes[0].host;
    lab.deploy(a, PROGRAM).exits(0);
    nodes.iter().for_each(|node| node.host.lose(LOSS_PERCENT));
    let insist = |args: &[&str]| {
        eventually("aggctl to succeed", || {
            let run = lab.ask(a, args);
            if run.code == Some(0) { Ok(run) } else { Err(run) }
        })
    };

    let (mut real, mut fields) = (Vec::new(), Vec::new());
    for (number, source) in moves() {
        insist(&["set", "a", &format!("order={}", json!([number, NAMES[source]]))]);
        let field: Value = NAMES
            .iter()
            .zip(0usize..)
            .map(|(&name, at)| (name, (at * at).abs_diff(source * source)))
            .collect();
        let settled = lab.wait_until(a, "query", "the move", |seen| {
            let has_moved = |index: usize| seen["nodes"][index]["outputs"]["took"][0] == number;
            Fleet::values(seen) == field && (0..NAMES.len()).all(has_moved)
        });
        fields.push(Fleet::values(&settled));
        real.push(slowest(&settled, number));
    }

    let copy = wait_for(
        "every link",
        || insist(&["scenario"]).stdout,
        |copy| copy.matches("[[link]]").count() == 10,
    );
    let losses =
        Vec::from_iter(copy.lines().filter_map(|line| line.strip_prefix("loss = ")?.parse::<f64>().ok()));
    assert!((0.08..0.4).contains(&mean(&losses)), "{copy}");
    let mut simulated = Vec::new();
    for seed in 0..SEEDS {
        let (number, source) = moves().nth(seed as usize % 2).unwrap();
        let result = simulate(&lab, &copy, seed, number, source);
        assert_eq!(Fleet::values(&result), fields[number - 1], "{copy}");
        simulated.push(slowest(&result, number));
    }
    println!(
        "rounds to heal: real {real:?}, mean {}; simulated {simulated:?}, mean {}",
        mean(&real),
        mean(&simulated)
    );
    real.sort_by(f64::total_cmp);
    assert!(
        (0.6..1.6).contains(&(real[(MOVES - 1) / 2] / mean(&simulated))),
        "real {real:?}, simulated {simulated:?}"
    );
}

/// The number of each move, and where the source goes: from one end to the other.
fn moves() -> impl Iterator<Item = (usize, usize)> {
    (1..=MOVES).map(|number| (number, number % 2 * (NAMES.len() - 1)))
}

fn simulate(lab: &Lab, copy: &str, seed: u32, number: usize, source: usize) -> Value {
    let order = |at, number, source: usize| {
        format!("[[change]]\nat = {at}\nnode = \"a\"\nsensors.order = [{number}, {:?}]\n", NAMES[source])
    };
    let before = order(1, 0, NAMES.len() - 1 - source);
    lab.fleet.write("copy.toml", format!("{copy}\n{before}{}", order(50, number, source)));
    let flags = ["sim", "p.fc", "--scenario", "copy.toml", "--json", "--seed", &seed.to_string()];
    Run::of(lab.fleet.aggctl(&[]).args(flags)).exits(0).json()
}

/// The rounds that the slowest device took over a move.
fn slowest(field: &Value, number: usize) -> f64 {
    let took = field["nodes"].as_array().unwrap().iter().map(|node| &node["outputs"]["took"]);
    took.inspect(|took| assert_eq!(took[0], number)).map(|took| took[1].as_f64().unwrap()).fold(0.0, f64::max)
}

fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}
