//! `;; semantics: core`: the rules and the worked examples of Viroli, Beal and Casadei,
//! "Core Operational Semantics of Proto" (2011).

use aggd_core::{Slot, Value};
use aggd_testkit::Network;

use crate::{after, history, program, row};

const DISTANCE: &str = "
    (def min (a b) (if (< a b) a b))
    (def distance-to (source)
      (rep d inf (mux source 0 (fold-hood* min inf (+ (nbr d) (nbr-range))))))
    (distance-to (sense 1))";

/// Devices 10 apart, the first with sensor 1 active.
fn core(source: &str, size: usize) -> Network {
    let mut network = Network::line(program(&format!(";; semantics: core\n{source}")), size, 10.0);
    network.set(0, "1", true);
    network
}

#[track_caller]
fn check(size: usize, source: &str, expected: &str) {
    assert_eq!(history(&mut core(source, size), expected.split(';').count()), expected, "{source}");
}

fn numbers_sent(network: &Network, id: usize) -> String {
    let slots = &network.devices[id].export.as_ref().unwrap().slots;
    let number = |slot: &Slot| slot.read_by(0).filter(|value| matches!(value, Value::Number(_))).cloned();
    row(&slots.iter().filter_map(number).collect::<Vec<_>>())
}

#[test]
fn section_3_5_one_round_of_the_third_device() {
    let mut network = core(DISTANCE, 4);
    assert_eq!(after(&mut network, 5), "0 10 inf inf");
    assert_eq!([1, 3].map(|id| numbers_sent(&network, id)), ["10", "inf"]);
    assert_eq!(network.fire(2).unwrap(), Value::Number(20.0));
    assert_eq!(numbers_sent(&network, 2), "inf");
}

#[test]
fn section_4_3_the_network_round_by_round() {
    let mut network = core(DISTANCE, 4);
    assert_eq!((after(&mut network, 1), numbers_sent(&network, 0)), ("inf inf inf inf".into(), "".into()));
    assert_eq!((after(&mut network, 1), numbers_sent(&network, 0)), ("0 inf inf inf".into(), "inf".into()));
    assert_eq!((after(&mut network, 1), numbers_sent(&network, 0)), ("0 inf inf inf".into(), "0".into()));
    assert_eq!(history(&mut network, 5), "0 10 inf inf; 0 10 inf inf; 0 10 20 inf; 0 10 20 inf; 0 10 20 30");
}

#[test]
fn section_4_3_any_order_reaches_the_same_state() {
    for seed in 0..10 {
        let (mut network, mut random) = (core(DISTANCE, 4), fastrand::Rng::with_seed(seed));
        for _ in 0..200 {
            network.fire(random.usize(..4)).unwrap();
        }
        assert_eq!(row(&network.values()), "0 10 20 30");
    }
}

#[test]
fn rule_sns_gives_one_or_zero() {
    let mut network = core("(tup (sense 1) (sense 2) (sense 3))", 1);
    assert_eq!(after(network.set(0, "2", 7.0), 1), "[1 1 0]");
}

#[test]
fn rules_rep_give_the_init_first() {
    check(1, "(rep x 0 (+ x 1))", "0; 1; 2");
    check(1, "(rep x 0 (+ x (rep y 10 (+ y 1))))", "0; 10; 21");
    check(1, "(letfed ((p 5 (+ p 1)) (q 0 p)) (tup p q))", "[5 0]; [6 5]");
}

#[test]
fn rule_if_takes_only_one_as_true_and_drops_the_other_state() {
    check(1, "(tup (if 1 5 6) (if 7 5 6) (if 0 5 6) (not 7))", "[5 6 6 1]");
    check(1, "(if (!= (rep t 0 (+ t 1)) 2) (rep x 5 (+ x 1)) 0)", "5; 6; 0; 5");
}

#[test]
fn rule_mux_keeps_both_states() {
    check(1, "(mux 7 5 6)", "6");
    check(1, "(mux (!= (rep t 0 (+ t 1)) 2) (rep x 5 (+ x 1)) 0)", "5; 6; 0; 8");
}

#[test]
fn rules_nbr_and_fhood_count_only_received_messages() {
    check(3, "(fold-hood* + 0 (nbr 1))", "0 0 0; 1 2 1");
    check(3, "(fold-hood* - 100 (nbr-range))", "100 100 100; 90 80 90");
    check(2, "(tup (min-hood (nbr (mid))) (sum-hood (tup 1)))", "[inf [0]] [inf [0]]; [1 [1]] [0 [1]]");
}

#[test]
fn rule_nbr_sends_only_from_the_branch_taken() {
    check(3, "(fold-hood* + 0 (if (sense 1) (nbr 1) (nbr 10)))", "0 0 0; 0 10 10");
    check(3, "(fold-hood* + 0 (if (sense 1) (nbr-range) (nbr-range)))", "0 0 0; 0 10 10");
}

#[test]
fn rules_math_and_def_pass_fields_whole() {
    check(2, "(def gap (a b) (- a b)) (fold-hood* + 0 (gap (nbr-range) (nbr (mid))))", "0 0; 9 10");
    check(2, "(def total (f) (if (sense 1) (fold-hood* + 0 f) 0)) (total (nbr 4))", "0 0; 4 0");
}

#[test]
fn without_self_a_distance_rises_once_its_source_is_off() {
    let mut network = core(DISTANCE, 2);
    network.run(6).unwrap();
    assert_eq!(after(network.set(0, "1", false), 3), "20 30");
    let mut original = Network::line(program(DISTANCE), 2, 10.0);
    original.set(0, "1", true).run(6).unwrap();
    assert_eq!(after(original.set(0, "1", false), 9), "0 10");
}

#[test]
fn the_library_is_the_same_under_either_semantics() {
    check(2, "(tup (timer) (distance-to (sense 1)))", "[0 0] [0 inf]; [1 0] [1 inf]; [2 0] [2 10]");
}
