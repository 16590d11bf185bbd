//! Programs in Rust equal the same programs in `.fc`, and misalignment is an error.

use std::collections::BTreeMap;
use std::sync::Arc;

use aggd_core::{Program, Value};
use aggd_embedded::{Block, Round, broadcast, collect, gradient, leader, program};
use aggd_testkit::Network;
use fastrand::Rng;

/// Fires both programs in the same random order on random networks, while sensors change and devices restart.
fn assert_same(rust: &Arc<dyn Program>, fc: &str) {
    let fc =
        aggd_lang::build("twin.fc", fc, &BTreeMap::new()).unwrap_or_else(|report| panic!("{report}")).program;
    for seed in 0..10 {
        let mut rng = Rng::with_seed(seed);
        let points: Vec<[f64; 2]> = (0..9).map(|_| [rng.f64() * 4.0, rng.f64() * 4.0]).collect();
        let mut twins = [rust, &fc].map(|program| Network::placed(Arc::clone(program), &points, 2.0));
        for firing in 0..150 {
            let (id, event) = (rng.usize(..points.len()), rng.u8(0..20));
            let [got, wanted] = twins.each_mut().map(|network| {
                match event {
                    0..4 => network.set(id, "on", event < 2),
                    4 => network.set_up(id, true),
                    _ => network,
                }
                .fire(id)
                .map(|value| value.to_string())
            });
            assert!(got.is_ok() && got == wanted, "seed {seed}, firing {firing}: {got:?}, not {wanted:?}");
        }
    }
}

fn on(round: &Round) -> bool {
    round.sense("on").unwrap_or(false)
}

const GRADIENT: &str = "import spreading\ndef gradient(source) { distanceTo(source) }\n";

#[test]
fn rep_nbr_and_foldhood_equal_fc() {
    let rust = program(|round| {
        let count = round.rep(0.0, |count| count + 1.0);
        round.foldhood(&round.nbr(count), 0.5, |so_far, next| next - so_far)
    });
    assert_same(&rust, "foldHood(nbr{rep (0) { (n) => n + 1 }}, 0.5, (a, b) => b - a)");
}

#[test]
fn a_branch_restarts_state_and_restricts_an_outer_field() {
    let rust = program(|round| {
        let ids = round.nbr(round.mid() + 1);
        let inside = || (round.foldhood(&ids, 0, |sum, id| sum + id), round.rep(0, |count| count + 1));
        round.branch(on(round), inside, || (round.foldhood(&round.nbr_range(), 0, |count, _| count + 1), -1))
    });
    let fc = r#"let ids = nbr{self() + 1};
        if (sense("on", false)) { [sumHood(ids), rep (0) { (n) => n + 1 }] } else { [countHood(), -1] }"#;
    assert_same(&rust, fc);
}

#[test]
fn exchange_equals_fc() {
    let rust = program(|round| {
        round.exchange(1.0, |heard| {
            let sent = heard.zip(&round.nbr_range(), |heard, range| heard + range);
            (round.foldhood(&heard, 0.0, |sum, next| sum + next) + heard.own(), sent)
        })
    });
    assert_same(&rust, "exchange (1) { (n) => [sumHood(n) + localHood(n), n + nbrRange()] }");
}

#[test]
fn alignment_on_a_key_equals_spawn() {
    let rust = program(|round| {
        let keys = if on(round) { [1, 2] } else { [2, 3] };
        keys.map(|key| {
            (key, round.aligned(key, || round.foldhood(&round.nbr(key), 0, |sum, next| sum + next)))
        })
    });
    assert_same(
        &rust,
        r#"spawn(mux(sense("on", false), [1, 2], [2, 3]), (key) => [sumHood(nbr{key}), false])"#,
    );
}

#[test]
fn two_gradients_equal_fc() {
    let rust = program(|round| [gradient(round, on(round)), gradient(round, round.mid() == 0)]);
    assert_same(&rust, &format!(r#"{GRADIENT}[gradient(sense("on", false)), gradient(self() == 0)]"#));
}

#[test]
fn broadcast_equals_fc() {
    let fc = r#"import spreading  broadcast(sense("on", false), self())"#;
    assert_same(&program(|round| broadcast(round, on(round), round.mid())), fc);
}

#[test]
fn collect_equals_fc() {
    let fc = r#"let d = gradient(sense("on", false));
        let [least, id] = minHood(nbr{[d, self()]});
        let parent = mux(least < d, id, -1);
        share (1) { (counts) => 1 + sumHood(mux(nbr{parent} == self(), counts, 0)) }"#;
    let rust = program(|round| collect(round, gradient(round, on(round)), 1.0, |a, b| a + b));
    assert_same(&rust, &format!("{GRADIENT}{fc}"));
}

#[test]
fn the_blocks_count_a_grid_again_after_it_breaks() {
    let census = program(|round| {
        let source = round.mid() == 0;
        broadcast(round, source, collect(round, gradient(round, source), 1, |a, b| a + b))
    });
    let mut network = Network::grid(census, 4, 3, 1.0);
    assert_eq!(network.run(30).unwrap(), vec![Value::Int(12); 12]);
    assert_eq!(network.set_up(1, false).run(30).unwrap()[2..], vec![Value::Int(11); 10]);
}

#[test]
fn leader_equals_fc() {
    assert_same(&program(leader), "import election  globalLeader()");
}

#[test]
fn the_blocks_forget_a_source_and_then_hold_still() {
    let blocks = program(|round| {
        let (distance, name) =
            (gradient(round, on(round)), broadcast(round, on(round), format!("#{}", round.mid())));
        (distance, name, leader(round), collect(round, distance, 1, |a, b| a + b))
    });
    let mut network = Network::grid(blocks, 3, 3, 1.0);
    let mut settled = |change: fn(&mut Network) -> &mut Network| {
        let corner = change(&mut network).run(40).unwrap()[8].to_string();
        let sent = |network: &Network| Vec::from_iter(network.devices.iter().map(|it| it.export.clone()));
        let before = sent(&network);
        network.run(1).unwrap();
        assert!(before == sent(&network), "still sending at {corner}");
        corner
    };
    assert_eq!(settled(|network| network.set(0, "on", true)), r##"[4, "#0", 0, 1]"##);
    assert_eq!(settled(|network| network.set_up(0, false)), r##"[Infinity, "#8", 1, 1]"##);
}

#[test]
fn a_block_is_confined_to_its_branch_and_starts_afresh_there() {
    static COUNTS: Block = Block::new(r#"[countHood(), rep (0) { (n) => n + sense("step", 0) }]"#);
    let inside = |round: &Round| COUNTS.run(round, &[("step", 2.0.into())]).unwrap();
    let rust = program(move |round| round.branch(on(round), || inside(round), || (-1, -1)));
    assert_same(
        &rust,
        r#"if (sense("on", false)) { [countHood(), rep (0) { (n) => n + 2 }] } else { [-1, -1] }"#,
    );
}

#[test]
fn a_blocks_outputs_are_the_rounds_and_its_state_outlives_a_failure() {
    static COUNT: Block = Block::new(r#"output("count", rep (0) { (n) => n + 1 })"#);
    let counter = program(|round| assert!(COUNT.run::<u32>(round, &[]).is_some() && !on(round)));
    let mut network = Network::line(counter, 1, 1.0);
    network.run(2).unwrap();
    network.set(0, "on", true).run(1).unwrap_err();
    network.set(0, "on", false).run(1).unwrap();
    assert_eq!(network.devices[0].outcome.outputs, [("count".into(), 3.0.into())]);
}

#[test]
fn a_faulty_block_fails_the_round_at_its_call() {
    static UNKNOWN: Block = Block::new("nothing");
    static KEEPS: Block = Block::new(r#"keep("on", true, (on) => on)"#);
    static NUMBER: Block = Block::new("1");
    for (block, cause) in [(&UNKNOWN, "`nothing`"), (&KEEPS, "use `rep`"), (&NUMBER, "Expected a boolean")] {
        let error = error_of(move |round| block.run::<bool>(round, &[]));
        assert!(error.contains("embedded.rs:") && error.contains(cause), "{error}");
    }
}

fn error_of<T: serde::Serialize>(function: impl Fn(&Round) -> T + Send + Sync + 'static) -> String {
    let mut network = Network::line(program(function), 2, 1.0);
    network.set(0, "on", "yes").run(1).expect_err("the round should fail").to_string()
}

#[test]
fn a_loop_without_keys_fails_and_says_what_to_do() {
    let (error, line) = (error_of(|round| [1, 2].map(|value| *round.nbr(value).own())), line!());
    assert!(
        error.contains(&format!("embedded.rs:{line}:")) && error.contains("round.aligned(key"),
        "{error}"
    );
}

#[test]
fn a_repeated_key_or_branch_fails() {
    assert!(error_of(|round| [1, 1].map(|key| round.aligned(key, || key))).contains("twice"));
    assert!(error_of(|round| [true, false].map(|taken| round.branch(taken, || 1, || 2))).contains("twice"));
}

#[test]
fn a_helper_called_twice_fails_until_it_tracks_its_caller() {
    fn bare(round: &Round, value: u32) -> u32 {
        round.foldhood(&round.nbr(value), 0, |sum, next| sum + next)
    }
    #[track_caller]
    fn tracked(round: &Round, value: u32) -> u32 {
        round.call(|| bare(round, value))
    }
    assert!(error_of(|round| [bare(round, 1), bare(round, 10)]).contains("#[track_caller]"));
    let mut network = Network::line(program(|round| [tracked(round, 1), tracked(round, 10)]), 3, 1.0);
    assert_eq!(network.run(2).unwrap()[1].to_string(), "[2, 20]");
}

#[test]
fn a_sensor_of_another_type_is_named() {
    assert!(error_of(on).contains("cannot read the sensor \"on\""));
}

#[test]
fn a_panic_fails_one_round_and_keeps_the_state() {
    let counter = program(|round| {
        let count = round.rep(0, |count| count + 1);
        assert!(!on(round), "switched on");
        count
    });
    let mut network = Network::line(counter, 1, 1.0);
    network.run(2).unwrap();
    assert_eq!(network.set(0, "on", true).run(1).unwrap_err().message, "the program panicked: switched on");
    assert_eq!(network.set(0, "on", false).run(1).unwrap(), [Value::Int(3)]);
}

#[test]
fn an_entry_of_another_type_costs_only_that_entry() {
    let mut network =
        Network::line(program(|round| round.foldhood(&round.nbr(1), 0, |sum, next| sum + next)), 3, 1.0);
    network.run(1).unwrap();
    network.devices[0].export.as_mut().unwrap().children[0].tree.slots[0] =
        aggd_core::Slot::Value("one".into());
    assert_eq!((network.fire(1).unwrap(), network.devices[1].outcome.rejected), (Value::Int(1), 1));
}
