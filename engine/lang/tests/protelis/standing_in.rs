//! What takes the place of Java: modules that stand in for it, and host functions.

use std::collections::BTreeMap;

use aggd_core::Value;
use aggd_lang::{Compiled, Host, LoadError, Loader, Report, backport, load, load_hosted};
use aggd_testkit::Network;

use crate::harness::{build_with, line, shown};

const FILES: &[(&str, &str)] = &[
    (
        "org/example/Radio.pt",
        "public def RANGE() = 75  public def strength(d) = 1 - d / RANGE()  public def max(a, b) = 'mine'
         def hidden() = 0",
    ),
    ("java/lang/System.pt", "public def currentTimeMillis() = 1000 * self.getCurrentTime()"),
    (
        "self.pt",
        "public def getX() = self.getCoordinates().get(0)  public def nbrX() = nbr(self.getX())
         public def count(step) = rep (n <- 0) { n + step }  public def nbrRange() = 99",
    ),
];

#[test]
fn a_module_stands_in_for_a_class() {
    line(2, 15.0).beside(FILES).in_round(2).check(
        r#"
        import org.example.Radio.strength [strength(0), minHood(strength(self.nbrRange())), max(1, 2)] ==> [1, 0.8, 2]; [1, 0.8, 2]
        import org.example.Radio.* [RANGE, max(1, 2), [75].map(strength), org::example::Radio::RANGE] ==> [75, "mine", [0], 75]; [75, "mine", [0], 75]
        import java.lang.System.currentTimeMillis currentTimeMillis() == 1000 * self.getCurrentTime() ==> true; true
        import org.example.Radio.strength RANGE ==> refused: unknown name `RANGE`
        import org.example.Radio.hidden hidden() ==> refused: `hidden` of the Java class `org.example.Radio` is not available
        "#,
    );
}

#[test]
fn a_module_stands_in_for_methods_of_self() {
    line(2, 15.0).beside(FILES).in_round(2).check(
        "
        [self.getX(), sumHood(self.nbrX()), self.count(1), self.count(5), sumHood(self.nbrRange())] ==> [0, 15, 2, 10, 15]; [15, 0, 2, 10, 15]
        eval('self.getX()') ==> 0; 15
        self.count() ==> fails: takes 1 argument
        self.getBattery() ==> fails: `self` has no method `getBattery`
        ",
    );
}

#[test]
fn a_refusal_names_both_ways() {
    let said = |source| build_with(source, &[]).map_or_else(|errors| errors, |it| it.warnings).to_string();
    for (source, start, file) in [
        ("import a.Radio.strength strength()", "error", "a/Radio.pt"),
        ("import a.Radio.max max(1, 2)", "error", "a/Radio.pt"),
        ("import a.Radio.* strength()", "error", "a/Radio.pt"),
        ("import java.lang.Math.sqr sqr(2)", "error", "java/lang/Math.pt"),
        ("a::Radio::strength()", "error", "a/Radio.pt"),
        ("self.getBattery()", "warning", "self.pt"),
        ("self.size()", "warning", "self.pt"),
    ] {
        let said = said(source);
        assert!(said.starts_with(start) && said.contains(file) && said.contains("aggd::Host"), "{said}");
    }
}

#[test]
fn an_import_that_nothing_uses_is_a_warning() {
    for import in ["a.Radio.strength", "a.Radio.*", "a.Radio", "java.lang.System.exit"] {
        let source = format!("import {import}\nlet strength = 1; max(strength, 2)");
        let warnings = build_with(&source, &[]).unwrap().warnings.to_string();
        assert!(warnings.contains("nothing uses this import"), "{warnings}");
    }
}

fn host() -> Host {
    Host::new()
        .constant("a.Radio.RANGE", 75.0)
        .function("a.Radio.strength", |call| Ok(1.0 - call.number(0)? / 75.0))
        .function("a.Radio.echo", |call| Ok(Value::tuple(call.args().to_vec())))
        .function("a.Radio.send", |call| call.text(0).map(|_| Value::Null))
        .function("a.Radio.forge", |_| Ok(Value::tuple([Value::Field(7)])))
        .function("a.Radio.crash", |call| Ok(call.args()[0].clone()))
        .function("self.getBattery", |call| Ok(call.sense("battery").ok_or("no battery")?.clone()))
        .function("self.getX", |call| Ok(call.position().ok_or("nowhere")?[0] + call.device() as f64))
}

fn hosted(source: &str, files: &[(&str, &str)]) -> Result<Compiled, Report> {
    struct Files(BTreeMap<String, String>);
    impl Loader for Files {
        fn read(&self, path: &str) -> Result<Option<String>, LoadError> {
            self.0.read(path)
        }

        fn host(&self) -> Host {
            host()
        }
    }
    let files = files.iter().map(|&(path, text)| (path.into(), text.into())).collect();
    aggd_lang::build("main.pt", source, &Files(files))
}

fn outcome(compiled: Compiled) -> String {
    Network::line(compiled.program, 2, 15.0)
        .run(2)
        .map_or_else(|error| error.message, |values| shown(&values))
}

#[test]
fn host_functions_are_called_as_java_would_be() {
    for (main, expected) in [
        ("[RANGE, minHood(strength(self.nbrRange())), self.getX()]", "[75, 0.8, 0]; [75, 0.8, 16]"),
        ("[[75].map(strength), eval('a::Radio::strength(0)')]", "[[0], 1]; [[0], 1]"),
        ("echo(self, 'a', [1])", r#"[0, "a", [1]]; [1, "a", [1]]"#),
        ("send('a')", r#""UNIT"; "UNIT""#),
        ("send(1)", "`a.Radio.send` failed: argument 1 is a number, not text"),
        ("strength()", "`a.Radio.strength` failed: argument 1 is missing"),
        ("self.getBattery()", "`self.getBattery` failed: no battery"),
        ("forge()", "`a.Radio.forge` gave what is not plain data, or is too large"),
        ("crash()", "`a.Radio.crash` panicked"),
    ] {
        assert_eq!(outcome(hosted(&format!("import a.Radio.* {main}"), &[]).unwrap()), expected);
    }
}

#[test]
fn a_stand_in_comes_before_the_host() {
    let compiled = hosted("self.getX()", &[("self.pt", "public def getX() = -1")]).unwrap();
    assert_eq!(outcome(compiled), "-1; -1");
}

#[test]
fn a_node_needs_the_members_that_a_bundle_was_built_with_and_uses_no_other() {
    let bundle = hosted("self.getX()", &[]).unwrap().bundle;
    assert_eq!(outcome(load_hosted(&bundle, &host()).unwrap()), "0; 16");
    assert!(load(&bundle).err().unwrap().to_string().contains("this node does not provide `self.getX`"));
    assert!(backport(&bundle).unwrap_err().to_string().contains("no host functions"));

    let plain = build_with("self.getBattery()", &[]).unwrap().bundle;
    assert!(outcome(load_hosted(&plain, &host()).unwrap()).starts_with("`self` has no method"));
}

#[test]
fn what_the_first_release_lacks_is_named() {
    for (source, lack) in [
        ("nextUp(1)", "has no `nextUp`"),
        ("[1].map(ulp)", "has no `ulp`"),
        ("import java.lang.Boolean.* parseBoolean('a')", "has no `parseBoolean`"),
        ("java::lang::StrictMath::abs(1)", "has no `java::lang::StrictMath::abs`"),
        ("'a'.split('b')", "has no such method `split`"),
        ("'a'.startsWith('b', 1)", "has no such method `startsWith`"),
        ("self.getDevicePosition().distanceTo([0, 0])", "has no such method `distanceTo`"),
        ("foldSum([0, 0], nbr([1, 2]))", "joins these tuples"),
        ("self.getX()", "lets no module stand in"),
        ("import org.example.Radio.* 1", "lets no module stand in"),
    ] {
        let report = backport(&build_with(source, FILES).unwrap().bundle).unwrap_err().to_string();
        assert!(report.contains(&format!("the first release {lack}")), "{report}");
    }
}

#[test]
fn the_first_release_can_run_the_whole_library_and_what_it_always_could() {
    let bundle = build_with("import java.lang.Integer.* eval('1') + max(1, 2) + self.distanceTo(1)", &[]);
    let bundle = bundle.unwrap().bundle;
    assert_eq!(backport(&bundle).unwrap(), bundle);

    let modules = bundle.files.keys().filter_map(|name| name.strip_prefix("<library>/")?.strip_suffix(".pt"));
    let imports = Vec::from_iter(modules.map(|path| format!("import {}", path.replace('/', ":"))));
    assert_eq!(imports.len(), 12);
    backport(&build_with(&format!("{} 1", imports.join(" ")), &[]).unwrap().bundle).unwrap();
}

#[test]
fn the_first_release_is_spared_the_imports_that_nothing_uses() {
    let source = "import a.Radio.*\nimport java.lang.Math.abs import java.lang.Boolean.TRUE abs(-1)";
    let portable = backport(&build_with(source, &[]).unwrap().bundle).unwrap();
    let expected = "import java.lang.Math.PI /* a.Radio.* */\nimport java.lang.Math.abs \
                    import java.lang.Math.PI /* java.lang.Boolean.TRUE */ abs(-1)";
    assert_eq!(portable.files["main.pt"], expected);
    assert_eq!(outcome(build_with(expected, &[]).unwrap()), "1; 1");
}
