//! ScaFi's constructs, with the examples of the thesis that presents them (its figures 5.1 and 5.2).

use aggd_core::Value;
use aggd_embedded::{Round, Scafi, gradient, program};
use aggd_testkit::Network;
use serde::Serialize;

fn count(s: Scafi) -> u32 {
    s.rep(0, |x| x + 1)
}

fn count_neighbors(s: Scafi) -> u32 {
    s.foldhood(0, |a, b| a + b, || 1)
}

fn maxh(s: Scafi, field: f64) -> f64 {
    s.foldhood(f64::NEG_INFINITY, f64::max, || s.nbr(|| field))
}

fn sum(s: Scafi, expression: impl FnMut() -> u64) -> u64 {
    s.foldhood(0, |a, b| a + b, expression)
}

/// The values of four devices in a line, 2 apart, after `rounds`.
fn after<T: Serialize>(rounds: usize, main: impl Fn(Scafi) -> T + Send + Sync + 'static) -> String {
    let values = Network::line(program(move |round| main(round.scafi())), 4, 2.0).run(rounds);
    Value::tuple(values.unwrap_or_else(|error| panic!("{error}"))).to_string()
}

#[test]
fn count_counts_rounds() {
    assert_eq!(after(3, count), "[3, 3, 3, 3]");
}

#[test]
fn count_neighbors_counts_the_device_too() {
    assert_eq!(after(1, count_neighbors), "[1, 1, 1, 1]");
    assert_eq!(after(2, count_neighbors), "[2, 3, 3, 2]");
}

#[test]
fn maxh_gives_the_greatest_around_and_may_be_called_twice() {
    let both = |s: Scafi| [1.0, -1.0].map(|sign| maxh(s, sign * (s.mid() + 1) as f64));
    assert_eq!(after(2, both), "[[2, -1], [3, -1], [4, -2], [4, -3]]");
}

#[test]
fn branch_is_a_choice_between_two_aggregate_functions() {
    fn defined_branch(s: Scafi, condition: bool, then: impl Fn() -> u32, otherwise: impl Fn() -> u32) -> u32 {
        let (first, second) = (|| s.aggregate(&then), || s.aggregate(&otherwise));
        let chosen: &dyn Fn() -> u32 = if condition { &first } else { &second };
        chosen()
    }
    let expected = "[1, 2, 3, 2]";
    assert_eq!(
        after(2, |s| defined_branch(s, s.mid() == 0, || count_neighbors(s), || count_neighbors(s))),
        expected
    );
    assert_eq!(after(2, |s| s.branch(s.mid() == 0, || count_neighbors(s), || count_neighbors(s))), expected);
}

#[test]
fn a_function_aligns_by_where_it_is_defined_not_where_it_is_called() {
    fn crowd(s: Scafi) -> u32 {
        s.aggregate(|| count_neighbors(s))
    }
    assert_eq!(after(2, |s| if s.mid() == 0 { 10 * crowd(s) } else { crowd(s) }), "[20, 3, 3, 2]");
}

#[test]
fn nbrvar_reads_a_sensor_of_each_neighbor_in_the_order_of_the_fold() {
    let joined = |s: Scafi| {
        let entry = || format!("{}@{} ", s.nbrvar(Round::nbr_ids), s.nbrvar(Round::nbr_range));
        s.foldhood(String::new(), |a, b| a + &b, entry)
    };
    assert_eq!(after(2, joined), r#"["1@2 0@0 ", "0@2 2@2 1@0 ", "1@2 3@2 2@0 ", "2@2 3@0 "]"#);
}

#[test]
fn a_neighbor_is_left_out_only_where_it_is_read_and_not_aligned() {
    let split = |s: Scafi, read: fn(Scafi) -> u64| sum(s, || s.branch(s.mid() < 2, || read(s), || read(s)));
    assert_eq!(after(2, move |s| split(s, |s| s.nbr(|| 1))), "[2, 2, 2, 2]");
    assert_eq!(after(2, move |s| split(s, |s| s.nbrvar(Round::nbr_range) as u64)), "[2, 2, 2, 2]");
    assert_eq!(after(2, move |s| split(s, |_| 1)), "[2, 3, 3, 2]");
}

#[test]
fn state_and_outputs_inside_a_fold_step_once_a_round() {
    assert_eq!(after(3, |s| sum(s, || count(s).into())), "[6, 9, 9, 6]");
    assert_eq!(after(3, |s| sum(s, || s.nbr(|| count(s)).into())), "[5, 7, 7, 5]");

    let talker = |round: &Round| {
        let s = round.scafi();
        s.foldhood((), |(), ()| (), || round.output(&s.nbr(|| s.mid()).to_string(), true))
    };
    let mut network = Network::line(program(talker), 2, 1.0);
    network.run(2).unwrap();
    assert_eq!(network.devices[0].outcome.outputs, [("0".into(), true.into())]);
}

#[test]
fn folds_nest() {
    assert_eq!(after(3, |s| sum(s, || s.nbr(|| count_neighbors(s)).into())), "[5, 8, 8, 5]");
    assert_eq!(after(3, |s| sum(s, || sum(s, || s.nbr(|| s.mid())) + s.nbr(|| 100))), "[202, 309, 318, 210]");
}

#[test]
fn the_styles_mix() {
    let farthest = |s: Scafi| s.foldhood_plus(0.0, f64::max, || s.nbr(|| gradient(s.round(), s.mid() == 0)));
    assert_eq!(after(8, farthest), "[2, 4, 6, 4]");
}
