//! Errors and warnings as users read them.

use crate::support::{build_with, refusal};

fn warnings(source: &str) -> String {
    build_with(source, &[]).unwrap_or_else(|report| panic!("{report}")).warnings.to_string()
}

fn each(render: fn(&str) -> String, programs: &[&str]) -> String {
    Vec::from_iter(programs.iter().map(|source| render(source))).join("\n\n==========\n\n")
}

#[test]
fn syntax_errors() {
    let programs = [
        "rep (0) { (x) => x + 1 ]",
        "let a = 1\nlet b = 2;\na + b",
        "let a = 1 +;\nlet b = (2 3);\na + b",
        "if (true) { 1 }",
        "share (0) { x + 1 }",
        "minHood(nbr(1))",
        "output(\"a\", 1);\n2",
        "let a = 1;\ndef f() { a }\nf()",
        "sense('hot', false)",
        "\"open",
        "let share = 1;\n2",
        "def f() { 1 }\n",
    ];
    insta::assert_snapshot!(each(refusal, &programs));
}

#[test]
fn name_errors() {
    let programs = [
        "let height = 1;\nheigth + minhood(nbr{1})",
        "distanceTo(true)",
        "hopDistance(true)",
        "import spreding\n1",
        "def f(a, a) { a }\ndef f() { 1 }\nf()",
    ];
    insta::assert_snapshot!(each(refusal, &programs));
}

#[test]
fn shape_errors() {
    let programs = [
        "let hot = sense(\"heat\", 0) > 60;\nlet level = hot + 1;\nif (level) { \"on\" } else { 0 }",
        "def area(width, height) { width * height }\narea(2)",
        "self + 1",
        "let x = 1;\nx(2)",
        "rep (0) { (n) => n > 1 }",
        "if (true) { [1, 2] } else { [1, 2, 3] }",
        "length([1, \"two\"])",
        "rep ([]) { (x) => [x, x] }",
        "exchange (0) { (n) => sumHood(n) }",
    ];
    insta::assert_snapshot!(each(refusal, &programs));
}

#[test]
fn record_errors() {
    let programs = [
        "let room = {width: 3};\nroom.widht",
        "def area({width, height}) { width * height }\narea({width: 3, heigth: 4})",
        "let {depth} = {width: 3};\ndepth",
        "let room = {width: 3};\n{..room, height: 4}",
        "let room = {width: 3};\n{..room, width: \"wide\"}",
        "mux(true, {a: 1}, {a: 1, b: 2})",
        "[1, 2].first",
        "get({a: 1}, 0)",
        "let pair = [1, 2];\npair.0",
        "{a: 1, b: 2, a: 3}",
        "def f(a, b) { a: 1, b: 2 }\nf(1, 2)",
        "let r = {a: 1};\n{a: 2, ..r}",
        "rep ({next: 0}) { (r) => {next: r} }",
        "def pick() { (r) => r.m }\nlet m = pick();\n[m({m: 1}), m({a: 0, m: 2})]",
    ];
    insta::assert_snapshot!(each(refusal, &programs));
}

#[test]
fn constant_errors() {
    let programs = [
        "const limit = sense(\"limit\", 25);\nlimit",
        "def crowd() { countHood() }\nconst size = crowd() + 1;\nconst twice = 2 * size;\ntwice",
        "const a = b() + 1;\ndef b() { a }\na",
        "let a = 1;\nconst b = 2;\na + b",
        "const a = 1\na",
        "const a = 1;\na(2)",
        "def hot(t) { t > limit }\nlet limit = 25;\nhot(limit)",
    ];
    insta::assert_snapshot!(each(refusal, &programs));
}

#[test]
fn level_errors() {
    let programs = [
        "nbrRange() + 1",
        "maxHood(self())",
        "share (0) { (d) => d + 1 }",
        "def pick(c) { if (c) { 1 } else { 2 } }\npick(nbr{true})",
        "let ranges = nbrRange();\nlocalHood(nbr{() => minHood(ranges)})()",
        "map([1, 2], (x) => sumHood(nbr{x}))",
    ];
    insta::assert_snapshot!(each(refusal, &programs));
}

#[test]
fn a_fault_in_a_call_to_the_library_points_at_the_users_line() {
    let programs = [
        "import spreading\ndistanceTo(1)",
        "import spreading\nbroadcast(true, nbr{1})",
        "import spreading\nG(true, 0, nbrRange(), (v) => v)",
        "import collection\nC(0, 1, +, 0)",
    ];
    let messages = each(refusal, &programs);
    assert!(!messages.contains("--> <library>"), "{messages}");
    insta::assert_snapshot!(messages);
}

#[test]
fn likely_mistakes_are_warned_of() {
    let programs = [
        "rep (0) { (n) => maxHoodPlusSelf(nbr{n}) + 1 }",
        "share (infinity) { (d) =>\n  if (self() == 0) { 0 } else { minHood(d + nbrRange()) }\n}",
        "import spreading\nlet exit = self() == 0;\nif (exit) { 0 } else { distanceTo(exit) }",
        "import time\ndef spare(x) { 1 }\nlet [a, b] = [1, 2];\na",
    ];
    insta::assert_snapshot!(each(warnings, &programs));
}

#[test]
fn an_if_that_ends_a_recursion_is_not_told_to_be_a_mux() {
    let ever3 = "def ever3(condition) {
      rep (false) { (old) =>
        if (countHood() == 0) { old || condition } { ever3(anyHoodPlusSelf(nbr{old || condition})) } } }
    ever3(self() == 0)";
    assert!(!warnings(ever3).contains("mux"), "{}", warnings(ever3));
    let mutual = "def up(source) { if (source) { 0 } else { down(source) } }
        def down(source) { up(source || true) }
        up(false)";
    assert_eq!(warnings(mutual), "");
}

#[test]
fn an_unused_part_is_to_be_left_out_of_its_pattern() {
    let warning = warnings("let {a, b} = {a: 1, b: 2};\na");
    assert!(warning.contains("`b` is never used") && warning.contains("may leave the part out"), "{warning}");
}

#[test]
fn sound_uses_of_if_and_nbr_get_no_warning() {
    for source in [
        "share (infinity) { (d) => if (self() == 3) { infinity } else { mux(self() == 0, 0, minHood(d + 1)) } }",
        "if (self() == 3) { 0 } else { share (0) { (d) => maxHoodPlusSelf(d) } }",
        "share (9) { (d) => let least = minHood(d); if (self() == 0) { 0 } else { least + 1 } }",
        "sumHood(nbr{rep (0) { (n) => n + 1 }})",
        "let _spare = 1; ((_) => 2)(3)",
    ] {
        assert_eq!(warnings(source), "", "{source}");
    }
}
