//! `import`, and the bundle that it makes.

use aggd_testkit::Network;

use crate::support::{after, build_with};

fn evaluate(source: &str, files: &[(&str, &str)]) -> String {
    let bundle = build_with(source, files).unwrap_or_else(|report| panic!("{report}")).bundle;
    let on_the_node = aggd_lang::load(&bundle).unwrap_or_else(|report| panic!("{report}"));
    after(&mut Network::line(on_the_node.program, 1, 1.0), 1)
}

fn refusal(source: &str, files: &[(&str, &str)]) -> String {
    build_with(source, files).err().expect(source).to_string()
}

#[test]
fn a_bundle_holds_every_file_that_the_program_uses() {
    let files = [("zones.fc", "import spreading\ndef away() { distanceTo(false) }"), ("other.fc", "")];
    let bundle = build_with("import zones\naway()", &files).unwrap().bundle;
    let names: Vec<_> = bundle.files.keys().collect();
    let library =
        ["<library>/internal/patience.fc", "<library>/internal/routes.fc", "<library>/spreading.fc"];
    assert_eq!(names, [&library[..], &["main.fc", "zones.fc"]].concat());
    assert_eq!(evaluate("import zones\naway()", &files), "[Infinity]");
}

#[test]
fn own_names_come_before_own_modules_then_the_library_then_built_ins() {
    let files = [("mine.fc", "def ever(x) { 1 }\ndef min(a, b) { 2 }\ndef f() { 0 }")];
    let source = "import gossip\nimport mine\ndef f() { 3 }\n[ever(true), min(0, 0), f(), gossipMin(4)]";
    assert_eq!(evaluate(source, &files), "[[1, 2, 3, 4]]");
}

#[test]
fn a_users_file_never_stands_in_for_a_module_that_the_library_imports() {
    let files = [("routing.fc", "def bestRoute() { 7 }")];
    assert_eq!(
        evaluate("import routing\nimport election\n[bestRoute(), boundedElection(0, 1, nbrRange)]", &files),
        "[[7, 0]]"
    );
}

#[test]
fn modules_may_import_each_other_and_lie_in_folders() {
    let files = [
        ("my-lib/a.fc", "import b\ndef a(n) { if (n == 0) { 0 } else { b(n - 1) } }"),
        ("my-lib/b.fc", "import a\ndef b(n) { a(n) + 1 }\n\"a result, which importers ignore\""),
    ];
    assert_eq!(evaluate("import \"my-lib/a\"\na(3)", &files), "[3]");
}

#[test]
fn clashes_private_names_and_faults_in_modules_are_reported() {
    let files =
        [("a.fc", "def f() { 1 }\ndef _g() { 1 }"), ("b.fc", "def f() { 2 }"), ("c.fc", "\ndef h() { !1 }")];
    assert!(refusal("import a\nimport b\nf()", &files).contains("both `a` and `b` define `f`"));
    assert!(refusal("import a\n_g()", &files).contains("private to its file"));
    assert!(refusal("import c\n1", &files).contains("c.fc:2:12"));
    assert!(refusal("import \"../a\"\n1", &files).contains("there is no module"));
}
