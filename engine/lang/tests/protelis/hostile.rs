//! Programs and neighbors that try to exhaust or confuse a node.

use aggd_core::{Slot, Value, limits};
use aggd_testkit::Network;

use crate::harness::{alone, build_with, program};

#[test]
fn deep_nesting_is_refused() {
    let deep = 20 * limits::SYNTAX_DEPTH;
    let chain = "+1".repeat(limits::SYNTAX_DEPTH / 2);
    for source in [
        "(".repeat(deep),
        "[".repeat(deep),
        "{".repeat(deep),
        "-".repeat(deep),
        "if (true) {".repeat(deep),
        format!("1{}", "+1".repeat(deep)),
        format!("1{}", ".f()".repeat(deep)),
        format!("((((1{chain}){chain}){chain}){chain})"),
    ] {
        let report = build_with(&source, &[]).err().unwrap();
        assert!(report.diagnostics[0].message.contains("nests more than"), "{}", &source[..20]);
    }
}

#[test]
fn long_but_shallow_programs_run() {
    let (sum, items) = ("+1".repeat(400), "1+1,".repeat(2000));
    alone().check(&format!(
        "0{sum} ==> 400\n[{items}0].size() ==> 2001\n{}1{} ==> 1",
        "(".repeat(400),
        ")".repeat(400)
    ));
}

#[test]
fn runaway_programs_fail_their_round() {
    alone().check(
        r#"
        def f(n) = f(n + 1) f(0) ==> fails: does a recursion never end
        let code = "eval(env.get('code'))"; env.put("code", code); eval(code) ==> fails: budget
        def grow(s) = grow(s + s) grow("a") ==> fails: too large
        def grow(t) = grow(t.mergeAfter(t)) grow([1]) ==> fails: too large
        def grow(o) = grow(maybe(o)) grow(1) ==> fails: too large
        import org.protelis.lang.datatype.Tuples.fill fill(0, 1e18) ==> fails: too large
        import java.util.Collections.nCopies nCopies(1000, nCopies(1000, 0)) ==> fails: too large
        import org.protelis.lang.datatype.Tuples.fill let t = fill(0, 1000); t.flatMap { t } ==> fails: too large
        import java.lang.String.format format("%999999999999999999999s", 1) ==> fails: too large
        import java.lang.String.format format("%.2000000000f", 1) ==> fails: too large
        import java.lang.String.format let s = format("%9000s", ""); s.replace(" ", s) ==> fails: too large
        "#,
    );
}

#[test]
fn sorting_survives_an_order_that_is_not_transitive() {
    let items = "9, '9.5', 10, 2, '10.5', [1], true, ".repeat(20);
    alone().check(&format!("[{items}0].sort().size() ==> 141"));
}

#[test]
fn malformed_objects_from_a_neighbor_never_panic() {
    let uses = [
        "x",
        "'' + x",
        "x < self",
        "x == self",
        "x()",
        "x(1)",
        "x.get()",
        "x.size()",
        "x.keySet()",
        "x.getDeviceUID()",
    ];
    let parts = [
        vec![],
        vec![1.0.into()],
        vec!["java.lang.Math".into(), "none".into()],
        vec![Value::Function(9, [].into_iter().collect())],
    ];
    for usage in uses {
        let program = program(&format!("let x = hood(max, maybe(1), nbr(maybe(1))); {usage}"));
        let mut network = Network::line(program, 2, 1.0);
        for (tag, parts) in (0..12).flat_map(|tag| parts.iter().map(move |parts| (tag, parts))) {
            let forged = Slot::Value(Value::Tagged(tag, parts.clone().into()));
            network.devices[1].export = Some(aggd_core::Export { slots: vec![forged; 4], children: vec![] });
            if let Ok(value) = network.fire(0) {
                assert!(!matches!(value, Value::Tagged(..) | Value::Function(..)), "{usage} gave {value:?}");
            }
        }
    }
}

#[test]
fn mutated_programs_are_refused_with_a_reason_or_run() {
    let seed = "import java.lang.String.format def f ( a , b ) { let c = [ a , b ] ; c . map { it + 1 } } \
        let g = ( x ) -> { format ( '%5.1f' , x ) } ; if ( true ) { g ( 1 ) } share ( p , q <- 0 ) { \
        minHood PlusSelf ( q + nbr ( 1 ) ) } yield { alignedMap ( nbr ( [ f ( p , 2 ) ] ) , { k , v -> true } , \
        { k , v -> hood ( max , 0 , v ) } , env . get ( 'k' , self ) ) }";
    let (words, mut ran) = (Vec::from_iter(seed.split(' ')), 0);
    let mutations =
        (0..words.len(), 0..2usize, proptest::option::of(proptest::sample::select(words.clone())));
    aggd_testkit::for_all(1500, mutations, |(at, removed, inserted)| {
        let mut mutant = words.clone();
        mutant.splice(at..at + removed, inserted);
        match build_with(&mutant.join(" "), &[]) {
            Ok(compiled) => ran += usize::from(Network::line(compiled.program, 2, 1.0).run(2).is_ok()),
            Err(report) => assert!(report.diagnostics[0].is_error()),
        }
    });
    assert!(ran > 100, "only {ran} mutants ran");
}
