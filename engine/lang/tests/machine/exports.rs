use aggd_core::Export;

use crate::{compile, line};

fn export_of(source: &str) -> Export {
    let mut network = line("a.fc", source, 2);
    network.run(2).unwrap();
    network.devices[0].export.take().unwrap()
}

#[test]
fn local_code_exports_nothing() {
    let source = "def fib(n) { if (n < 2) { n } else { fib(n - 1) + fib(n - 2) } }
        let twice = (x) => x * 2;
        rep (0) { (n) => n + twice(fib(10)) }";
    assert!(export_of(source).is_empty());
}

#[test]
fn a_call_by_name_adds_no_subtree() {
    let export = export_of("def around(x) { sumHood(nbr{x}) }\naround(1) + around(2)");
    assert_eq!((export.slots.len(), export.children.len()), (2, 0));
}

#[test]
fn a_tuple_written_in_nbr_is_sent_item_by_item() {
    let sent = [0.0.into(), true.into()].map(aggd_core::Slot::Value);
    assert_eq!(export_of("minHood(nbr{[self(), true]})").slots, sent);
}

/// The numbering is part of the wire format: a change here stops two releases from aligning.
#[test]
fn places_keep_their_numbers_and_their_lines() {
    let source = "def around(x) { sumHood(nbr{x}) }
let count = rep (0) { (n) => n + 1 };
let apply = (x) => around(x);
let near = if (count > 1) { around(5) } else { around(6) };
share (0) { (heard) => near + apply(7) }";
    let described = compile("a.fc", source).describe(&export_of(source), 1);
    let shown: Vec<String> = described
        .iter()
        .map(|entry| {
            format!("{} at line {} = {}", entry.path, entry.location.as_ref().unwrap().line, entry.value)
        })
        .collect();
    let expected = [
        "around/nbr#1 at line 1 = 5",
        "if#3 at line 4 = true",
        "share#5 at line 5 = 7",
        "call#4(a lambda)/around/nbr#0 at line 1 = 7",
    ];
    assert_eq!(shown, expected);
}
