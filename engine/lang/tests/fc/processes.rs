//! `exchange` and `spawn`.

use crate::support::{after, evaluate, failure, history, line, number, run};

#[test]
fn exchange_gives_each_neighbor_its_own_entry() {
    let mut network = line("exchange (-1) { (n) => [listHoodPlusSelf(n), self() * 10 + nbrId()] }", 3);
    assert_eq!(after(&mut network, 1), "[[-1], [-1], [-1]]");
    // Nobody had neighbors in the first round, so all get the sender's own entry.
    assert_eq!(after(&mut network, 1), "[[0, 11], [0, 11, 22], [11, 22]]");
    assert_eq!(after(&mut network, 1), "[[0, 10], [1, 11, 21], [12, 22]]");
}

#[test]
fn exchange_may_give_a_field_send_a_local_value_or_take_its_pair_from_a_call() {
    assert_eq!(after(&mut line("sumHood(exchange (0) { (n) => [n, self()] })", 3), 2), "[1, 2, 1]");
    assert_eq!(
        history("def step(n) { [n, n + 1] }\nlocalHood(exchange (5) { (n) => step(n) })", 3),
        "[5, 6, 7]"
    );
}

#[test]
fn spawn_gives_one_pair_for_each_key_in_order() {
    assert_eq!(evaluate("spawn([3, 1, 3, 0, -0], (key) => [key * 2, true])"), "[[0, 0], [1, 2], [3, 6]]");
    assert_eq!(evaluate("spawn([], (key) => [key, true])"), "[]");
}

#[test]
fn an_instance_spreads_while_devices_are_inside_and_then_vanishes() {
    let source = r#"let on = sense("on", true);
        spawn(mux(on && self() == 0, ["a"], []), (_) => [rep (0) { (n) => n + 1 }, on && self() < 2])"#;
    let mut network = line(source, 4);
    assert_eq!(after(&mut network, 4), r#"[[["a", 4]], [["a", 3]], [["a", 2]], []]"#);
    network.set(0, "on", false).set(1, "on", false);
    assert_eq!(after(&mut network, 2), "[[], [], [], []]");
}

#[test]
fn instances_do_not_hear_each_other() {
    let source = "spawn([self() % 2, 7], (key) => [sumHood(nbr{key + 1}), false])";
    assert_eq!(after(&mut line(source, 2), 2), "[[[0, 0], [7, 8]], [[1, 0], [7, 8]]]");
}

#[test]
fn too_many_listed_keys_fail_the_round() {
    assert!(failure("spawn(range(0, 1001), (_) => [0, true])").contains("1001 keys; the limit is 1000"));
}

#[test]
fn too_many_inherited_keys_are_cut_and_the_fleet_recovers() {
    let source = r#"let on = sense("on", true);
        length(spawn(mux(on, range(self() * 600, self() * 600 + 600), []), (_) => [0, on]))"#;
    let mut network = line(source, 2);
    assert_eq!(number(&run(&mut network, 3)[1]), 1000.0);
    network.set(0, "on", false).set(1, "on", false);
    assert_eq!(after(&mut network, 2), "[0, 0]");
}
