//! Which programs the checker takes. The wording of its refusals is in `messages`.

use crate::support::{line, refusal, run};

/// A program that passes must also run.
fn accepts(programs: &[&str]) {
    programs.iter().for_each(|source| _ = run(&mut line(source, 3), 3));
}

fn refuses(cause: &str, programs: &[&str]) {
    for source in programs {
        let errors = refusal(source);
        assert!(errors.contains(cause), "{source}\n{errors}");
    }
}

#[test]
fn functions_are_polymorphic_in_shape_and_level() {
    accepts(&[
        "def add(a, b) { a + b }\n[add(1, 2), sumHood(add(1, nbrRange())), add([1], [2])]",
        "let same = (x) => x; [same(1), same(\"a\"), anyHood(same(nbr{true}))]",
        "def apply(f, x) { f(x) }\n[apply(abs, 1), sumHood(apply(abs, nbr{1})), apply(sumHood, nbr{1})]",
        "def adder(k) { (x) => x + k }\nlet next = adder(1); [next(1), sumHood(next(nbr{1}))]",
        "def least(a, b) { minHood(a + b) }\n[least(1, nbr{1}), least(nbr{1}, 1)]",
        "def twice(f, x) { f(f(x)) }\n[twice(abs, 1), sumHood(twice((v) => v + nbrRange(), nbr{1}))]",
        "def outer(x) { let inner = (y) => x + y; [inner(1), sumHood(inner(nbr{1}))] }\nouter(1)",
        "def deep(n, f) { if (n == 0) { sumHood(f) } else { deep(n - 1, f + 1) } }\ndeep(2, nbr{0})",
        "let _unused = [(x) => minHood(x + 1)]; 1",
    ]);
}

#[test]
fn a_level_that_a_function_needs_is_checked_at_each_call() {
    refuses(
        "needs a field",
        &[
            "def least(a, b) { minHood(a + b) }\nleast(1, 2)",
            "def on(f) { f(1) }\non(minHood)",
            "localHood(1)",
        ],
    );
    refuses(
        "cannot be a field",
        &[
            "def send(x) { nbr{x + 1} }\ndef relay(y) { send(y) }\nsumHood(relay(nbr{1}))",
            "def same(x) { x }\nsame(nbrRange())",
            "[1, nbr{1}]",
            "sumHood(if (true) { nbr{1} } else { nbr{2} })",
            "rep (0) { (x) => x + nbrRange() }",
            "rep (nbr{0}) { (x) => 1 }",
            "sumHood(nbr{abs}(1))",
            "sumHood(output(\"a\", nbr{1}))",
            "spawn([1], (k) => [nbr{k}, true])",
            "def step(n) { [1, n] }\nexchange (0) { (n) => step(n) }",
        ],
    );
    refuses(
        "error",
        &["def never(x) { sumHood(nbr{x} + x) + sumHood(x) }\n1", "mux(true, () => 1, nbrRange)()"],
    );
}

#[test]
fn a_function_may_capture_a_field_unless_it_is_sent_or_stored() {
    accepts(&[
        "let f = nbr{1}; let g = () => sumHood(f); if (true) { g } else { () => 0 }()",
        "let f = nbr{1}; let [a, g] = [1, () => sumHood(f)]; sumHood(nbr{a}) + g()",
        "def keep(x) { () => x }\nlocalHood(nbr{keep(1)})() + sumHood(keep(nbr{1})())",
        "let f = nbr{1}; rep (() => 0) { (g) => let _ = mux(true, g, () => sumHood(f))(); g }()",
        "localHood(nbr{() => sumHood(nbr{1})})()",
    ]);
    refuses(
        "captures a field",
        &[
            "let f = nbr{1}; localHood(nbr{() => sumHood(f)})()",
            "let f = nbr{1}; let g = () => sumHood(f); localHood(nbr{[1, () => g()]})",
            "def keep(x) { () => x }\nlet _ = rep (keep(nbr{1})) { (g) => g }; 1",
            "def send(x) { localHood(nbr{x}) }\nlet f = nbr{1}; send([() => () => sumHood(f)])",
            "share (() => 0) { (fs) => () => localHood(fs)() }()",
            "let f = nbr{1}; localHood(nbr{mux(true, () => 0, () => sumHood(f))})()",
        ],
    );
}

#[test]
fn tuples_may_be_read_before_their_length_is_known() {
    accepts(&[
        "def ends(t) { [get(t, 2), get(t, 0)] }\n[ends([1, 2, true]), ends([\"a\", 2, 3, 4]), ends(range(0, 3))]",
    ]);
    refuses("no item 2", &["get([1, 2], 2)", "def third(t) { get(t, 2) }\nthird([1, 2])"]);
    refuses(
        "expected",
        &["get(1, 0)", "get([1, true], self())", "let [a, b] = [1, 2, 3]; a + b", "get([1, true], 1) + 1"],
    );
}

#[test]
fn tuples_of_different_lengths_agree_only_as_a_list() {
    accepts(&[
        "if (self() == 0) { [1] } else { [] }",
        "spawn(mux(self() == 0, [self()], []), (k) => [k, true])",
        "def keys(c) { if (c) { [1, 2] } else { [1, 2, 3] } }\nspawn(keys(true), (k) => [k, true])",
        "rep ([0]) { (l) => append(l, 1) }",
        "let l = mux(true, [[1, \"a\"]], [[2, \"b\"], [3, \"c\"]]); length(l)",
    ]);
    refuses(
        "expected a tuple",
        &["if (true) { [1, 2] } else { [1, 2, 3] }", "[1, 2] + [1, 2, 3]", "rep ([0]) { (_) => [1, true] }"],
    );
}

#[test]
fn operands_must_fit() {
    refuses(
        "expected",
        &[
            "\"a\" + \"b\"",
            "[1, 2] + 1",
            "[1, true] * 2",
            "-true",
            "1 == true",
            "1 && true",
            "sumHood(nbr{true})",
            "anyHood(nbr{1})",
        ],
    );
    refuses("contain itself", &["rep ([]) { (x) => [x, x] }", "def f(x) { [f(x)] }\n1"]);
}

#[test]
fn a_folded_function_uses_no_aggregate_construct() {
    accepts(&["foldHood(nbr{1}, 0, (a, b) => if (a < b) { b } else { a + random() })"]);
    refuses(
        "uses an aggregate construct",
        &[
            "foldHood(nbr{1}, 0, (a, b) => a + b + countHood())",
            "def count() { rep (0) { (n) => n + 1 } }\ndef each(f) { map([1], f) }\neach((x) => x + count())",
        ],
    );
}
