//! `rep`, `letfed`, `dt` and streams.

use crate::check;

#[test]
fn rep_runs_its_update_in_the_first_round() {
    check(&[
        ("(rep n 5 (* n 2))", "10; 20; 40"),
        ("(rep n (+ (mid) 5) (* n 2))", "10; 20; 40"),
        ("(rep on #f (not on))", "1; 0; 1"),
        ("(rep (tup a b) (tup 0 1) (tup b (+ a b)))", "[1 1]; [1 2]; [2 3]"),
        ("(rep v (tup 1) (+ v (tup 1 1)))", "[2 1]; [3 2]"),
    ]);
}

#[test]
fn letfed_updates_see_old_values_and_its_body_new_ones() {
    check(&[
        ("(letfed ((p 0 (+ p 1)) (q 0 p)) (tup p q))", "[1 0]; [2 1]"),
        ("(let ((p 7)) (letfed ((p 0 p) (q p q)) q))", "7; 7"),
        ("(letfed ((p 0 (+ p 1)) (old (* p 10))) 0 (tup p old))", "[1 0]; [2 10]"),
        ("(letfed (((tup a b) (tup 1 2) (tup b a)) (n 0 (+ n a))) (tup a b n))", "[2 1 1]; [1 2 3]"),
        ("(letfed ((only 4)) only)", "4"),
    ]);
}

#[test]
fn if_discards_state_and_mux_keeps_it() {
    check(&[
        ("(if (= (timer) 2) 0 (rep n 0 (+ n 1)))", "1; 2; 0; 1"),
        ("(mux (= (timer) 2) 0 (rep n 0 (+ n 1)))", "1; 2; 0; 4"),
    ]);
}

#[test]
fn every_occurrence_has_its_own_state() {
    check(&[
        ("(def count (by) (rep n 0 (+ n by))) (tup (count 1) (count 10))", "[1 10]; [2 20]"),
        ("(map (fun (by) (rep n 0 (+ n by))) (tup 1 10))", "[1 10]; [2 20]"),
    ]);
}

#[test]
fn dt_is_zero_where_state_starts() {
    check(&[
        ("(dt)", "0; 1; 1"),
        ("(if (> (timer) 0) (tup (dt) (rep t (dt) (+ t (dt)))) (tup 9 9))", "[9 9]; [1 0]; [1 1]"),
        ("(def step () (dt)) (if (> (timer) 0) (rep t 0 (step)) 9)", "9; 0; 1"),
        ("(if (> (timer) 0) (letfed ((t 0 (dt))) (tup t (dt))) (tup 9 9))", "[9 9]; [0 1]; [1 1]"),
        ("(rep a 0 (if (> (timer) 0) (+ (* 10 (dt)) (rep b 0 (dt))) 9))", "9; 10; 11"),
    ]);
}

#[test]
fn streams_take_turns() {
    check(&[
        ("(seq (tup 4 0) (tup 9 0))", "[4 1]; [9 0]; [4 0]; [9 0]"),
        ("(loop (tup 4 0) (tup 9 0))", "4; 9; 4"),
        ("(seq (tup (timer) (< (timer) 1)) (tup 9 #f))", "[0 1]; [1 1]; [9 0]; [0 0]; [1 0]"),
        ("(loop (tup (tup 1 2) 1) (tup (tup 3 4) 0))", "[1 2]; [1 2]"),
    ]);
}
