//! Names that load files.

use aggd_testkit::Network;

use crate::{after, build};

fn value(source: &str, files: &[(&str, &str)]) -> String {
    let bundle = build(source, files).unwrap_or_else(|report| panic!("{report}")).bundle;
    after(&mut Network::linked(aggd_lang::load(&bundle).unwrap().program, 1, &[]), 1)
}

#[test]
fn an_unknown_name_loads_its_file_and_all_its_definitions() {
    let files = [
        ("double.proto", "(def helper (x) (plus x x))\n(all (def double (x) (helper x)))\n(elt (tup) 1)"),
        ("plus.proto", "(def plus (a b) (+ a b))"),
    ];
    assert_eq!(value("(tup (double 2) (helper 3))", &files), "[4 6]");
    assert_eq!(value("(fold plus 0 (tup 1 2))", &files), "3");
}

#[test]
fn the_file_is_looked_up_as_the_name_is_spelled() {
    assert_eq!(value("(myValue)", &[("myValue.proto", "(def myvalue () 4)")]), "4");
    assert_eq!(value("(VALUE)", &[("value.proto", "(def value () 4)")]), "4");
}

#[test]
fn a_users_file_comes_before_the_library_but_does_not_change_it() {
    let files = [("vlen.proto", "(def vlen (v) 99)")];
    assert_eq!(value("(tup (vlen (tup 2)) (normalize (tup 2)))", &files), "[99 [1]]");
}

#[test]
fn a_file_without_the_name_leaves_it_to_the_library() {
    assert_eq!(value("(gradient 1)", &[("gradient.proto", "(green (gradient (sense 1)))")]), "0");
}

#[test]
fn the_bundle_holds_only_the_files_in_use() {
    let bundle = build("(+ (used) (timer))", &[("used.proto", "(def used () 1)"), ("other.proto", "")])
        .unwrap()
        .bundle;
    let names: Vec<_> = bundle.files.keys().collect();
    assert_eq!(names, ["<library>/mit_proto/time.proto", "main.proto", "used.proto"]);
}

#[test]
fn a_fault_in_a_loaded_file_is_shown_there() {
    for broken in ["\n(def f (x))", "(def f (x)\n  (+ x y))"] {
        let report = build("(f 1)", &[("f.proto", broken)]).err().unwrap().to_string();
        assert!(report.contains("f.proto:2:"), "{report}");
    }
}

#[test]
fn a_program_does_not_hide_the_included_file_of_its_name() {
    assert_eq!(value("(main 2)", &[("<included>/main.proto", "(def main (x) (* x x))")]), "4");
}

#[test]
fn a_users_definition_wins_over_a_later_primitive_wherever_it_is() {
    assert_eq!(value("(flex 1) (def flex (x) 7)", &[]), "7");
    assert_eq!(value("(flex 1)", &[("flex.proto", "(def flex (x) 7)")]), "7");
}

#[test]
fn what_the_first_release_lacks_is_named() {
    let backport = |source| {
        let files = [("<included>/main.proto", "(def main () 1)")];
        aggd_lang::backport(&build(source, &files).unwrap().bundle).map_err(|report| report.to_string())
    };
    assert!(backport("(Brownian)").unwrap_err().contains("the first release has no `Brownian`"));
    assert!(backport("(flex 1)").unwrap_err().contains("the first release has no `flex`"));
    assert!(backport("(main)").unwrap_err().contains("cannot tell the included main.proto"));
    backport("(def radius () 1) (tup (radius) (dither) (hsv (tup 1 1 1)) (once-every 2))").unwrap();
}
