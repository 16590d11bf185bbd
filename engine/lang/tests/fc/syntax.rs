//! How source text is read.

use crate::support::{evaluate, history};

#[test]
fn operators_bind_as_in_arithmetic() {
    assert_eq!(
        evaluate("[1 + 2 * 3, 10 - 3 - 2, -2 * -3, 8 / 4 / 2, -7 % 3, 2 - -1]"),
        "[7, 5, 6, 1, -1, 3]"
    );
    assert_eq!(
        evaluate("[true || false && false, !false && false, 1 + 1 == 2 && 2 < 3]"),
        "[true, false, true]"
    );
}

#[test]
fn the_papers_notation_is_accepted() {
    assert_eq!(
        evaluate("[+(2, 3), -(5, 2) * 2, -(3) + 1, <(1, -(min(2, 3))), &&(true, !(false))]"),
        "[5, 6, -2, false, true]"
    );
    assert_eq!(history("rep (0) { x => +(x, 1) }", 3), "[1, 2, 3]");
}

#[test]
fn literals() {
    assert_eq!(evaluate("[1e3, .5, 2., 1.5E-1, -infinity, [],]"), "[1000, 0.5, 2, 0.15, -Infinity, []]");
    assert_eq!(evaluate(r#"["é\"\\", "a\nb", "// text"]"#), r#"["é\"\\", "a\nb", "// text"]"#);
}

#[test]
fn comments_and_names_in_any_script() {
    assert_eq!(
        evaluate("/* a\n * b */ let température = 1; // c\r\nlet 距離 = 2; température + 距離 //"),
        "3"
    );
}

#[test]
fn else_may_be_left_out_or_chained() {
    assert_eq!(
        evaluate("[if (false) { 1 } { 2 }, if (false) { 1 } else if (true) { 2 } else { 3 }]"),
        "[2, 2]"
    );
}

#[test]
fn every_pair_of_braces_holds_a_block() {
    let source = "let f = (x) => { let y = x + 1; y * 2 };
        rep (0) { (n) => let m = localHood(nbr{let k = n; k}); if (true) { let z = f(m); z } { 0 } }";
    assert_eq!(history(source, 3), "[2, 6, 14]");
}

#[test]
fn patterns_nest_and_stand_for_parameters() {
    assert_eq!(evaluate("let [a, [_, b], _] = [1, [2, 3], 4]; (([x, y]) => x * y)([a + 1, b])"), "6");
    assert_eq!(history("get(rep ([0, 1]) { ([a, b]) => [b, a + b] }, 1)", 5), "[1, 2, 3, 5, 8]");
}

#[test]
fn names_shadow_outer_ones_and_built_ins() {
    assert_eq!(
        evaluate("def min(a) { a + 1 }\nlet x = 1; let x = x + { let x = 5; x }; [min(x), x]"),
        "[7, 6]"
    );
    assert_eq!(evaluate("let get = (a, b) => a - b; get(3, 1)"), "2");
}

#[test]
fn built_ins_and_operators_are_values() {
    assert_eq!(
        evaluate("def on(f) { f(6, 3) }\n[on(min), on(-), on(/), on(>), mux(true, abs, sqrt)(-4)]"),
        "[3, 3, 2, true, 4]"
    );
}
