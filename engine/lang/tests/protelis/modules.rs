//! Imports, bundles, the examples, and the chain of calls in an error.

use aggd_testkit::Network;

use crate::harness::{alone, build_with, program, shown};

const FILES: &[(&str, &str)] = &[
    (
        "a/one.pt",
        "module a:one import a:two public def f() = 1 public def viaTwo() = g() def hidden() = 0; 99",
    ),
    ("a/two.pt", "module a:two import a:one import a:two public def f() = 2 public def g() = a:one:f() + 10"),
    ("plain.pt", "public def abs(x) = 'plain'\npublic def broken(t) =\n  t.get(3)"),
    ("bad.pt", "def ("),
    ("protelis/lang/utils.pt", "public def identity(x) = 'mine'"),
];

#[test]
fn imports_and_priorities() {
    alone().beside(FILES).check(
        r#"
        import a:one [f(), viaTwo()] ==> [1, 11]
        import a:two import a:one [f(), a:one:f(), a:two:f()] ==> [2, 1, 2]
        import a:one def f() = 0 [f(), a:one:f(), [0].map { a:one:f }.get(0)()] ==> [0, 1, 1]
        import java.lang.Math.abs import plain [abs(1), plain:abs(1), java::lang::Math::abs(-1)] ==> ["plain", "plain", 1]
        import main def f() = 3 f() ==> 3
        import protelis:lang:utils import protelis:coord:spreading [identity(1), broadcast(true, 1)] ==> ["mine", 1]
        eval("import a:one viaTwo()") ==> 11
        import a:one g() ==> refused: unknown name `g`
        import a:one a:two:g() ==> refused: unknown name `a:two:g`
        import a:one hidden() ==> refused: not as `public`
        import a:one a:one:hidden() ==> refused: not as `public`
        import a:three 1 ==> refused: put a/three.pt beside the program
        import protelis:coord:spreding 1 ==> refused: did you mean `protelis:coord:spreading`?
        import bad 1 ==> refused: bad.pt:1:5
        "#,
    );
}

#[test]
fn a_program_may_run_from_inside_its_package() {
    let source = "module p:q:main import p:q:main import p:q:near def own() = 1 [p:q:main:own(), near()]";
    let compiled = build_with(source, &[("near.pt", "module p:q:near public def near() = 2")]).unwrap();
    assert_eq!(shown(&Network::line(compiled.program, 1, 1.0).run(1).unwrap()), "[1, 2]");
}

#[test]
fn a_bundle_holds_what_eval_may_import() {
    let source = r#"[eval("import a:one viaTwo()"), eval(env.get("code"))]"#;
    let mut bundle = build_with(source, &FILES[..2]).unwrap().bundle;
    let library = bundle.files.get_mut("<library>/protelis/state/time.pt").unwrap();
    library.push_str("public def fromAnotherRelease() = 5");
    let mut network = Network::line(aggd_lang::load(&bundle).unwrap().program, 1, 1.0);
    network.set(0, "code", "import protelis:state:time fromAnotherRelease()");
    assert_eq!(shown(&network.run(1).unwrap()), "[11, 5]");
}

#[test]
fn a_bundle_without_eval_holds_only_what_is_imported() {
    let bundle = build_with("import protelis:state:time import plain 1", FILES).unwrap().bundle;
    let expected =
        ["<library>/protelis/lang/utils.pt", "<library>/protelis/state/time.pt", "main.pt", "plain.pt"];
    assert_eq!(Vec::from_iter(bundle.files.keys()), expected);
}

#[test]
fn an_error_shows_the_chain_of_calls() {
    let source = "import plain\ndef outer(t) {\n  t.map { broken(it) }\n}\nouter([[1]])";
    let error = Network::line(build_with(source, FILES).unwrap().program, 1, 1.0).run(1).unwrap_err();
    let expected = "plain.pt:3:5: index 3 is out of range for a tuple of 1
    t.get(3)
  in broken, called at main.pt:3:11: t.map { broken(it) }
  in lambda, called at main.pt:3:5: t.map { broken(it) }
  in outer, called at main.pt:5:1: outer([[1]])";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn the_examples_run() {
    let mut gradient = Network::line(program(include_str!("../../../../examples/gradient.pt")), 3, 2.0);
    assert_eq!(shown(&gradient.set(0, "source", true).run(3).unwrap()), "0; 2; 4");

    let mut average = Network::line(program(include_str!("../../../../examples/average.pt")), 3, 1.0);
    average.set(0, "temperature", 20.0).set(2, "temperature", 24.0);
    assert_eq!(shown(&average.run(20).unwrap()), "22; 22; 22");
    assert_eq!(shown(&average.set_up(0, false).run(30).unwrap()), "null; 24; 24");
}
