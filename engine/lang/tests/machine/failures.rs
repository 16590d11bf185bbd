use aggd_core::{Slot, Value};

use crate::{failure, line};

#[test]
fn a_failed_round_keeps_the_state_and_the_export() {
    let mut network = line(
        "a.fc",
        "share (0) { (n) => localHood(n) + 1 } + rep (0) { (n) => n + 10 } + sense(\"x\", 0)",
        1,
    );
    network.run(2).unwrap();
    assert!(network.set(0, "x", "text").run(1).is_err());
    assert_eq!(network.set(0, "x", 0.0).run(1).unwrap(), [33.0.into()]);
}

#[test]
fn an_error_shows_the_calls_that_led_to_it_though_they_were_inlined() {
    let error = failure("a.pt", "def inner(x) { x - true }\ndef outer(x) {\n  inner(x)\n}\nouter(1)");
    let lines: Vec<&str> = error.lines().collect();
    assert!(lines[0].starts_with("a.pt:1:") && lines[1].contains("x - true"), "{error}");
    assert!(
        lines[2].contains("inner, called at a.pt:3:3") && lines[3].contains("outer, called at a.pt:5:1"),
        "{error}"
    );
}

/// Each program sums what the two ends of a line of three send from its first place.
#[test]
fn an_entry_of_the_wrong_shape_costs_only_that_entry() {
    let programs = [
        ("a.fc", "sumHood(nbr{1})"),
        ("a.fc", "let pair = [0, 1]; sumHood(get(nbr{pair}, 1))"),
        ("a.fc", "let deep = [\"a\", [0, 1]]; sumHood(get(get(nbr{deep}, 1), 1))"),
        (
            "a.fc",
            "let offers = nbr{() => 1}; foldHood(offers, localHood(offers), (a, b) => a)() * foldHood(offers, 0, (n, f) => n + f())",
        ),
        ("a.pt", "let f = nbr(1); sumHood(f * 1)"),
        ("a.pt", "let pair = [0, 1]; sumHood(nbr(pair).get(1) * 1)"),
        ("a.proto", "(- (sum-hood (nbr 1)) 1)"),
    ];
    let wrong = [
        Value::from("text"),
        Value::Null,
        Value::tuple([Value::from("short")]),
        Value::Function(9999, Default::default()),
        Value::Tagged(9999, Default::default()),
    ];
    for (name, source) in programs {
        for value in &wrong {
            let mut network = line(name, source, 3);
            assert_eq!(network.run(2).unwrap()[1], 2.0.into(), "{source}");
            let export = network.devices[0].export.as_mut().unwrap();
            *export.slots.iter_mut().find(|slot| **slot != Slot::Empty).unwrap() = Slot::Value(value.clone());
            assert_eq!(network.fire(1), Ok(1.0.into()), "{source} with {value:?}");
            assert_eq!(network.devices[1].outcome.rejected, 1, "{source} with {value:?}");
        }
    }
}
