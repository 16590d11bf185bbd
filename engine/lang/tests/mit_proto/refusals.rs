//! Programs that must not compile, and input that must not crash the compiler.

use aggd_testkit::Network;

use crate::{build, line, refusal};

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        let report = refusal(source);
        assert!(report.contains(expected), "wanted {expected:?} in:\n{report}");
    }
}

#[test]
fn a_protocol_buffers_schema_is_named_as_such() {
    for schema in [
        "syntax = \"proto3\";\nmessage A { int32 a = 1; }",
        "// (c) someone\n/* more\n */ syntax=\"proto2\";",
        "message A {\n  optional string name = 1;\n}",
    ] {
        assert!(refusal(schema).contains("Protocol Buffers schema"), "{schema}");
    }
}

#[test]
fn malformed_text() {
    check(&[
        ("; nothing", "no expression"),
        ("()", "not an expression"),
        ("1.2.3", "more than one point"),
        ("(red \"on\")", "no strings"),
        ("(tup ')", "a quote must be followed"),
        ("(if 1 2)", "`(if test then else)`"),
        ("(let (((tup a b) (tup 1 2))) a)", "`let` is written"),
        ("(def f 1 2)", "list of parameters"),
        ("(case 1 ((1 2) 3))", "`case` is written"),
        ("(rep 1 2 3)", "expected a name"),
        ("(macro m (x) x)", "macros"),
    ]);
}

#[test]
fn names_and_argument_counts() {
    check(&[
        ("(distanse-to 1)", "did you mean `distance-to`?"),
        ("(let ((speedy 1))\n  sppeedy)", "main.proto:2:3"),
        ("(nbr-delay)", "unknown name `nbr-delay`"),
        ("(zzz)", "zzz.proto"),
        ("(def f () k) (let ((k 1)) (f))", "unknown name `k`"),
        ("(let ((k (mid))) (def f () k) (f)) (f)", "unknown name `k`"),
        ("(+ 1)", "takes 2 or more arguments, but got 1"),
        ("(< 1 2 3)", "takes 2 arguments, but got 3"),
        ("(timer 1)", "`timer` takes 0 arguments"),
        ("(+ mid 1)", "this is a function"),
        ("(1 2)", "where a function is needed"),
        ("(fold if 0 (tup))", "special form"),
    ]);
}

#[test]
fn shapes() {
    check(&[
        ("(if (tup 1) 1 2)", "a test needs a scalar"),
        ("(if 1 (tup 1) 2)", "different shapes"),
        ("(mux 1 (tup (tup 1)) (tup 1))", "different shapes"),
        ("(+ 1 (tup 1))", "cannot take a scalar and a vector of 1"),
        ("(* (tup 1) (tup 1))", "cannot take"),
        ("(/ 1 (tup 1))", "cannot take"),
        ("(< 1 (tup 1))", "cannot take"),
        ("(neg (tup 1))", "needs a scalar"),
        ("(1st 5)", "needs a tuple"),
        ("(min-hood+ (tup 1))", "needs a scalar"),
        ("(rep (tup a b) 0 a)", "takes a tuple of 2 apart"),
        ("(def f (x) (sin x))\n(f (tup 1))", "in this call of `f`"),
        ("\n(normalize 3)", "main.proto:2:1"),
    ]);
}

#[test]
fn a_field_must_be_reduced() {
    check(&[
        ("(nbr 1)", "the program's result cannot differ"),
        ("(+ 1 (nbr-range))", "the program's result cannot differ"),
        ("(min-hood (nbr (nbr 1)))", "sent to the neighbors"),
        ("(min-hood (let ((r (nbr-range))) (nbr r)))", "sent to the neighbors"),
        ("(min-hood (rep x 0 (nbr x)))", "the state of `rep`"),
    ]);
}

#[test]
fn huge_programs_are_refused_with_their_limit() {
    let nested = format!("{}1", "(neg ".repeat(501));
    let clauses = format!("(select 1 {})", "1 ".repeat(5000));
    let doubling: String =
        (0..40).map(|n| format!("(def f{n} (g) (+ (f{0} (fun () (g))) (f{0} (fun () 1))))", n + 1)).collect();
    check(&[
        (&nested, "more than 500 deep"),
        (&clauses, "more than 2000 deep"),
        ("(def f (g) (f (fun () (g)))) (f mid)", "more than 2000 deep"),
        ("(def f (g) (fold-hood (fun (a b) (f (fun () (g)))) 0 0)) (f mid)", "more than 2000 deep"),
        (&format!("{doubling} (def f40 (g) 1) (f0 mid)"), "more than 300000 forms"),
        (&"x".repeat(300), "longer than 256 bytes"),
    ]);
}

#[test]
fn long_and_doubling_programs_compile() {
    let doubling: String =
        (0..60).map(|n| format!("(def f{n} (x) (f{0} (f{0} (tup x x))))", n + 1)).collect();
    let sum = format!("(+ {})", "(mid) 1 ".repeat(5000));
    assert_eq!(crate::after(&mut line(&sum, 1), 1), "5000");
    let error = line(&format!("{doubling} (def f60 (x) x) (f0 1)"), 1).run(1).unwrap_err();
    assert!(error.message.contains("too large"), "{error}");
}

#[test]
fn endless_recursion_fails_the_round() {
    let error = line("(def f (x) (+ 1 (f x))) (f 1)", 1).run(1).unwrap_err();
    assert!(error.message.contains("recursion"), "{error}");
}

fn random_form(random: &mut fastrand::Rng, depth: u32) -> String {
    const ATOMS: &[&str] =
        &["0", "1", "-2.5", "x", "x", "v", "#t", "(mid)", "(dt)", "(nbr-range)", "(nbr-vec)"];
    const SHAPES: &[&str] = &[
        "(+ _ _)",
        "(* _ _)",
        "(< _ _)",
        "(min _ _)",
        "(tup _ _)",
        "(elt _ _)",
        "(if _ _ _)",
        "(mux _ _ _)",
        "(and _ _)",
        "(or _ _)",
        "(not _)",
        "(nbr _)",
        "(min-hood _)",
        "(any-hood+ _)",
        "(sum-hood _)",
        "(rep x _ _)",
        "(let ((x _)) _)",
        "(letfed ((x _ _) (v _)) _)",
        "(select _ _ _)",
        "(red _)",
        "(f _)",
        "(fold (fun (x v) _) _ _)",
        "(fold-hood* (fun (x v) _) _ _)",
        "(max-hood _ (fun (x) _))",
        "(rnd _ _)",
        "(map (fun (x) _) _)",
        "(loop (tup _ _))",
        "(broadcast _ _)",
        "(apply + _)",
        "(null _)",
        "(count _)",
    ];
    if depth == 0 || random.u8(..5) == 0 {
        return ATOMS[random.usize(..ATOMS.len())].to_owned();
    }
    let shape = SHAPES[random.usize(..SHAPES.len())];
    shape.chars().map(|c| if c == '_' { random_form(random, depth - 1) } else { c.to_string() }).collect()
}

/// What the checks let through may fail on an index or a shape, but never by mistaking a field for a
/// local value or a boolean for a number.
#[test]
fn random_programs_are_refused_or_give_numbers() {
    let (mut random, mut ran) = (fastrand::Rng::with_seed(5), 0);
    for round in 0..2000 {
        let source = format!(
            "{}\n(def f (x) (if (> x 0) x (nbr-range))) (def count (n) (if (> n 0) (count (min 3 (- n 1))) #t))
             (let ((x (mid)) (v (coord))) (min-hood {}))",
            if round % 4 == 0 { ";; semantics: core" } else { "" },
            random_form(&mut random, 3)
        );
        let Ok(compiled) = build(&source, &[]) else { continue };
        match Network::line(compiled.program, 3, 1.0).run(3) {
            Ok(values) => ran += usize::from(!crate::row(&values).is_empty()),
            Err(error) => {
                let is_confused =
                    ["field", "boolean", "null"].iter().any(|word| error.message.contains(word));
                assert!(!is_confused, "{source}\n{error}");
            }
        }
    }
    assert!(ran > 500, "only {ran} programs ran");
}
