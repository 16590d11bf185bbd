//! Bundles for nodes of the first release.

use aggd_core::Bundle;
use aggd_lang::{backport, load};
use aggd_testkit::Network;

use crate::support::{build_with, run};

fn bundle(source: &str, files: &[(&str, &str)]) -> Bundle {
    build_with(source, files).unwrap_or_else(|report| panic!("{report}")).bundle
}

/// The files that a node of the first release reads.
fn as_an_old_node_sees(bundle: &Bundle) -> Bundle {
    let mut bundle = backport(bundle).unwrap_or_else(|report| panic!("{report}"));
    bundle.files.retain(|name, _| !name.starts_with("<original>/"));
    bundle
}

/// Asserts that old nodes get none of the new syntax, and then compute and send what new ones do.
fn assert_aligns(written: &Bundle) -> Bundle {
    let old = as_an_old_node_sees(written);
    for text in old.files.values() {
        let code: String = text.split('"').step_by(2).collect();
        let has_dot = code.split('.').skip(1).any(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()));
        assert!(!has_dot && !code.contains(':') && !code.contains("const "), "{text}");
    }
    let [mut new, mut older] =
        [written, &old].map(|bundle| Network::grid(load(bundle).expect("it compiles").program, 3, 2, 1.0));
    for _ in 0..12 {
        assert_eq!(run(&mut older, 1), run(&mut new, 1), "{old:#?}");
        for (older, new) in older.devices.iter().zip(&new.devices) {
            assert_eq!(older.export, new.export, "{old:#?}");
        }
    }
    old
}

#[test]
fn records_and_constants_are_rewritten_away() {
    for source in [
        "const step = 2; const far = {hops: infinity, via: -1};
         share (far) { (heard) => mux(self() == 0, {..far, hops: 0}, minHood({hops: heard.hops + step, via: nbrId()})) }.via",
        "def m(r) { sumHood(nbr{r}.m) } let m_1 = 4; [m({m: 1}), m({a: 0, m: m_1}), m({m: 3, z: 0})]",
        "let m = (r) => r.m; let m = (r) => m(r) + sumHood(nbr{r.n}); [m({m: 1, n: 2}), m({a: 0, m: 3, n: 4})]",
        "def get(r) { r.b } let f = (get) => {..{..get, a: 3}, b: 4}.a; [get({a: 1, b: 2}), f({a: 1, b: 2})]",
        "const twice = (x) => 2 * x; let r = {k: self()}; minHoodPlusSelf(nbr{{id: self(), op: () => twice(r.k)}}).op()",
        r#"let {a} = {a: 1e21}; [a, 1e999, .5e-9, "\\ \n\t\r", 1 - (2 - 3), -(1 + 2) * - -3, !(1 < 2), fold([1], 0, -)]"#,
        "let {a} = {a: 1}; [((x) => x)(a), (1 < 2) == true, { let b = a; b } + if (true) { 1 } { 2 }, +(1, 2), map([true], !)]",
    ] {
        assert_aligns(&bundle(source, &[]));
    }
}

#[test]
fn the_library_is_rewritten_and_the_users_file_is_not() {
    let source = "import spreading import collection import election import gossip import time
        def _unused(x) { hopDistanceTo(x) }
        let first = self() == 0;
        [distanceTo(first), broadcast(first, self()), summarize(first, +, 1, 0), S(2, nbrRange), globalLeader(), gossipMax(self())]";
    assert_eq!(assert_aligns(&bundle(source, &[])).files["main.fc"], source);
}

#[test]
fn every_function_of_the_first_library_still_runs_on_the_first_release() {
    let functions = "C collectIdempotent collectWeighted summarize average countDevices globalLeader S \
        boundedElection voronoi gossipMin gossipMax gossipAny gossipAll ever bestRoute spreadAlong G \
        distanceTo hopDistanceTo distanceBy broadcast distanceBetween channel classicGradient \
        bisGradient crfGradient flexGradient T timer every trueFor recentlyTrue roundCount previous \
        changed risingEdge fallingEdge lowPass movingAverage hysteresis sharedClock";
    let modules = ["collection", "election", "gossip", "routing", "spreading", "time"];
    let imports = modules.map(|module| format!("import {module}\n")).concat();
    let source =
        imports + &String::from_iter(functions.split(' ').map(|name| format!("let _ = {name};\n"))) + "1";
    assert_eq!(assert_aligns(&bundle(&source, &[])).files["main.fc"], source);
}

#[test]
fn a_file_is_rewritten_if_it_needs_a_copy_or_a_constant_of_another() {
    let module = (
        "<library>/shapes.fc",
        "const unit = 1;\ndef side(r) { r.side }\ndef square() { {side: 2} }\ndef named() { {name: 0, side: 3} }\ndef late() { clamp(1, 2, 3) }",
    );
    let plain = "import shapes\nside(square())";
    assert_eq!(assert_aligns(&bundle(plain, &[module])).files["main.fc"], plain);
    for source in [
        "import shapes\nunit",
        "import shapes\ndef area(r) { side(r) * side(r) }\n[area(square()), area(named())]",
    ] {
        assert_ne!(assert_aligns(&bundle(source, &[module])).files["main.fc"], source);
    }
    assert_aligns(&bundle("import site\nf()", &[("site.fc", "def f() { 1 }\n{ignored: true}")]));
}

#[test]
fn new_nodes_compile_what_was_written() {
    let written = bundle("import spreading\nlet r = {on: true};\ndistanceTo(r.on)", &[]);
    let portable = backport(&written).unwrap();
    assert_eq!(load(&portable).unwrap().bundle, written);
    assert_eq!(backport(&portable).unwrap(), portable);
    let plain = bundle("1 + 1", &[]);
    assert_eq!(backport(&plain).unwrap(), plain);
}

#[test]
fn an_old_nodes_error_has_the_right_line() {
    let source =
        "// A comment.\nconst index = 5;\n\ndef pick(r) {\n  get(r.items, index)\n}\n\npick({items: [1]})";
    let program = load(&as_an_old_node_sees(&bundle(source, &[]))).unwrap().program;
    let error = Network::line(program, 1, 1.0).run(1).unwrap_err().to_string();
    assert!(error.starts_with("main.fc:5:"), "{error}");
}

#[test]
fn a_bundle_without_room_for_the_originals_leaves_them_out() {
    let padded = |code: &str| format!("{code} // {}", "x".repeat(500_000));
    let (first, second) = (padded("def f() { 1 }"), padded("import a\nimport b\n{one: f() + g()}.one"));
    let text = format!("def g() {{ length([{{text: \"{}\"}}]) }}", "y".repeat(40_000));
    let portable = backport(&bundle(&second, &[("a.fc", &first), ("b.fc", &text)])).unwrap();
    assert_eq!(Vec::from_iter(portable.files.keys()), ["a.fc", "b.fc", "main.fc"]);
    assert_eq!(run(&mut Network::line(load(&portable).unwrap().program, 1, 1.0), 1), [2.0.into()]);
}

#[test]
fn what_cannot_be_rewritten_is_pointed_out() {
    for (source, reason) in [
        ("1 +\nclamp(1, 2, 3)", "has no `clamp`"),
        ("def _unused() {\nmap([], toNumber) } 1", "has no `toNumber`"),
        ("let a = 1;\n[{a,}]", "cannot show a record"),
        ("1 +\noutput(\"o\", {a: 1}).a", "cannot show a record"),
        ("map([{a: 1}],\ntoText)", "cannot show a record"),
        ("1 +\nsense(\"s\", {a: 1}).a", "cannot read a record from a sensor"),
    ] {
        let report = backport(&bundle(source, &[])).unwrap_err().to_string();
        assert!(report.contains(reason) && report.contains("main.fc:2:"), "{report}");
    }
    assert_aligns(&bundle("def clamp(x) { x } let split = 1; clamp(split)", &[]));
}
