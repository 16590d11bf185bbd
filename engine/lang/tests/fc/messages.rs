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
