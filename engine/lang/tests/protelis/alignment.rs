//! The aggregate constructs, round by round.

use crate::harness::{alone, line};

#[test]
fn nbr_rep_and_share() {
    line(3, 1.0).check(
        r#"
        let t = tick(); [sumHood(nbr(t)), localHood(nbr(t))].get(id() % 2) ==> 0; 1; 0 | 1; 2; 1 | 2; 3; 2
        let n = 0; rep (x <- { n = n + 1 }()) { x + 10 } + n ==> 12; 12; 12 | 22; 22; 22
        share (n <- id() == 0) { anyHood PlusSelf(n) } ==> true; false; false | true; true; false | true; true; true
        rep (x <- id() == 0) { anyHood PlusSelf(nbr(x)) } ==> true; false; false | true; true; false | true; true; false | true; true; true
        share (x, n <- 5) { x + 1 } yield { [x, local(n), sumHood(n)] } ==> [5, 5, 0]; [5, 5, 0]; [5, 5, 0] | [6, 6, 6]; [6, 6, 12]; [6, 6, 6]
        share (n <- 0) { let heard = sumHood(n); 1 } yield { heard } ==> 0; 0; 0 | 1; 2; 1
        rep (x <- 0) { nbr(x) } ==> fails: cannot be or hold a field
        share (n <- 0) { n } ==> fails: cannot be or hold a field
        nbr(nbr(1)) ==> fails: cannot be or hold a field
        "#,
    );
}

#[test]
fn a_share_of_fields_addresses_each_neighbor() {
    line(2, 1.0).check(
        r#"
        sumHood(share (n <- nbr(0)) { nbr(id()) + 10 } yield { n }) ==> 0; 0 | 0; 0 | 10; 11
        sumHood(share (x, n <- nbr(0)) { x + 1 }) ==> 0; 0 | 1; 1 | 2; 2
        share (n <- nbr(0)) { 1 } ==> fails: must give a field
        "#,
    );
}

#[test]
fn if_splits_the_network_and_mux_does_not() {
    line(4, 1.0).in_round(2).check(
        r#"
        if (id() < 3) { sumHood(nbr(1)) } else { sumHood(nbr(1)) } ==> 1; 2; 1; 0
        mux (id() < 3) { sumHood(nbr(1)) } else { sumHood(nbr(1)) } ==> 1; 2; 2; 1
        let f = nbr(1); if (id() < 3) { sumHood(f) } else { sumHood(f) } ==> 1; 2; 1; 0
        def count(f, side) = if (side) { foldSum(0, f) } else { -1 } count(nbr(1), id() > 0) ==> -1; 1; 2; 1
        let n = -1; if (id() > 0) { n = sumHood(nbr(1)) } n ==> -1; 1; 2; 1
        sumHood(mux (nbr(id()) > id()) { 10 } else { nbr(1) }) ==> 10; 11; 11; 1
        "#,
    );
    line(1, 1.0).check(
        r#"
        if (when([true, true, false, true])) { tick() } else { 0 } ==> 1 | 2 | 0 | 1
        mux (when([true, true, false, true])) { tick() } else { 0 } ==> 1 | 2 | 0 | 4
        [mux (0) { 1 } else { 2 }, mux ("") { 1 } else { 2 }] ==> [1, 1]
        if (1) { 1 } else { 2 } ==> fails: not a boolean
        if (nbr(true)) { 1 } else { 2 } ==> fails: not a boolean
        minHood(if (true) { nbr(1) } else { 2 }) ==> fails: cannot give a field
        "#,
    );
}

#[test]
fn calls_align_by_place_and_by_function() {
    line(3, 1.0).in_round(2).check(
        r#"
        def heard(x) = sumHood(nbr(x)) [heard(1), heard(10)] ==> [1, 10]; [2, 20]; [1, 10]
        def f() = sumHood(nbr(1)) def g() = sumHood(nbr(1)) at([f, f, g])() ==> 1; 1; 0
        def make(x) = { sumHood(nbr(x)) } make(id())() ==> 1; 2; 1
        let a = { x -> x }; let b = { x -> x }; at([a, a, b])(sumHood(nbr(1))) ==> 1; 1; 0
        let a = { x -> sumHood(x) }; let b = { x -> sumHood(x) }; let f = nbr(1); at([a, a, b]).apply(f) ==> 1; 1; 0
        at([[1], [1, 10], [1, 10]]).map { sumHood(nbr(it)) } ==> [1]; [2, 10]; [1, 10]
        def deep(n) = if (n == 0) { sumHood(nbr(1)) } else { deep(n - 1) } deep(at([2, 2, 1])) ==> 1; 1; 0
        let mine = id(); hood({ a, b -> a }, { -1 }, nbr({ mine }))() ==> 0; 1; 2
        "#,
    );
    line(1, 1.0).check("def f() = tick() def g() = tick() when([f, f, g, f])() ==> 1 | 2 | 1 | 1");
}

#[test]
fn operators_tuples_and_methods_lift() {
    line(2, 1.0).in_round(2).check(
        r#"
        minHood([nbr(id()), 0, -nbr(id()) * 2]) ==> [1, 0, -2]; [0, 0, 0]
        let t = nbr(at([[5], [6, 7]])); [sumHood(t.size()), sumHood(t.get(0)), minHood(t.map { it + 1 })] ==> [2, 6, [7, 8]]; [1, 5, [6]]
        [minHood([5, 6].get(nbr(id()))), unionHood("n" + nbr(id())), unionHood(nbr(1).toString())] ==> [6, ["n1"], ["1.0"]]; [5, ["n0"], ["1.0"]]
        def size(f) = sumHood PlusSelf(f) size(nbr(1)) ==> 2; 2
        anyHood(!nbr(id() == 0)) ==> true; false
        sumHood(env.get(nbr("k"), 3)) ==> 3; 3
        "#,
    );
}

#[test]
fn hood_operators() {
    line(3, 1.0).in_round(2).check(
        r#"
        let f = nbr(at([1, 5, 3])); [minHood(f), maxHood(f), sumHood(f), meanHood(f), localHood(f)] ==> [5, 5, 5, 5, 1]; [1, 3, 4, 2, 5]; [5, 5, 5, 5, 3]
        let f = nbr(at([1, 5, 3])); [minHood PlusSelf(f), maxHood PlusSelf(f), sumHood PlusSelf(f), meanHood PlusSelf(f * 1), localHood PlusSelf(f)]
        .. ==> [1, 5, 6, 3, 1]; [1, 5, 9, 3, 5]; [3, 5, 8, 4, 3]
        let f = nbr(id() > 0); [anyHood(f), allHood(f), allHood PlusSelf(f)] ==> [true, true, false]; [true, false, false]; [true, true, true]
        [unionHood(nbr(at([[1, 2], 7, [2, 3]]))), unionHood PlusSelf(nbr(4))] ==> [[7], [4]]; [[1, 2, 3], [4]]; [[7], [4]]
        let f = nbr([1, id()]); [minHood(f), maxHood(f), sumHood(f), meanHood(f)].get(id()) ==> [1, 1]; [1, 2]; [1, 1]
        meanHood PlusSelf(nbr([1, id()])) ==> [1, 0.5]; [1, 1]; [1, 1.5]
        let f = nbr(at(["b", "c", "a"])); [minHood PlusSelf(f), maxHood PlusSelf(f), sumHood PlusSelf(f)] ==> ["b", "c", "cb"]; ["a", "c", "bac"]; ["a", "c", "ca"]
        let f = nbr(at([1, 0, [0].size()])); "" + minHood(f) + " " + maxHood(f) ==> "0.0 0.0"; "1.0 1"; "0.0 0.0"
        hood({ a, b -> a + b }, "none", nbr("" + id())) ==> "1"; "02"; "1"
        hoodPlusSelf((a, b) -> { a + b }, "none", nbr("" + id())) ==> "10"; "021"; "12"
        def add(a, b) = a + b [hood(add, 100, nbr(1)), hood(max, 100, nbr(id()))] ==> [1, 1]; [2, 2]; [1, 1]
        "#,
    );
}

#[test]
fn hood_operators_without_neighbors() {
    alone().check(
        r#"
        let f = nbr(1); [minHood(f), maxHood(f), sumHood(f), meanHood(f), unionHood(f), localHood(f)] ==> [∞, -∞, 0, NaN, [], 1]
        [anyHood(nbr(true)), allHood(nbr(false)), minHood(nbr([].size()))] ==> [false, true, ∞]
        let f = nbr(["k", [7]]); [minHood(f), maxHood(f), sumHood(f), meanHood(f)] ==> [[∞, [∞]], [-∞, [-∞]], [0, [0]], [NaN, [NaN]]]
        [hood(max, "none", nbr(1)), hoodPlusSelf(max, "none", nbr(1)), minHood PlusSelf(nbr("a"))] ==> ["none", 1, "a"]
        let log = ""; let say = { log = log + it }; hoodPlusSelf(max, say("d"), nbr(say("f"))); log ==> "fd"
        minHood(nbr("a")) ==> fails: no neighbors
        sumHood(nbr(true)) ==> fails: no neighbors
        minHood(1) ==> fails: expected a field
        unionHood([1]) ==> fails: expected a field
        hood(max, 0, 1) ==> fails: expected a field
        anyHood PlusSelf(nbr(1)) ==> fails: expected a boolean
        hood(max, nbr(1)) ==> refused: takes 3 arguments
        "#,
    );
}

#[test]
fn aligned_map() {
    line(3, 1.0).in_round(3).check(
        r#"
        alignedMap(nbr(at([[["a", 1]], [["b", 2], ["a", 3]], []])), { k, v -> true }, { k, v -> [local(v), sumHood(v)] }, 9)
        .. ==> [["b", [9, 2]], ["a", [1, 3]]]; [["a", [3, 1]], ["b", [2, 0]]]; [["b", [9, 2]], ["a", [9, 3]]]
        alignedMap(nbr(at([[[7, 0]], [[7, 0]], []])), (k, v) -> { true }, (k, v) -> { sumHood(nbr(1)) }, 0) ==> [[7, 1]]; [[7, 1]]; [[7, 1]]
        alignedMap(nbr([[id(), 0]]), { k, v -> k != 1 }, { k, v -> tick() }, 0) ==> [[0, 3]]; [[0, 2], [2, 2]]; [[2, 3]]
        alignedMap(nbr([[at([1, [0].size(), 1]), 0]]), { k, v -> true }, { k, v -> sumHood(nbr(1)) }, 0) ==> [[1, 1]]; [[1, 2]]; [[1, 1]]
        "#,
    );
    line(1, 1.0).check(
        r#"
        alignedMap(nbr([]), { k, v -> true }, { k, v -> 1 }, 0) ==> []
        alignedMap(nbr(when([[1, 2], [2], [1, 2]]).map { [it, 0] }), { k, v -> true }, { k, v -> tick() }, 0)
        .. ==> [[1, 1], [2, 1]] | [[2, 2]] | [[1, 1], [2, 3]]
        alignedMap(nbr([[1, 2]]), { k, v -> 1 }, max, 0) ==> fails: expected a boolean
        alignedMap(nbr([1]), max, max, 0) ==> fails: expected a [key, value] pair
        alignedMap(nbr(1), max, max, 0) ==> fails: expected a tuple of
        alignedMap([], max, max, 0) ==> fails: expected a field
        "#,
    );
}

#[test]
fn eval_runs_text_in_place() {
    line(2, 1.0).check(
        r#"
        eval("def f(x) = x * 2 f(" + 3 + ")") + eval(1) + eval([1]).size() ==> 8; 8
        eval("rep (n <- 0) { n + " + tick() + " }") ==> 1; 1 | 3; 3
        eval("sumHood(nbr(" + id() + " + 5))") ==> 0; 0 | 6; 5
        sumHood(eval("nbr(1)")) ==> 0; 0 | 1; 1
        eval("env.put('k', self.getDeviceUID())"); env.get("k") ==> 0; 1
        eval("import protelis:coord:spreading distanceTo(self.getDeviceUID().getId() == 0)") ==> 0; ∞ | 0; 1
        eval("eval('1 + 1')") + eval("let a = 2; { it * a }")(3) + eval("let a = 0; ({ 1 })")() ==> 9; 9
        let a = 1; eval("a") ==> fails: <eval>:1:1: unknown name `a`
        eval("1 +") ==> fails: cannot load its text
        eval("") ==> fails: no main block
        "#,
    );
}
