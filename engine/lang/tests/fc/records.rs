//! Records and constants.

use aggd_core::Value;

use crate::support::{after, assert_all, build_with, evaluate, history, line, refusal, run};

#[test]
fn records_are_built_taken_apart_and_copied() {
    assert_all(&[
        (r#"{width: 3, name: "hall"}"#, r#"{name: "hall", width: 3}"#),
        ("let b = 1; let a = 2; [{b, a}, {a,}, {a, c: 3,}]", "[{a: 2, b: 1}, {a: 2}, {a: 2, c: 3}]"),
        ("{at: {x: 1, y: [2, {z: 3}]}}.at.y", "[2, {z: 3}]"),
        (
            "let {c, a: first, b: [_, {d}]} = {a: 1, b: [2, {d: 3, e: 4}], c: 5, f: 6}; [first, d, c]",
            "[1, 3, 5]",
        ),
        ("let r = {a: 1, b: 2, c: 3}; [{..r, b: 5}, r]", "[{a: 1, b: 5, c: 3}, {a: 1, b: 2, c: 3}]"),
        ("let c = 7; {..{..{a: 1, c: 2}, a: 0}, c}", "{a: 0, c: 7}"),
        ("(({a, b: {c}}) => a + c)({a: 1, b: {c: 2}})", "3"),
        ("{twice: (x) => 2 * x}.twice(4)", "8"),
        ("-{a: 2}.a * 3", "-6"),
        (r#"let r = {import: 1, "pm2.5": 2}; [r.import, r."pm2.5", (({if: x}) => x)({if: 3})]"#, "[1, 2, 3]"),
        ("def get(x) { x } get({a: 1, b: 2}.b)", "2"),
    ]);
    let counter = "rep ({n: 0, sum: 0}) { {n, sum} => {n: n + 1, sum: sum + n} }.sum";
    assert_eq!(history(counter, 4), "[0, 1, 3, 6]");
}

#[test]
fn what_was_a_block_or_a_name_still_is() {
    assert_all(&[
        ("let x = 1; [{x}, { x; }, ((y) => {y})(2), if (true) {x} {x}]", "[1, 1, 2, 1]"),
        ("let const = 2; const + 1", "3"),
        ("def const(x) { x } const(4)", "4"),
        ("const const = 5; const", "5"),
        ("[1., .5, 2.e1]", "[1, 0.5, 20]"),
    ]);
}

#[test]
fn records_compare_in_the_alphabetical_order_of_their_labels() {
    assert_all(&[
        ("{b: 1, a: 2} < {b: 2, a: 1}", "false"),
        ("{a: 1, b: 2} == {b: 2, a: 1}", "true"),
        ("min({maxValue: 1, maximum: 2}, {maxValue: 2, maximum: 1})", "{maximum: 1, maxValue: 2}"),
        ("sort([{z: 1, k: 2}, {z: 2, k: 1}])", "[{k: 1, z: 2}, {k: 2, z: 1}]"),
    ]);
}

#[test]
fn a_record_of_numbers_is_a_vector() {
    assert_eq!(evaluate("({x: 1, y: 2} + {y: 2, x: 2}) * 2"), "{x: 6, y: 8}");
    let totals = after(&mut line("sumHoodPlusSelf(nbr{{count: 1, ids: self()}})", 3), 2);
    assert_eq!(totals, "[{count: 2, ids: 1}, {count: 3, ids: 3}, {count: 2, ids: 3}]");
    assert!(refusal(r#"{a: "x"} + {a: "y"}"#).contains("expected a number or a vector"));
}

#[test]
fn a_function_takes_any_record_that_has_its_parts() {
    assert_all(&[
        ("def m(r) { r.m } [m({m: 1}), m({a: 0, m: true}), m({m: 3, z: 0})]", "[1, true, 3]"),
        ("let m = ({m}) => m; let same = m; [m({m: 1}), same({a: 0, m: 2}), same({m: 3})]", "[1, 2, 3]"),
        (
            "def up(r) { {..r, m: r.m + 1} } [up({m: 1}), up({a: 0, m: 2, z: 9})]",
            "[{m: 2}, {a: 0, m: 3, z: 9}]",
        ),
        (
            "def m(r) { r.m } def n(r) { m(r.n) + m(r) } [n({m: 1, n: {a: 0, m: 2}}), n({a: 0, m: 3, n: {m: 4}})]",
            "[3, 7]",
        ),
        ("def m(r) { r.m } [map([{a: 0, m: 1}], m), map([{m: 2}], m)]", "[[1], [2]]"),
        ("def later(r) { () => r.m } [later({m: 1})(), later({a: 0, m: 2})()]", "[1, 2]"),
        (
            "def f(r) { let g = (s) => r.m + s.m; g({m: 1}) + g({a: 0, m: 2}) } [f({m: 0}), f({b: 5, m: 10})]",
            "[3, 23]",
        ),
        (
            "def even(r) { if (r.n == 0) { r.yes } else { odd({..r, n: r.n - 1}) } }
             def odd(r) { if (r.n == 0) { !r.yes } else { even({..r, n: r.n - 1}) } }
             [even({n: 3, yes: true}), odd({a: 9, n: 3, yes: true})]",
            "[false, true]",
        ),
        ("def pick() { (r) => r.m } let m = pick(); m({a: 0, m: 1})", "1"),
        ("def _unused(r) { r.m } map([], (r) => r.m)", "[]"),
    ]);
}

#[test]
fn records_and_their_parts_may_be_fields() {
    let route = "share ({hops: infinity, via: self()}) { (heard) =>
        mux(self() == 0, {hops: 0, via: 0}, minHood({..heard, hops: heard.hops + 1, via: nbrId()})) }";
    assert_eq!(after(&mut line(route, 3), 5), "[{hops: 0, via: 0}, {hops: 1, via: 0}, {hops: 2, via: 1}]");
    assert_eq!(after(&mut line("sumHood({..nbr{{a: 5}}, a: 1}).a", 3), 2), "[1, 2, 1]");
    assert_eq!(after(&mut line("sumHood({id: nbrId(), one: 1}.one)", 3), 2), "[1, 2, 1]");
    assert!(refusal("{a: nbrRange(), b: 1}.b").contains("the program's result cannot be a field"));
    assert!(refusal("let n = nbrId(); nbr{{f: () => minHood(n)}}; ").contains("captures a field"));
}

#[test]
fn a_record_is_sent_exactly_as_a_tuple_is() {
    let export = |source: &str| {
        let mut network = line(source, 2);
        run(&mut network, 3);
        network.devices[1].export.take()
    };
    let with_records = "let {id} = minHood(nbr{{odd: true, id: self()}});
        share ({sum: 0, at: {y: 1, x: id}}) { (heard) => {..localHood(heard), sum: sumHood(heard.sum) + 1} }";
    let with_tuples = "let [id, _] = minHood(nbr{[self(), true]});
        share ([[id, 1], 0]) { (heard) => [get(localHood(heard), 0), sumHood(get(heard, 1)) + 1] }";
    assert_eq!(export(with_records), export(with_tuples));
}

#[test]
fn records_have_their_labels_wherever_they_are_shown() {
    assert_all(&[
        ("map(range(0, 2), (n) => {n,})", "[{n: 0}, {n: 1}]"),
        ("spawn([{id: 1}], (key) => [{got: key.id}, true])", "[[{id: 1}, {got: 1}]]"),
        (
            "def show(x) { toText([x]) } [show(1), show({a: 1}), show([{b: 2}])]",
            r#"["[1]", "[{a: 1}]", "[[{b: 2}]]"]"#,
        ),
        (
            "let show = toText; [show({a: 1}), show([1]), get(map([{b: 2}], toText), 0)]",
            r#"["{a: 1}", "[1]", "{b: 2}"]"#,
        ),
        ("def f(r) { [r.a, toText(r)] } f({a: 1, b: {c: 2}})", r#"[1, "{a: 1, b: {c: 2}}"]"#),
        ("def f(t) { [get(t, 1), toText(t)] } f([{a: 1}, 2])", r#"[2, "[{a: 1}, 2]"]"#),
        (
            "def f(l) { toText(mux(false, [{a: 1}], l)) } f(map(range(0, 2), (a) => {a,}))",
            r#""[{a: 0}, {a: 1}]""#,
        ),
        ("localHood(toText({id: nbrId()}))", r#""{id: 0}""#),
    ]);
    let mut network = line(r#"def say(name, x) { output(name, x) } say("n", say("r", {b: 1, a: [2]}).b)"#, 1);
    run(&mut network, 1);
    let outputs = Value::record(network.devices[0].outcome.outputs.clone());
    assert_eq!(serde_json::to_string(&outputs).unwrap(), r#"{"r":{"a":[2],"b":1},"n":1}"#);
}

fn sensing(source: &str, json: &str) -> String {
    let mut network = line(source, 1);
    network.set(0, "s", serde_json::from_str::<Value>(json).expect("JSON"));
    network.run(1).map_or_else(|error| error.to_string(), |values| values[0].to_string())
}

#[test]
fn a_sensors_object_is_read_as_a_record() {
    let air = r#"sense("s", {temp: 20, fan: {on: false}})"#;
    assert_eq!(evaluate(air), "{fan: {on: false}, temp: 20}");
    assert_eq!(sensing(air, r#"{"temp": 1, "rssi": 2, "fan": {"on": true}}"#), "{fan: {on: true}, temp: 1}");
    assert_eq!(sensing(air, r#"{"temp": null, "fan": {"on": true}}"#), "{fan: {on: true}, temp: 20}");
    let generic = r#"def read(x) { sense("s", x) } [read({a: 0}), read({b: 0})]"#;
    assert_eq!(sensing(generic, r#"{"a": 1, "b": 2}"#), "[{a: 1}, {b: 2}]");
    let listed = r#"map(sense("s", []), (room) => room.t)"#;
    assert_eq!(sensing(listed, r#"[{"name": "hall", "t": 1}, {"t": 2}]"#), "[1, 2]");
    assert_eq!(sensing(r#"sense("s", [])"#, r#"[{"z": 1, "a": 2}]"#), "[{z: 1, a: 2}]");
}

#[test]
fn an_object_of_another_type_fails_the_round_and_names_the_sensor() {
    let air = r#"sense("s", {temp: 20, on: false})"#;
    for (json, complaint) in [
        (r#"{"temp": 1}"#, "a record, {temp: 1}, but the program expects a part `on`"),
        (r#"{"temp": "1", "on": true}"#, "expects a record like {on: false, temp: 20}"),
        ("[true, 1]", "a tuple, [true, 1], but the program expects a record like"),
        ("1", "a number, 1, but"),
    ] {
        let error = sensing(air, json);
        assert!(error.contains("the sensor \"s\" holds") && error.contains(complaint), "{error}");
    }
    assert!(sensing(r#"sense("s", [0, 0])"#, r#"{"a": 1, "b": 2}"#).contains("expects a tuple"));
}

#[test]
fn constants_are_seen_in_defs_and_by_importers() {
    assert_all(&[
        (
            "def hot(t) { t > limit } const limit = base + 5; const base = 20; [hot(20), hot(30)]",
            "[false, true]",
        ),
        ("def sq(x) { x * x } const squares = map(range(1, 4), sq); squares", "[1, 4, 9]"),
        ("const none = []; [append(none, 1), append(none, true)]", "[[1], [true]]"),
        ("const m = (r) => r.m; [m({m: 1}), m({a: 0, m: 2})]", "[1, 2]"),
        ("const pi = 3; let x = pi; let pi = 4; [x, pi]", "[3, 4]"),
    ]);
    let site = [("site.fc", "const room = {width: _side}; const _side = 3;")];
    let program = build_with("import site\nroom.width", &site).unwrap().program;
    assert_eq!(after(&mut aggd_testkit::Network::line(program, 1, 1.0), 1), "[3]");
    assert!(build_with("import site\n_side", &site).err().unwrap().to_string().contains("private"));
}

#[test]
fn a_constant_reads_nothing() {
    for varying in [
        "self()",
        "random()",
        "now()",
        r#"sense("s", 0)"#,
        r#"output("o", 0)"#,
        "countHood()",
        "minHood(nbr{1})",
    ]
    .into_iter()
    .chain(["rep (0) { (x) => x }", "spawn([], (k) => [k, true])", "localHood(nbr{1})", "position()"])
    {
        for source in [format!("const c = {varying}; c"), format!("def f() {{ {varying} }} const c = f(); c")]
        {
            assert!(refusal(&source).contains("a constant cannot use"), "{source}");
        }
    }
}
