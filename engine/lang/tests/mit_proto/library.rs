//! The functions written in Proto that spread values and keep time.

use aggd_core::Value;
use aggd_testkit::Network;

use crate::{after, check, check_settled, history, line, program};

#[test]
fn distances_spread_one_hop_in_two_rounds() {
    for name in ["distance-to", "gradient"] {
        let points = [[0.0, 0.0], [3.0, 4.0], [9.0, 12.0], [99.0, 0.0]];
        let mut network = Network::placed(program(&format!("({name} (= (mid) 0))")), &points, 11.0);
        let expected = "0 inf inf inf; 0 inf inf inf; 0 5 inf inf; 0 5 inf inf; 0 5 15 inf; 0 5 15 inf";
        assert_eq!(history(&mut network, 6), expected);
    }
}

#[test]
fn distances_heal_when_the_source_moves() {
    let mut network = line("(distance-to (sense 1))", 5);
    assert_eq!(after(network.set(0, "1", true), 12), "0 2 4 6 8");
    assert_eq!(after(network.set(0, "1", false).set(4, "1", true), 80), "8 6 4 2 0");
}

#[test]
fn without_a_source_distances_rise_by_a_twelfth_of_the_range() {
    let mut alone = line("(distance-to (= (timer) 0))", 1);
    assert_eq!(history(&mut alone, 3), "0; 0.25; 0.5");
    let mut network = line("(> (distance-to (sense 1)) 20)", 3);
    assert_eq!(after(network.set(0, "1", true), 8), "0 0 0");
    assert_eq!(after(network.set(0, "1", false), 150), "1 1 1");
}

#[test]
fn values_spread_from_sources() {
    check_settled(&[
        ("(broadcast (= (mid) 2) (+ (mid) 7))", "9 9 9"),
        ("(gradcast (= (mid) 0) (tup (mid) 1))", "[0 1] [0 1] [0 1]"),
        ("(grad-value (!= (mid) 1) (- 9 (mid)))", "9 9 7"),
        ("(broadcast #f (+ (mid) (timer)))", "13 14 15"),
        ("(distance (= (mid) 0) (= (mid) 2))", "4 4 4"),
        ("(dilate (= (mid) 0) 2)", "1 1 0"),
        ("(tup (hop-distance-to (= (mid) 0)) (hop-distance-to #f))", "[0 inf] [1 inf] [2 inf]"),
        ("(hop-broadcast (!= (mid) 1) (- 9 (mid)))", "9 7 7"),
    ]);
}

#[test]
fn broadcast_ignores_the_length_of_the_last_link() {
    let source = "(broadcast (!= (mid) 1) (mid))";
    let mut network = Network::placed(program(source), &[[0.0, 0.0], [5.0, 0.0], [6.0, 0.0]], 5.5);
    assert_eq!(after(&mut network, 8), "0 0 2");
}

#[test]
fn time() {
    check(&[
        ("(timer)", "0; 1; 2"),
        ("(if (= (timer) 2) 9 (timer))", "0; 1; 9; 0; 1"),
        ("(once (+ (timer) 5))", "5; 5"),
        ("(tup (any-time (= (timer) 1)) (all-time (!= (timer) 1)))", "[0 1]; [1 0]; [1 0]"),
        ("(let ((x (abs (- (timer) 1)))) (tup (min-time x) (max-time x)))", "[1 1]; [0 1]; [0 1]; [0 2]"),
        ("(tup (int-time 3) (int-time (tup 1 2)) (fold-time * 1 2))", "[0 [0 0] 2]; [3 [1 2] 4]"),
    ]);
}

#[test]
fn coins_come_up_as_often_as_asked() {
    for (source, expected, is_lasting) in
        [("(random-subset 0.3)", 120, true), ("(flip 0.3 1 0)", 120, false), ("(elect)", 40, true)]
    {
        let mut network = Network::linked(program(source), 400, &[]);
        let (first, second) = (network.run(1).unwrap(), network.run(1).unwrap());
        let chosen = first.iter().filter(|value| **value == Value::Number(1.0)).count();
        assert!(chosen.abs_diff(expected) < expected / 2, "{source}: {chosen}");
        let changed = first.iter().zip(&second).filter(|(before, now)| before != now).count();
        assert_eq!(changed < 5, is_lasting, "{source}: {changed}");
    }
}

#[test]
fn motion() {
    check_settled(&[("(* 2 (disperse))", "[-0.7065 0 0] [0 0 0] [0.7065 0 0]")]);
    let source = "(let ((v (dither)))
                    (letfed ((last v v) (change (vlen (- v last))))
                      (all-time (muxand (= (len v) 3) (<= (vlen v) 25.0001) (< change 5)))))";
    assert_eq!(after(&mut line(source, 2), 100), "1 1");
}

#[test]
fn once_every_fires_once_a_period_at_a_phase_of_its_own() {
    let mut network = Network::linked(program("(once-every 4)"), 400, &[]);
    network.run(1).unwrap();
    let rounds = Vec::from_iter((0..8).map(|_| network.run(1).unwrap()));
    assert_eq!(rounds[..4], rounds[4..]);
    let fired = rounds.iter().map(|all| all.iter().filter(|value| **value == Value::Number(1.0)).count());
    assert!(fired.clone().all(|count| count.abs_diff(100) < 50));
    assert_eq!(fired.sum::<usize>(), 800);
}

#[test]
fn dither_starts_at_rest_and_leaves_the_plane() {
    let source = "(let ((v (dither)))
                    (letfed ((last 0 (vlen v)) (change (abs (- (vlen v) last))))
                      (tup (all-time (<= change 1.0001)) (any-time (!= (3rd v) 0)))))";
    assert_eq!(after(&mut line(source, 2), 100), "[1 1] [1 1]");
}

#[test]
fn brownian_steps_are_uniform_in_length_and_direction() {
    let source = "(let* ((v (brownian)) (mean (fun (x) (round (/ (* 10 (int-time x)) (max 1 (timer)))))))
                    (tup (mean (vlen v)) (mean (1st v)) (mean (3rd v)) (mean (abs (3rd (normalize v))))))";
    assert_eq!(after(&mut line(source, 1), 2000), "[5 0 0 5]");
}

/// The share of the rounds in which `walk` turns, in tenths, and whether its length has always been 1.
fn turns(walk: &str) -> String {
    let source = format!(
        "(let ((v {walk}))
           (letfed ((last v v) (turns (!= v last)))
             (tup (round (/ (* 10 (int-time turns)) (max 1 (timer)))) (all-time (< (abs (- (vlen v) 1)) 1e-9)))))"
    );
    after(&mut line(&source, 1), 500)
}

#[test]
fn a_walk_keeps_its_direction_until_it_has_cause() {
    assert_eq!(turns("(reactive-levy-walk 1)"), "[10 1]");
    let unbumped = turns("(reactive-levy-walk 0)");
    assert!(["[0 1]", "[1 1]", "[2 1]", "[3 1]"].contains(&&*unbumped), "{unbumped}");
    let mut network = line("(let ((v (reactive-levy-walk 0))) (any-time (!= v (once v))))", 1);
    assert_eq!((after(&mut network, 2), after(&mut network, 500)), ("0".into(), "1".into()));
    assert_eq!(turns("(waypoint-wander 40 40 0)"), "[0 1]");
    assert_eq!(turns("(waypoint-wander 40 40 30)"), "[10 1]");

    let mut network = line("(waypoint-wander 0 0 1)", 2);
    assert_eq!(after(&mut network, 2), "[0 0] [-1 0]");
}

#[test]
fn the_examples_settle() {
    let mut network = line(include_str!("../../../../examples/gradient.proto"), 3);
    assert_eq!(after(network.set(0, "source", true), 10), "0 2 4");
    let mut network = Network::grid(program(include_str!("../../../../examples/channel.proto")), 4, 2, 1.0);
    assert_eq!(after(network.set(0, "1", true).set(3, "2", true), 40), "1 1 1 1 0 0 0 0");
}
