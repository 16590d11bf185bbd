//! Text forms, operators, null, and how results are shown.

use crate::harness::{alone, line};

#[test]
fn text_forms() {
    alone().check(
        r#"
        "" + [4, 0.25, 0.001, 9999999, 1e7, 1.5e7, 2e-4, -1e100, -0, 0.1 + 0.2]
        .. ==> "[4.0, 0.25, 0.001, 9999999.0, 1.0E7, 1.5E7, 2.0E-4, -1.0E100, -0.0, 0.30000000000000004]"
        "" + [1 / 0, -1 / 0, 0 / 0] == "[In" + "finity, -In" + "finity, NaN]" ==> true
        let n = [7].size(); "" + [n, n + 0, -n, mux (true) { n } else { 0 }] ==> "[1, 1.0, -1.0, 1]"
        [4, "ab", [1], true].toString() ==> "[4.0, \"ab\", [1.0], 'true']"
        "" + true + self.getDeviceUID() + [self.getDeviceUID()] ==> "true0['0']"
        optionally(4) + " " + optionally(env.get("k")) ==> "Option.Some(4.0) Option.None"
        fieldToMap(nbr(1)).toString() ==> "{0=1.0}"
        def f(a, b) = 1 [f.toString(), "" + f] ==> ["f/2", "f/2"]
        import protelis:lang:utils "" + not ==> "protelis:lang:utils:not/1"
        def f() { if (true) { } } "" + f() ==> "UNIT"
        "#,
    );
}

#[test]
fn arithmetic() {
    alone().check(
        r#"
        [1 / 0, -1 / 0, 0 / 0, -7 % 3, 7 % -3, 5.5 % 2] ==> [∞, -∞, NaN, -1, 1, 1.5]
        [[1, 2] + [3, 4], [1, 2] - 1, 2 * [1, [2]], 12 / [3, [4]], [5] % 3, [2, 3] ^ 2, [] + 1]
        .. ==> [[4, 6], [0, 1], [2, [4]], [4, [3]], [2], [4, 9], []]
        [[1, 2], 3] + [10, [1, 2]] ==> [[11, 12], [4, 5]]
        [1, 2].size() / [1, 2, 3, 4].size() ==> 0.5
        ["n" + 2, 2 + "n", true + false, 1 + true, [1] + [2, 3], ["a"] + 1]
        .. ==> ["n2.0", "2.0n", "truefalse", "1.0true", "[1.0][2.0, 3.0]", "[\"a\"]1.0"]
        [1] - [1, 2] ==> fails: tuples of 1 and 2
        "a" * 2 ==> fails: `*` does not apply to text and a number
        self.getDeviceUID() * 2 ==> fails: a device id
        -[1] ==> fails: expected a number
        !1 ==> fails: expected a boolean
        1 && true ==> fails: `&&` does not apply
        [] || [] ==> fails: `||` does not apply
        let n = 0; let bump = { n = n + 1; true }; true || bump(); false && bump(); n ==> 2
        "#,
    );
}

#[test]
fn equality() {
    alone().check(
        r#"
        [1 == [0].size(), 0 == -0, "a" == 'a', [1, ["b"]] == [1, ["b"]], [NaN] == [NaN], NaN != NaN]
        .. ==> [true, true, true, true, true, true]
        [NaN == NaN, 1 == "1.0", true == 1, [0] == [-0], [1] == [1, 2], self.getDeviceUID() == 0]
        .. ==> [false, false, false, false, false, false]
        def f() = 1 def g() = 1 def adder(n) = { it + n } def constant(n) = { n }
        .. [f == f, f == g, adder(1) == adder(2), constant(1) == constant(2), { 1 } == { 1 }, sin == sin, sin == cos]
        .. ==> [true, false, true, true, false, true, false]
        [self == self, env == self.getExecutionEnvironment(), maybe(1) == maybe(1), maybe(1) == maybe(2)]
        .. ==> [true, true, true, false]
        [NaN.equals(NaN), [1].equals([1]), "a".equals("b")] ==> [true, true, false]
        "#,
    );
}

#[test]
fn order() {
    alone().check(
        r#"
        ["B" < "a", "a" < "ab", false < true, [1, 9] < [2], [1] < [1, 0], [] <= [], "\uD83D\uDE00" < "\uFF01"]
        .. ==> [true, true, true, true, true, true, true]
        [NaN < 1, NaN >= 1, -0 < 0, [1, 2].size() > 10] ==> [false, false, false, false]
        [Infinity < [0], 10 < "9", 1 < true, [0] > 5, [Infinity] < [NaN], [-0] < [0], [10] < ["9"]]
        .. ==> [true, true, true, true, true, true, true]
        [1.compareTo(2), "b".compareTo("a"), [1].compareTo([1]), true.compareTo(false)] ==> [-1, 1, 0, 1]
        "#,
    );
    line(11, 1.0).in_round(2).check(
        "let ids = nbr(self.getDeviceUID()); [maxHood PlusSelf(ids).getId() - id(), anyHood(nbr(self) < self)].get(id() / 10)
        .. ==> 1; 1; 1; 1; 1; 1; 1; 1; 1; 1; true",
    );
}

#[test]
fn null_may_be_passed_and_compared_but_not_kept() {
    alone().check(
        r#"
        import org.protelis.lang.datatype.Option.JAVA_NULL
        .. [env.get("k") == JAVA_NULL, env.get("k") == 1, env.get("k") != false, maybe(JAVA_NULL).isEmpty()]
        .. ==> [true, false, true, true]
        mux (env.get("k")) { 1 } else { 2 } ==> 2
        env.remove("k"); 1 ==> 1
        let x = env.get("k"); 1 ==> fails: `env` has no "k"
        env.get("k") ==> fails: `env` has no "k"
        def f(x) = 1 f(env.get("k")) ==> fails: `env` has no "k"
        mux (env.has("k")) { env.get("k") } else { 0 } ==> 0
        let x = mux (true) { env.get("k") } else { 0 }; 1 ==> fails: this is null
        nbr(env.remove("k")); 1 ==> fails: this is null
        let store = env; let x = store.get("k"); 1 ==> fails: this is null
        if (env.get("k")) { 1 } else { 2 } ==> fails: `env` has no "k"
        env.put("a", env.get("k")) ==> fails: cannot hold null
        "#,
    );
}

#[test]
fn results_are_plain_data() {
    alone().check(
        r#"
        def f(x) = x [f, sin, { 1 }, maybe(1), self, self.getDeviceUID(), env]
        .. ==> ["f/1", "java.lang.Math.sin", "lambda/0", "Option.Some(1.0)", 0, 0, "env"]
        "#,
    );
    line(2, 1.0).in_round(2).check("nbr([id()]) ==> {1: [1], 0: [0]}; {0: [0], 1: [1]}");
}
