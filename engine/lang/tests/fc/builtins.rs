//! The built-in functions.

use aggd_core::Value;
use aggd_testkit::Network;

use crate::support::{after, assert_all, compile, evaluate, failure, line};

#[test]
fn without_neighbors_a_reduction_gives_the_extreme_in_the_own_shape() {
    assert_all(&[
        ("[minHood(nbr{[1, false]}), maxHood(nbr{[true, \"a\"]})]", "[[Infinity, true], [false, \"\"]]"),
        ("[meanHood(nbr{1}), sumHood(nbr{[1, 2]}), meanHood(nbr{[1]})]", "[NaN, [0, 0], [NaN]]"),
    ]);
}

#[test]
fn nan_is_above_infinity_in_reductions_and_unordered_in_comparisons() {
    let source = "let x = nbr{[mux(self() == 0, 0 / 0, infinity)]}; [minHoodPlusSelf(x), maxHoodPlusSelf(x)]";
    assert_eq!(after(&mut line(source, 2), 2), "[[[Infinity], [NaN]], [[Infinity], [NaN]]]");
    assert_all(&[
        ("let n = [0 / 0]; [n == n, n != n, n < [1], min(n, [1])]", "[false, true, false, [1]]"),
        ("[false < true, \"a\" < \"b\", [1, 2] < [1, 3], [0] == [-0]]", "[true, true, true, true]"),
    ]);
}

#[test]
fn folds_go_in_ascending_id_with_self_in_its_place() {
    let source = "let ids = nbr{self() + 1}; let digits = (a, b) => a * 10 + b;
        [foldHood(ids, 9, digits), foldHoodPlusSelf(ids, 9, digits)]";
    assert_eq!(after(&mut line(source, 3), 2), "[[92, 912], [913, 9123], [92, 923]]");
}

#[test]
fn math() {
    assert_all(&[
        (
            "[abs(-2), sign(-3), sign(0), floor(-1.5), ceil(1.2), round(2.5), trunc(-1.7)]",
            "[2, -1, 0, -2, 2, 3, -1]",
        ),
        (
            "[sqrt(9), pow(2, 10), exp(0), log(1), log2(8), log10(100), hypot(3, 4)]",
            "[3, 1024, 1, 0, 3, 2, 5]",
        ),
        (
            "[sin(pi / 2), cos(pi), atan2(1, 0) / pi, asin(1) / pi, acos(-1) / pi, atan(1) / pi]",
            "[1, -1, 0.5, 0.5, 1, 0.25]",
        ),
        ("[round(tan(pi / 4)), tanh(infinity), isNaN(0 / 0), isFinite(1 / 0)]", "[1, 1, true, false]"),
    ]);
}

#[test]
fn vectors() {
    assert_all(&[
        (
            "[[1, 2] + [3, 4], 2 * [1, 2], [2, 4] / 2, -[1, 2], [1, 2] * [3, 4]]",
            "[[4, 6], [2, 4], [1, 2], [-1, -2], [3, 8]]",
        ),
        ("[norm([3, 4]), dot([1, 2], [3, 4])]", "[5, 11]"),
    ]);
    assert_eq!(after(&mut line("sumHood(nbrVector() * nbrRange())", 3), 2), "[[1, 0], [0, 0], [-1, 0]]");
}

#[test]
fn lists() {
    assert_all(&[
        (
            "let l = [3, 1, 3]; [length(l), isEmpty(l), contains(l, 1), indexOf(l, 1), indexOf(l, 9)]",
            "[3, false, true, 1, -1]",
        ),
        (
            "let l = [3, 1, 3]; [sort(l), distinct(l), append(l, 0), concat(l, [7])]",
            "[[1, 3, 3], [1, 3], [3, 1, 3, 0], [3, 1, 3, 7]]",
        ),
        (
            "let l = range(2, 6); [slice(l, 1, 3), slice(l, -1, 99), reverse(l), get(l, 1 + 1)]",
            "[[3, 4], [2, 3, 4, 5], [5, 4, 3, 2], 4]",
        ),
        (
            "[map([1, 2], (x) => x > 1), filter([1, 2], (x) => x > 1), fold([1, 2], 9, -), sum([1, 2]), sum([])]",
            "[[false, true], [2], 6, 3, 0]",
        ),
        ("join([toText(\"a\"), toText([1, true])], \": \")", "\"a: [1, true]\""),
    ]);
    assert!(failure("get([1, 2], 0 - 1)").contains("there is no item -1 in a list of 2"));
    assert!(failure("range(0, infinity)").contains("too long"));
}

#[test]
fn the_device_and_its_outputs() {
    let mut network =
        line("[deviceName(), dt(), now(), output(\"twice\", self() * 2), minHood(nbrLag())]", 2);
    assert_eq!(after(&mut network, 2), r#"[["0", 1, 2, 0, 1], ["1", 1, 2, 2, 1]]"#);
    assert_eq!(network.devices[1].outcome.outputs, [("twice".into(), 2.0.into())]);
    assert_eq!(
        evaluate("let [a, b] = [random(), random()]; a != b && min(a, b) >= 0 && max(a, b) < 1"),
        "true"
    );
}

#[test]
fn a_position_has_a_height_when_it_is_off_the_plane_or_the_program_reads_one() {
    let mut network = line("position()", 2);
    network.devices[1].position = Some([1.0, 2.0, 3.0]);
    assert_eq!(after(&mut network, 1), "[[0, 0], [1, 2, 3]]");
    assert_all(&[("get(position(), 2)", "0"), ("let [x, y, z] = sumHood(nbrVector()); x + y + z", "0")]);
    let error = Network::linked(compile("position()"), 1, &[]).run(1).unwrap_err();
    assert!(error.message.contains("has no position"), "{error}");
}

#[test]
fn a_sensor_of_another_type_fails_the_round_by_name() {
    let mut network = line("[sense(\"at\", [0, 0]), sense(\"tags\", [])]", 1);
    assert_eq!(after(&mut network, 1), "[[[0, 0], []]]");
    network.set(0, "tags", Value::tuple(["a".into()])).set(0, "at", Value::tuple([1.0.into(), 2.0.into()]));
    assert_eq!(after(&mut network, 1), r#"[[[1, 2], ["a"]]]"#);
    let error = network.set(0, "at", "here").run(1).unwrap_err().to_string();
    assert!(error.starts_with("main.fc:1:2: the sensor \"at\" holds text"), "{error}");
}

#[test]
fn numbers_are_clamped_and_rounded_to_decimals() {
    assert_eq!(evaluate("map([-1, 2, 9, infinity, 0 / 0], (x) => clamp(x, 0, 5))"), "[0, 2, 5, 5, NaN]");
    assert_eq!(after(&mut line("sumHood(clamp(nbrId(), 1, 1.5))", 3), 2), "[1, 2.5, 1]");
    assert!(failure("clamp(1, 5, 0)").contains("`clamp` has no room between 5 and 0"));
    assert!(failure("clamp(1, 0 / 0, 0)").contains("between NaN and 0"));
    let rounded = "[roundTo(21.456, 1), roundTo(0.1 + 0.2, 2), roundTo(-2.5, 0), roundTo(1250, -2)]";
    assert_eq!(evaluate(rounded), "[21.5, 0.3, -3, 1300]");
    let extremes =
        "[roundTo(1e300, 20), roundTo(0.1, infinity), roundTo(5, -infinity), roundTo(infinity, 1)]";
    assert_eq!(evaluate(extremes), "[1e300, 0.1, 0, Infinity]");
}

#[test]
fn text_is_split_and_read_as_numbers() {
    assert_eq!(evaluate(r#"map(split(" 21.5;-4e1;;21,5", ";"), toNumber)"#), "[21.5, -40, NaN, NaN]");
    assert_eq!(
        evaluate(r#"[split("é, b", ", "), split("éb", ""), split("", ",")]"#),
        r#"[["é", "b"], ["é", "b"], [""]]"#
    );
    assert_eq!(evaluate("map([0.1, -infinity], (x) => toNumber(toText(x)) == x)"), "[true, true]");
    assert!(failure(r#"split(join(map(range(0, 60000), toText), ""), "")"#).contains("200000"));
}

#[test]
fn a_program_can_ask_whether_a_sensor_has_a_value() {
    let mut network = line(r#"hasValue("door")"#, 3);
    network.set(0, "door", false).set(1, "door", aggd_core::Value::Null);
    assert_eq!(after(&mut network, 1), "[true, false, false]");
}
