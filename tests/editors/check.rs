use serde_json::json;

use crate::Project;

#[test]
fn standard_input_is_checked_as_the_file_that_it_stands_for() {
    let project = Project::with(&[("site/units.fc", "def twice(x) { 2 * x }")]);
    project.pipe("\u{FEFF}1 +\r\n2", "check -").exits(0).says("stdin.fc compiles");
    project.pipe("import units\ntwice(1)", "check -").exits(1).says("there is no module `units`");
    project.pipe("import units\ntwice(1)", "check - --stdin-name site/p.fc").exits(0);
    project.pipe("(+ 1 2)", "check - --stdin-name p.proto").exits(0);
    let error = &project.pipe("1 +\n  été", "check - --json").exits(1).json()["diagnostics"][0];
    assert_eq!(json!([error["file"], error["line"], error["column"]]), json!(["stdin.fc", 2, 3]));
    project.pipe(" ".repeat(5 << 20), "check -").exits(1).says("more than the limit");
}

#[test]
fn a_module_of_only_defs_is_checked_but_cannot_run() {
    let project = Project::with(&[
        ("units.fc", "const limit = 3;\ndef twice(x) { 2 * x }"),
        ("wrong.fc", "def twice(x) { true * x }"),
        ("units.pt", "module units\npublic def twice(x) { 2 * x }"),
        ("wrong.pt", "module wrong\npublic def twice(x) { 2 * y }"),
        ("empty.fc", ""),
    ]);
    assert_eq!(project.run("check units.fc").exits(0).stderr, "");
    assert_eq!(project.run("check units.pt").exits(0).stderr, "");
    project.run("check wrong.fc").exits(1).says("wrong.fc:1:16");
    project.run("check wrong.pt").exits(1).says("unknown name `y`");
    project.run("check empty.fc").exits(1).says("the program has no result");
    project.run("sim units.fc").exits(1).says("the program has no result");
    project.run("sim units.pt").exits(1).says("no main block");
}

#[test]
fn a_sensor_that_is_read_as_two_types_gets_a_warning() {
    let project = Project::with(&[("door.fc", r#"def isOpen() { sense("s", false) }"#)]);
    let warns = |source: &str| project.pipe(source, "check -").exits(0).has("is read as two types");
    for (a, b, clash) in [
        ("0", "false", true),
        ("0", "1 + 2", false),
        ("[0, 0]", "[0, 0, 0]", true),
        ("[]", "[1, 2]", false),
        ("[]", "\"\"", true),
        ("{a: 1}", "{a: true}", true),
        ("{a: 1}", "{b: true}", false),
    ] {
        let source = format!(r#"[sense("s", {a}), sense("s", {b}), sense("other", "")]"#);
        assert_eq!(warns(&source), clash, "{source}");
    }
    assert!(warns("import door\nmux(isOpen(), sense(\"s\", 0), 0)"));
}
