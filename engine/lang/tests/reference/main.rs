//! The VM agrees, firing by firing, with a literal evaluator of the field calculus, on random programs,
//! topologies and firing orders. `AGGD_REFERENCE_SEEDS=100000` runs more of them.

mod builtins;
mod evaluator;
mod generator;
mod syntax;
mod types;

use std::collections::BTreeMap;

use aggd_core::Value;
use aggd_testkit::Network;
use evaluator::{Bindings, Firing, Tree, Trees, Val};
use fastrand::Rng;
use syntax::Expr;

const DEFAULT_SEEDS: u64 = 600;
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

/// Now and then changes a sensor, makes or cuts a one-way link, or restarts a device.
fn disturb(network: &mut Network, trees: &mut BTreeMap<usize, Tree>, rng: &mut Rng) {
    let [a, b] = [(); 2].map(|()| rng.usize(..network.devices.len()));
    match rng.u8(0..16) {
        0..4 => drop(network.set(a, "level", f64::from(rng.u8(0..5)))),
        4 | 5 if a != b && !network.devices[a].links.remove(&b) => drop(network.devices[a].links.insert(b)),
        6 => {
            network.set_up(a, true);
            trees.remove(&a);
        }
        _ => {}
    }
}

fn check(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let program = generator::program(&mut rng);
    let source = program.to_string();
    let compiled = aggd_lang::build("random.fc", &source, &BTreeMap::new())
        .unwrap_or_else(|report| panic!("seed {seed}: a valid program was refused\n{source}\n{report}"));
    let points: Vec<[f64; 2]> = (0..rng.usize(1..8)).map(|_| [rng.f64() * 3.0, rng.f64() * 3.0]).collect();
    let mut network = Network::placed(compiled.program, &points, 1.5 + rng.f64() * 2.0);
    let mut trees: BTreeMap<usize, Tree> = BTreeMap::new();
    for firing in 0..FIRINGS {
        disturb(&mut network, &mut trees, &mut rng);
        let id = rng.usize(..points.len());
        let device = &network.devices[id];
        let heard = device.links.iter().chain([&id]).filter_map(|&other| Some((other, trees.get(&other)?)));
        let level = device.sensors.get("level").and_then(Value::as_number);
        let reference = Firing { program: &program, id, level, range: &|other| network.range(id, other) };
        let tree = reference.eval(&program.main, &Bindings::default(), &heard.collect::<Trees<'_>>());
        let got = network.fire(id).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{source}"));
        assert!(
            agrees(&got, &tree.root),
            "seed {seed}, firing {firing} of {id}: {got}, not {:?}\n{source}",
            tree.root
        );
        assert_eq!(
            network.devices[id].outcome.rejected, 0,
            "seed {seed}: an honest entry was left out\n{source}"
        );
        trees.insert(id, tree);
    }
}

#[expect(clippy::disallowed_methods, reason = "a test may read its own settings")]
fn seeds() -> u64 {
    std::env::var("AGGD_REFERENCE_SEEDS").map_or(DEFAULT_SEEDS, |count| count.parse().expect("a count"))
}

#[test]
fn the_vm_agrees_with_the_rules() {
    (0..seeds()).for_each(check);
}

#[test]
fn a_program_rewritten_for_the_first_release_sends_what_the_original_does() {
    for seed in 0..seeds() / 4 {
        let mut program = generator::program(&mut Rng::with_seed(seed));
        // The first release cannot show a record, so the result is only sent.
        program.main =
            Expr::Let("sent".into(), Box::new([Expr::Nbr(Box::new(program.main)), Expr::Bool(true)]));
        let source = program.to_string();
        let original = aggd_lang::build("random.fc", &source, &BTreeMap::new()).unwrap();
        let bundle =
            aggd_lang::backport(&original.bundle).unwrap_or_else(|report| panic!("{source}\n{report}"));
        let text = &bundle.files["random.fc"];
        assert!(!text.contains([':', '.']), "seed {seed}: {text}");
        let rewritten = aggd_lang::build("random.fc", text, &BTreeMap::new()).unwrap();
        let [wanted, got] = [original, rewritten].map(|compiled| {
            let mut network = Network::line(compiled.program, 3, 1.0);
            network.run(3).unwrap();
            Vec::from_iter(network.devices.into_iter().map(|device| device.export))
        });
        assert_eq!(got, wanted, "seed {seed}\n{source}\n{text}");
    }
}

#[test]
fn random_programs_use_every_construct() {
    let sources: Vec<String> =
        (0..200).map(|seed| generator::program(&mut Rng::with_seed(seed)).to_string()).collect();
    for construct in
        ["if (", "rep (", "share (", "exchange (", "spawn(", "nbr{((", "foldHood(", "(k", "nbrRange"]
            .into_iter()
            .chain(["{z: ", "}.m", "{..v", "let {m}", "part({", "with({"])
    {
        let count = sources.iter().filter(|source| source.contains(construct)).count();
        assert!(count >= 10, "only {count} of 200 programs have `{construct}`");
    }
}
