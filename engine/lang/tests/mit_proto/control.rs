//! Definitions, bindings and branches.

use crate::{build, check};

#[test]
fn definitions_are_global_and_the_later_one_wins() {
    check(&[
        ("(def f (x) x)", "0"),
        ("(+ (def f (x) 1 (* x 2)) (f 4))", "8"),
        ("(all (let ((x 1)) (def f () 5)) (f))", "5"),
        ("(all (def f () 1) (def f () 2) (f))", "2"),
        ("(all (def f () 1) (def g (x) (f)) (tup (g 0) (all (def f () 2) (g 0))))", "[1 2]"),
        ("(all (def f (x) (g x)) (def g (x) (+ x 1)) (f 1))", "2"),
        ("(f 1) (def f (x) (+ x 1))", "2"),
        ("(all (def min (a b) 7) (min 1 2))", "7"),
        ("(all (def sqrt (x) 7) (vlen (tup 3 4)))", "5"),
        ("(all (def + (a b) 7) (+ 1 2))", "3"),
    ]);
    let warnings = build("(def if (a) a) 1", &[]).unwrap().warnings.to_string();
    assert!(warnings.contains("`if` is a special form"), "{warnings}");
}

#[test]
fn functions_see_the_variables_around_their_text() {
    check(&[
        ("(let ((k 3)) ((fun (x) (* k x)) 2))", "6"),
        ("(let ((k (+ (mid) 3))) (fold (fun (sum x) (+ sum (* k x))) 0 (tup 1 2)))", "9"),
        ("(let* ((k (+ (mid) 1)) (f (fun () k))) (let ((k 2)) (f)))", "1"),
        ("(let ((k (+ (mid) 1))) (def f () k) (let ((k 2)) (f)))", "1"),
        ("(def twice (f x) (f (f x))) (let ((k (+ (mid) 3))) (twice (fun (x) (* x k)) 1))", "9"),
        ("(let ((len 3)) (+ len (len (tup 1))))", "4"),
    ]);
}

#[test]
fn recursion() {
    check(&[
        ("(def fact (n) (if (< n 2) 1 (* n (fact (- n 1))))) (fact 5)", "120"),
        (
            "(def even (n) (or (= n 0) (odd (- n 1)))) (def odd (n) (and (> n 0) (even (- n 1))))
             (tup (even 6) (odd 6) (odd 3))",
            "[1 0 1]",
        ),
        ("(def walk (n) (if (= n 0) (tup 0 0) (+ (tup 1 2) (walk (- n 1))))) (walk 3)", "[3 6]"),
        ("(def clocks (n) (if (= n 0) 0 (+ (timer) (clocks (- n 1))))) (clocks 3)", "0; 3; 6"),
        ("(def times (f n x) (if (= n 0) x (times f (- n 1) (f x)))) (times sqrt 2 16)", "2"),
    ]);
}

#[test]
fn bindings() {
    check(&[
        ("(let ((a 1)) (let ((a 2) (b a)) (tup a b)))", "[2 1]"),
        ("(let ((a 1)) (let* ((a 2) (b a)) 9 (tup a b)))", "[2 2]"),
        ("(tup (all 1 2 3) (par 4 5) (let () 6))", "[3 5 6]"),
        ("(let ((r (rnd 0 1))) (= r r))", "1"),
    ]);
}

#[test]
fn any_scalar_but_zero_is_true() {
    check(&[(
        "(tup (if 7 1 2) (if -1 1 2) (if nan 1 2) (where 0 1 2) (mux 0.1 1 2) (not 5))",
        "[1 1 1 2 1 0]",
    )]);
}

#[test]
fn logic_gives_its_operands() {
    check(&[
        ("(tup (and 2 3) (and 0 3) (and 1 2 0) (or 2 3) (or 0 3) (or 0 0 4))", "[3 0 0 2 3 4]"),
        ("(tup (muxand 2 3) (muxand 0 3) (muxor 2 3) (muxor 0 3))", "[3 0 2 3]"),
        ("(tup (xor 2 3) (xor 2 0) (xor 0 3) (xor 0 0))", "[0 1 3 0]"),
        (
            "(let ((on (!= (timer) 2))) (tup (and on (timer)) (muxand on (timer))))",
            "[0 0]; [1 1]; [0 0]; [0 3]",
        ),
        ("(let ((on (= (timer) 2))) (tup (or on (timer)) (muxor on (timer))))", "[0 0]; [1 1]; [1 1]; [0 3]"),
    ]);
}

#[test]
fn chains_of_branches() {
    check(&[
        ("(select (timer) 5 6)", "5; 6; 0"),
        ("(tup (select 7 (tup 1 2) (tup 3)) (select 0.5 1 2) (select -1 1))", "[[0 0] 0 0]"),
        ("(select (mod (floor (/ (timer) 2)) 2) (timer) (+ 10 (timer)))", "0; 1; 10; 11; 0"),
        ("(null (tup 1 (tup 2 (elt (tup 1) 5))))", "[0 [0 0]]"),
        ("(case (timer) (1 10) (0 20))", "20; 10; 0"),
        ("(case 'stop (go 1) (Stop 2) (stop 3))", "3"),
        ("(cond ((= (timer) 0) 5) ((= (mid) 1) 6))", "5; 0"),
        ("(cond (#f (tup 1)) (else 9 (tup 2)))", "[2]"),
    ]);
}
