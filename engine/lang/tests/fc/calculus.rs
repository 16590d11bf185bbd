//! The core constructs, on small networks.

use aggd_core::{Slot, Value};

use crate::support::{after, evaluate, history, line, run};

#[test]
fn share_moves_news_twice_as_fast_as_rep_with_nbr() {
    let source = "[share (0) { (n) => max(maxHoodPlusSelf(n), mux(self() == 0, 1, 0)) },
        rep (0) { (n) => max(maxHoodPlusSelf(nbr{n}), mux(self() == 0, 1, 0)) }]";
    assert_eq!(after(&mut line(source, 4), 3), "[[1, 1], [1, 1], [1, 0], [0, 0]]");
}

#[test]
fn a_branch_restricts_fields_made_outside_it() {
    let source = "let ids = nbr{self()};
        if (self() == 2) { [[], [], []] } else { [listHood(ids), listHood(nbrId()), listHood(get(nbrVector(), 0))] }";
    let expected = "[[[1], [1], [1]], [[0], [0], [-1]], [[], [], []], [[], [], []]]";
    assert_eq!(after(&mut line(source, 4), 2), expected);
}

#[test]
fn a_branch_that_only_reads_ids_or_vectors_still_aligns() {
    let source = "if (self() < 2) { sumHood(nbrId()) } else { get(sumHood(nbrVector()), 0) }";
    assert_eq!(after(&mut line(source, 4), 2), "[1, 0, 1, -1]");
}

#[test]
fn state_that_a_round_skips_is_dropped() {
    let source = "def count() { rep (0) { (n) => n + 1 } }\nif (count() % 4 == 0) { 0 } else { count() }";
    assert_eq!(history(source, 6), "[1, 2, 3, 0, 1, 2]");
}

#[test]
fn the_same_built_in_aligns_wherever_it_was_named() {
    let source = "mux(self() == 0, countHood, mux(self() == 1, countHood, () => countHood()))()";
    assert_eq!(after(&mut line(source, 3), 2), "[1, 1, 0]");
}

#[test]
fn a_function_travels_with_what_it_captured() {
    let source = "let mine = self() * 10; get(maxHoodPlusSelf(nbr{[self(), (x) => x + mine]}), 1)(1)";
    assert_eq!(after(&mut line(source, 3), 2), "[11, 21, 21]");
}

#[test]
fn defs_may_call_each_other_in_any_order() {
    let source = "def even(n) { if (n == 0) { true } else { odd(n - 1) } }
        def odd(n) { if (n == 0) { false } else { even(n - 1) } }
        [even(10), odd(10)]";
    assert_eq!(evaluate(source), "[true, false]");
}

#[test]
fn a_neighbors_entry_of_another_shape_is_left_out() {
    let pair = |a: Value, b: Value| Value::tuple([a, b]);
    for odd in [true.into(), pair(1.0.into(), "x".into()), Value::tuple([Value::Number(1.0)])] {
        let mut network = line("sumHoodPlusSelf(nbr{[1, 2]})", 2);
        run(&mut network, 1);
        network.devices[1].export.as_mut().unwrap().slots[0] = Slot::Value(odd);
        assert_eq!(network.fire(0).unwrap().to_string(), "[1, 2]");
        assert_eq!(network.devices[0].outcome.rejected, 1);
    }
}

#[test]
fn neighbors_lists_may_differ_in_length() {
    assert_eq!(after(&mut line("sumHood(length(nbr{range(0, self())}))", 4), 2), "[1, 2, 4, 2]");
}
