//! Literals, scalars, vectors and tuples.

use crate::{after, check, line};

#[test]
fn literals() {
    check(&[
        ("(tup 12 -07 5. -.5)", "[12 -7 5 -0.5]"),
        ("(tup #t #T #f #F)", "[1 1 0 0]"),
        ("(tup 'a 'b 'A 'a '7)", "[0 1 2 0 7]"),
        ("(if 'first 1 2)", "2"),
        ("(tup (inf) (pi) (e))", "[inf 3.1416 2.7183]"),
        ("(MAX 1 (Abs -2))", "2"),
        ("; before\n(+ 1 ; between\n 2) ; after", "3"),
        ("(let ((a;b 4) (1e3 5) (.5 6)) (tup a;b 1e3 .5))", "[4 5 6]"),
        ("(+ 1(* 2 3", "7"),
        ("(+ 1 2))", "3"),
    ]);
}

#[test]
fn spellings_of_the_paper_and_the_neo_dialect() {
    check(&[
        ("(tup inf -inf nan pi e true false)", "[inf -inf NaN 3.1416 2.7183 1 0]"),
        ("(tup 1e3 .5 +5)", "[1000 0.5 5]"),
        ("(tup (!= 1 2) (!= 2 2) (== 2 2))", "[1 0 1]"),
        ("'(1 (2 3) x)", "[1 [2 3] 0]"),
        ("(def f (x) (* x 2)) 1 (f 4)", "8"),
        ("((lambda (x|scalar v|(vector 2)) (* x v)) 2 (tup 1 2))", "[2 4]"),
        ("(tup (- 10 1 2) (/ 12 2 3) (max 1 5 3) (min 4 2 3) (- 3))", "[7 2 5 2 -3]"),
        ("(tup (* (tup 1 2) 3) (/ (tup 2 4) 2) (- (tup 1 2)))", "[[3 6] [1 2] [-1 -2]]"),
    ]);
}

#[test]
fn arithmetic() {
    check(&[
        ("(tup (+ 1 2 3) (* 2 3 4) (- 5 7) (/ 1 4) (neg 3))", "[6 24 -2 0.25 -3]"),
        ("(+ 1 1e30 -1e30)", "1"),
        ("(+ (< 1 2) (> 1 2) #t)", "2"),
        ("(tup (/ 1 0) (/ -1 0) (/ 0 0) (sqrt -1) (log 0))", "[inf -inf NaN NaN -inf]"),
        ("(tup (rem -7 3) (rem 7 -3) (rem 5.5 2))", "[-1 1 1.5]"),
        ("(tup (mod -7 3) (mod 7 -3) (mod -7 -3) (mod 6 3))", "[2 1 -4 0]"),
        ("(tup (round 0.5) (round 1.5) (round 2.5) (round -2.6))", "[0 2 2 -3]"),
        ("(tup (abs -2) (floor -1.5) (ceil -1.5) (sqrt 9) (pow 2 10))", "[2 -2 -1 3 1024]"),
        ("(tup (exp 1) (log (e)) (log10 1000) (logn 8 2))", "[2.7183 1 3 3]"),
        ("(tup (sin 1) (cos 1) (tan 1) (asin 1) (acos 0.5))", "[0.8415 0.5403 1.5574 1.5708 1.0472]"),
        ("(tup (sinh 1) (cosh 1) (tanh 1) (atan2 1 -1))", "[1.1752 1.5431 0.7616 2.3562]"),
        ("(tup (asinh 1) (acosh 2) (atanh 0.5))", "[0.8814 1.317 0.5493]"),
        ("(tup (is-zero 0) (is-zero 2) (id 3) (is-pos 1) (is-pos 0) (is-neg -1))", "[1 0 3 1 0 1]"),
        ("(tup (denormalize 0.25 10 30) (denormalizeN 2 1 5 10 30))", "[15 19]"),
        ("(tup (toDegrees (pi)) (mix 0.25 4 8) (mix 0.5 (tup 0 2) (tup 2 4)))", "[180 5 [1 3]]"),
    ]);
}

#[test]
fn comparisons_and_nan() {
    check(&[
        ("(tup (< 1 2) (<= 2 2) (> 1 2) (>= 1 2) (= 2 2) (= #t (< 1 2)))", "[1 1 0 0 1 1]"),
        ("(tup (< nan 1) (<= nan 1) (> nan 1) (>= 1 nan) (= nan nan))", "[0 0 0 0 0]"),
        ("(tup (min nan 1) (min 1 nan) (max nan 1) (max 1 nan))", "[1 NaN 1 NaN]"),
    ]);
}

#[test]
fn vectors_pad_with_zeros_and_order_lexicographically() {
    check(&[
        ("(+ (tup 1 2) (tup 10) (tup 0 0 5))", "[11 2 5]"),
        ("(tup (- (tup 1) (tup 1 2)) (vadd (tup 1) (tup 2)) (vsub (tup 1) (tup 2)))", "[[0 -2] [3] [-1]]"),
        ("(tup (* 2 3 (tup 1 2)) (vmul 2 (tup 1)) (vdot (tup 1 2 3) (tup 4 5)))", "[[6 12] [2] 14]"),
        ("(tup (= (tup 1) (tup 1 0)) (< (tup 1 9) (tup 2 0)) (> (tup 1) (tup 1 -1)))", "[1 1 1]"),
        ("(tup (<= (tup 1 2) (tup 1 2)) (>= (tup 1 1) (tup 1 2)) (< (tup nan) (tup 1)))", "[1 0 0]"),
        ("(tup (min (tup 1 9) (tup 2 0)) (max (tup 1 2) (tup 1 3 0)))", "[[1 9] [1 3 0]]"),
        ("(tup (if (< (tup 1) (tup 2)) 5 6) (not (= (tup 1) (tup 1))))", "[5 0]"),
        ("(if #f (tup 1 2 3) (tup 4))", "[4]"),
    ]);
}

#[test]
fn geometry() {
    check(&[
        ("(tup (vlen (tup 3 4)) (normalize (tup 3 4)) (normalize (tup 0 0)))", "[5 [0.6 0.8] [0 0]]"),
        ("(norm 10 (tup 3 4))", "[6 8]"),
        ("(tup (polar-to-rect (tup 2 (/ (pi) 2))) (rect-to-polar (tup 0 -2)))", "[[0 2] [2 -1.5708]]"),
        ("(rotate (/ (pi) 2) (tup 1 2))", "[-2 1]"),
    ]);
}

#[test]
fn tuples() {
    check(&[
        (
            "(tup (tup) (nul-tup) (tuple 1 (tup 2)) (len (tup 1 (tup 2 3))) (len (tup)))",
            "[[] [] [1 [2]] 2 0]",
        ),
        ("(let ((t (tup 4 (tup 5) 6))) (tup (1st t) (2nd t) (3rd t) (elt t 2.9)))", "[4 [5] 6 6]"),
        ("(elt (tup 4 5 6) (rep i -0.5 (+ i 1)))", "4; 5; 6"),
        ("(let ((t (tup 1 2))) (if (> (len t) 2) (3rd t) 0))", "0"),
        ("(tup (fold - 10 (tup 1 2)) (fold + 7 (tup)) (fold max 0 (tup 1 3 2)))", "[7 7 3]"),
        ("(fold (fun (sum v) (+ sum v)) (tup) (tup (tup 1 2) (tup 3)))", "[4 2]"),
        ("(tup (fold and 1 (tup 2 3)) (fold or 0 (tup 0 4 5)))", "[3 4]"),
        ("(tup (find 2 (tup 1 2)) (find 3 (tup 1 2)) (find 1 (tup)))", "[1 0 0]"),
        ("(tup (position-first 2 (tup 1 2 2)) (position-first 3 (tup 1)))", "[1 -1]"),
        ("(let ((p '((1 5) (2 6) (1 7)))) (tup (assoc 1 p) (assoc 3 p)))", "[[1 7] [-1 -1]]"),
        ("(tup (apply - (tup 5 3)) (apply tup (tup 1 2 3)) (apply + (tup 1 2 3)))", "[2 [1 2 3] 6]"),
        ("(tup (map neg (tup 1 2)) (map (fun (x) (tup x (< x 2))) (tup 1 2)))", "[[-1 -2] [[1 1] [2 0]]]"),
        ("(tup (slice (tup 4 5 6 7) 1 3) (slice (tup 4) 2 9))", "[[5 6] []]"),
        ("(all (defstruct pt 0 x y) (let ((p (new-pt 3 4))) (tup p (pt-x p) (pt-y p))))", "[[3 4] 3 4]"),
    ]);
}

#[test]
fn an_index_out_of_range_fails_the_round() {
    for source in ["(elt (tup 1 2) 2)", "(elt (tup 1 2) (- (mid) 1))", "(elt (tup 1 2) nan)"] {
        let error = line(source, 1).run(1).unwrap_err().to_string();
        assert!(error.starts_with("main.proto:1:1") && error.contains("out of range"), "{error}");
    }
}

#[test]
fn random_numbers_are_fresh_and_cover_their_range() {
    let seen = |draw: &str| {
        let source = format!("(let ((x {draw})) (tup (round (min-time x)) (round (max-time x))))");
        after(&mut line(&source, 1), 200)
    };
    assert_eq!(seen("(rnd -2 3)"), "[-2 3]");
    assert_eq!(seen("(rndint 4)"), "[0 3]");
    check(&[("(= (rnd 0 1) (rnd 0 1))", "0"), ("(let ((n (rndint 9))) (= n (floor n)))", "1")]);
}
