use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::*;

#[test]
fn json_has_the_nodes_and_the_stats() {
    let result = Desk::with(GRADIENT).json("--line 3 --rounds 2 --set 0:source=true");
    assert_eq!(result["nodes"][1], json!({ "id": 1, "value": 1, "outputs": {}, "error": null }));
    assert_eq!(result["nodes"][2]["value"], "Infinity");
    let stats = &result["stats"];
    assert_eq!((&stats["device_rounds"], &stats["settled_at"]), (&json!(6), &Value::Null));
    assert!(stats["seconds"].as_f64().unwrap() > 0.0);
    assert!((5.0..=24.0).contains(&stats["mean_export_bytes"].as_f64().unwrap()));
}

#[test]
fn a_trace_has_a_line_for_each_firing_with_the_devices_own_round() {
    let trace = Desk::with("now()").run("--line 2 --with order=[1,1,0] --trace");
    let wanted = [
        r#"{"round":1,"id":1,"value":1}"#,
        r#"{"round":2,"id":1,"value":2}"#,
        r#"{"round":1,"id":0,"value":1}"#,
    ];
    assert_eq!(Vec::from_iter(trace.lines()), wanted);
}

#[test]
fn a_trace_is_the_same_bytes_on_any_number_of_threads() {
    let desk = Desk::with("random() + sumHood(nbrRange())");
    let trace = |threads| desk.run(&format!("--random 600 --rounds 2 --seed 3 --trace --threads {threads}"));
    assert_eq!(trace(1), trace(4));
}

#[test]
fn flags_override_the_scenario() {
    let desk = Desk::with("[now(), countHood(), sense(\"s\", \"\")]");
    desk.write("s.toml", "rounds = 9\nlinks = []\nline = 7\n[[node]]\nid = 0\nsensors = { s = \"file\" }");
    let values =
        desk.values("--scenario s.toml --line 2 --radius 1 --rounds 3 --set all:s=a=b --set 1:s=\"7\"");
    assert_eq!(values, json!([[3, 1, "a=b"], [3, 1, "7"]]));
}

#[test]
fn a_failed_round_exits_1_with_its_line_and_still_prints_the_nodes() {
    let ran = Desk::with("1 +\nsense(\"n\", 0)").attempt("--line 2 --rounds 3 --set 1:n=text --json");
    let nodes = &serde_json::from_str::<Value>(&ran.out).unwrap()["nodes"];
    assert_eq!((ran.code, &nodes[0]["value"]), (Some(1), &json!(1)));
    assert_has(nodes[1]["error"].as_str().unwrap(), &["p.fc:2:1"]);
    assert_has(&ran.errors, &["3 of 6 rounds failed", "round 1 of device 1", "p.fc:2:1"]);
}

#[test]
fn wrong_usage_exits_2_and_a_wrong_scenario_1() {
    let desk = Desk::with("0");
    for (flags, code, words) in [
        ("--grid 100000x100000", 2, "limit of 5000000"),
        ("--random 10000000000", 2, "limit of 5000000"),
        ("--grid 5", 2, "20x10"),
        ("--radius -1", 2, "not negative"),
        ("--line 2 --grid 2x2", 2, "cannot be used with"),
        ("--trace --json", 2, "cannot be used with"),
        ("--seeds 2 --plot a.svg", 2, "cannot be used with"),
        ("--plot a.png", 2, ".svg"),
        ("--set source=true", 2, "0:source=true"),
        ("--line 2 --set 5:source=true", 1, "no device 5"),
        ("--with los=0.1", 1, "did you mean `loss`?"),
        ("--scenario none.toml", 1, "cannot read none.toml"),
        ("--output far", 1, "no device has an output called `far`"),
    ] {
        let ran = desk.attempt(flags);
        assert_eq!((ran.code, ran.out.as_str()), (Some(code), ""), "{flags}");
        assert_has(&ran.errors, &[words]);
    }
}

#[test]
fn a_reader_that_leaves_early_ends_the_run_quietly() {
    let desk = Desk::with("0");
    let mut command = desk.command("--rounds 100000000 --trace");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn the_example_scenarios_run_without_warnings() {
    let desk = Desk::with(GRADIENT);
    for (name, words) in [("failure", "5 down"), ("poor-wifi", "Infinity on 1")] {
        let scenario = format!("{}/examples/scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let output = desk.command("--scenario").arg(scenario).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        assert_has(&String::from_utf8_lossy(&output.stdout), &[words]);
    }
    let gathered = Desk::with(include_str!("../../examples/scenarios/gather.fc"));
    assert_eq!(gathered.values("--line 4"), json!([3, 3, 3, 3]));
}

#[test]
fn a_sensor_that_the_program_never_names_gets_a_warning() {
    let desk = Desk::with(GRADIENT);
    assert_has(
        &desk.attempt("--line 2 --set 0:sorce=true").errors,
        &["sensor `sorce`; did you mean `source`?"],
    );
    assert_has(&desk.attempt("--sweep sensors.limit=1,2").errors, &["never names the sensor `limit`"]);
    assert_has(
        &desk.attempt("--set all:source=true --sweep sensors.source=true,false").errors,
        &["override"],
    );
    let spaced = desk.command("--trace --rounds 1 --set").arg("0: source = true").output().unwrap();
    assert_eq!(
        (&spaced.stdout[..], &spaced.stderr[..]),
        (&b"{\"round\":1,\"id\":0,\"value\":0}\n"[..], &b""[..])
    );
}

#[test]
fn what_would_come_after_the_last_round_gets_a_warning() {
    let desk = Desk::with("1");
    desk.write("s.toml", "[[change]]\nat = 6\nnode = 0\nup = false");
    assert_has(&desk.attempt("--scenario s.toml --rounds 5").errors, &["the last round is 5", "s.toml:2:6"]);
    assert_has(&desk.attempt("--rounds 5 --every 6 --csv out.csv").errors, &["none is recorded"]);
    assert_eq!(desk.attempt("--scenario s.toml --rounds 6 --every 6 --csv out.csv").errors, "");
}

#[test]
fn a_sensor_that_differs_only_in_how_its_accent_is_saved_is_explained() {
    let desk = Desk::with("sense(\"température\", 0)");
    let errors = desk.attempt("--set 0:tempe\u{301}rature=1").errors;
    assert_has(&errors, &["did you mean `température`?", "saved apart from its letter"]);
}

#[test]
fn a_point_that_may_mark_thousands_is_not_guessed_at() {
    let desk = Desk::with("get(position(), 0)");
    desk.write("plain.csv", "x;y\n1.200;0.5");
    assert_eq!(desk.values("--positions plain.csv"), json!([1.2]));
    desk.write("mixed.csv", "x;y\n1.200;0\n2;0,5");
    assert_has(&desk.attempt("--positions mixed.csv").errors, &["mixed.csv:2", "could be 1,200 or 1200"]);
}
