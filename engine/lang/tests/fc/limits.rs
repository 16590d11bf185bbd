//! Large and malformed programs get an answer, never a crash or a hang.

use crate::support::{build_with, evaluate, failure, line, refusal};

#[test]
fn every_kind_of_nesting_is_limited() {
    let nests = [
        ("(", ")"),
        ("[", "]"),
        ("{", "}"),
        ("-", ""),
        ("() => ", ""),
        ("", "+1"),
        ("", "()"),
        ("nbr{", "}"),
        ("{a: ", "}"),
        ("{..", ", a: 1}"),
        ("", " .a"),
    ];
    for (open, close) in nests.into_iter().chain([("if (true) {1} else ", ""), ("let a = {", "}; a")]) {
        let source = format!("{}1{}", open.repeat(5_000), close.repeat(5_000));
        assert!(refusal(&source).contains("nest more than 500 deep"), "{open}{close}");
    }
    assert!(refusal(&format!("let {}", "[".repeat(5_000))).contains("nest more than 500 deep"));
    assert!(refusal(&format!("let {}", "{a: ".repeat(5_000))).contains("nest more than 500 deep"));
    assert_eq!(evaluate(&format!("0{}", " + 1".repeat(450))), "450");
}

#[test]
fn types_that_double_are_refused() {
    let defs: String = (0..40).map(|n| format!("def f{}(x) {{ f{n}(f{n}(x)) }}\n", n + 1)).collect();
    assert!(refusal(&format!("def f0(x) {{ [x, x] }}\n{defs}f40(1)")).contains("too large to check"));
}

#[test]
fn copies_that_double_are_refused() {
    let def = |n| format!("def f{}(r) {{ f{n}({{a: r}}) + f{n}({{b: r}}) }}\n", n + 1);
    let source = |depth| {
        format!("def f0(r) {{ toNumber(toText(r)) }}\n{}f{depth}(1)", String::from_iter((0..depth).map(def)))
    };
    assert_eq!(evaluate(&source(4)), "NaN");
    assert!(refusal(&source(40)).contains("records add more than 500000 expressions"));
}

#[test]
fn a_record_too_large_to_show_is_refused() {
    for wrap in ["{a: r, b: r}", "{a: {a: {a: {a: r}}}}"] {
        let source = format!("let r = 1; {} r", format!("let r = {wrap};").repeat(30));
        assert!(refusal(&source).contains("200000 parts, 100 deep"), "{wrap}");
    }
}

#[test]
fn a_wide_record_used_many_times_is_refused() {
    let wide = format!("let r = {{{}}};", String::from_iter((0..3_000).map(|n| format!("p{n}: 1,"))));
    for (each, complaint) in
        [("r.p1,", "too large to lay out"), ("{..r, p1: 2}.p2,", "records add more than")]
    {
        assert!(refusal(&format!("{wide} [{}]", each.repeat(2_000))).contains(complaint), "{each}");
    }
    assert!(refusal(&format!("{{{}: 1}}", "a".repeat(101))).contains("at most 100 bytes"));
}

#[test]
fn copies_of_copies_may_nest_as_deeply_as_anything() {
    assert_eq!(evaluate(&format!("{}{{a: 0}}{}", "{..".repeat(490), ", a: 1}".repeat(490))), "{a: 1}");
}

#[test]
fn a_long_ring_of_defs_is_refused() {
    let defs: String =
        (0..2_000).map(|n| format!("def f{n}(x) {{ f{}(x + 1) }}\n", (n + 1) % 2_000)).collect();
    assert!(refusal(&format!("{defs}f0(1)")).contains("too large to check"));
}

#[test]
fn a_wide_type_used_many_times_is_refused() {
    let source = format!("def f(g) {{ [g({}), {}] }}\n1", "1,".repeat(2_000), "g,".repeat(2_000));
    assert!(refusal(&source).contains("too large to check"));
}

#[test]
#[expect(clippy::disallowed_methods, reason = "the time is what is tested")]
fn a_ring_of_defs_is_refused_once_the_budget_is_spent() {
    let time_for = |defs: usize| {
        let source: String =
            (0..defs).map(|n| format!("def f{n}(x) {{ f{}(x + 1) + 1 }}\n", (n + 1) % defs)).collect();
        let start = std::time::Instant::now();
        assert!(refusal(&(source + "f0(1)")).contains("too large to check"));
        start.elapsed()
    };
    // Quadratic work would take 100 times as long.
    assert!(time_for(4_000) < 25 * time_for(400));
}

#[test]
fn long_programs_are_not_refused_for_their_length() {
    let defs: String = (0..1_000).map(|n| format!("def f{}(x, y) {{ f{n}(x + y, y) }}\n", n + 1)).collect();
    let lets = "let x = min(x + y, x * 2);\n".repeat(1_000);
    assert_eq!(evaluate(&format!("def f0(x, y) {{ {lets} x }}\n{defs}f1000(0, 1)")), "2000");
}

#[test]
fn endless_work_fails_its_round_with_the_line() {
    assert!(failure("def f(n) { f(n + 1) + 1 }\nf(0)").starts_with("main.fc:1:"));
    let error = line("rep ([0]) { (l) => concat(l, l) }", 1).run(30).unwrap_err();
    assert!(error.to_string().starts_with("main.fc:1:"), "{error}");
}

#[test]
fn damaged_programs_compile_or_are_refused() {
    let sound = "const c = { p : 1 , q : [ 2 ] } ; def w ( { p } , r ) { { .. r , p } } \
        def f ( x , g ) { let [ a , b ] = [ x , g ( x ) ] ; if ( a < 1 ) { f ( b , g ) } else { a * b } } \
        let n = nbr { self ( ) } ; let h = ( y ) => y + minHood ( n ) ; \
        let all = [ f ( 1 , h ) , share ( [ 0 , \"é\" ] ) { ( s ) => maxHoodPlusSelf ( s ) } , get ( [ n , 1 ] , 0 ) == n , \
        exchange ( 0 ) { ( e ) => [ 1 , e ] } , spawn ( [ ] , ( k ) => [ k , true ] ) , \
        toText ( w ( c , { o : 0 , p : 2 } ) ) , sense ( \"s\" , c ) . q , w ( c , c ) . p ] ; 1";
    assert_eq!(evaluate(sound), "1");
    let words: Vec<&str> = sound.split(' ').collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..600 {
        let mut damaged = words.clone();
        let at = random.usize(..words.len());
        match random.u8(..4) {
            0 => damaged.truncate(at),
            1 => _ = damaged.remove(at),
            _ => damaged[at] = words[random.usize(..words.len())],
        }
        match build_with(&damaged.join(" "), &[]) {
            Ok(compiled) => {
                _ = aggd_lang::backport(&compiled.bundle);
                _ = aggd_testkit::Network::line(compiled.program, 2, 1.0).run(2);
            }
            Err(report) => assert!(report.to_string().contains("main.fc:1:"), "{report}"),
        }
    }
}
