use super::*;

const READING: &str = r#"sense("heat", -1)"#;

fn replaying(source: &str, toml: &str, table: &str) -> Result<Simulation, aggd_sim::Error> {
    Simulation::new(compile(source), &scenario(toml).with_replay("t.csv", table)?)
}

fn steps(source: &str, toml: &str, table: &str) -> Vec<String> {
    let mut simulation = replaying(source, toml, table).unwrap();
    std::iter::from_fn(|| simulation.step().unwrap().then(|| shown(&simulation))).collect()
}

#[test]
fn a_trace_declares_moves_and_switches_its_devices() {
    let table = "time,id,x,y,heat,up\n4,7,9,0,,\n0,3,0,0,20,\n0,7,1,0,21,\n5,3,,,22.5,\n8,7,,,,false\n";
    assert_eq!(
        steps(&format!("[{READING}, countHood(), get(position(), 0)]"), "rounds = 4\nperiod = 2", table),
        [
            "[[20, 0, 0], [21, 0, 1]]",
            "[[20, 0, 0], [21, 0, 9]]",
            "[[22.5, 0, 0], [21, 0, 9]]",
            "[[22.5, 0, 0], null]"
        ]
    );
}

#[test]
fn a_history_is_matched_by_name_and_starts_at_its_first_time() {
    let table = "time,node,id,series,value\n2026-03-01T23:59:59.100Z,hall,9001,heat,20\n\
        2026-03-02T01:00:01.100+01:00,attic,9002,heat,-3.5\n2026-03-02 00:00:02,hall,9001,heat,\n";
    let toml = "rounds = 3\nnode = [{ id = 0, name = \"attic\" }, { id = 1, name = \"hall\" }]";
    assert_eq!(steps(READING, toml, table), ["[-1, 20]", "[-3.5, 20]", "[-3.5, -1]"]);
    let alone = replaying(READING, "", table).unwrap();
    assert_eq!(Vec::from_iter(alone.devices().map(|it| (it.id, it.name))), [(9001, "hall"), (9002, "attic")]);
}

#[test]
fn lists_records_and_guarded_text_come_back_as_they_were() {
    let table = "round;node;air;pair;note\n1;a;{\"t\":2};[1,2];'=1+1\n";
    let source = r#"[sense("air", {t: 0}), sense("pair", []), sense("note", "")]"#;
    assert_eq!(steps(source, "rounds = 1", table), [r#"[[{t: 2}, [1, 2], "=1+1"]]"#]);
}

#[test]
fn a_long_trace_sets_the_length() {
    assert_eq!(replaying("0", "", "time,id,heat\n250,0,1").unwrap().length(), 250);
}

#[test]
fn a_wrong_row_is_refused_with_its_line() {
    for (table, line, words) in [
        ("id,x,y\n0,1,1", 1, "no header with `time`"),
        ("time,id,x,y", 1, "no rows"),
        ("time,id,x,y\n0,0,1,1\nnoon,0,1,1", 3, "`time` must be"),
        ("time,id,x,y\n-1,0,1,1", 2, "`time` must be"),
        ("time,id,x,y\n0,0,1,", 2, "both `x` and `y`"),
        ("time,id,x,y\n0,0,1,inf", 2, "`y` must be"),
        ("time,id,x,y\n0,,1,1", 2, "names no device"),
        ("time,id,x,y\n0,0,1,1,1", 2, "5 cells"),
        ("time,id,up\n0,0,maybe", 2, "true or false"),
        ("time,id,heat\n0,0,1\n\n0,5,1", 4, "no device 5"),
        ("time,node,heat\n0,hal,1", 2, "did you mean `hall`?"),
    ] {
        let error = replaying("0", "line = 2\nnode = [{ id = 0, name = \"hall\" }]", table)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(&format!("t.csv:{line}:")) && error.contains(words), "{error}");
    }
}

#[test]
fn a_row_that_is_probably_a_slip_gets_a_warning_at_its_line() {
    for (row, words) in
        [("1,Cafe\u{301},2", "not the same name"), ("1,café,n/a", "is text here"), ("#N/A,café,2", "skipped")]
    {
        let table = format!("time,node,heat\n0,café,1\n{row}");
        let warnings = scenario("").with_replay("t.csv", &table).unwrap().warnings();
        assert!(
            warnings.len() == 1 && warnings[0].contains("t.csv:3:") && warnings[0].contains(words),
            "{warnings:?}"
        );
    }
}
