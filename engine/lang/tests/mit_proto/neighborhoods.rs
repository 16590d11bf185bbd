//! `nbr` and the hood forms.

use aggd_core::{Slot, Value};
use aggd_testkit::Network;

use crate::{after, check, check_line, check_settled, history, line, program};

#[test]
fn a_lone_device_is_its_own_neighborhood() {
    check(&[
        ("(tup (min-hood (nbr 4)) (max-hood (nbr 4)) (sum-hood (nbr 4)) (int-hood 2))", "[4 4 4 56.52]"),
        ("(tup (any-hood (nbr 4)) (all-hood (nbr 4)) (any-hood 0) (min-hood 4 neg))", "[4 4 0 4]"),
        ("(tup (min-hood+ (nbr 4)) (max-hood+ (nbr 4)) (any-hood+ 4) (all-hood+ 0))", "[inf -inf 0 1]"),
        ("(tup (any-hood+ #t) (all-hood+ #f))", "[0 1]"),
        ("(tup (fold-hood - 10 4) (fold-hood* + 0 (nbr 1)))", "[6 1]"),
        ("(tup (fold-hood-plus - neg 4) (fold-hood-plus* - (nbr 4)))", "[-4 4]"),
        ("(sum-hood (tup (nbr-range) (nbr-bearing) (nbr-angle) (nbr-lag) (is-self)))", "[0 0 0 0 1]"),
        ("(sum-hood (nbr-vec))", "[0 0 0]"),
    ]);
}

#[test]
fn members_are_self_and_those_heard_from() {
    check_line(
        3,
        &[
            ("(sum-hood 1)", "1 1 1; 2 3 2"),
            ("(sum-hood (nbr (timer)))", "0 0 0; 1 1 1; 3 4 3"),
            ("(rep n (mid) (max-hood (nbr n)))", "0 1 2; 1 2 2; 1 2 2; 2 2 2"),
            ("(rep n (sum-hood 1) n)", "1 1 1; 1 1 1"),
        ],
    );
}

#[test]
fn reductions() {
    check_settled(&[
        ("(tup (min-hood (nbr (mid))) (max-hood (nbr (mid))))", "[0 1] [0 2] [1 2]"),
        ("(tup (min-hood+ (nbr (mid))) (max-hood+ (nbr (mid))))", "[1 1] [0 2] [1 1]"),
        ("(min-hood (nbr (tup (mod (mid) 2) (neg (mid)))))", "[0 0] [0 -2] [0 -2]"),
        ("(max-hood (tup 1 (tup (nbr (mid)))))", "[1 [1]] [1 [2]] [1 [2]]"),
        ("(sum-hood (nbr (if (= (mid) 0) (tup 1) (tup 1 1))))", "[2 1] [3 2] [2 2]"),
        (
            "(tup (int-hood (nbr (mid))) (1st (int-hood (tup 1))))",
            "[14.13 28.26] [28.26 28.26] [42.39 28.26]",
        ),
        ("(tup (any-hood (nbr (= (mid) 0))) (all-hood (nbr (> (mid) 0))))", "[1 0] [1 0] [0 1]"),
        ("(tup (any-hood+ (nbr (= (mid) 0))) (all-hood+ (nbr (> (mid) 0))))", "[0 1] [1 0] [0 1]"),
        ("(sum-hood (nbr (> (mid) 0)))", "1 2 2"),
    ]);
}

#[test]
fn self_comes_first_and_then_ascending_ids() {
    check_settled(&[
        ("(fold-hood (fun (digits id) (+ (* 10 digits) id)) 9 (mid))", "901 9102 921"),
        ("(fold-hood* (fun (digits id) (+ (* 10 digits) id)) 9 (nbr (mid)))", "901 9102 921"),
        ("(tup (fold-hood-plus - neg (mid)) (fold-hood-plus* - (nbr (mid))))", "[1 -1] [1 -1] [-1 1]"),
        ("(tup (any-hood (nbr (* 5 (mid)))) (all-hood (nbr (+ 5 (mid)))))", "[5 6] [5 7] [10 6]"),
        ("(tup (any-hood+ (nbr (* 5 (mid)))) (all-hood+ (nbr (* 5 (mid)))))", "[5 5] [10 0] [5 5]"),
        ("(min-hood (nbr (if (= (mid) 1) nan (mid))))", "NaN 0 NaN"),
        ("(min-hood+ (nbr (if (= (mid) 0) nan (mid))))", "1 2 1"),
    ]);
}

#[test]
fn the_last_member_wins_a_tie_of_keys() {
    check_settled(&[
        ("(tup (min-hood (nbr (mid)) neg) (max-hood (nbr (mid)) neg))", "[1 0] [2 0] [2 1]"),
        ("(tup (min-hood (nbr (mid)) (fun (x) 0)) (max-hood (nbr (mid)) (fun (x) 0)))", "[1 1] [2 2] [1 1]"),
        ("(max-hood (nbr (tup (mid) (mod (mid) 2))) 2nd)", "[1 1] [1 1] [1 1]"),
    ]);
}

#[test]
fn folds_with_known_functions_agree_with_the_general_fold() {
    let values = ["(nbr (mid))", "(nbr (if (= (mid) 1) nan (mid)))", "(nbr (if (= (mid) 2) nan (mid)))"];
    for (function, init) in [("min", "inf"), ("min", "1"), ("max", "-inf"), ("+", "3"), ("least", "inf")] {
        for value in values {
            let run = |function: &str| {
                let folds =
                    format!("(fold-hood* {function} {init} {value}) (fold-hood-plus* {function} {value})");
                history(&mut line(&format!("(def least (a b) (if (< a b) a b)) (tup {folds})"), 3), 2)
            };
            assert_eq!(run(function), run(&format!("(fun (a b) ({function} a b))")), "{function} {value}");
        }
    }
}

#[test]
fn geometry_of_members() {
    let run = |source| after(&mut Network::placed(program(source), &[[0.0, 0.0], [3.0, 4.0]], 6.0), 2);
    assert_eq!(run("(tup (sum-hood (nbr-range)) (sum-hood (nbr-vec)))"), "[5 [3 4 0]] [5 [-3 -4 0]]");
    assert_eq!(run("(sum-hood (tup (nbr-bearing) (nbr-angle)))"), "[0.9273 0.9273] [-2.2143 -2.2143]");
    assert_eq!(run("(tup (sum-hood (is-self)) (max-hood (nbr-lag)))"), "[1 1] [1 1]");
    assert_eq!(run("(def twice () (* 2 (nbr-range))) (max-hood (twice))"), "10 10");
    assert_eq!(run("(fold-hood (fun (sum x) (+ sum (* x (nbr-range)))) 0 (+ (mid) 1))"), "10 5");
    assert_eq!(run("(fold-hood-plus + (fun (x) (* x (nbr-range))) (+ (mid) 1))"), "10 5");
}

#[test]
fn plus_forms_skip_devices_in_the_same_place() {
    let source = "(tup (min-hood+ (nbr (mid))) (sum-hood (is-self)))";
    let mut network = Network::placed(program(source), &[[0.0, 0.0], [0.0, 0.0], [1.0, 0.0]], 2.0);
    assert_eq!(after(&mut network, 2), "[2 2] [2 2] [0 1]");
}

#[test]
fn area_counts_neighbors_in_any_branch() {
    check_settled(&[
        ("(if (= (mid) 1) (tup (infinitesimal) (area) (int-hood 1)) (tup))", "[] [9.42 9.42 9.42] []"),
        (
            "(tup (radio-range) (hood-radius) (comm-range) (* (density) (area)))",
            "[3 3 3 1] [3 3 3 1] [3 3 3 1]",
        ),
    ]);
    let mut without_radius = Network::linked(program("(radio-range)"), 2, &[(0, 1)]);
    assert_eq!(history(&mut without_radius, 2), "1 1; 1 1");
}

#[test]
fn branches_outside_a_hood_form_restrict_it() {
    check_settled(&[
        ("(if (< (mid) 2) (sum-hood 1) (sum-hood 10))", "2 2 10"),
        ("(mux (< (mid) 2) (sum-hood 1) (sum-hood 10))", "2 3 20"),
        ("(tup (and (< (mid) 2) (sum-hood 1)) (or (= (mid) 0) (sum-hood 1)))", "[2 1] [2 2] [0 2]"),
        ("(def count () (sum-hood 1)) (select (mod (mid) 2) (count) (count))", "1 1 1"),
    ]);
    check_line(2, &[("(if (< (timer) (+ 2 (* 9 (mid)))) (sum-hood 1) 0)", "1 1; 2 2; 0 2; 0 1")]);
}

#[test]
fn branches_inside_a_hood_form_choose_for_each_member() {
    check_settled(&[
        ("(sum-hood (if (= (mid) 1) (nbr 1) (nbr 10)))", "20 3 20"),
        ("(sum-hood (if (is-self) 0 (nbr (mid))))", "1 2 1"),
        ("(sum-hood (and (> (nbr (mid)) 0) (or (is-self) 10)))", "10 11 11"),
        ("(sum-hood (case (nbr (mid)) (0 1) (2 100)))", "1 101 100"),
        ("(def cap (x) (if (> x 1) 1 x)) (sum-hood (cap (nbr (mid))))", "1 2 2"),
        ("(sum-hood (if (< (nbr (mid)) 2) (elt (tup 5 6) (nbr (mid))) 0))", "11 11 6"),
        ("(sum-hood (nbr (if (< (mid) 2) (sum-hood 1) 10)))", "4 14 12"),
    ]);
}

#[test]
fn per_member_code_can_do_what_local_code_can() {
    check_settled(&[
        ("(def fact (n) (if (= n 0) 1 (* n (fact (- n 1))))) (sum-hood (fact (nbr (+ (mid) 2))))", "8 32 30"),
        (
            "(def down (n) (if (= n 0) 1 (down (- n 1))))
             (sum-hood (if (> (nbr (mid)) 0) (down (- (nbr (mid)) 1)) 0))",
            "1 2 2",
        ),
        ("(sum-hood (fold + 0 (nbr (tup (mid) 1))))", "3 6 5"),
        ("(sum-hood (fold (fun (sum x) (+ sum (* x (nbr-range)))) 0 (tup 1 2)))", "6 12 6"),
        ("(sum-hood (fold (fun (so-far x) x) (nbr-range) (tup 1 2)))", "4 6 4"),
        ("(sum-hood (map neg (nbr (tup (mid) 1))))", "[-1 -2] [-3 -3] [-3 -2]"),
        ("(sum-hood (apply - (nbr (tup (mid) 1))))", "-1 0 1"),
        ("(sum-hood (find (mid) (nbr (tup 0 1))))", "2 3 0"),
        ("(max-hood (rep n 0 (+ n 1)))", "14 14 14"),
        ("(sum-hood (+ (nbr 1) (max-hood (nbr (mid)))))", "4 9 6"),
        ("(let ((e 1) (t 2) (r 3)) (min-hood (+ e t r (nbr r))))", "9 9 9"),
        ("(let ((draws (rnd 0 1))) (= (min-hood draws) (max-hood draws)))", "1 1 1"),
        (
            "(let ((sums (sum-hood (let ((x (rnd 0 1))) (tup 1 x (* x x))))))
            (> (* (1st sums) (3rd sums)) (+ 1e-9 (pow (2nd sums) 2))))",
            "1 1 1",
        ),
    ]);
}

#[test]
fn nbr_reads_the_scope_outside_the_form() {
    check(&[("(let ((x 1)) (sum-hood (let ((x 20)) (+ x (nbr x)))))", "21")]);
}

#[test]
fn fields_are_values() {
    check_settled(&[
        ("(let ((ids (nbr (mid)))) (- (max-hood ids) (min-hood ids)))", "1 2 1"),
        ("(def via (d) (+ (nbr d) (nbr-range))) (min-hood+ (via (mid)))", "3 2 3"),
        ("(def total (field) (sum-hood field)) (total (nbr (mid)))", "1 3 3"),
        ("(sum-hood (let ((id (mid))) (nbr id)))", "1 3 3"),
        ("(let ((ids (nbr (mid)))) (if (> (mid) 0) (min-hood ids) 9))", "9 1 1"),
        ("(let ((some (if (> (mid) 0) (nbr 1) 5))) (sum-hood some))", "5 2 2"),
        ("(def reach (n x) (if (= n 0) x (reach (- n 1) (max-hood (nbr x))))) (reach 2 (mid))", "2 2 2"),
    ]);
}

#[test]
fn an_entry_of_another_shape_is_left_out() {
    for stray in [Value::from("text"), Value::Number(1.0), Value::tuple([Value::Null])] {
        let mut network = line("(let ((own (tup (mid)))) (min-hood (nbr own)))", 2);
        network.run(1).unwrap();
        network.devices[0].export.as_mut().unwrap().slots[0] = Slot::Value(stray);
        assert_eq!(crate::shown(&network.fire(1).unwrap()), "[1]");
        assert_eq!(network.devices[1].outcome.rejected, 1);
    }
}
