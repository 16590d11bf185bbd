//! The VM agrees, firing by firing, with a literal evaluator of the field calculus, on random programs,
//! topologies and firing orders. `AGGD_REFERENCE_SEEDS=100000` runs more of them.

mod builtins;
mod evaluator;
mod generator;
mod syntax;
mod types;

use std::collections::BTreeMap;

use aggd_core::Value;
use aggd_testkit::{Network, for_all};
use evaluator::{Bindings, Firing, Tree, Trees, Val};
use generator::programs;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use syntax::{Expr, Program};

const DEFAULT_SEEDS: u32 = 600;
const FIRINGS: usize = 30;

fn agrees(got: &Value, wanted: &Val) -> bool {
    match (got, wanted) {
        (Value::Number(a), Val::Number(b)) => a == b || (a.is_nan() && b.is_nan()),
        (Value::Bool(a), Val::Bool(b)) => a == b,
        (Value::Tuple(a), Val::Tuple(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agrees(a, b)),
        (Value::Record(_), Val::Record(parts)) => {
            got.entries().map(|entry| entry.0.to_string()).eq(parts.keys().map(char::to_string))
                && got.entries().zip(parts.values()).all(|((_, a), b)| agrees(a, b))
        }
        _ => false,
    }
}

/// Its kind, two devices, and a level.
type Disturbance = (u8, [Index; 2], u8);

/// Now and then changes a sensor, makes or cuts a one-way link, or restarts a device.
fn disturb(network: &mut Network, trees: &mut BTreeMap<usize, Tree>, (kind, devices, level): Disturbance) {
    let [a, b] = devices.map(|device| device.index(network.devices.len()));
    match kind {
        9..13 => drop(network.set(a, "level", f64::from(level))),
        13 | 14 if a != b && !network.devices[a].links.remove(&b) => drop(network.devices[a].links.insert(b)),
        15 => {
            network.set_up(a, true);
            trees.remove(&a);
        }
        _ => {}
    }
}

fn check(program: &Program, points: &[[f64; 2]], radius: f64, firings: &[(Index, Disturbance)]) {
    let compiled = aggd_lang::build("random.fc", &program.to_string(), &BTreeMap::new())
        .unwrap_or_else(|report| panic!("a valid program was refused\n{report}"));
    let mut network = Network::placed(compiled.program, points, radius);
    let mut trees: BTreeMap<usize, Tree> = BTreeMap::new();
    for &(id, disturbance) in firings {
        disturb(&mut network, &mut trees, disturbance);
        let id = id.index(points.len());
        let device = &network.devices[id];
        let heard = device.links.iter().chain([&id]).filter_map(|&other| Some((other, trees.get(&other)?)));
        let level = device.sensors.get("level").and_then(Value::as_number);
        let reference = Firing { program, id, level, range: &|other| network.range(id, other) };
        let tree = reference.eval(&program.main, &Bindings::default(), &heard.collect::<Trees<'_>>());
        let got = network.fire(id).unwrap_or_else(|error| panic!("{error}"));
        assert!(agrees(&got, &tree.root), "device {id}: {got}, not {:?}", tree.root);
        assert_eq!(network.devices[id].outcome.rejected, 0, "an honest entry was left out");
        assert_eq!(network.routes().general_attempts, 0, "a round left the fast route");
        trees.insert(id, tree);
    }
}

#[expect(clippy::disallowed_methods, reason = "a test may read its own settings")]
fn seeds() -> u32 {
    std::env::var("AGGD_REFERENCE_SEEDS").map_or(DEFAULT_SEEDS, |count| count.parse().expect("a count"))
}

#[test]
fn the_vm_agrees_with_the_rules() {
    let firings = vec((any::<Index>(), (0..16u8, any::<[Index; 2]>(), 0..5u8)), 1..2 * FIRINGS);
    let cases = (programs(), vec([0.0..3.0, 0.0..3.0], 1..8), 1.5..3.5, firings);
    for_all(seeds(), cases, |(program, points, radius, firings)| check(&program, &points, radius, &firings));
}

#[test]
fn a_program_rewritten_for_the_first_release_sends_what_the_original_does() {
    for_all(seeds() / 4, programs(), |mut program| {
        // The first release cannot show a record, so the result is only sent.
        program.main =
            Expr::Let("sent".into(), Box::new([Expr::Nbr(Box::new(program.main)), Expr::Bool(true)]));
        let source = program.to_string();
        let original = aggd_lang::build("random.fc", &source, &BTreeMap::new()).unwrap();
        let bundle =
            aggd_lang::backport(&original.bundle).unwrap_or_else(|report| panic!("{source}\n{report}"));
        let text = &bundle.files["random.fc"];
        assert!(!text.contains([':', '.']), "{text}");
        let rewritten = aggd_lang::build("random.fc", text, &BTreeMap::new()).unwrap();
        let [wanted, got] = [original, rewritten].map(|compiled| {
            let mut network = Network::line(compiled.program, 3, 1.0);
            network.run(3).unwrap();
            Vec::from_iter(network.devices.into_iter().map(|device| device.export))
        });
        assert_eq!(got, wanted, "{text}");
    });
}

#[test]
fn random_programs_use_every_construct() {
    let mut sources = Vec::new();
    for_all(200, programs(), |program| sources.push(program.to_string()));
    for construct in
        ["if (", "rep (", "share (", "exchange (", "spawn(", "nbr{((", "foldHood(", "(k", "nbrRange"]
            .into_iter()
            .chain(["{z: ", "}.m", "{..v", "let {m}", "part({", "with({"])
    {
        let count = sources.iter().filter(|source| source.contains(construct)).count();
        assert!(count >= 10, "only {count} of 200 programs have `{construct}`");
    }
}
