//! `aggctl test`

use super::*;

const HEAD: &str = "program = \"p.fc\"\nline = 3\nrounds = 10\n";

/// Runs one test of `program`, whose fourth line is the first of `rest`.
fn test(program: &str, rest: &str, flags: &str) -> Ran {
    let desk = Desk::with(program);
    desk.write("t.toml", format!("{HEAD}{rest}"));
    Ran::of(&mut desk.aggctl(&format!("test {flags}")))
}

#[test]
fn a_failure_names_the_line_the_round_the_device_and_the_value() {
    let rest = "node = [{ id = 2, name = \"shed\" }]\n[[expect]]\nfrom = 2\noutput = \"sum\"\nmax = 7";
    let program = "output(\"sum\", self() + now())";
    let ran = test(program, rest, "");
    assert_eq!(ran.code, Some(1));
    assert_has(
        &ran.out,
        &[
            "t.toml:5:1",
            "in round 6, device 2 (shed) gave sum = 8",
            "at most 7",
            "12 of its 27",
            "0 passed, 1 failed",
        ],
    );
    let mut report: Value = serde_json::from_str(&test(program, rest, "--json").out).unwrap();
    let failure = report["tests"][0]["failures"][0].take();
    let fields = ["kind", "line", "round", "id", "name", "output", "value"].map(|key| &failure[key]);
    assert_eq!(
        (&report["ok"], json!(fields)),
        (&json!(false), json!(["expectation", 5, 6, 2, "shed", "sum", 8]))
    );
}

#[test]
fn values_are_compared_as_they_read() {
    for (program, demand, holds) in [
        ("1.1", "equals = 1\nwithin = 0.1", true),
        ("1.11", "equals = 1\nwithin = 0.1", false),
        ("0.1 + 0.2", "equals = 0.3", false),
        ("0 * -1", "equals = 0", true),
        ("infinity", "equals = inf", true),
        ("infinity", "equals = \"Infinity\"", true),
        ("infinity", "equals = 1\nwithin = inf", false),
        ("0 / 0", "equals = nan", true),
        ("0 / 0", "min = 0", false),
        ("true", "equals = 1", false),
        ("true", "min = 0", false),
        ("[1, [2.05]]", "equals = [1, [2]]\nwithin = 0.1", true),
        ("[1, 2]", "equals = [1]", false),
        ("{a: 1, b: \"é\"}", "equals = { b = \"é\", a = 1 }", true),
        ("{a: 1, b: 2}", "equals = { a = 1 }", false),
        ("{a: [1, 5], b: 2}", "part = \"a.1\"\nmin = 5", true),
        ("{a: [1, 5], b: 2}", "part = \"c\"\nmin = 5", false),
        ("now()", "equals = 10", true),
        ("now()", "to = 3\nmax = 3", true),
        ("now()", "from = 3\nto = 4\nmax = 3", false),
        ("if (self() == 0) { output(\"o\", 1) } else { 1 }", "output = \"o\"\nequals = 1", false),
    ] {
        let ran = test(program, &format!("[[expect]]\n{demand}"), "");
        assert_eq!((ran.code == Some(0), &ran.errors[..]), (holds, ""), "{program} {demand}\n{}", ran.out);
    }
}

#[test]
fn an_expectation_that_can_never_be_checked_is_an_error() {
    let down = "change = [{ at = 5, node = 1, up = false }, { at = 9, node = \"all\", up = false }]\n[[expect]]\nequals = 1\n";
    for (keys, words) in [
        ("at = 11", ["t.toml:7:6", "the last round is 10"]),
        ("at = 2\nnode = 3", ["t.toml:8:8", "no device 3"]),
        ("at = 6\nnode = [0, 1]", ["t.toml:8:12", "device 1 is down"]),
        ("", ["t.toml:5:1", "no device is up"]),
        ("at = 2\noutput = \"fun\"", ["t.toml:8:10", "did you mean `fan`?"]),
    ] {
        let ran = test("output(\"fan\", 1)", &format!("{down}{keys}"), "");
        assert_eq!(ran.code, Some(1));
        assert_has(&ran.errors, &words);
    }
    assert_eq!(test("1", &format!("{down}from = 1"), "").code, Some(0));
}

#[test]
fn a_failed_round_fails_the_test_though_the_values_are_right() {
    let ran = test("clamp(1, mux(now() == 4, 9, 0), 2)", "[[expect]]\nequals = 1", "");
    assert_eq!(ran.code, Some(1));
    assert_has(&ran.out, &["round 4 of device 0", "p.fc:1:1"]);
}

#[test]
fn under_order_a_round_is_the_devices_own() {
    let desk = Desk::with("now()");
    let expect = "[{ node = 0, equals = 3 }, { node = 1, equals = 1 }, { at = 2, equals = 2 }]";
    desk.write("t.toml", format!("program = \"p.fc\"\norder = [0, 0, 1, 0]\nexpect = {expect}"));
    let ran = Ran::of(&mut desk.aggctl("test --faults"));
    assert_eq!(ran.code, Some(0), "{}", ran.out);
    assert_has(&ran.errors, &["not tried with faults"]);
}

#[test]
fn a_seed_that_fails_is_named_and_can_be_run_again() {
    let rest = "[[expect]]\nnode = 0\nmax = 0.7";
    let report: Value = serde_json::from_str(&test("random()", rest, "--seeds 30 --json").out).unwrap();
    let (outcome, seed) = (&report["tests"][0], &report["tests"][0]["failures"][0]["seed"]);
    assert!(
        outcome["seeds"] == 30 && (2..20).contains(&outcome["failed_seeds"].as_u64().unwrap()),
        "{report}"
    );
    assert_has(
        &test("random()", rest, &format!("--seed {seed}")).out,
        &[&outcome["failures"][0]["value"].to_string()],
    );
}

#[test]
fn faults_find_what_the_expectations_miss() {
    let (program, rest) = ("rep (0) { (n) => n + 1 }", "[[expect]]\nequals = 10");
    assert_eq!(test(program, rest, "").code, Some(0));
    let ran = test(program, rest, "--faults");
    assert_eq!(ran.code, Some(1));
    assert_has(
        &ran.out,
        &["does not heal after restarts", "without faults it gives 330", "loss 0, partitions 0\n"],
    );
}

#[test]
fn other_files_are_passed_over_but_a_broken_test_is_not() {
    let desk = Desk::with("1");
    let run = |words: &str| Ran::of(&mut desk.aggctl(words));
    desk.write("Cargo.toml", "[package]\nname = \"expect\"");
    desk.write("broken.toml", "not = toml = at all");
    desk.write("plain.toml", HEAD);
    for (words, error) in [
        ("test", "found no tests"),
        ("test plain.toml", "no [[expect]]"),
        ("test p.fc", "is a program"),
        ("test gone", "cannot read"),
    ] {
        assert_eq!(run(words).code, Some(1));
        assert_has(&run(words).errors, &[error]);
    }
    let windows = "\u{feff}program = \"../p.fc\"\r\n[[expect]]\r\nequals = 1\r\n";
    desk.write("tests/a.toml", Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes)));
    assert_has(&run("test . tests").out, &["ok    tests/a.toml", "1 passed, 0 failed"]);
    for (content, error) in [
        (format!("{HEAD}[[expects]]\nequals = 1").into_bytes(), "did you mean `expect`?"),
        (format!("{HEAD}[[expect]]\nequals =").into_bytes(), "b.toml:5:"),
        (b"[[expect]]\nequals = 1".to_vec(), "names no program"),
        (b"# caf\xe9\n[[expect]]\nequals = 1".to_vec(), "cannot read b.toml"),
    ] {
        desk.write("b.toml", content);
        assert_has(&run("test").out, &["1 passed, 1 failed"]);
        assert_has(&run("test").errors, &[error]);
    }
}

#[test]
fn sim_takes_the_same_file() {
    let desk = Desk::with("self()");
    desk.write("sub/t.toml", "program = \"../p.fc\"\nline = 2\n[[expect]]\nequals = 9");
    for words in ["sim sub/t.toml", "sim --scenario sub/t.toml", "sim p.fc --scenario sub/t.toml"] {
        let ran = Ran::of(&mut desk.aggctl(words));
        assert_eq!((ran.code, ran.out.lines().next(), &ran.errors[..]), (Some(0), Some(" 0 1"), ""));
    }
    assert_has(&Ran::of(&mut desk.aggctl("sim sub/t.toml --csv p.fc")).errors, &["already reads"]);
}
