//! Tokens, statements, precedence, lambdas and scope.

use crate::harness::{alone, build_with, line, program, shown};

#[test]
fn literals_and_comments() {
    alone().check(
        r#"
        [1, 2.5, 1E-3, 1e3, 2.5e+1, 007] ==> [1, 2.5, 0.001, 1000, 25, 7]
        2.5.toString() + 2.toString() ==> "2.52.0"
        'a"b' + "c'd" ==> "a\"bc'd"
        "\n\t\r\b\f\"\'\\\u00e9\uD83D\uDE00" ==> "\n\t\r\u{8}\u{c}\"'\\é😀"
        1 /* a /* b */ + 2 // c ==> 3
        let $é_1 = 2; let a = 3; a^$é_1 ==> 9
        let null = 1; let default = 2; let switch = 3; let function = 4; let local = 5; let min = 6;
        .. null + default + switch + function + local + min ==> 21
        .5 ==> refused: expected an expression
        "a ==> refused: no closing `"`
        1 /* a ==> refused: no closing `*/`
        "\q" ==> refused: unknown escape
        "\u12" ==> refused: unknown escape
        true & true ==> refused: the operator is `&&`
        let x = 1; x<-1 ==> refused: write `< -`
        let rep = 1; 2 ==> refused: `rep` is reserved
        let minHood = 1; 2 ==> refused: `minHood` is reserved
        "#,
    );
}

#[test]
fn precedence_and_association() {
    alone().check(
        r#"
        [-3 ^ 2, 2 ^ 3 ^ 2, 2 ^ -1, 2 * 3 ^ 2, 1 + 2 * 3, 8 - 2 - 1, 8 / 2 / 2, 7 % 4 * 2, - -1] ==> [9, 64, 0.5, 18, 7, 5, 2, 6, 1]
        [true || false && false, 1 < 2 == 2 < 3, !true == false, 1 + 1 >= 2, !!true] ==> [true, true, true, true, true]
        -[3].get(0) ==> -3
        rep (p <- [0, 0]) { p + 1 }.get(0) ==> 1 | 2
        4 * if (true) { 1 } else { 2 } ==> 4
        if (false) { 1 } else { 2 } * 4 ==> 8
        mux (true) { [1] } else { [2] }.get(0) + 1 ==> 2
        [1, 2,] ==> refused: expected an expression
        [1].size ==> refused: a dot always calls a method
        (1 + 2 ==> refused: opened here
        "#,
    );
}

#[test]
fn statements_and_their_values() {
    alone().check(
        r#"
        let a = 1 let b = 2;;; a + b;; ==> 3
        let a = 5 ==> 5
        let a = 1; a = a + 1 ==> 2
        let a = 1 [a] ==> [1]
        let a = 1; if (true) { a = 2; let b = 5; a = a + b } a ==> 7
        let a = 1; if (false) { a = 2 } a ==> 1
        if (true) { } ==> "UNIT"
        if (true) { 1 } -2 ==> -2
        1 + if (true) { 1 } ==> refused: needs an `else`
        let a = if (true) { 1 }; a ==> refused: needs an `else`
        if (true) { 1 } else if (true) { 2 } else { 3 } ==> refused: no `else if`
        if (true) { } else { 1 } ==> refused: this block is empty
        mux (true) { 1 } ==> refused: expected `else`
        a = 1 ==> refused: no variable `a`
        def f() = 1 ==> refused: no main block
        "#,
    );
}

#[test]
fn an_expression_goes_on_across_lines() {
    let source =
        "def f(x) = x\nlet a = 5\n-1\nlet b = f\n(2)\nlet c = [3]\n.map\n{ it + 1 }\n[a, b, c, 'x\ny']";
    let mut network = aggd_testkit::Network::line(program(source), 1, 1.0);
    assert_eq!(shown(&network.run(1).unwrap()), r#"[4, 2, [4], "x\ny"]"#);
}

#[test]
fn functions_and_lambdas() {
    alone().check(
        r#"
        def f(x, y) { let z = x * y; z + 1 } public def g() = f(2, 3) g() ==> 7
        def even(n) = if (n == 0) { true } else { odd(n - 1) } def odd(n) = if (n == 0) { false } else { even(n - 1) }
        .. even(10) ==> true
        def fib(n) { if (n < 2) { n } else { fib(n - 1) + fib(n - 2) } } fib(10) ==> 55
        def f(x) { x = x + 1; x } let x = 1; [f(x), x] ==> [2, 1]
        [{ a, b -> a - b }(3, 1), { a -> a }.apply(1), { it + 1 }(1), { 7 }(), { 7 }(1), { -> 8 }()] ==> [2, 1, 2, 7, 7, 8]
        [(a, b) -> { a - b }.apply(3, 1), () -> { 4 }(), a -> { a * 2 }(3), (a) -> { a }(5)] ==> [2, 4, 6, 5]
        def twice(x, f) = f(f(x)) twice(1) { it * 3 } ==> 9
        def run(f) = f() run { 4 } + run({ 5 }) ==> 9
        def adder(n) = { x -> x + n } [adder(1)(2), adder(2).apply(2)] ==> [3, 4]
        def adder(n) { x -> { x + n } } adder(1)(2) ==> 3
        def f() = 1 def g() = 2 [f, g].map { it() } ==> [1, 2]
        let fact = (n) -> { if (n < 2) { 1 } else { n * fact(n - 1) } }; fact(5) ==> 120
        [[1], [2]].map { it.map { it * 2 } } ==> [[2], [4]]
        [1].map { [5].map { x -> x + it } } ==> [[6]]
        [1].map((it) -> { it + 1 }) ==> [2]
        let log = ""; let say = { log = log + it }; { a, b -> log }(say("a"), say("b")) ==> "ab"
        it ==> refused: only inside a
        def f(x) = x f(1, 2) ==> fails: `f` takes 1 argument, but got 2
        { a, b -> a }(1) ==> fails: takes 2 arguments, but got 1
        { 1 }(1, 2) ==> fails: takes 0 or 1 arguments, but got 2
        let f = 1; f() ==> fails: a number cannot be called
        nbr({ 1 }).apply() ==> fails: a field cannot be called
        "#,
    );
}

#[test]
fn scope() {
    alone().check(
        r#"
        let a = 1; let b = mux (true) { let a = 2; a } else { 0 }; [a, b] ==> [1, 2]
        let a = 1; if (true) { a = 2; 0 } else { 0 }; a ==> 2
        let a = 1; [1, 2].map { a = a + it }; a ==> 4
        let a = 1; let f = { a }; a = 2; f() ==> 2
        let a = 0; a = a + 1; a ==> 1 | 1
        def max(a, b) = "own" max(1, 2) ==> "own"
        def f() = 1 let f = 2; f ==> 2
        rep (x <- 0) { let next = x + 1; next } yield { [x, next] } ==> [0, 1] | [1, 2]
        let n = rep (n <- 0) { n + 1 }; rep (f <- { n }) { f }() ==> 1 | 2 | 3
        mux (true) { let a = 2; a } else { 0 }; a ==> refused: unknown name `a`
        def f() = a let a = 1; f() ==> refused: unknown name `a`
        rep (x <- x) { 1 } ==> refused: unknown name `x`
        let speed = 1; sped ==> refused: did you mean `speed`?
        distanceTo(true) ==> refused: add `import protelis:coord:spreading`
        "#,
    );
    alone().in_round(2).check(
        "def make(n) = { n } let t = rep (t <- 0) { t + 1 };
        .. rep (f <- if (t == 1) { make(1) } else { abs }) { f }() ==> fails: no value on this device",
    );
}

#[test]
fn older_spellings() {
    alone().check(
        r#"
        [Infinity, -Infinity, NaN, pi, e] ==> [∞, -∞, NaN, 3.142, 2.718]
        let Infinity = 1; let e = 2; let pi = 3; let NaN = 4; [Infinity, e, pi, NaN] ==> [1, 2, 3, 4]
        [minHoodPlusSelf(nbr(3)), hood PlusSelf(max, 0, nbr(3))] ==> [3, 3]
        def minHoodPlusSelf(field) = "own" minHoodPlusSelf(nbr(3)) ==> "own"
        "#,
    );
    let distance =
        "rep(d <- Infinity) { mux (id() == 0) { 0 } else { minHood(nbr{d} + nbrRange) } } ==> 0; 2; 4";
    line(3, 2.0).in_round(9).check(distance);
    line(3, 2.0).importing("coord:spreading").in_round(9).check(distance);
    line(2, 2.0).in_round(2).check("sumHood(nbr { let a = 1; a + 1; } * nbrRange()) ==> 4; 4");
}

#[test]
fn suspect_code_compiles_with_one_warning() {
    for (source, words) in [
        ("let a = 1; let a = 2; a", "already declared"),
        ("def f() = 1 def f() = 2 f()", "already defined"),
        ("let a = 1", "ends in a declaration"),
        ("[[1]].map { it.map { it } }", "innermost"),
        ("[1].sise()", "did you mean `size`?"),
        ("def f(x) = x f()", "takes 1 argument, but got 0"),
        ("sqrt(1, 2)", "takes 1 argument, but got 2"),
        ("let a = abs(1)\n(1 + 1); 2", "continues the previous one"),
    ] {
        let warnings = build_with(source, &[]).unwrap().warnings;
        assert!(
            warnings.diagnostics.len() == 1 && warnings.to_string().contains(words),
            "{source}: {warnings}"
        );
    }
}

#[test]
fn hiding_an_outer_name_is_not_worth_a_warning() {
    let source = "import protelis:coord:meta def f(min) = min let a = 1; [2].map { a -> f(a) }";
    assert_eq!(build_with(source, &[]).unwrap().warnings.to_string(), "");
}
